"""Step 4: short-term averages (Oficemen guide, 8.1.2.4)."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from functools import cached_property

import numpy as np

from cems.core.calendar import Calendar, Selection, ratio, share_of
from cems.core.columns import Columns
from cems.core.conditions import Gas
from cems.core.limits import Limits
from cems.core.minutes import Minutes
from cems.core.setup import State
from cems.numbers import above
from cems.plant.rules import Rules
from cems.readings import Codes, Floats, Ints, Mask


class ShortStatus(IntEnum):
    """These numbers are stored. The first four are not assessed, and win a tie in this order."""

    STARTUP = 0
    SHUTDOWN = 1
    TRIAL = 2
    OFF = 3
    INVALID = 4
    VALID = 5
    ABNORMAL = 6


class Flag(IntFlag):
    """These numbers are stored."""

    LOST = 1
    SUBSTITUTED = 2
    STANDBY = 4
    CORRECTED = 8


@dataclass(frozen=True)
class Shorts(Columns):
    """A pollutant's short-term averages, by period. Values are in mg/Nm3, NaN where there is none."""

    status: Codes
    standardised: Floats
    validated: Floats
    minutes: Codes
    over_range_minutes: Codes
    flags: Codes

    def having(self, status: ShortStatus) -> Mask:
        mask: Mask = self.status == status.value
        return mask

    def flagged(self, flag: Flag) -> Mask:
        return (self.flags & flag.value).astype(np.bool_)

    @property
    def assessed(self) -> Mask:
        return self.status >= ShortStatus.INVALID.value

    @property
    def averaged(self) -> Mask:
        """Valid or abnormal."""
        return self.status >= ShortStatus.VALID.value

    def used(self, rules: Rules) -> Mask:
        """The periods that days, months and years are made of."""
        return self.having(ShortStatus.VALID) if rules.exclude_abnormal else self.averaged


@dataclass(frozen=True)
class Means:
    """The way from a pollutant's minutes to its periods' values, before any status is given."""

    values: Floats
    """By minute: what is averaged."""
    assessed: Mask
    """By minute."""
    count: Ints
    calibrated: Floats | None
    """The mean in the channel's own unit, where the order is `average_first`."""
    standardised: Floats
    validated: Floats
    """Not yet raised to 0."""

    @cached_property
    def counted(self) -> Mask:
        """By minute: it is in its period's mean."""
        return self.assessed & ~np.isnan(self.values)


def validate(standardised: Floats, limit: Floats, confidence_share: Floats, subtraction: str) -> Floats:
    """c − p × L (`fixed`) or c − p × min(c, L) (`proportional`); c itself with `none` or where L is NaN."""
    if subtraction == "none":
        return standardised
    base = limit if subtraction == "fixed" else np.minimum(standardised, limit)
    return np.where(np.isnan(limit), standardised, standardised - confidence_share * base)


def abnormal_mark(rules: Rules, limits: Limits) -> Floats:
    """The validated value above which a period is abnormal; NaN where none is."""
    mark = limits.value * (rules.abnormal_above or np.nan)
    return np.fmin(mark, limits.short_a) if rules.abnormal_above_short_a else mark


