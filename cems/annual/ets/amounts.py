"""A stream's amount for a year, and its uncertainty (Regulation (EU) 2018/2066, Articles 27 and 28).

Uncertainties follow the Andalusian cement guide (2010), tables 39 to 43: the factors of one weighing are
independent, and the weighings on one instrument are fully correlated.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

from cems.annual.activity import Production
from cems.annual.ets.inputs import Delivery, Stock, month_end
from cems.errors import Refused
from cems.plant.ets_stream import Stream
from cems.plant.section import Mistake

Role = Literal["received", "sent", "consumed", "opening", "closing", "produced"]


class Incomplete(Refused):
    """An input that a figure needs has not been entered."""


class NegativeBalance(Refused):
    """More left the store than was ever in it."""


class Produced(NamedTuple):
    """A kiln's clinker from the day `first` to the day `last`."""

    kiln: str
    first: date
    last: date
    tonnes: float


@dataclass(frozen=True)
class Entry:
    """One term of a stream's amount, in the stream's unit and on its basis."""

    role: Role
    first: date
    last: date
    amount: float
    uncertainty: float | None
    row: Delivery | Stock | Produced

    @property
    def batch(self) -> str | None:
        return None if isinstance(self.row, Produced) else self.row.batch


@dataclass(frozen=True)
class Amount:
    total: float
    uncertainty: float | None
    entries: list[Entry]
    until: date
    """The last day that it covers."""
    months: list[float | None] = field(default_factory=list)
    apportioned: list[bool] = field(default_factory=list)
    """By month: it is a share of a longer period's amount."""

    def of(self, role: Role) -> float:
        return math.fsum(entry.amount for entry in self.entries if entry.role == role)

    @property
    def uncertainty_percent(self) -> float | None:
        return None if self.uncertainty is None or not self.total else self.uncertainty / self.total * 100


def sign_of(role: Role, stream: Stream) -> int:
    """Used = received − sent + opening − closing. Clinker made (Annex IV.9, method B) is the reverse."""
    sign = -1 if role in ("sent", "closing") else 1
    return -sign if stream.amount_source == "cement_balance" else sign


def check_quantity(row: Delivery | Stock, stream: Stream) -> None:
    """Refuse a delivery or a stock that its stream cannot take. The path names the field."""
    source = stream.amount_source
    if source == "clinker":
        raise Mistake("this stream's amount comes from the clinker production; enter that instead", "stream")
    if source == "metered" and isinstance(row, Stock):
        raise Mistake('this stream has amount = "metered", which takes no stocks', "stream")
    if source != "metered" and isinstance(row, Delivery) and row.direction == "consumed":
        raise Mistake('a balance takes received and sent; consumed needs amount = "metered"', "direction")
    if row.unit and (row.unit == "Nm3") != (stream.unit == "Nm3"):
        raise Mistake(f"the stream is in {stream.unit}", "unit")
    if (source == "cement_balance") != (row.clinker_ratio is not None):
        raise Mistake("every row of a cement balance has one (1 for clinker), and no other", "clinker_ratio")
    if stream.basis == "wet" and row.basis == "dry":
        raise Mistake("mixed wet and dry bases: the stream is wet (as received), and this is dry", "basis")
    if row.basis == "dry" and row.moisture:
        raise Mistake("mixed wet and dry bases: a dry amount has no moisture to take off", "moisture")
    if stream.basis == "dry" and row.basis != "dry" and row.moisture is None:
        raise Mistake(
            "mixed wet and dry bases: the stream is dry and this is wet; give its moisture, or basis dry",
            "moisture",
        )


def default_percent(row: Delivery | Stock | Produced, stream: Stream) -> float | None:
    return stream.stock_uncertainty_percent if isinstance(row, Stock) else stream.uncertainty_percent


def _as_weighed(row: Delivery | Stock) -> tuple[float, float | None]:
    if row.amount is not None:
        return row.amount, row.uncertainty
    if isinstance(row, Delivery):
        net = (row.gross or 0) - (row.tare or 0)
        spreads = row.gross_uncertainty, row.tare_uncertainty or 0
        return net, None if spreads[0] is None else math.hypot(spreads[0], spreads[1])
    volume, density = row.volume or 0, row.density or 0
    if row.volume_uncertainty is None:
        return volume * density, None
    return volume * density, math.hypot(
        density * row.volume_uncertainty, volume * (row.density_uncertainty or 0)
    )


