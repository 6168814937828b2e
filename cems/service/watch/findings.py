"""What a stack's readings give cause for."""

import math
from collections.abc import Iterator
from typing import cast, get_args

import numpy as np

from cems.core.averages import ShortStatus
from cems.core.days import DayStatus
from cems.core.forecast import DAY_LEVEL_MINUTES, SHORT_LEVEL_MINUTES, Outlook
from cems.core.setup import State
from cems.numbers import above, nullable
from cems.plant.alarm_kinds import AlarmKind
from cems.readings import Floats, Status
from cems.service.watch.present import Allowance, Present
from cems.service.watch.raising import Finding
from cems.service.watch.wording import Value, rounded_down
from cems.times import DAY_MINUTES, Interval, local_day, to_minute, to_time

KINDS: tuple[AlarmKind, ...] = get_args(AlarmKind)[: get_args(AlarmKind).index("over_range") + 1]

RUN_WARNING_SHARE = 0.5
BUDGET_WARNING_SHARE = 0.8
HOLD_SHARE = 0.98
"""A forecast alarm that is active stays so while its mean is above this share of the mark."""
OVER_RANGE_MINUTES = 5

# Silence does not show that these have ended.
_HELD_IN_SILENCE: tuple[AlarmKind, ...] = (
    "day_forecast",
    "day_with_abnormal",
    "short_forecast",
    "short_exceeded",
    "abnormal",
    "abnormal_run_near",
    "abnormal_run_spent",
    "channel_silent",
    "long_startup",
    "long_unknown",
    "over_range",
)


def findings_of(present: Present, expect_backlog: bool = False) -> Iterator[Finding]:
    """With `expect_backlog`, as after the service's own start, silence raises no alarm yet."""
    yield from _ended_over_limit(present)
    for allowance in present.allowances:
        if allowance.name != "abnormal_run":
            yield from _budget(present, allowance)
    for outlook in present.limited:
        for look in (_day, _running_period, _periods_over_limit, _abnormal):
            yield from look(present, outlook)
    if not present.silent:
        yield from _channels(present)
        yield from _state(present)
        return
    since: dict[str, Value] = {"since": _time(present, present.record.end)}
    yield Finding("stack_silent", "", None if expect_backlog else since.copy)
    if _holds_in_silence(present):
        yield from (Finding(kind, None) for kind in _HELD_IN_SILENCE)


def check_just_ended(present: Present) -> bool:
    """Whether an analyser under QAL3 has come out of calibration in the last few minutes."""
    recent = Interval(present.record.end - 5, present.record.end)
    for channel_id, own in present.stack.quality.channels.items():
        if own.charted:
            statuses = present.minutes.screened(channel_id).statuses[recent.within(present.minutes.window)]
            if (statuses[:-1] == Status.CALIBRATION.value).any() and statuses[-1] != Status.CALIBRATION:
                return True
    return False


def _holds_in_silence(present: Present) -> bool:
    return present.silent and present.now - present.record.end < DAY_MINUTES


def _time(present: Present, minute: int) -> str:
    return to_time(int(minute), present.zone).isoformat()


def _ended_over_limit(present: Present) -> Iterator[Finding]:
    """Each is active for the day that follows it."""
    for period, mean in present.past.exceeded:
        name, end = mean.start.isoformat()[: {"day": 10, "month": 7, "year": 4}[period]], to_minute(mean.end)
        values: dict[str, Value] = {"pollutant": mean.pollutant, period: name}
        values |= {"validated": mean.validated, "limit": mean.limit}
        kind, cause = cast(AlarmKind, f"{period}_exceeded"), min(end, present.record.end)
        yield Finding(kind, f"{mean.pollutant} {name}", values.copy, cause, over=end < present.day.start)
    # A day that its last period made invalid was over before it could be seen to be.
    for pollutant, day in present.past.yesterday.items():
        if day.status == "invalid" and day.limit is not None:
            name = day.start.date().isoformat()
            values = {"pollutant": pollutant, "day": name, "used": day.lost}
            values["allowed"] = present.stack.rules.day_max_lost
            yield Finding(
                "lost_periods_spent", f"{pollutant} {name}", values.copy, present.day.start, over=True
            )