class Averager:
    """Averages a stack's minutes over the periods of a calendar. It keeps what the pollutants share."""

    def __init__(self, minutes: Minutes, calendar: Calendar) -> None:
        self.minutes = minutes
        self.calendar = calendar
        self.rules = minutes.stack.rules
        self.required = share_of(self.rules.coverage, calendar.lengths)
        self._selection = Selection(calendar, minutes.operation.assessed)
        self.assessed_minutes = self._selection.count
        self.assessed = self.assessed_minutes >= self.required

    @cached_property
    def mean_gas(self) -> Gas:
        """Each period's mean conditions, for the order `average_first`."""
        return Gas(self.minutes.stack, self.peripheral_mean)

    def peripheral_mean(self, name: str) -> Floats:
        """By period, over its own usable assessed minutes; NaN where they are fewer than required."""
        count, mean = self._mean(self.minutes.measured(name))
        return np.where(count >= self.required, mean, np.nan)

    def means(self, pollutant: str, limits: Limits) -> Means:
        """`limits` is by day."""
        by_period, subtraction = self.calendar.period_days, self.rules.subtraction
        limit, share = limits.value[by_period], limits.confidence_share[by_period]
        assessed = self.minutes.operation.assessed
        if self.rules.order == "average_first":
            values = self.minutes.measured(pollutant)
            count, calibrated = self._mean(values)
            mean = self.mean_gas.standardised(pollutant, self.mean_gas.dry(pollutant, calibrated))
            return Means(values, assessed, count, calibrated, mean, validate(mean, limit, share, subtraction))
        values = self.minutes.standardised(pollutant)
        count, mean = self._mean(values)
        if subtraction != "proportional":
            # The same amount comes off each minute, so it can come off their mean.
            return Means(values, assessed, count, None, mean, validate(mean, limit, share, subtraction))
        each = validate(values, self.calendar.by_minute(limit), self.calendar.by_minute(share), subtraction)
        return Means(values, assessed, count, None, mean, self._mean(each)[1])

    def shorts(self, pollutant: str, limits: Limits) -> Shorts:
        """`limits` is by day."""
        means = self.means(pollutant, limits)
        averaged = self.assessed & (means.count >= self.required) & np.isfinite(means.validated)
        validated = np.where(averaged, np.maximum(means.validated, 0), np.nan)

        status = self._status_without_values.copy()
        status[averaged] = ShortStatus.VALID
        status[above(validated, abnormal_mark(self.rules, limits)[self.calendar.period_days])] = (
            ShortStatus.ABNORMAL
        )

        over_range = self._count(self.minutes.over_range(pollutant), means.values)
        return Shorts(
            status=status,
            standardised=np.where(averaged, means.standardised, np.nan),
            validated=validated,
            minutes=(means.count * self.assessed).astype(np.uint8),
            over_range_minutes=(over_range * self.assessed).astype(np.uint8),
            flags=self._flags(pollutant, means, averaged),
        )

    def _mean(self, values: Floats) -> tuple[Ints, Floats]:
        sums, count = self._selection.totals(values)
        return count, ratio(sums, count)

    def _count(self, rare: Mask | None, values: Floats) -> Ints:
        """By period, the assessed minutes of a rare kind that have a value."""
        if rare is None or not len(places := np.flatnonzero(rare)):
            return np.zeros(len(self.required), np.int64)
        places = places[self.minutes.operation.assessed[places] & ~np.isnan(values[places])]
        periods = np.searchsorted(self.calendar.offsets, places, side="right") - 1
        return np.bincount(periods, minlength=len(self.required))

    @cached_property
    def _status_without_values(self) -> Codes:
        """`invalid` if assessed; else the commonest state of the minutes that are not assessed."""
        operation, others = self.minutes.operation, np.flatnonzero(~self.assessed)
        states, left = (self.calendar.tiled(each)[others] for each in (operation.states, ~operation.assessed))
        in_order = (State.STARTUP, State.SHUTDOWN, State.TRIAL, State.OFF)
        status = np.full(len(self.required), ShortStatus.INVALID, np.uint8)
        status[others] = np.argmax([(left & (states == each.value)).sum(axis=1) for each in in_order], axis=0)
        return status

    def _flags(self, pollutant: str, means: Means, averaged: Mask) -> Codes:
        flags = np.zeros(len(averaged), np.uint8)
        lost = self.assessed & ~averaged
        if self.rules.lost_below is not None:
            enough = means.count >= share_of(self.rules.lost_below, self.calendar.lengths)
            lost &= ~(enough & (means.count < self.required))
        flags[lost] = Flag.LOST

        reading_first = self.rules.order == "reading_first"
        substituted = (self.minutes.gas if reading_first else self.mean_gas).substituted(pollutant)
        if substituted is not None:
            periods = self._count(substituted, means.values) > 0 if reading_first else substituted
            flags[averaged & periods] |= Flag.SUBSTITUTED.value

        for quantity in (pollutant, *self.minutes.stack.peripherals_of(pollutant)):
            if (standby := self.minutes.on_standby(quantity)) is not None:
                in_mean = means.values if reading_first else self.minutes.measured(quantity)
                flags[averaged & (self._count(standby, in_mean) > 0)] |= Flag.STANDBY.value

        if (corrected := self.minutes.corrected(pollutant)) is not None:
            flags[self.calendar.count(corrected) > 0] |= Flag.CORRECTED.value
        return flags