def entry_of(role: Role, day: date, row: Delivery | Stock, stream: Stream) -> Entry:
    """Dry = wet × (1 − H), with U = √((1 − H)² U_wet² + wet² U_H²). No stated uncertainty gives None."""
    wet, spread = _as_weighed(row)
    if spread is None and (percent := default_percent(row, stream)) is not None:
        spread = wet * percent / 100
    if spread is None and wet == 0:
        spread = 0
    drying = stream.basis == "dry"
    kept = 1 - (row.moisture or 0) * drying
    scale = (0.001 if row.unit == "kg" else 1) * (1 if row.clinker_ratio is None else row.clinker_ratio)
    if spread is not None:
        spread = math.hypot(kept * spread, wet * (row.moisture_uncertainty or 0) * drying) * scale
    return Entry(role, day, day, wet * kept * scale, spread, row)


def _uncertainty(entries: Sequence[Entry], stream: Stream) -> float | None:
    sums = dict.fromkeys(("in", "sent", "opening", "closing"), 0.0)
    for entry in entries:
        if entry.uncertainty is None:
            return None
        sums[entry.role if entry.role in sums else "in"] += entry.uncertainty
    # Only a stock balance weighs what comes and what goes on one weighbridge, whose error then cancels.
    one_instrument = stream.amount_source == "stock_balance"
    moved = sums["in"] - sums["sent"] if one_instrument else math.hypot(sums["in"], sums["sent"])
    if stream.surveys == "correlated":
        return math.hypot(moved, sums["opening"] - sums["closing"])
    return math.hypot(moved, sums["opening"], sums["closing"])


def _net(entries: Iterable[Entry], stream: Stream) -> float:
    terms = [sign_of(entry.role, stream) * entry.amount for entry in entries]
    net = math.fsum(terms)
    return 0.0 if abs(net) <= 1e-12 * max(map(abs, terms), default=0) else net


