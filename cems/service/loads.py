"""Loads as documents."""

from datetime import datetime

import numpy as np
from pydantic import Field

from cems import clock
from cems.core.evaluate import evaluate
from cems.core.loads import LoadSums, mass_of
from cems.core.setup import COMPLETE_SHARE, recorded_share
from cems.models import Model
from cems.plant.stack import LoadMethod
from cems.service.figures import Figures
from cems.times import Interval, day_interval, local_day, to_time


class Load(Model):
    """The mass of a pollutant that left a stack. Null is no result, never zero."""

    pollutant: str = Field(examples=["NOx"])
    method: LoadMethod
    start: datetime | None = Field(alias="from")
    """The range that was asked for; null if none was, and there is no record."""
    end: datetime | None = Field(alias="to")
    kg: float | None = Field(examples=[2013.79])
    """The mean rate × the operating hours."""
    measured_kg: float | None = Field(examples=[1966.5])
    """The sum over the minutes that have both a concentration and a flow."""
    filled_kg: float | None = Field(examples=[47.29])
    """`kg` less `measured_kg`."""
    measured_by_state_kg: dict[str, float] | None
    """By `startup`, `normal`, `shutdown`, `unknown` and `trial`, with `abnormal` periods apart."""
    mean_rate_kg_h: float | None
    operating_hours: float = Field(examples=[22])
    unknown_hours: float
    """The operating time that is only presumed, since the state signal was lacking."""
    coverage: float | None = Field(examples=[0.9765])
    """The share of the operating minutes that is measured; null with none."""
    recorded: float
    """The share of the time asked for, up to the present, that lies in the stack's span."""
    incomplete: bool
    """`recorded` is under 0.999."""


def load_sums(figures: Figures, interval: Interval) -> dict[str, LoadSums]:
    """By pollutant, with a row for each local day that both `interval` and the span touch."""
    parts: list[dict[str, LoadSums]] = []
    days, recorded = figures.days_within(interval), interval.clip(figures.span)
    if recorded.minutes:
        # A day that the range cuts is summed from its minutes; the others have their sums at hand.
        first, last = (
            day_interval(local_day(at, figures.zone), figures.zone) for at in (days.start, days.end - 1)
        )
        cut = [day for day in dict.fromkeys((first, last)) if day.clip(recorded) != day.clip(figures.span)]
        whole = Interval(first.end if first in cut else first.start, last.start if last in cut else last.end)
        for part in sorted([*cut, whole]):
            if part in cut:
                parts.append(evaluate(next(figures.minutes(part)), loads_within=interval).loads)
            elif results := figures.results(part, shorts=False):
                parts.append(results.loads)
    nothing = LoadSums(*(np.zeros(0, dtype) for dtype in LoadSums.dtypes()))
    return {
        name: LoadSums.joined([nothing, *(part[name] for part in parts)]) for name in figures.stack.pollutants
    }


def loads(figures: Figures, interval: Interval, method: LoadMethod | None = None) -> list[Load]:
    """Of each pollutant. By default the method is the stack's own."""
    has_flow = "flow" in figures.stack.duty
    method = method or figures.stack.load_method
    laboratory_flow = None
    if method == "spot_flow" or (method is None and not has_flow):
        laboratory_flow = figures.laboratory_flow_nm3_h(interval)
    method = method or ("minute" if laboratory_flow is None else "spot_flow")
    recorded = recorded_share(interval, figures.span, clock.now_minute())
    start, end = (to_time(minute, figures.zone) if interval.start else None for minute in interval)
    return [
        Load(
            pollutant=pollutant,
            method=method,
            start=start,
            end=end,
            recorded=recorded,
            incomplete=recorded < COMPLETE_SHARE,
            **mass_of(sums, method, has_flow, laboratory_flow)._asdict(),
        )
        for pollutant, sums in load_sums(figures, interval).items()
    ]
