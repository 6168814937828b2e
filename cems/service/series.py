"""What a chart draws: one pollutant or channel over time, as columns."""

from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from cems.core.averages import Flag, ShortStatus
from cems.core.calendar import ratio
from cems.core.days import DayStatus
from cems.core.evaluate import Results
from cems.core.screening import Reason
from cems.core.setup import State
from cems.core.state import changes
from cems.errors import Refused, suggest
from cems.models import Model
from cems.numbers import nullable
from cems.readings import Codes, Floats, Ints, Mask
from cems.service.figures import Figures
from cems.service.states import state_runs
from cems.times import DAY_MINUTES, Interval, to_time

SeriesPeriod = Literal["minute", "short", "day"]

MOST_DAYS: dict[SeriesPeriod, int] = {"minute": 7, "short": 93, "day": 3660}
# A channel has no stored averages: every one of its minutes is read.
MOST_CHANNEL_DAYS = 366
# Left to itself, a series has the finest period that a screen can still resolve.
_SUITED_DAYS: dict[SeriesPeriod, float] = {"minute": 0.5, "short": 32}


class Band(Model):
    """Time outside normal operation, or a stretch of the pollutant's abnormal periods."""

    state: Literal["off", "startup", "shutdown", "unknown", "trial", "abnormal"]
    start_seconds: int
    end_seconds: int


class ChartSeries(Model):
    """Columns with an item for each period that lies in the record. Null is a gap, never zero."""

    pollutant: str | None = Field(examples=["NOx"])
    channel: str | None
    unit: str = Field(examples=["mg/Nm3"])
    period: SeriesPeriod
    period_minutes: int
    """The length of the stack's short period."""
    day_factor: float
    """A day is exceeded above this many times its limit."""
    start: datetime | None
    """Of the range that was asked for; null if it was left out and there is no record."""
    end: datetime | None
    edges_seconds: list[int]
    """Where each period begins and the last one ends, in seconds since 1970, UTC."""
    values: list[float | None]
    """A pollutant's validated averages or standardised minutes; a channel's calibrated means."""
    statuses: list[str]
    """An average's status. Of a minute or a channel's mean: `usable`, `off`, or why it has no value."""
    limits: list[float | None]
    """The daily limit in force."""
    warnings: list[int]
    """The places of the days that have a `warning`."""
    corrected: list[int]
    """The places of the averages on which a correction lies."""
    provisional: bool
    """The last period ends after the record does."""
    bands: list[Band]


class _Columns(NamedTuple):
    edges: Ints
    values: Floats
    statuses: list[str]
    limits: Floats
    warnings: list[int]
    corrected: list[int]


def chart_series(
    figures: Figures,
    interval: Interval,
    period: SeriesPeriod | None = None,
    pollutant: str | None = None,
    channel: str | None = None,
) -> ChartSeries:
    """Of a pollutant or else a channel. By default the period is the finest that suits the range."""
    stack, recorded = figures.stack, interval.clip(figures.span)
    if (pollutant is None) == (channel is None):
        raise Refused("name either a pollutant or a channel")
    if channel is not None and channel not in stack.channels:
        raise Refused(f"this stack has no channel '{channel[:64]}'; {suggest(channel, stack.channels)}")
    pollutant = None if pollutant is None else figures.pollutants(pollutant)[0]
    period = period or next(
        (name for name, days in _SUITED_DAYS.items() if interval.minutes <= days * DAY_MINUTES), "day"
    )
    most_days = MOST_DAYS[period] if pollutant else min(MOST_DAYS[period], MOST_CHANNEL_DAYS)
    if recorded.minutes > most_days * DAY_MINUTES + 60:
        raise Refused(f"this series holds at most {most_days} days by the period '{period}'; ask for fewer")

    columns, bands = _Columns(np.zeros(0, np.int64), np.zeros(0), [], np.zeros(0), [], []), []
    if results := figures.results(
        recorded, [pollutant] if pollutant else stack.pollutants[:1], bool(pollutant)
    ):
        if period == "minute":
            columns = _minutes(figures, results, recorded, pollutant, channel)
        elif pollutant:
            columns = _averages(results, recorded, period, pollutant)
        elif channel:
            columns = _channel_means(figures, results, recorded, period, channel)
        bands = _bands(results, recorded, pollutant)
    start, end = (to_time(minute, figures.zone) if interval.start else None for minute in interval)
    return ChartSeries(
        pollutant=pollutant,
        channel=channel,
        unit="mg/Nm3" if channel is None else stack.channels[channel].unit,
        period=period,
        period_minutes=stack.rules.period_minutes,
        day_factor=stack.rules.day_factor,
        start=start,
        end=end,
        edges_seconds=(columns.edges * 60).tolist(),
        values=[nullable(value) for value in columns.values.tolist()],
        statuses=columns.statuses,
        limits=[nullable(value) for value in columns.limits.tolist()],
        warnings=columns.warnings,
        corrected=columns.corrected,
        provisional=bool(columns.statuses) and int(columns.edges[-1]) > figures.span.end,
        bands=bands,
    )