def month_start(year: int, months_in: int) -> date:
    return date(year + months_in // 12, months_in % 12 + 1, 1)


class _Months:
    """Shares out amounts that cover several months: by clinker made if that is known, else by days."""

    def __init__(self, year: int, production: Sequence[Produced]) -> None:
        self.amounts: list[float | None] = [None] * 12
        self.apportioned = [False] * 12
        self._days = [(month_start(year, n + 1) - month_start(year, n)).days for n in range(12)]
        self._clinker: dict[int, float] = {}
        if all(each.first.month == each.last.month for each in production):
            for each in production:
                self._clinker[each.first.month - 1] = self._clinker.get(each.first.month - 1, 0) + each.tonnes

    def add(self, months: range, amount: float) -> None:
        weights = [self._clinker.get(month, math.nan) for month in months]
        if not sum(weights) > 0:
            weights = [self._days[month] for month in months]
        for month, weight in zip(months, weights, strict=True):
            self.amounts[month] = (self.amounts[month] or 0) + amount * weight / sum(weights)
            self.apportioned[month] |= len(months) > 1


def amount_of(
    stream: Stream,
    year: int,
    deliveries: Sequence[Delivery],
    stocks: Sequence[Stock] = (),
    production: Sequence[Produced] = (),
    months_passed: int = 12,
) -> Amount:
    """The year's amount from one stream's rows, of any year, and the year's clinker of its kilns.

    While the year runs, a balance reaches to its latest survey and clinker to its latest month. An input
    that is lacking raises `Incomplete`: it is never taken as 0.
    """
    months = _Months(year, production)
    moved = [entry_of(row.direction, row.date, row, stream) for row in deliveries if row.date.year == year]
    if stream.amount_source == "clinker":
        entries, covered = _from_clinker(stream, production, months, months_passed)
    elif stream.amount_source == "metered":
        if not moved:
            raise Incomplete(f"no amount is entered for {year}; if none was used, enter a row with amount 0")
        entries, covered = moved, max(months_passed, *(entry.first.month for entry in moved))
        for month in range(covered):
            months.add(
                range(month, month + 1), _net((e for e in moved if e.first.month == month + 1), stream)
            )
    else:
        entries, covered = _from_balance(stream, year, moved, stocks, months, months_passed)
    until = month_start(year, covered) - timedelta(days=1)
    total = _net(entries, stream)
    amount = Amount(total, _uncertainty(entries, stream), entries, until, months.amounts, months.apportioned)
    if total < 0:
        terms = ", ".join(
            f"{role} {amount.of(role):,.3f}" for role in ("received", "sent", "opening", "closing")
        )
        raise NegativeBalance(f"negative stock balance in {year}: {total:,.3f} {stream.unit} ({terms})")
    return amount


def _from_clinker(
    stream: Stream, production: Sequence[Produced], months: _Months, months_passed: int
) -> tuple[list[Entry], int]:
    reach = []
    for kiln in stream.clinker_kilns:
        have = {
            m
            for each in production
            if each.kiln == kiln
            for m in range(each.first.month, each.last.month + 1)
        }
        due = 12 if months_passed == 12 else max(have, default=1)
        if lacking := [str(month) for month in range(1, due + 1) if month not in have]:
            raise Incomplete(
                f"the clinker production of '{kiln}' is not entered for the months {', '.join(lacking)}; "
                "enter it, as 0 for a stop, or leave a stack that is no kiln out of the stream's kilns"
            )
        reach.append(due)
    entries = []
    for each in production:
        if each.kiln in stream.clinker_kilns and each.first.month <= min(reach):
            tonnes = each.tonnes * (stream.per_tonne_clinker or 1)
            spread = None if stream.uncertainty_percent is None else tonnes * stream.uncertainty_percent / 100
            entries.append(Entry("produced", each.first, each.last, tonnes, spread, each))
            months.add(range(each.first.month - 1, each.last.month), tonnes)
    for month in range(min(reach), 12):
        months.amounts[month] = None
    return entries, min(reach)


def _from_balance(
    stream: Stream,
    year: int,
    moved: list[Entry],
    stocks: Sequence[Stock],
    months: _Months,
    months_passed: int,
) -> tuple[list[Entry], int]:
    surveys = {n: [row for row in stocks if row.boundary == month_start(year, n)] for n in range(13)}
    if not surveys[0]:
        raise Incomplete(f"no opening stock is entered; enter it with the date {year - 1}-12-31, even if 0")
    # A survey that leaves out a pile would have it burnt, so it does not count.
    whole: list[int] = []
    filled: set[str] = set()
    for months_in, rows in surveys.items():
        left_out = filled - {row.place for row in rows}
        whole += [months_in] if rows and not left_out else []
        filled = left_out | {row.place for row in rows if row.amount or row.volume}
    if whole[-1] < (12 if months_passed == 12 else 1):
        places = f" for {', '.join(sorted(left_out))}" if left_out else ""
        when = f"{year}-12-31" if months_passed == 12 else "of a month's last day"
        raise Incomplete(f"no closing stock is entered{places}; enter it with the date {when}, even if 0")

    def between(first: int, last: int) -> list[Entry]:
        start, end = month_start(year, first), month_start(year, last)
        return [
            *(entry_of("opening", start, row, stream) for row in surveys[first]),
            *(entry for entry in moved if start <= entry.first < end),
            *(entry_of("closing", end - timedelta(days=1), row, stream) for row in surveys[last]),
        ]

    for first, last in pairwise(whole):
        months.add(range(first, last), _net(between(first, last), stream))
    return between(0, whole[-1]), whole[-1]


def produced_in(entries: Iterable[Production], year: int) -> list[Produced]:
    """Each kiln's clinker: its figure for the year, unless it has none or its months give the same."""
    by_kiln: dict[str, dict[str, float]] = {}
    for each in entries:
        if each.product == "clinker" and each.stack and each.period[:4] == str(year):
            by_kiln.setdefault(each.stack, {})[each.period] = each.tonnes
    found = []
    for kiln, periods in by_kiln.items():
        whole = periods.pop(str(year), None)
        if whole is not None and not (len(periods) == 12 and math.isclose(whole, sum(periods.values()))):
            found.append(Produced(kiln, date(year, 1, 1), date(year, 12, 31), whole))
            continue
        for period, tonnes in sorted(periods.items()):
            first = date.fromisoformat(f"{period}-01")
            found.append(Produced(kiln, first, month_end(first), tonnes))
    return found
