"""Two evaluations of the same readings, side by side."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import Field

from cems.core.compliance import CheckName
from cems.models import Model
from cems.numbers import TOLERANCE, nullable
from cems.service.averages import DAY_NAMES, Average, Period, averages
from cems.service.compliance import compliance
from cems.service.figures import Figures
from cems.service.loads import loads
from cems.times import ALWAYS, Interval, local_day, to_minute, to_time, year_interval

FigureName = Literal["short", "day", "month", "year", "check", "load"]

_LONG_PERIODS: tuple[Period, ...] = ("month", "year")


class Difference(Model):
    """A figure that differs. Where it exists on one side only, all of the other side is null."""

    figure: FigureName
    pollutant: str | None = Field(examples=["NOx"])
    """Null for a check of the whole stack."""
    check: CheckName | None
    start: datetime
    end: datetime
    value_before: float | None = Field(examples=[464.86])
    """An average's validated value in mg/Nm3, a check's value, or a load in kg."""
    value_after: float | None = Field(examples=[484.86])
    limit_before: float | None = Field(examples=[500])
    limit_after: float | None = Field(examples=[400])
    verdict_before: str | None = Field(examples=["compliant"])
    """An average's status or a check's verdict. A load has none."""
    verdict_after: str | None = Field(examples=["exceeded"])
    verdict_changed: bool
    warning_before: bool
    """A day's `warning`: it is not `exceeded`, yet its mean with any abnormal periods is above the limit."""
    warning_after: bool


class _Key(NamedTuple):
    figure: FigureName
    label: str
    """The start as a clock shows it, so that days still pair up under another time zone."""
    pollutant: str | None
    check: CheckName | None = None


class _Side(NamedTuple):
    start: datetime
    end: datetime
    value: float | None
    limit: float | None = None
    verdict: str | None = None
    warning: bool = False


def same_value(one: object, other: object) -> bool:
    """Equal, or two numbers that differ by no more than the order of a sum can make them."""
    if isinstance(one, float | int) and isinstance(other, float | int):
        return math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=1e-12)
    return one == other


def compare(
    before: Figures,
    after: Figures,
    interval: Interval,
    short_within: Interval | None = None,
    days_within: Interval = ALWAYS,
) -> list[Difference]:
    """The days, months and years that `interval` touches, those years' checks, and its load in each year.

    Short-term averages are compared only in `short_within`, and days only in `days_within`.
    """
    recorded = interval.clip(before.span.hull(after.span))
    if not recorded.minutes:
        return []
    first, last = (local_day(minute, before.zone).year for minute in (recorded.start, recorded.end - 1))
    moved = Interval(*(_same_clock_time(edge, before, after) for edge in interval))
    found = []
    for year in range(first, last + 1):
        old = dict(_figures_of(before, year, interval, short_within, days_within))
        new = dict(_figures_of(after, year, moved, short_within, days_within))
        for key in old | new:
            if difference := _difference(key, old.get(key), new.get(key)):
                found.append(difference)
    order = ["short", "day", *_LONG_PERIODS, "check", "load"]
    return sorted(found, key=lambda each: (order.index(each.figure), each.start))


def _same_clock_time(edge: int, before: Figures, after: Figures) -> int:
    """A range's edge under another time zone. One that takes in the record's end still does."""
    if before.zone == after.zone or not before.span.start < edge < before.span.end:
        return edge
    return to_minute(to_time(edge, before.zone).replace(tzinfo=None), after.zone)


def _difference(key: _Key, old: _Side | None, new: _Side | None) -> Difference | None:
    if (either := old or new) is None:
        return None
    was, now = old or _Side(*either[:2], None), new or _Side(*either[:2], None)
    if all(map(same_value, was[2:], now[2:])):
        return None
    return Difference(
        figure=key.figure,
        pollutant=key.pollutant,
        check=key.check,
        start=either.start,
        end=either.end,
        value_before=was.value,
        value_after=now.value,
        limit_before=was.limit,
        limit_after=now.limit,
        verdict_before=was.verdict,
        verdict_after=now.verdict,
        verdict_changed=was.verdict != now.verdict,
        warning_before=was.warning,
        warning_after=now.warning,
    )


def _figures_of(
    figures: Figures, year: int, interval: Interval, short_within: Interval | None, days_within: Interval
) -> Iterator[tuple[_Key, _Side]]:
    whole = year_interval(year, figures.zone)
    asked = interval.clip(whole)
    # The checks come first: they evaluate the year, which the rest then finds at hand.
    ends = to_time(whole.start, figures.zone), to_time(whole.end, figures.zone)
    for check in compliance(figures, year):
        yield (
            _Key("check", "", check.pollutant, check.check),
            _Side(*ends, check.value, check.limit, check.verdict),
        )
    for load in loads(figures, asked):
        yield _Key("load", "", load.pollutant), _Side(load.start or ends[0], load.end or ends[1], load.kg)
    yield from _days_of(figures, asked.clip(days_within))
    for period in _LONG_PERIODS:
        for average in averages(figures, period, asked):
            yield _Key(period, average.start.date().isoformat(), average.pollutant), _side_of(average)
    for average in averages(figures, "short", short_within.clip(whole)) if short_within else ():
        yield _Key("short", average.start.isoformat(), average.pollutant), _side_of(average)


def _days_of(figures: Figures, interval: Interval) -> Iterator[tuple[_Key, _Side]]:
    """Straight from the arrays: a document for each day would take longer than evaluating it."""
    if results := figures.results(interval, shorts=False):
        times = [to_time(edge, figures.zone) for edge in results.calendar.day_edges.tolist()]
        labels = [day.isoformat() for day in results.calendar.days]
        for pollutant, days in results.days.items():
            values, limits = (map(nullable, each.tolist()) for each in (days.validated, days.limit_value))
            verdicts = (DAY_NAMES[status] for status in days.status.tolist())
            sides = map(_Side, times, times[1:], values, limits, verdicts, days.warning.tolist())
            yield from zip((_Key("day", label, pollutant) for label in labels), sides, strict=True)


def _side_of(average: Average) -> _Side:
    return _Side(average.start, average.end, average.validated, average.limit, average.status)
