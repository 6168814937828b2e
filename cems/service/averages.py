"""Averages as documents: short-term periods, days, months and years."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from cems.core.averages import Flag, ShortStatus
from cems.core.days import DayStatus, long_means
from cems.core.evaluate import slices
from cems.models import Model
from cems.numbers import nullable
from cems.service.figures import Figures
from cems.times import Interval, local_day, month_interval, to_minute, to_time, year_interval

Period = Literal["short", "day", "month", "year"]
ShortStatusName = Literal["valid", "abnormal", "invalid", "startup", "shutdown", "trial", "off"]
DayStatusName = Literal["compliant", "exceeded", "no_limit", "insufficient", "invalid", "not_assessed"]

_SHORT_NAMES: list[Any] = [status.name.lower() for status in ShortStatus]
DAY_NAMES: list[Any] = [status.name.lower() for status in DayStatus]


class Average(Model):
    pollutant: str = Field(examples=["NOx"])
    start: datetime = Field(examples=["2025-06-10T00:00:00+02:00"])
    end: datetime = Field(examples=["2025-06-11T00:00:00+02:00"])
    status: str
    standardised: float | None = Field(examples=[550])
    """In mg/Nm3, dry, at the stack's reference oxygen."""
    validated: float | None = Field(examples=[450])
    """The same, less the confidence interval."""
    limit: float | None = Field(examples=[500])
    """In mg/Nm3: the daily limit or, for a month or a year, its own."""
    provisional: bool
    """It ends after the record does, so it may still change."""
    substituted: bool
    """A fixed value stood in for a peripheral."""
    standby: bool
    """A standby analyser stood in."""
    corrected: bool
    """A correction lies on it."""


class ShortAverage(Average):
    """A half-hour, or whatever the stack's short period is."""

    status: ShortStatusName
    minutes: int
    """The minutes in its mean; 0 if it is not assessed."""
    over_range_minutes: int
    """Of those, the ones over the instrument's range."""
    lost: bool
    """It counts against the monitoring system's availability."""


class LongAverage(Average):
    """A month or a year."""

    status: DayStatusName
    used: int
    """The short periods in its mean."""


class DayAverage(LongAverage):
    """A local day."""

    validated_with_abnormal: float | None
    """What `validated` would be with the abnormal periods in it."""
    warning: bool
    """The status is not `exceeded`, yet `validated_with_abnormal` is above the day's limit."""
    lost: int
    abnormal: int


MODELS: dict[Period, type[Average]] = {
    "short": ShortAverage,
    "day": DayAverage,
    "month": LongAverage,
    "year": LongAverage,
}


def _marks(flags: int) -> dict[str, bool]:
    return {flag.name.lower(): bool(flags & flag) for flag in Flag if flag.name and flag != Flag.LOST}


_MARKS = [_marks(flags) for flags in range(2 * max(Flag))]


def averages(
    figures: Figures, period: Period, interval: Interval, pollutant: str | None = None
) -> Iterator[Average]:
    """The periods that both `interval` and the span touch, each whole; by time and then by pollutant."""
    if period == "short":
        return short_averages(figures, interval, pollutant)
    if period == "day":
        return day_averages(figures, interval, pollutant)
    return long_averages(figures, period, interval, pollutant)


def short_averages(
    figures: Figures, interval: Interval, pollutant: str | None = None
) -> Iterator[ShortAverage]:
    pollutants = figures.pollutants(pollutant)
    for days in slices(figures.days_within(interval), figures.zone, days=16):
        if not (results := figures.results(days, pollutants)):
            continue
        calendar = results.calendar
        asked, recorded = calendar.overlapping(interval), calendar.overlapping(figures.span)
        rows = {
            name: list(zip(*(array.tolist() for array in results.shorts[name].arrays()), strict=True))
            for name in pollutants
        }
        for place in range(max(asked.start, recorded.start), min(asked.stop, recorded.stop)):
            start, end, day = (
                int(calendar.starts[place]),
                int(calendar.ends[place]),
                calendar.period_days[place],
            )
            times = to_time(start, figures.zone), to_time(end, figures.zone)
            for name in pollutants:
                status, standardised, validated, minutes, over_range_minutes, flags = rows[name][place]
                yield ShortAverage(
                    pollutant=name,
                    start=times[0],
                    end=times[1],
                    status=_SHORT_NAMES[status],
                    standardised=nullable(standardised),
                    validated=nullable(validated),
                    limit=nullable(results.days[name].limit_value[day]),
                    provisional=end > figures.span.end,
                    minutes=minutes,
                    over_range_minutes=over_range_minutes,
                    lost=bool(flags & Flag.LOST.value),
                    **_MARKS[flags],
                )


def day_averages(figures: Figures, interval: Interval, pollutant: str | None = None) -> Iterator[DayAverage]:
    pollutants = figures.pollutants(pollutant)
    for days in slices(figures.days_within(interval), figures.zone, days=366):
        if not (results := figures.results(days, pollutants, shorts=False)):
            continue
        edges = results.calendar.day_edges.tolist()
        times = [to_time(edge, figures.zone) for edge in edges]
        for day in range(len(edges) - 1):
            for name in pollutants:
                table = results.days[name]
                yield DayAverage(
                    pollutant=name,
                    start=times[day],
                    end=times[day + 1],
                    status=DAY_NAMES[table.status[day]],
                    standardised=nullable(table.standardised[day]),
                    validated=nullable(table.validated[day]),
                    validated_with_abnormal=nullable(table.validated_with_abnormal[day]),
                    limit=nullable(table.limit_value[day]),
                    provisional=edges[day + 1] > figures.span.end,
                    warning=bool(table.warning[day]),
                    used=int(table.used[day]),
                    lost=int(table.lost[day]),
                    abnormal=int(table.abnormal[day]),
                    **_MARKS[table.flags[day]],
                )


def long_averages(
    figures: Figures, period: Literal["month", "year"], interval: Interval, pollutant: str | None = None
) -> Iterator[LongAverage]:
    pollutants, zone = figures.pollutants(pollutant), figures.zone
    if not interval.minutes or not figures.span.minutes:
        return
    first, last = local_day(figures.span.start, zone), local_day(figures.span.end - 1, zone)
    for year in range(first.year, last.year + 1):
        whole = year_interval(year, zone)
        if not (asked := interval.clip(whole)).minutes:
            continue
        if period == "month":
            whole = month_interval(local_day(asked.start, zone), zone).hull(
                month_interval(local_day(asked.end - 1, zone), zone)
            )
        if not (results := figures.results(whole, pollutants, shorts=False)):
            continue
        means = [
            long_means(figures.stack, name, results.calendar.days, results.days[name], period)
            for name in pollutants
        ]
        for of_one_period in zip(*means, strict=True):
            for name, mean in zip(pollutants, of_one_period, strict=True):
                end = to_minute(mean.next_day, zone)
                yield LongAverage(
                    pollutant=name,
                    start=to_time(to_minute(mean.first_day, zone), zone),
                    end=to_time(end, zone),
                    status=DAY_NAMES[mean.status],
                    standardised=mean.standardised,
                    validated=mean.validated,
                    limit=mean.limit,
                    provisional=end > figures.span.end,
                    used=mean.used,
                    **_MARKS[mean.flags],
                )
