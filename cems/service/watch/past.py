"""What the days before the running one have left: sums from stored results, kept until those change."""

from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cems.core.averages import ShortStatus
from cems.core.compliance import AbnormalRun, abnormal_runs
from cems.core.days import DayStatus
from cems.core.evaluate import Results
from cems.core.setup import State
from cems.service.averages import Average, DayAverage, day_averages, long_averages
from cems.service.figures import StoredFigures
from cems.service.states import state_runs
from cems.store.database import Store
from cems.times import DAY_MINUTES, Interval, local_day, to_minute, whole_days, year_interval

RECENT_DAYS = 7


class Spent(NamedTuple):
    """An amount of a budget, and the end of the latest period or day that added to it."""

    amount: int = 0
    until: int = 0


@dataclass
class Past:
    """Up to a midnight. The tables are by pollutant; None stands for the whole stack."""

    read: Interval
    """The days that it rests on."""
    abnormal_minutes: dict[str | None, Spent] = field(default_factory=dict)
    invalid_days: dict[str, Spent] = field(default_factory=dict)
    open_runs: dict[str, AbnormalRun] = field(default_factory=dict)
    """The abnormal runs that no period has ended yet."""
    ended_runs: dict[str, list[AbnormalRun]] = field(default_factory=dict)
    """Those that have come and gone in the last few days."""
    state: tuple[State, int] | None = None
    """The state of the last minute, and the minute in which it began."""
    yesterday: dict[str, DayAverage] = field(default_factory=dict)
    exceeded: list[tuple[str, Average]] = field(default_factory=list)
    """Each "day", "month" and "year" that ended over its limit in the last `RECENT_DAYS`."""


_kept: WeakKeyDictionary[Store, dict[int, tuple[object, Past]]] = WeakKeyDictionary()


def past_of(store: Store, figures: StoredFigures, midnight: int) -> Past:
    kept, row = _kept.setdefault(store, {}), figures.site.row

    def key(past: Past) -> object:
        return row.version, midnight, figures.span.clip(Interval(0, midnight)), figures.revision(past.read)

    if (found := kept.get(row.id)) and found[0] == key(found[1]):
        return found[1]
    past = _read(figures, midnight)
    kept[row.id] = key(past), past
    return past


def _read(figures: StoredFigures, midnight: int) -> Past:
    zone = figures.zone
    year = Interval(year_interval(local_day(midnight, zone).year, zone).start, midnight)
    recent = whole_days(Interval(midnight - RECENT_DAYS * DAY_MINUTES + 120, midnight), zone)
    past = Past(year.hull(recent))
    if year.minutes and (results := figures.results(year, shorts=False)):
        _sum_year(figures, results, past)
    disturbed = set()
    for day in day_averages(figures, recent):
        if day.abnormal:
            disturbed.add(day.pollutant)
        if to_minute(day.end) == midnight:
            past.yesterday[day.pollutant] = day
        if day.status == "exceeded":
            past.exceeded.append(("day", day))
    if local_day(recent.start, zone).month != local_day(midnight, zone).month:
        for period in ("month", "year"):
            for mean in long_averages(figures, period, Interval(recent.start, recent.start + 1)):
                if to_minute(mean.end) <= midnight:
                    past.read = past.read.hull(Interval(to_minute(mean.start), midnight))
                    past.exceeded += [(period, mean)] if mean.status == "exceeded" else []
    _follow_back(figures, past, min(midnight, figures.span.end))
    if disturbed and (results := figures.results(recent, sorted(disturbed))):
        for name, shorts in results.shorts.items():
            # One that begins on the first of these days may have begun before it.
            runs = abnormal_runs(shorts, results.calendar.starts, results.calendar.ends)
            whole = (run for run in runs if run.start >= recent.start + DAY_MINUTES)
            past.ended_runs[name] = [run for run in whole if run != past.open_runs.get(name)]
    return past


def _sum_year(figures: StoredFigures, results: Results, past: Past) -> None:
    edges = results.calendar.day_edges
    for pollutant, days in results.days.items():
        if len(invalid := np.flatnonzero(days.having(DayStatus.INVALID))):
            past.invalid_days[pollutant] = Spent(len(invalid), int(edges[invalid[-1] + 1]))
    for day in np.flatnonzero(sum(days.abnormal for days in results.days.values())):
        if one := figures.results(Interval(int(edges[day]), int(edges[day + 1]))):
            masks = {name: shorts.having(ShortStatus.ABNORMAL) for name, shorts in one.shorts.items()}
            for name, mask in (*masks.items(), (None, np.any(list(masks.values()), axis=0))):
                if mask.any():
                    before = past.abnormal_minutes.get(name, Spent()).amount
                    minutes, ends = one.calendar.lengths[mask], one.calendar.ends[mask]
                    past.abnormal_minutes[name] = Spent(before + int(minutes.sum()), int(ends[-1]))


def _follow_back(figures: StoredFigures, past: Past, end: int) -> None:
    """Read ever further back, until the last state's beginning and each open run's have been seen."""
    pollutants, days, state_is_open = figures.stack.pollutants, 1, True
    while pollutants or state_is_open:
        asked = Interval(max(0, end - days * DAY_MINUTES), end).clip(figures.span)
        if not asked.minutes or not (results := figures.results(asked, pollutants)):
            return
        past.read = past.read.hull(asked)
        run, state = list(state_runs(results, asked))[-1]
        past.state, state_is_open = (state, run.start), run.start == asked.start
        undecided = []
        for name in pollutants:
            shorts, calendar = results.shorts[name], results.calendar
            judged = shorts.status[~shorts.having(ShortStatus.INVALID)]
            if len(judged) and judged[-1] == ShortStatus.ABNORMAL:
                past.open_runs[name] = abnormal_runs(shorts, calendar.starts, calendar.ends)[-1]
            if (judged == ShortStatus.ABNORMAL.value).all():
                undecided.append(name)
        if asked.start == figures.span.start:
            return
        pollutants, days = undecided, days * 8