def _names(codes: Codes, kind: type[ShortStatus | DayStatus | Reason]) -> list[str]:
    names = {each.value: each.name.lower() for each in kind}
    return [names[code] for code in codes.tolist()]


def _statuses(values: Floats, operating: Mask, reasons: list[str]) -> list[str]:
    """No value is due from a plant that is off, so there the lack of one is no fault."""
    return [
        "usable" if has_value else reason if is_due else "off"
        for has_value, is_due, reason in zip(
            (~np.isnan(values)).tolist(), operating.tolist(), reasons, strict=True
        )
    ]


def _edges(results: Results, recorded: Interval, period: SeriesPeriod) -> tuple[Ints, slice]:
    """Of the days or short periods that touch `recorded`, and where those lie in the results."""
    calendar = results.calendar
    if period == "day":
        return calendar.day_edges, slice(None)
    rows = calendar.overlapping(recorded)
    return np.append(calendar.starts[rows], calendar.ends[rows][-1]), rows


def _averages(results: Results, recorded: Interval, period: SeriesPeriod, pollutant: str) -> _Columns:
    edges, rows = _edges(results, recorded, period)
    days, shorts = results.days[pollutant], results.shorts[pollutant][rows]
    table = days if period == "day" else shorts
    return _Columns(
        edges,
        table.validated,
        _names(table.status, DayStatus if period == "day" else ShortStatus),
        days.limit_value if period == "day" else days.limit_value[results.calendar.period_days[rows]],
        np.flatnonzero(days.warning).tolist() if period == "day" else [],
        np.flatnonzero(table.flags & Flag.CORRECTED.value).tolist(),
    )


def _minutes(
    figures: Figures, results: Results, recorded: Interval, pollutant: str | None, channel: str | None
) -> _Columns:
    stack, calendar = figures.stack, results.calendar
    minutes = next(figures.minutes(recorded, [channel] if channel else stack.evaluated_channels))
    rows = recorded.within(minutes.window)
    channel = channel or stack.duty[pollutant or ""]
    values = (minutes.standardised(pollutant) if pollutant else minutes.calibrated(channel))[rows]
    # A standby analyser can give a value where the duty one has none; a peripheral can take one away.
    reasons = _names(minutes.reasons(channel)[rows], Reason)
    statuses = _statuses(
        values,
        minutes.operating[rows],
        ["not_standardised" if each == "usable" else each for each in reasons],
    )
    by_day = results.days[pollutant].limit_value if pollutant else np.full(len(calendar.days), np.nan)
    limits = np.repeat(by_day, np.diff(calendar.day_edges))[rows]
    return _Columns(np.arange(recorded.start, recorded.end + 1), values, statuses, limits, [], [])


def _channel_means(
    figures: Figures, results: Results, recorded: Interval, period: SeriesPeriod, channel: str
) -> _Columns:
    edges, _ = _edges(results, recorded, period)
    rows = Interval(int(edges[0]), int(edges[-1])).within(results.calendar.window)
    parts = [(each.calibrated(channel), each.operating) for each in figures.minutes(recorded, [channel])]
    values, operating = (np.concatenate(column)[rows] for column in zip(*parts, strict=True))
    usable, offsets = ~np.isnan(values), edges[:-1] - edges[0]
    counts = np.add.reduceat(usable, offsets, dtype=np.int64)
    means = ratio(np.add.reduceat(np.where(usable, values, 0.0), offsets), counts)
    statuses = _statuses(means, np.logical_or.reduceat(operating, offsets), ["no_value"] * len(means))
    return _Columns(edges, means, statuses, np.full(len(means), np.nan), [], [])


def _bands(results: Results, recorded: Interval, pollutant: str | None) -> list[Band]:
    runs = [
        (run, state.name.lower()) for run, state in state_runs(results, recorded) if state != State.NORMAL
    ]
    if pollutant:
        abnormal = results.shorts[pollutant].having(ShortStatus.ABNORMAL)
        turns = changes(np.pad(abnormal, 1).view(np.uint8)) - 1
        edges = np.append(results.calendar.starts, results.calendar.window.end)[turns].tolist()
        runs += [
            (Interval(*ends).clip(recorded), "abnormal") for ends in zip(edges[::2], edges[1::2], strict=True)
        ]
    return [
        Band.model_validate({"state": state, "start_seconds": run.start * 60, "end_seconds": run.end * 60})
        for run, state in sorted(runs)
        if run.minutes
    ]
