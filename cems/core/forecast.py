"""The running period and day as they will end, and the headroom. Concentrations are in mg/Nm3."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from cems.core.averages import Averager, Flag, Shorts, ShortStatus, abnormal_mark, validate
from cems.core.calendar import share_of
from cems.core.conditions import Gas
from cems.core.days import Days, days_of
from cems.core.limits import limits_on
from cems.numbers import TOLERANCE, above
from cems.readings import Floats, Mask

SHORT_LEVEL_MINUTES = 5
DAY_LEVEL_MINUTES = 30
LOOK_BACK_MINUTES = 60
"""The minutes given to an `Outlook` should begin this long before its present."""

HeadroomBasis = Literal["day_limit", "abnormal", "out_of_reach", "settled"]


class Headroom(NamedTuple):
    """`day_limit`: at `value` the day ends on its limit. `abnormal`: it ends under it, since more would
    lean on abnormal periods being left out. There is no value with `out_of_reach`, where even 0 is too much,
    nor with `settled`, where no period is left that could change the day."""

    value: float | None
    basis: HeadroomBasis


class PeriodEnd(NamedTuple):
    status: ShortStatus
    standardised: float
    validated: float
    lost: bool


def highest_complying_mean(limit: float, day_factor: float, decimals: float) -> float:
    """`day_factor` × L or, with `decimals` (else NaN), just under the first mean that rounds to above it."""
    mark = day_factor * limit
    if math.isnan(decimals):
        return mark
    scale: float = 10.0**decimals
    return (math.floor(mark * (1 + TOLERANCE) * scale) + 0.5) / scale * (1 - TOLERANCE)


@dataclass(frozen=True)
class _Running:
    """The running period's standardised mean is `base` + `weight` × c, if its other minutes are at c."""

    known: Floats
    """The standardised values of its minutes that count so far."""
    base: float
    weight: float
    count: int
    assessed: bool


