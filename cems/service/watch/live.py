"""The live figures of a stack, as a document."""

import math
from datetime import datetime
from typing import Literal, cast

import numpy as np
from pydantic import Field

from cems import clock
from cems.core.averages import ShortStatus
from cems.core.days import Days, DayStatus
from cems.core.forecast import DAY_LEVEL_MINUTES, SHORT_LEVEL_MINUTES, HeadroomBasis, Outlook
from cems.core.screening import LARGEST_VALUE
from cems.errors import Refused
from cems.models import Model
from cems.numbers import nullable
from cems.readings import STATUS_NAMES, StatusName
from cems.service.averages import DayAverage, DayStatusName, ShortStatusName
from cems.service.evaluation import fresh
from cems.service.sites import StackRef
from cems.service.watch.present import BudgetName, Present
from cems.store.database import Store
from cems.times import Interval, parse_minute, to_time

LiveStateName = Literal["off", "startup", "normal", "shutdown", "unknown", "trial"]
BudgetUnit = Literal["hours", "periods", "days"]

_UNITS: dict[BudgetName, BudgetUnit] = {
    "abnormal_run": "hours",
    "abnormal_year": "hours",
    "lost_periods": "periods",
    "invalid_days": "days",
}


class LiveChannel(Model):
    """A channel's latest reading."""

    channel: str = Field(examples=["nox"])
    name: str
    measures: str | None
    time: datetime | None
    status: StatusName | None
    value: float | None
    """As it came."""
    calibrated: float | None
    """In `unit`; null if the reading is not usable."""
    unit: str
    over_range: bool
    silent: bool
    """It has no reading, or none for `silent_minutes`."""


class LiveShort(Model):
    """A short period: the last finished one, or the running one as it will end."""

    start: datetime
    end: datetime
    status: ShortStatusName | None
    """Null where there is nothing to forecast from."""
    standardised: float | None
    validated: float | None


class LiveDay(Model):
    """The running day: of its finished periods, or as it will end."""

    start: datetime
    end: datetime
    status: DayStatusName | None
    """Null where there is nothing to forecast from."""
    standardised: float | None = None
    validated: float | None = None
    validated_with_abnormal: float | None = None
    warning: bool = False
    """The status is not `exceeded`, yet `validated_with_abnormal` is above the day's limit."""


class Budget(Model):
    """What the rules allow, and what finished periods have used of it."""

    budget: BudgetName
    pollutant: str | None
    """Null for the whole stack."""
    unit: BudgetUnit
    used: float = Field(examples=[1.5])
    allowed: float = Field(examples=[4])
    left: float = Field(examples=[2.5])
    exceeded: bool


class LivePollutant(Model):
    """Concentrations are in mg/Nm3."""

    pollutant: str = Field(examples=["NOx"])
    time: datetime | None
    """The minute of `standardised`."""
    standardised: float | None = Field(examples=[550])
    """The latest minute's value; null if there has been none for `silent_minutes`."""
    limit: float | None = Field(examples=[500])
    """The daily limit in force."""
    day_mark: float | None = Field(examples=[500])
    """`day_factor` times the limit: a day's validated mean above it is an exceedance."""
    abnormal_above: float | None = Field(examples=[1000])
    """A period's validated mean above this is abnormal."""
    last_short: LiveShort | None
    short_forecast: LiveShort
    """The running period, if the mean of the last 5 minutes goes on."""
    day_so_far: LiveDay
    day_forecast: LiveDay
    """The day, if `level` goes on. While the plant is not assessed: if that goes on."""
    level: float | None = Field(examples=[548])
    """The mean standardised value of the last 30 minutes: the figure to hold against `headroom`."""
    headroom: float | None = Field(examples=[640])
    """The highest steady standardised concentration for the rest of the day at which the day complies."""
    headroom_basis: HeadroomBasis | None
    """`day_limit`; `abnormal` where more would lean on abnormal periods being left out; `out_of_reach` where
    even 0 is too much; `settled` where no period is left to change the day. Null: silent, or no limit."""
    yesterday: DayAverage | None
    budgets: list[Budget]


class Live(Model):
    """A stack now."""

    plant: str = Field(examples=["valle"])
    stack: str = Field(examples=["kiln"])
    name: str
    time: datetime
    """The moment that this describes."""
    recorded_until: datetime | None
    """The end of the last minute that has a reading."""
    age_seconds: int | None
    """From `recorded_until` to `time`."""
    silent: bool
    """No reading for `silent_minutes`. Then `state` is the last one known, and nothing is forecast."""
    state: LiveStateName | None
    state_since: datetime | None
    channels: list[LiveChannel]
    pollutants: list[LivePollutant]
    budgets: list[Budget]
    """Those of the whole stack."""


