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
from cems.core.scaled import Scaled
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

    values: Scaled
    """By minute: what is averaged."""
    assessed: Mask
    """By minute."""
    count: Codes
    calibrated: Floats | None
    """The mean in the channel's own unit, where the order is `average_first`."""
    standardised: Floats
    validated: Floats
    """Not yet raised to 0."""

    @cached_property
    def counted(self) -> Mask:
        """By minute: it is in its period's mean."""
        return self.assessed & ~np.isnan(self.values.multiplied())


@dataclass(frozen=True)
class Tally(Columns):
    """By period, all that a pollutant's `Shorts` need of its minutes."""

    count: Codes
    standardised: Floats
    validated: Floats
    over_range_minutes: Codes
    flags: Codes
    """Whatever the period's status, and without `LOST`."""


def validate(standardised: Floats, limit: Floats, confidence_share: Floats, subtraction: str) -> Floats:
    """c − p × L (`fixed`) or c − p × min(c, L) (`proportional`); c itself with `none` or where L is NaN."""
    if subtraction == "none":
        return standardised
    interval = confidence_share * (limit if subtraction == "fixed" else np.minimum(standardised, limit))
    interval[np.isnan(interval)] = 0
    return standardised - interval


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
        count, mean = self._mean(Scaled(self.minutes.measured(name)))
        return np.where(count >= self.required, mean, np.nan)

    def means(self, pollutant: str, limits: Limits) -> Means:
        """`limits` is by day."""
        calendar, subtraction = self.calendar, self.rules.subtraction
        limit, share = calendar.by_period(limits.value), calendar.by_period(limits.confidence_share)
        assessed, measured = self.minutes.operation.assessed, self.minutes.measured(pollutant)
        if self.rules.order == "average_first":
            count, calibrated = self._mean(values := Scaled(measured))
            mean = self.mean_gas.standardised(pollutant, calibrated).multiplied()
            return Means(values, assessed, count, calibrated, mean, validate(mean, limit, share, subtraction))
        count, mean = self._mean(values := self.minutes.gas.standardised(pollutant, measured))
        if subtraction != "proportional":
            # The same amount comes off each minute, so it can come off their mean.
            return Means(values, assessed, count, None, mean, validate(mean, limit, share, subtraction))
        each = validate(
            values.multiplied(), calendar.by_minute(limit), calendar.by_minute(share), subtraction
        )
        return Means(values, assessed, count, None, mean, self._mean(Scaled(each))[1])

    def tally(self, pollutant: str, limits: Limits) -> Tally:
        means = self.means(pollutant, limits)
        over_range = np.zeros(len(self.required), np.uint8)
        if len(places := self.minutes.over_range(pollutant)):
            np.add.at(over_range, self._periods_of(places, means.values), 1)
        flags = self._flags(pollutant, means.values)
        return Tally(means.count, means.standardised, means.validated, over_range, flags)

    def judged(self, tally: Tally, limits: Limits) -> Shorts:
        """The statuses and values of one pollutant, or of several that are stacked. `limits` is by day."""
        full = tally.count >= self.required.astype(np.uint8)
        averaged = self.assessed & full & np.isfinite(tally.validated)
        blank = ~averaged
        standardised, validated = tally.standardised.copy(), np.maximum(tally.validated, 0)
        standardised[blank] = validated[blank] = np.nan

        status = np.maximum(averaged * np.uint8(ShortStatus.VALID), self._status_without_values)
        mark = self.calendar.by_period(abnormal_mark(self.rules, limits))
        status[above(validated, mark)] = ShortStatus.ABNORMAL

        lost = self.assessed & blank
        if self.rules.lost_below is not None:
            lost &= full | (tally.count < share_of(self.rules.lost_below, self.calendar.lengths))
        flags = tally.flags.copy()
        np.bitwise_and(flags, Flag.CORRECTED.value, out=flags, where=blank)
        flags |= lost * np.uint8(Flag.LOST)
        return Shorts(
            status=status,
            standardised=standardised,
            validated=validated,
            minutes=tally.count * self.assessed,
            over_range_minutes=tally.over_range_minutes * self.assessed,
            flags=flags,
        )

    def shorts(self, pollutant: str, limits: Limits) -> Shorts:
        return self.judged(self.tally(pollutant, limits), limits)

    def _mean(self, values: Scaled) -> tuple[Codes, Floats]:
        sums, count = self._selection.totals(values)
        return count, ratio(sums, count)

    def _periods_of(self, places: Ints, values: Scaled) -> Ints:
        """The period of each of some minutes, but for those that are not assessed or have no value."""
        places = places[self.minutes.operation.assessed[places] & ~np.isnan(values.multiplied(places))]
        return self.calendar.offsets.searchsorted(places, side="right") - 1

    @cached_property
    def _status_without_values(self) -> Codes:
        """`invalid` if assessed; else the commonest state of the minutes that are not assessed."""
        operation, others = self.minutes.operation, np.flatnonzero(~self.assessed)
        states, left = (self.calendar.tiled(each)[others] for each in (operation.states, ~operation.assessed))
        in_order = (State.STARTUP, State.SHUTDOWN, State.TRIAL, State.OFF)
        status = np.full(len(self.required), ShortStatus.INVALID, np.uint8)
        status[others] = np.argmax([(left & (states == each.value)).sum(axis=1) for each in in_order], axis=0)
        return status

    def _flags(self, pollutant: str, values: Scaled) -> Codes:
        flags = np.zeros(len(self.required), np.uint8)
        reading_first = self.rules.order == "reading_first"
        substituted = (self.minutes.gas if reading_first else self.mean_gas).substituted(pollutant)
        if substituted is not None:
            periods = self._periods_of(substituted.nonzero()[0], values) if reading_first else substituted
            flags[periods] = Flag.SUBSTITUTED.value

        stack = self.minutes.stack
        for quantity in (pollutant, *stack.peripherals_of(pollutant)) if stack.standby else ():
            if (standby := self.minutes.on_standby(quantity)) is not None:
                in_mean = values if reading_first else Scaled(self.minutes.measured(quantity))
                flags[self._periods_of(standby.nonzero()[0], in_mean)] |= Flag.STANDBY.value

        if (corrected := self.minutes.corrected(pollutant)) is not None:
            flags[self.calendar.count(corrected) > 0] |= Flag.CORRECTED.value
        return flags
