"""The simulated works' books and laboratory reports, which agree with its readings."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from random import Random

import numpy as np

from cems.annual.activity import Production, Release
from cems.annual.ets.inputs import Delivery, Stock
from cems.annual.samples import Sample
from cems.service.quality.requests import Qal2Request, Run
from cems.times import DAY_MINUTES, Interval, local_day, month_interval, to_time
from ingest.simulator.works import Works

_LABORATORY = "Simulated laboratory"
_CLINKER_IN_CEMENT = 0.82
# What a sample finds, its detection limit and its standard. In µg/Nm3, but for PCDD/F's ng/Nm3.
_SAMPLED = {
    "Hg": (11, 1, "EN 13211"),
    "HF": (90, 50, "ISO 15713"),
    "PCDD/F": (0.012, 0.001, "EN 1948"),
    **{
        metal: (level, 1, "EN 14385")
        for metal, level in zip(
            ("As", "Cd", "Tl", "Sb", "Pb", "Cr", "Co", "Cu", "Mn", "Ni", "V"),
            (1.1, 1.2, 4, 1.6, 12, 8, 1.5, 7, 10, 7, 2.3),
            strict=True,
        )
    },
}


@dataclass
class Books:
    production: list[Production] = field(default_factory=list)
    deliveries: list[Delivery] = field(default_factory=list)
    stocks: list[Stock] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    releases: list[Release] = field(default_factory=list)


def books_of(works: Works, history: Interval) -> Books:
    """For the months of `history` that have ended."""
    books, chance, zone = Books(), Random(7), works.plant.zone
    month = month_interval(local_day(history.start, zone), zone)
    in_stock_t = {"coke": 4000.0, "tyres": 600.0}
    books.stocks += [
        Stock(stream=name, date=local_day(month.start, zone), amount=t) for name, t in in_stock_t.items()
    ]
    while month.end <= history.end:
        first, last, rates = local_day(month.start, zone), local_day(month.end - 1, zone), works.rates(month)
        clinker_t, period = round(float(rates.clinker.sum()) / 60), f"{first:%Y-%m}"
        books.production += [
            Production(stack="kiln", product="clinker", period=period, tonnes=clinker_t),
            Production(
                stack="mill", product="cement", period=period, tonnes=round(clinker_t / _CLINKER_IN_CEMENT)
            ),
        ]
        for name, opening_t in in_stock_t.items():
            burnt_t = float(getattr(rates, name).sum()) / 60
            in_stock_t[name] = round({"coke": 4000, "tyres": 600}[name] * chance.uniform(0.85, 1.15))
            received_t = round(burnt_t + in_stock_t[name] - opening_t, 1)
            books.deliveries.append(
                Delivery(stream=name, date=first, reference=f"Invoice {period}", amount=received_t)
            )
            books.stocks.append(Stock(stream=name, date=last, amount=in_stock_t[name]))
        if first.month % 3 == 0:
            books.samples += _samples(first + timedelta(days=16), chance)
        if first.month == 12:
            dust = {"pollutant": "PM10", "name": "Quarry roads", "details": "A simulated estimate"}
            books.releases.append(
                Release.model_validate({"kind": "diffuse", "year": first.year, "kg": 3100, **dust})
            )
        month = month_interval(last + timedelta(days=1), zone)
    return books


def _samples(day: date, chance: Random) -> Iterator[Sample]:
    flow_nm3_h = round(chance.gauss(295_000, 6000), -2)
    for pollutant, (level, detection_limit, standard) in _SAMPLED.items():
        found = level * chance.lognormvariate(0, 0.35)
        yield Sample(
            stack="kiln",
            pollutant=pollutant,
            start=f"{day}T09:00",
            end=f"{day}T15:00",
            result=f"<{detection_limit}" if found < detection_limit else f"{found:.3g}",
            unit="ng/Nm3" if pollutant == "PCDD/F" else "ug/Nm3",
            o2_corrected=True,
            flow=flow_nm3_h,
            flow_o2_corrected=True,
            laboratory=_LABORATORY,
            standard=standard,
        )


def qal2_campaign(works: Works) -> Qal2Request:
    """Fifteen runs on three quiet days, three weeks back. The analyser reads 2 % low."""
    chance, runs = Random(11), []
    for start in (
        works.today - days * DAY_MINUTES + hour * 60 for days in (20, 19, 18) for hour in (8, 10, 12, 14, 16)
    ):
        kiln = works.readings(Interval(start, start + 30))["kiln"]
        nox, o2, h2o = (float(np.mean(kiln[name].values)) for name in ("nox", "o2", "h2o"))
        times = (to_time(minute, works.plant.zone).isoformat() for minute in (start, start + 30))
        reference = round(1.02 * nox + chance.gauss(0, 2.5), 1)
        runs.append(
            Run(
                start=next(times),
                end=next(times),
                value=reference,
                o2_percent=round(o2, 1),
                h2o_percent=round(h2o, 1),
            )
        )
    return Qal2Request(
        channel="nox",
        runs=runs,
        conditions="analyser",
        laboratory=_LABORATORY,
        valid_up_to=800,
        range_reason="Agreed with the authority (simulated)",
        accept=True,
    )