class Outlook:
    """One pollutant, seen from the minute `until`, which is the first that is still to come.

    The minutes to come are taken to be assessed and usable, at one steady standardised concentration, and
    with the peripherals of the latest minute that gave a result.
    """

    def __init__(self, averager: Averager, pollutant: str, until: int) -> None:
        self._averager, self._minutes = averager, averager.minutes
        self.calendar, self.rules = averager.calendar, averager.rules
        self.pollutant, self.until = pollutant, until
        self.period = int(np.searchsorted(self.calendar.ends, until, side="right"))
        self.day = int(self.calendar.period_days[self.period])
        self.limits = limits_on(self._minutes.stack, pollutant, self.calendar.days)
        self.limit = float(self.limits.value[self.day])
        self.abnormal_above = float(abnormal_mark(self.rules, self.limits)[self.day])
        self.shorts = averager.shorts(pollutant, self.limits)
        """Only the periods before `period` are finished."""
        self.finished_today = slice(int(self.calendar.first_periods[self.day]), self.period)
        self._later = slice(self.period + 1, int(self.calendar.first_periods[self.day + 1]))
        self._now = until - self.calendar.window.start
        self._values = self._minutes.standardised(pollutant)[: self._now]
        self._assessed = self._minutes.operation.assessed[: self._now]

    def latest(self) -> tuple[int, float] | None:
        """The latest minute that has a standardised value, whatever the plant's state; and that value."""
        if not len(places := np.flatnonzero(~np.isnan(self._values))):
            return None
        return self.calendar.window.start + int(places[-1]), float(self._values[places[-1]])

    @property
    def highest_mean(self) -> float:
        """The highest validated mean at which the day complies. There must be a limit."""
        return highest_complying_mean(
            self.limit, self.rules.day_factor, float(self.limits.decimals[self.day])
        )

    @property
    def assessed_now(self) -> bool:
        return bool(self._assessed[-1:].any())

    def level(self, minutes: int) -> float | None:
        """The mean of the latest so many assessed values of the last half-hour; None if it has none."""
        recent = self._values[-DAY_LEVEL_MINUTES:][self._assessed[-DAY_LEVEL_MINUTES:]]
        recent = recent[~np.isnan(recent)][-minutes:]
        return float(recent.mean()) if len(recent) else None

    def may_reach(self, validated: float) -> bool:
        """A quick screen: false if every minute of the last hour is too low to forecast more than this."""
        values = self._values[-LOOK_BACK_MINUTES:]
        measured = self._minutes.measured(self.pollutant)[self._now - len(values) : self._now]
        # Where means are standardised, a minute counts even though it has no standardised value.
        unseen = np.isnan(values) & ~np.isnan(measured)
        return bool((unseen | (self._validate(values) > validated)).any())

    def period_end(self, level: float | None) -> PeriodEnd:
        """The running period if the rest of it is at `level`; with None, if no more of it is assessed."""
        if level is None:
            shorts, place = self.shorts, self.period
            lost = bool(shorts.flags[place] & Flag.LOST.value)
            values = float(shorts.standardised[place]), float(shorts.validated[place])
            return PeriodEnd(ShortStatus(shorts.status[place]), *values, lost)
        running = self._running
        if not running.assessed:
            return PeriodEnd(ShortStatus(self.shorts.status[self.period]), math.nan, math.nan, False)
        validated = float(self._running_validated(np.array([level]))[0])
        if math.isnan(validated):
            lost_below = self.rules.lost_below or self.rules.coverage
            enough = share_of(lost_below, self.calendar.lengths)[self.period]
            spared = enough <= running.count < self._averager.required[self.period]
            return PeriodEnd(ShortStatus.INVALID, math.nan, math.nan, not spared)
        return PeriodEnd(self._status(validated), running.base + running.weight * level, validated, False)

    def whole_period(self, level: float | None) -> float:
        """The validated value of a period that is all at `level`; NaN with None."""
        return math.nan if level is None else float(self._whole_validated(np.array([level]))[0])

    def day_end(self, level: float | None) -> Days:
        """The day, as one row, if the rest of it is at `level`; with None, if no more of it is assessed."""
        running, later = self.period_end(level), PeriodEnd(ShortStatus.OFF, math.nan, math.nan, False)
        if level is not None:
            validated = self.whole_period(level)
            later = PeriodEnd(self._status(validated), level, validated, False)
        return self._day_with(running, later)

    def day_so_far(self) -> Days:
        """The day, as one row, of its finished periods alone."""
        nothing = PeriodEnd(ShortStatus.OFF, math.nan, math.nan, False)
        return self._day_with(nothing, nothing)

    def headroom(self) -> Headroom | None:
        """The highest steady concentration for the rest of the day at which its mean complies.

        None with no limit in force. Where abnormal periods are left out of the day, it is never so high that
        the day's last period is abnormal, and the running period counts unless it is abnormal even at 0.
        """
        if math.isnan(self.limit):
            return None
        done = self.shorts[self.finished_today]
        used = done.validated[done.used(self.rules)]
        ceiling = self.abnormal_above if self.rules.exclude_abnormal else math.nan
        at_zero = float(self._running_validated(np.zeros(1))[0])
        counts = not math.isnan(at_zero) and not above(at_zero, ceiling)
        later = self._later.stop - self._later.start
        if not counts and not later:
            return Headroom(None, "settled")
        mark = self.highest_mean
        left = mark * (len(used) + counts + later) - float(used.sum())

        def too_high(levels: Floats, slack: float = 0) -> tuple[Mask, Mask]:
            whole = self._whole_validated(levels)
            running = self._running_validated(levels) if counts else np.zeros(len(levels))
            over = running + later * whole > left + slack
            # An abnormal mark under the day's own: leaving the period out then makes the day worse.
            over |= (running > ceiling) & (later * whole > left - mark + slack)
            return over, (whole if later else running) > ceiling + slack

        if too_high(np.zeros(1), mark * TOLERANCE / 2)[0][0]:
            return Headroom(None, "out_of_reach")
        low, high = 0.0, self.limit
        while not np.logical_or(*too_high(np.array([high])))[0]:
            high *= 16
        for _ in range(7):
            levels = np.linspace(low, high, 257)
            first = max(1, int(np.logical_or(*too_high(levels)).argmax()))
            low, high = float(levels[first - 1]), float(levels[first])
            if high - low < 1e-13 * high:
                break
        left_out = counts and above(float(self._running_validated(np.array([low]))[0]), ceiling)
        on_limit = too_high(np.array([high]))[0][0] and not left_out
        return Headroom(low, "day_limit" if on_limit else "abnormal")

    def _status(self, validated: float) -> ShortStatus:
        return ShortStatus.ABNORMAL if above(validated, self.abnormal_above) else ShortStatus.VALID

    def _day_with(self, running: PeriodEnd, later: PeriodEnd) -> Days:
        shorts = Shorts(*(array.copy() for array in self.shorts.arrays()))
        for places, end in ((slice(self.period, self.period + 1), running), (self._later, later)):
            shorts.status[places], shorts.flags[places] = end.status, Flag.LOST * end.lost
            shorts.standardised[places], shorts.validated[places] = end.standardised, end.validated
        return days_of(shorts, self.calendar, self.limits, self.rules)[self.day : self.day + 1]

    def _validate(self, standardised: Floats) -> Floats:
        today = slice(self.day, self.day + 1)
        share = self.limits.confidence_share[today]
        return validate(standardised, self.limits.value[today], share, self.rules.subtraction)

    def _whole_validated(self, levels: Floats) -> Floats:
        return np.maximum(self._validate(levels), 0)

    def _running_validated(self, levels: Floats) -> Floats:
        """NaN if the period cannot get a value any more."""
        running = self._running
        if not running.assessed or running.count < self._averager.required[self.period]:
            return np.full(len(levels), np.nan)
        if self.rules.order == "average_first":
            return np.maximum(self._validate(running.base + running.weight * levels), 0)
        so_far = float(self._validate(running.known).sum()) / running.count
        return np.maximum(so_far + running.weight * self._validate(levels), 0)

    @cached_property
    def _running(self) -> _Running:
        past = slice(int(self.calendar.offsets[self.period]), self._now)
        to_come, assessed = int(self.calendar.ends[self.period]) - self.until, self._assessed[past]
        required = int(self._averager.required[self.period])
        will_be_assessed = int(assessed.sum()) + to_come >= required
        if self.rules.order == "reading_first" or (latest := self.latest()) is None:
            known = _numbers(self._values[past][assessed])
            count = len(known) + to_come
            return _Running(known, float(known.sum()) / count, to_come / count, count, will_be_assessed)

        def mean_and_held(peripheral: str) -> Floats:
            values = self._minutes.measured(peripheral)
            held = values[latest[0] - self.calendar.window.start]
            whole = _numbers(np.append(values[past][assessed], np.full(to_come, held)))
            return np.array([whole.mean() if len(whole) >= required else np.nan, held])

        gas = Gas(self._minutes.stack, mean_and_held)
        of_mean, of_held = gas.standardised(self.pollutant, np.ones(2)).multiplied().tolist()
        known = _numbers(self._minutes.measured(self.pollutant)[past][assessed]) * of_mean
        count = len(known) + to_come
        weight = to_come / count * of_mean / of_held
        return _Running(known, float(known.sum()) / count, weight, count, will_be_assessed)


def _numbers(values: Floats) -> Floats:
    return values[~np.isnan(values)]
