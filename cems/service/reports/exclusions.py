"""Where a period's time went: the plant's states, and what was left out of each pollutant's means."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

import numpy as np

from cems.core.averages import Flag, ShortStatus
from cems.core.evaluate import Results
from cems.models import Model
from cems.readings import Mask
from cems.service.figures import Figures
from cems.service.states import StatePeriod
from cems.times import Interval, to_time

EventKind = Literal["no_record", "off", "startup", "shutdown", "trial", "unknown", "abnormal", "invalid"]
_STATES = ("normal", "startup", "shutdown", "trial", "unknown", "off")


class TimeAccount(Model):
    """A pollutant's short periods in the record."""

    pollutant: str
    hours: dict[str, float]
    """By the periods' status."""
    lost_hours: float
    """The invalid time that counts against the monitoring system."""
    availability: float | None
    """1 − lost periods / assessed periods; null with no assessed period."""
    over_range_minutes: int
    substituted_hours: float
    """In periods in which a fixed value stood in for a peripheral."""
    standby_hours: float


class Event(Model):
    """An unbroken stretch that is not plain, measured operation. It is cut to the report's period."""

    kind: EventKind
    pollutants: list[str]
    """Of an abnormal or an invalid stretch; else empty."""
    start: datetime
    end: datetime
    hours: float
    lost_hours: float | None = None
    """Of an invalid stretch."""
    provisional: bool = False
    """It lasts to the end of the record, so it may go on."""


def time_accounts(figures: Figures, results: Results | None) -> list[TimeAccount]:
    if results is None:
        return []
    recorded = results.calendar.overlapping(figures.span)
    lengths = results.calendar.lengths[recorded]

    def hours(which: Mask) -> float:
        return float(lengths[which].sum()) / 60

    found = []
    for pollutant in figures.stack.pollutants:
        shorts = results.shorts[pollutant][recorded]
        lost, assessed = shorts.flagged(Flag.LOST), int(shorts.assessed.sum())
        found.append(
            TimeAccount(
                pollutant=pollutant,
                hours={status.name.lower(): hours(shorts.having(status)) for status in ShortStatus},
                lost_hours=hours(lost),
                availability=1 - int(lost.sum()) / assessed if assessed else None,
                over_range_minutes=int(shorts.over_range_minutes.sum()),
                substituted_hours=hours(shorts.flagged(Flag.SUBSTITUTED)),
                standby_hours=hours(shorts.flagged(Flag.STANDBY)),
            )
        )
    return found


def state_hours(periods: list[StatePeriod], passed: Interval, span: Interval) -> dict[str, float]:
    """They add up to the time that has passed. Time outside the record is `no_record`, never `off`."""
    hours = {state: sum(each.hours for each in periods if each.state == state) for state in _STATES}
    return hours | {"no_record": (passed.minutes - passed.clip(span).minutes) / 60}


def events(
    figures: Figures, results: Results | None, periods: list[StatePeriod], passed: Interval
) -> list[Event]:
    """By their start. Pollutants that were invalid over the same stretch share an event."""
    found = [
        Event(
            kind=each.state,
            pollutants=[each.pollutant] if each.pollutant else [],
            **each.model_dump(include={"start", "end", "hours", "provisional"}),
        )
        for each in periods
        if each.state != "normal"
    ]
    inside = passed.clip(figures.span)
    outside = [Interval(passed.start, inside.start), Interval(inside.end, passed.end)]
    for gap in outside if inside.minutes else [passed]:
        if gap.minutes:
            found.append(_event(figures, "no_record", gap))
    shared: dict[tuple[Interval, int], Event] = {}
    for pollutant in figures.stack.pollutants:
        for run, lost_minutes in _invalid_runs(results, pollutant) if results else ():
            event = shared.setdefault((run, lost_minutes), _event(figures, "invalid", run))
            event.pollutants.append(pollutant)
            event.lost_hours, event.provisional = lost_minutes / 60, run.end >= figures.span.end
    return sorted([*found, *shared.values()], key=lambda event: event.start)


def _event(figures: Figures, kind: EventKind, run: Interval) -> Event:
    start, end = (to_time(minute, figures.zone) for minute in run)
    return Event(kind=kind, pollutants=[], start=start, end=end, hours=run.minutes / 60)


def _invalid_runs(results: Results, pollutant: str) -> Iterator[tuple[Interval, int]]:
    """Each with its lost minutes."""
    calendar, shorts = results.calendar, results.shorts[pollutant]
    edges = np.flatnonzero(np.diff(shorts.having(ShortStatus.INVALID), prepend=False, append=False)).tolist()
    lost = calendar.lengths * shorts.flagged(Flag.LOST)
    for first, past in zip(edges[::2], edges[1::2], strict=True):
        yield Interval(int(calendar.starts[first]), int(calendar.ends[past - 1])), int(lost[first:past].sum())