def _budget(present: Present, allowance: Allowance) -> Iterator[Finding]:
    name, pollutant, used, allowed, until, _ = allowance
    # Where one pollutant accounts for all the stack's hours, its own alarm says so.
    told = pollutant is None and any(
        each.name == name and each.pollutant and each.used == used for each in present.allowances
    )
    if not used or told:
        return
    day = local_day(present.day.start, present.zone)
    key, when = ("day", day.isoformat()) if name == "lost_periods" else ("year", str(day.year))
    values: dict[str, Value] = {"pollutant": pollutant, key: when, "used": used, "allowed": allowed}
    subject = f"{pollutant or 'stack'} {when}"
    if not above(BUDGET_WARNING_SHARE * allowed, used):
        yield Finding(cast(AlarmKind, f"{name}_near"), subject, values.copy, until)
    if allowance.exceeded or (name == "abnormal_year" and not above(allowed, used)):
        yield Finding(cast(AlarmKind, f"{name}_spent"), subject, values.copy, until)


def _day(present: Present, outlook: Outlook) -> Iterator[Finding]:
    day = local_day(present.day.start, present.zone).isoformat()
    subject, mark = f"{outlook.pollutant} {day}", outlook.limit * outlook.rules.day_factor
    level = outlook.level(DAY_LEVEL_MINUTES) if outlook.assessed_now and not present.silent else None

    def found(kind: AlarmKind, cause: int, **figures: float) -> Finding:
        def values() -> dict[str, Value]:
            room = None if present.silent else outlook.headroom()
            headroom = None if room is None or room.value is None else rounded_down(room.value)
            about: dict[str, Value] = {"pollutant": outlook.pollutant, "day": day, "mark": mark}
            return (
                about | {"level": level, "headroom": headroom} | {k: nullable(v) for k, v in figures.items()}
            )

        return Finding(kind, subject, values, min(cause, present.record.end))

    # No mean can be near the mark unless one of its parts is; on most days this spares all that follows.
    near = HOLD_SHARE * min(mark, outlook.highest_mean)
    if not (outlook.shorts.validated[outlook.finished_today] > near).any() and not outlook.may_reach(near):
        if level is None and outlook.assessed_now:
            yield Finding("day_forecast", subject)
        return
    so_far = outlook.day_so_far()
    if so_far.status[0] == DayStatus.EXCEEDED:
        yield found(
            "day_over_limit", int(outlook.calendar.starts[outlook.period]), validated=so_far.validated[0]
        )
    if level is None:
        if outlook.assessed_now or above(float(so_far.validated[0]), mark):
            yield Finding("day_forecast", subject)
        if so_far.warning[0]:
            yield Finding("day_with_abnormal", subject)
        return
    end = outlook.day_end(level)
    validated, with_abnormal = float(end.validated[0]), float(end.validated_with_abnormal[0])
    if end.status[0] == DayStatus.EXCEEDED:
        yield found("day_forecast", outlook.until, validated=validated)
    elif validated > HOLD_SHARE * mark:
        yield Finding("day_forecast", subject)
    if end.warning[0] and end.abnormal[0] and outlook.rules.exclude_abnormal:
        yield found("day_with_abnormal", outlook.until, validated_with_abnormal=with_abnormal)
    elif with_abnormal > HOLD_SHARE * mark:
        yield Finding("day_with_abnormal", subject)


def _short_limits(outlook: Outlook) -> Floats:
    """By day, the limit that single periods have; NaN with none."""
    return np.fmin(outlook.limits.short_a, outlook.limits.value * (outlook.rules.short_factor or math.nan))


def _running_period(present: Present, outlook: Outlook) -> Iterator[Finding]:
    pollutant, mark = (
        outlook.pollutant,
        float(np.fmin(_short_limits(outlook)[outlook.day], outlook.abnormal_above)),
    )
    if present.silent or not outlook.assessed_now or not outlook.may_reach(HOLD_SHARE * mark):
        return
    level = outlook.level(SHORT_LEVEL_MINUTES)
    validated = outlook.period_end(level).validated
    if level is not None and above(validated, mark):
        values: dict[str, Value] = {"pollutant": pollutant, "validated": validated, "mark": mark}
        values["end"] = _time(present, outlook.calendar.ends[outlook.period])
        yield Finding("short_forecast", pollutant, values.copy, outlook.until)
    elif validated > HOLD_SHARE * mark:
        yield Finding("short_forecast", pollutant)


