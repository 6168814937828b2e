"""The method from end to end, for whole local days."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from cems.core.averages import Averager, Shorts, Tally
from cems.core.calendar import Calendar
from cems.core.days import Days, days_of, with_ten_minute_means
from cems.core.limits import Limits, limits_on
from cems.core.loads import Integrator, LoadSums, Rates
from cems.core.minutes import Minutes
from cems.core.setup import Setup, reach_minutes
from cems.core.state import Carry, places_of
from cems.readings import Codes, Grid, Ints
from cems.times import ALWAYS, DAY_MINUTES, Interval, whole_days

# Long enough to spread numpy's overhead, short enough for the arrays to stay in the processor's last cache.
SLICE_DAYS = 183


class Runs(NamedTuple):
    """Runs of one `State`, by the minute at which each begins. Every midnight begins one."""

    starts: Ints
    states: Codes


@dataclass(frozen=True)
class Results:
    """All that the method gives for the days of a calendar. The tables are by pollutant."""

    calendar: Calendar
    shorts: dict[str, Shorts]
    days: dict[str, Days]
    loads: dict[str, LoadSums]
    runs: Runs
    carries: list[Carry]

    def part(self, interval: Interval) -> "Results":
        """Of the days that `interval` touches, of which there must be one."""
        edges, first_periods = self.calendar.day_edges, self.calendar.first_periods
        first = max(0, int(np.searchsorted(edges, interval.start, side="right")) - 1)
        past = min(len(edges) - 1, int(np.searchsorted(edges, interval.end)))
        if (first, past) == (0, len(edges) - 1):
            return self
        days, periods = slice(first, past), slice(first_periods[first], first_periods[past])
        runs = slice(*np.searchsorted(self.runs.starts, edges[[first, past]]))
        return Results(
            Calendar(self.calendar.days[days], edges[first : past + 1], self.calendar.period_minutes),
            {name: table[periods] for name, table in self.shorts.items()},
            {name: table[days] for name, table in self.days.items()},
            {name: table[days] for name, table in self.loads.items()},
            Runs(self.runs.starts[runs], self.runs.states[runs]),
            self.carries[days],
        )

    @classmethod
    def joined(cls, parts: Sequence["Results"]) -> "Results":
        """Of slices that follow one another: the tables that all of them have."""
        if len(parts) == 1:
            return parts[0]
        calendars = [part.calendar for part in parts]
        edges = np.concatenate([calendars[0].day_edges[:1], *(each.day_edges[1:] for each in calendars)])
        pollutants = [name for name in parts[0].days if all(name in part.days for part in parts)]
        with_shorts = [name for name in pollutants if all(name in part.shorts for part in parts)]
        return cls(
            Calendar([day for each in calendars for day in each.days], edges, calendars[0].period_minutes),
            {name: Shorts.joined([part.shorts[name] for part in parts]) for name in with_shorts},
            {name: Days.joined([part.days[name] for part in parts]) for name in pollutants},
            {name: LoadSums.joined([part.loads[name] for part in parts]) for name in pollutants},
            Runs(
                np.concatenate([part.runs.starts for part in parts]),
                np.concatenate([part.runs.states for part in parts]),
            ),
            [carry for part in parts for carry in part.carries],
        )


def evaluate(minutes: Minutes, loads_within: Interval = ALWAYS) -> Results:
    """Averages, verdicts and load sums of some whole days. The loads may be held to a part of them."""
    names, calendar, states = minutes.stack.pollutants, minutes.calendar, minutes.operation.states
    shorts, days, loads = _tables(minutes, loads_within) if names else ([], [], [])
    offsets = places_of(minutes.operation.changes, calendar.day_edges[:-1] - minutes.window.start)
    return Results(
        calendar,
        dict(zip(names, shorts, strict=True)),
        dict(zip(names, days, strict=True)),
        dict(zip(names, loads, strict=True)),
        Runs(offsets + minutes.window.start, states[offsets]),
        minutes.operation.carries,
    )


def _tables(minutes: Minutes, loads_within: Interval) -> tuple[list[Shorts], list[Days], list[LoadSums]]:
    """The minutes are summed one pollutant at a time, in the cache. The periods are judged all at once."""
    stack, calendar = minutes.stack, minutes.calendar
    averager, integrator = Averager(minutes, calendar), Integrator(minutes, loads_within)
    limits = [limits_on(stack, pollutant, calendar.days) for pollutant in stack.pollutants]
    tallies, rates, ten_minute = [], [], {}
    for place, (pollutant, own) in enumerate(zip(stack.pollutants, limits, strict=True)):
        tallies.append(averager.tally(pollutant, own))
        rates.append(integrator.rates(pollutant))
        if not np.isnan(own.ten_minute).all():
            ten_minute[place] = Averager(minutes, calendar.with_period(10)).shorts(pollutant, own)
        minutes.forget(pollutant)

    all_limits = Limits.stacked(limits)
    shorts = averager.judged(Tally.stacked(tallies), all_limits)
    days = days_of(shorts, calendar, all_limits, stack.rules).unstacked()
    for place, means in ten_minute.items():
        days[place] = with_ten_minute_means(days[place], means, calendar.with_period(10), limits[place])
    return shorts.unstacked(), days, integrator.sums(Rates.stacked(rates), shorts).unstacked()


def slices(interval: Interval, zone: tzinfo, days: int = SLICE_DAYS) -> Iterator[Interval]:
    """The local days that `interval` touches, a bounded number at a time."""
    start, end = whole_days(interval, zone)
    while start < end:
        # Aiming at noon keeps a clock change from adding or dropping a day.
        stop = min(end, whole_days(Interval(start, start + days * DAY_MINUTES - 720), zone).end)
        yield Interval(start, stop)
        start = stop


def minutes_over(
    setup: Setup, read: Callable[[Interval], Grid], interval: Interval, carry: Carry
) -> Iterator[Minutes]:
    """The minutes of the days that `interval` touches, slice by slice. `carry` is the day's before them."""
    for days in slices(interval, setup.zone):
        minutes = Minutes(
            setup, read(Interval(days.start - reach_minutes(setup.stack), days.end)), days, carry
        )
        yield minutes
        carry = minutes.operation.carries[-1]