def live(store: Store, ref: StackRef, at: str | None = None) -> Live:
    """A stack now or, with `at`, from the minutes before that time."""
    with fresh(store, ref) as figures:
        if at is None:
            now_s = clock.now_seconds()
            return live_of(Present(store, figures, now_s, int(now_s // 60) + 1))
        if (minute := parse_minute(at, figures.zone)) > clock.now_minute():
            raise Refused(f"'at' ({at}) has not come yet; leave it out for the present")
        return live_of(Present(store, figures, minute * 60, minute))


def live_of(present: Present) -> Live:
    zone, record, state = present.zone, present.record, present.state
    return Live(
        plant=present.site.row.plant,
        stack=present.site.row.name,
        name=present.stack.name or present.site.row.name,
        time=to_time(present.now, zone).replace(second=int(present.now_s % 60)),
        recorded_until=to_time(record.end, zone) if record.minutes else None,
        age_seconds=max(0, int(present.now_s) - record.end * 60) if record.minutes else None,
        silent=present.silent,
        state=cast(LiveStateName, state[0].name.lower()) if state else None,
        state_since=to_time(state[1], zone) if state else None,
        channels=[_channel(present, channel_id) for channel_id in present.stack.channels],
        pollutants=[_pollutant(present, present.outlook(name)) for name in present.stack.pollutants],
        budgets=_budgets(present, None),
    )


def _channel(present: Present, channel_id: str) -> LiveChannel:
    channel, minutes = present.stack.channels[channel_id], present.minutes
    extent = present.site.row.extents.get(channel_id, Interval(0, 0))
    found = LiveChannel(
        channel=channel_id,
        name=channel.name or channel_id,
        measures=channel.measures,
        time=None,
        status=None,
        value=None,
        calibrated=None,
        unit=channel.unit,
        over_range=False,
        silent=True,
    )
    if extent.minutes and extent.end <= minutes.window.start:
        minutes = next(present.figures.minutes(Interval(extent.end - 1, extent.end), [channel_id]))
    screened = minutes.screened(channel_id)
    covered = np.flatnonzero(screened.statuses[Interval(0, present.record.end).within(minutes.window)])
    if len(covered):
        place = int(covered[-1])
        value, minute = float(screened.values[place]), minutes.window.start + place
        found.time = to_time(min(minute, extent.end - 1), present.zone)
        found.status = STATUS_NAMES[int(screened.statuses[place])]
        found.value = value if abs(value) < LARGEST_VALUE else None
        found.calibrated = nullable(minutes.calibrated(channel_id)[place])
        found.over_range = bool(channel.range and screened.usable[place] and value > channel.range[1])
        found.silent = present.now - minute >= present.settings.silent_minutes + channel.every_minutes
    return found


def _forecast_level(present: Present, outlook: Outlook, minutes: int) -> tuple[bool, float | None]:
    """Whether there is a forecast; and its level, which is None while the plant is not assessed."""
    if present.silent or not outlook.assessed_now:
        return not present.silent, None
    level = outlook.level(minutes)
    return level is not None, level


def _pollutant(present: Present, outlook: Outlook) -> LivePollutant:
    zone, calendar, latest = present.zone, outlook.calendar, outlook.latest()
    every = present.stack.channel_for(outlook.pollutant).every_minutes
    if latest and present.now - latest[0] >= present.settings.silent_minutes + every:
        latest = None

    def short(place: int, status: str | None, standardised: float, validated: float) -> LiveShort:
        return LiveShort(
            start=to_time(int(calendar.starts[place]), zone),
            end=to_time(int(calendar.ends[place]), zone),
            status=cast(ShortStatusName | None, status and status.lower()),
            standardised=nullable(standardised),
            validated=nullable(validated),
        )

    last, shorts, place = None, outlook.shorts, outlook.period - 1
    if (
        place >= 0
        and calendar.ends[place] > present.record.start
        and calendar.ends[place] <= present.record.end
    ):
        status = ShortStatus(shorts.status[place]).name
        last = short(place, status, shorts.standardised[place], shorts.validated[place])
    running = short(outlook.period, None, math.nan, math.nan)
    possible, level = _forecast_level(present, outlook, SHORT_LEVEL_MINUTES)
    if possible:
        end = outlook.period_end(level)
        running = short(outlook.period, end.status.name, end.standardised, end.validated)
    possible, level = _forecast_level(present, outlook, DAY_LEVEL_MINUTES)
    headroom = None if present.silent else outlook.headroom()
    return LivePollutant(
        pollutant=outlook.pollutant,
        time=to_time(latest[0], zone) if latest else None,
        standardised=latest[1] if latest else None,
        limit=nullable(outlook.limit),
        day_mark=nullable(outlook.limit * outlook.rules.day_factor),
        abnormal_above=nullable(outlook.abnormal_above),
        last_short=last,
        short_forecast=running,
        day_so_far=_day(present, outlook.day_so_far()),
        day_forecast=_day(present, outlook.day_end(level) if possible else None),
        level=level,
        headroom=headroom.value if headroom else None,
        headroom_basis=headroom.basis if headroom else None,
        yesterday=present.past.yesterday.get(outlook.pollutant),
        budgets=_budgets(present, outlook.pollutant),
    )


def _day(present: Present, day: Days | None) -> LiveDay:
    start, end = (to_time(edge, present.zone) for edge in present.day)
    if day is None:
        return LiveDay(start=start, end=end, status=None)
    return LiveDay(
        start=start,
        end=end,
        status=cast(DayStatusName, DayStatus(day.status[0]).name.lower()),
        standardised=nullable(day.standardised[0]),
        validated=nullable(day.validated[0]),
        validated_with_abnormal=nullable(day.validated_with_abnormal[0]),
        warning=bool(day.warning[0]),
    )


def _budgets(present: Present, pollutant: str | None) -> list[Budget]:
    return [
        Budget(
            budget=each.name,
            pollutant=pollutant,
            unit=_UNITS[each.name],
            used=each.used,
            allowed=each.allowed,
            left=max(0, each.allowed - each.used),
            exceeded=each.exceeded,
        )
        for each in present.allowances
        if each.pollutant == pollutant
    ]