def _periods_over_limit(present: Present, outlook: Outlook) -> Iterator[Finding]:
    """One for each run of them in a day. An abnormal period has an alarm of its own."""
    calendar, shorts = outlook.calendar, outlook.shorts
    for day, limit in enumerate(_short_limits(outlook)[: outlook.day + 1].tolist()):
        if math.isnan(limit):
            continue
        own = slice(calendar.first_periods[day], min(calendar.first_periods[day + 1], outlook.period))
        over = above(shorts.validated[own], limit) & shorts.having(ShortStatus.VALID)[own]
        edges = np.flatnonzero(np.diff(over, prepend=False, append=False)) + own.start
        for first, past in zip(edges[::2], edges[1::2], strict=True):
            start = _time(present, calendar.starts[first])
            values: dict[str, Value] = {"pollutant": outlook.pollutant, "start": start, "mark": limit}
            values["validated"] = float(shorts.validated[first])
            cause, is_over = int(calendar.ends[past - 1]), past < outlook.period
            yield Finding("short_exceeded", f"{outlook.pollutant} {start}", values.copy, cause, is_over)


def _abnormal(present: Present, outlook: Outlook) -> Iterator[Finding]:
    pollutant, allowed = outlook.pollutant, outlook.rules.abnormal_run_hours
    ended, going_on = present.abnormal_runs(pollutant)
    for run in (*present.past.ended_runs.get(pollutant, ()), *ended, *filter(None, [going_on])):
        # Where the record breaks off in a run, the periods after it only look as if they ended it.
        broken_off = (
            _holds_in_silence(present) and run.end + outlook.rules.period_minutes > present.record.end
        )
        over = run is not going_on and not broken_off
        start, used = _time(present, run.start), run.minutes / 60
        values: dict[str, Value] = {"pollutant": pollutant, "start": start, "used": used, "allowed": allowed}
        values["mark"] = nullable(outlook.abnormal_above)
        shares: dict[AlarmKind, float] = {"abnormal_run_near": RUN_WARNING_SHARE, "abnormal_run_spent": 1}
        reached = [
            kind for kind, share in shares.items() if allowed is not None and not above(share * allowed, used)
        ]
        for kind in ("abnormal", *reached):
            yield Finding(kind, f"{pollutant} {start}", values.copy, run.end, over)


def _channels(present: Present) -> Iterator[Finding]:
    stack, minutes = present.stack, present.minutes
    recent = Interval(present.newest - OVER_RANGE_MINUTES, present.newest).within(minutes.window)
    operating = minutes.operating[recent]
    for channel_id in dict.fromkeys((*stack.evaluated_channels, *present.state_channels)):
        channel, end = stack.channels[channel_id], present.channel_end(channel_id)
        if (
            end is not None
            and present.newest - end >= present.settings.silent_minutes + channel.every_minutes - 1
        ):
            values: dict[str, Value] = {"channel": channel_id, "since": _time(present, end)}
            yield Finding(
                "channel_silent", channel_id, values.copy if operating.any() else None, present.newest
            )
        if channel.range and channel.measures:
            screened = minutes.screened(channel_id)
            over = screened.usable[recent] & (screened.values[recent] > channel.range[1]) & operating
            if over.any():
                place = recent.start + int(np.flatnonzero(over)[-1])
                minute, value = minutes.window.start + place, float(screened.values[place])
                values = {"channel": channel_id, "time": _time(present, minute), "value": value}
                values["high"] = channel.range[1]
                yield Finding("over_range", channel_id, values.copy, minute + 1)


def _state(present: Present) -> Iterator[Finding]:
    if present.state is None:
        return
    state, since = present.state
    lasted = present.state_until - since
    values: dict[str, Value] = {"since": _time(present, since), "hours": round(lasted / 60, 2)}
    if state == State.STARTUP and lasted >= present.settings.long_startup_hours * 60:
        yield Finding("long_startup", "", values.copy, present.newest)
    elif state == State.UNKNOWN:
        long = lasted >= present.settings.long_unknown_minutes
        yield Finding("long_unknown", "", values.copy if long else None, present.newest)
        yield Finding("long_startup", "")
