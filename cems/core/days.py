"""Step 5: days, months and years."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from cems.core.averages import Flag, Shorts, ShortStatus
from cems.core.calendar import Calendar, ratio
from cems.core.columns import Columns
from cems.core.limits import Limits
from cems.numbers import above, nullable, round_half_up
from cems.plant.rules import Rules
from cems.plant.stack import Stack
from cems.readings import Codes, Floats, Ints, Mask


class DayStatus(IntEnum):
    """Of a day, a month or a year; the first that applies. These numbers are stored."""

    NOT_ASSESSED = 0
    INVALID = 1
    INSUFFICIENT = 2
    NO_LIMIT = 3
    EXCEEDED = 4
    COMPLIANT = 5


@dataclass(frozen=True)
class Days(Columns):
    """A pollutant's days. Values are in mg/Nm3, NaN where there is none; counts are of periods."""

    status: Codes
    standardised: Floats
    validated: Floats
    validated_with_abnormal: Floats
    limit_value: Floats
    warning: Mask
    """Not exceeded, yet `validated_with_abnormal` is above the day's limit."""
    assessed: Ints
    used: Ints
    lost: Ints
    abnormal: Ints
    flags: Codes
    """Every `Flag` that one of its periods has."""
    ten_minute_means: Ints
    ten_minute_within: Ints
    """Of CO's 10-minute means, those within the limit's `ten_minute`."""

    def having(self, status: DayStatus) -> Mask:
        return np.equal(self.status, status.value)


def above_day_limit(validated: Floats, limits: Limits, rules: Rules) -> Mask:
    """validated > `day_factor` × L, after rounding half up to the limit's `decimals` where it has them."""
    judged = validated.copy()
    # Rounding moves a value by half a unit at most, so it can only matter that near the limit.
    mark = rules.day_factor * limits.value
    for day in zip(*np.nonzero(np.abs(validated - mark) <= 10.0**-limits.decimals), strict=True):
        judged[day] = round_half_up(validated[day], int(limits.decimals[day]))
    return above(judged, mark)


def days_of(shorts: Shorts, calendar: Calendar, limits: Limits, rules: Rules) -> Days:
    """Of one pollutant, or of several that are stacked; with no 10-minute means. `limits` is by day."""
    used = shorts.used(rules)
    used_count, assessed = calendar.day_count(used), calendar.day_count(shorts.assessed)
    lost = calendar.day_count(shorts.flagged(Flag.LOST))
    validated = ratio(calendar.day_sum(shorts.validated, used), used_count)
    abnormal = calendar.day_count(shorts.having(ShortStatus.ABNORMAL))
    with_abnormal = validated
    if rules.exclude_abnormal:
        with_abnormal = ratio(calendar.day_sum(shorts.validated, shorts.averaged), used_count + abnormal)

    # From the last rule to the first, so that the first that applies stays.
    status = np.full(validated.shape, DayStatus.COMPLIANT, np.uint8)
    status[above_day_limit(validated, limits, rules)] = DayStatus.EXCEEDED
    status[np.isnan(limits.value)] = DayStatus.NO_LIMIT
    too_short = calendar.day_count(calendar.lengths.astype(np.uint8) * used) < round(
        rules.day_min_hours * 60, 6
    )
    status[too_short | (used_count == 0)] = DayStatus.INSUFFICIENT
    if rules.day_max_lost is not None:
        status[lost > rules.day_max_lost] = DayStatus.INVALID
    status[assessed == 0] = DayStatus.NOT_ASSESSED

    return Days(
        status=status,
        standardised=ratio(calendar.day_sum(shorts.standardised, used), used_count),
        validated=validated,
        validated_with_abnormal=with_abnormal,
        limit_value=limits.value,
        warning=above_day_limit(with_abnormal, limits, rules) & (status != DayStatus.EXCEEDED.value),
        assessed=assessed,
        used=used_count,
        lost=lost,
        abnormal=abnormal,
        flags=np.bitwise_or.reduceat(shorts.flags, calendar.first_periods[:-1], axis=-1),
        ten_minute_means=np.zeros_like(lost),
        ten_minute_within=np.zeros_like(lost),
    )


def with_ten_minute_means(days: Days, means: Shorts, tens: Calendar, limits: Limits) -> Days:
    """`means` are by the periods of `tens`."""
    mark = tens.by_period(limits.ten_minute)
    judged = means.averaged & ~np.isnan(mark)
    within = judged & ~above(means.validated, mark)
    return replace(days, ten_minute_means=tens.day_count(judged), ten_minute_within=tens.day_count(within))


class LongMean(NamedTuple):
    """A month or a year."""

    first_day: date
    next_day: date
    """The day after its last."""
    status: DayStatus
    standardised: float | None
    validated: float | None
    limit: float | None
    used: int
    flags: int


def long_means(
    stack: Stack, pollutant: str, dates: list[date], days: Days, period: Literal["month", "year"]
) -> list[LongMean]:
    """The mean of the used periods of the days that are not invalid, for each month or year of `dates`."""
    weights = days.used * ~days.having(DayStatus.INVALID)
    weighted = np.where(weights > 0, np.array([days.standardised, days.validated]) * weights, 0)
    found, own = [], slice(0, 0)
    while own.stop < len(dates):
        first = dates[own.stop].replace(day=1, month=dates[own.stop].month if period == "month" else 1)
        following = (first + timedelta(days=31 if period == "month" else 366)).replace(day=1)
        own = slice(own.stop, bisect_left(dates, following))
        used = int(weights[own].sum())
        standardised, validated = (weighted[:, own].sum(axis=1) / (used or np.nan)).tolist()
        limit = long_limit(stack, pollutant, following - timedelta(days=1), period)
        if not days.assessed[own].any():
            status = DayStatus.NOT_ASSESSED
        elif not used:
            status = DayStatus.INSUFFICIENT
        elif limit is None:
            status = DayStatus.NO_LIMIT
        else:
            status = DayStatus.EXCEEDED if above(validated, limit) else DayStatus.COMPLIANT
        flags = int(np.bitwise_or.reduce(days.flags[own]))
        found.append(
            LongMean(
                first, following, status, nullable(standardised), nullable(validated), limit, used, flags
            )
        )
    return found


def long_limit(
    stack: Stack, pollutant: str, last_day: date, period: Literal["month", "year"]
) -> float | None:
    """The `monthly` or `annual` value of the limit in force on a month's or a year's last day."""
    limit = stack.limit_on(pollutant, last_day)
    if limit is None or period == "year":
        return limit.annual if limit else None
    return limit.monthly or (limit.value if stack.rules.monthly_from_daily else None)
