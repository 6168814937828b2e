"""Local days, and the periods that tile each of them from its midnight."""

from dataclasses import dataclass
from datetime import date, tzinfo
from fractions import Fraction
from functools import cached_property, reduce
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cems.core.scaled import Scaled
from cems.readings import Codes, Floats, Ints, Mask
from cems.times import Interval, local_day, to_minute

_T = TypeVar("_T", bound=np.generic)
_N = TypeVar("_N", np.uint8, np.int64, np.float64)


def share_of(share: Fraction, minutes: Ints) -> Ints:
    """share × minutes, rounded up, in exact arithmetic."""
    return -(-minutes * share.numerator // share.denominator)


def ratio(total: Floats, count: Ints | Codes) -> Floats:
    """total / count; NaN where the count is 0, and with it the total."""
    with np.errstate(invalid="ignore"):
        return total / count


@dataclass(frozen=True)
class Calendar:
    """Whole local days in a row. Arrays by day, by period and by minute all begin at the first midnight."""

    days: list[date]
    day_edges: Ints
    """The minute of each midnight; one more than there are days."""
    period_minutes: int

    @classmethod
    def over(cls, interval: Interval, zone: tzinfo, period_minutes: int) -> "Calendar":
        """The days that `interval`, which must not be empty, touches."""
        first, last = local_day(interval.start, zone), local_day(interval.end - 1, zone)
        midnights = list(map(date.fromordinal, range(first.toordinal(), last.toordinal() + 2)))
        edges = np.array([to_minute(day, zone) for day in midnights])
        # A zone that jumped over the date line has a date with no minutes.
        real = np.append(np.diff(edges) > 0, True)
        return cls(
            [day for day, kept in zip(midnights, real, strict=True) if kept][:-1], edges[real], period_minutes
        )

    def with_period(self, period_minutes: int) -> "Calendar":
        return Calendar(self.days, self.day_edges, period_minutes)

    @cached_property
    def window(self) -> Interval:
        return Interval(int(self.day_edges[0]), int(self.day_edges[-1]))

    @cached_property
    def first_periods(self) -> Ints:
        """The index of each day's first period, and then the number of periods."""
        return np.append(0, np.cumsum(self._periods_of_days))

    @cached_property
    def _periods_of_days(self) -> Ints:
        return -(-np.diff(self.day_edges) // self.period_minutes)

    @cached_property
    def period_days(self) -> Ints:
        """The index of each period's day."""
        return self.by_period(np.arange(len(self.days)))

    @cached_property
    def starts(self) -> Ints:
        step = self.period_minutes
        shifts: Ints = self.day_edges[:-1] - self.first_periods[:-1] * step
        return np.arange(len(self.period_days)) * step + self.by_period(shifts)

    @cached_property
    def ends(self) -> Ints:
        return np.append(self.starts[1:], self.window.end)

    @cached_property
    def lengths(self) -> Ints:
        """Minutes in each period. A day's last is shorter where clocks move by half an hour."""
        return self.ends - self.starts

    @cached_property
    def offsets(self) -> Ints:
        """Where each period begins in an array by minute."""
        return self.starts - self.window.start

    def overlapping(self, interval: Interval) -> slice:
        """The periods that have a minute in `interval`."""
        if not interval.minutes:
            return slice(0, 0)
        first = int(np.searchsorted(self.ends, interval.start, side="right"))
        return slice(first, int(np.searchsorted(self.starts, interval.end)))

    def tiled(self, by_minute: NDArray[_T]) -> NDArray[_T]:
        """A row for each period. One that is short is filled up with zeros."""
        if len(self.starts) * self.period_minutes == len(by_minute):
            return by_minute.reshape(-1, self.period_minutes)
        rows = np.zeros((len(self.starts), self.period_minutes), by_minute.dtype)
        rows[np.arange(self.period_minutes) < self.lengths[:, np.newaxis]] = by_minute
        return rows

    def count(self, minutes: Mask) -> Ints:
        """By period, the minutes that are true. There are 60 at most, so a byte holds them."""
        return np.add.reduceat(minutes.view(np.uint8), self.offsets, dtype=np.uint8).astype(np.int64)

    def mean(self, values: Floats, counted: Mask, count: Ints) -> Floats:
        """By period, the mean of the `counted` minutes, of which there are `count`; NaN with none."""
        return ratio(Selection(self, counted).totals(Scaled(values))[0], count)

    def sums_of(self, finer: "Calendar", values: NDArray[_N]) -> NDArray[_N]:
        """By period, the sum of some values by the periods of `finer`, which divide these."""
        step = self.period_minutes // finer.period_minutes
        if len(self.starts) * step == len(finer.starts):
            return reduce(np.add, (values[..., first::step] for first in range(step)))
        return np.add.reduceat(values, finer.offsets.searchsorted(self.offsets), axis=-1, dtype=values.dtype)

    def day_count(self, periods: Mask | Codes | Ints) -> Ints:
        """By day, the periods that are true, or the sum of some of their minutes."""
        return np.add.reduceat(periods, self.first_periods[:-1], axis=-1, dtype=np.uint16).astype(np.int64)

    def day_sum(self, values: Floats, periods: Mask) -> Floats:
        """By day, the sum of the values of some periods."""
        chosen = np.zeros(values.shape)
        np.copyto(chosen, values, where=periods)  # several times quicker than np.where
        return np.add.reduceat(chosen, self.first_periods[:-1], axis=-1)

    def by_period(self, by_day: NDArray[_T]) -> NDArray[_T]:
        return by_day.repeat(self._periods_of_days, axis=-1)

    def by_minute(self, by_period: NDArray[_T]) -> NDArray[_T]:
        return np.repeat(by_period, self.lengths)


class Selection:
    """Some of a calendar's minutes, over which arrays are summed by period."""

    def __init__(self, calendar: Calendar, minutes: Mask) -> None:
        self._calendar, self._rows = calendar, calendar.tiled(minutes)
        self.count = calendar.count(minutes)
        self._count_bytes = self.count.astype(np.uint8)
        self._empty = np.flatnonzero(self.count == 0)
        self._partial = np.flatnonzero((self.count > 0) & (self.count < calendar.period_minutes))

    def totals(self, scaled: Scaled) -> tuple[Floats, Codes]:
        """By period, the sum and the number of the selected values that are not NaN."""
        factors = [self._calendar.tiled(each) for each in (scaled.values, scaled.weights) if each is not None]
        # Most periods are whole and have no NaN, and take one quick pass. Only the others need a mask.
        sums = np.einsum("ij->i" if len(factors) == 1 else "ij,ij->i", *factors)
        count = self._count_bytes.copy()
        sums[self._empty], sums[self._partial] = 0, np.nan
        if len(places := np.isnan(sums).nonzero()[0]):
            rows = reduce(np.multiply, (each.take(places, axis=0) for each in factors))
            left_out = np.isnan(rows) | ~self._rows.take(places, axis=0)
            rows[left_out] = 0
            sums[places] = np.einsum("ij->i", rows)
            count[places] = rows.shape[1] - np.einsum("ij->i", left_out.view(np.uint8))
        sums *= scaled.constant
        return sums, count
