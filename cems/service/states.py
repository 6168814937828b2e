"""State periods as documents: stops, start-ups, shut-downs and abnormal runs."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal, cast

import numpy as np

from cems.core.compliance import abnormal_runs
from cems.core.evaluate import Results
from cems.core.setup import State
from cems.core.state import changes
from cems.models import Model
from cems.service.figures import Figures
from cems.times import Interval, to_time

StateName = Literal["off", "startup", "normal", "shutdown", "unknown", "trial", "abnormal"]


class StatePeriod(Model):
    """An unbroken stretch of one state, or a pollutant's run of abnormal periods. It is cut to the range."""

    state: StateName
    pollutant: str | None
    """Of an abnormal run; else null."""
    start: datetime
    end: datetime
    hours: float
    """Its length. In an abnormal run, invalid periods do not count."""
    provisional: bool
    """It lasts to the end of the record, so it may go on."""


def state_runs(results: Results, within: Interval) -> Iterator[tuple[Interval, State]]:
    """The unbroken stretches of one state, cut to `within`."""
    firsts = np.append(0, changes(results.runs.states))
    starts = results.runs.starts[firsts].tolist()
    ends = [*starts[1:], results.calendar.window.end]
    for start, end, state in zip(starts, ends, results.runs.states[firsts].tolist(), strict=True):
        if (run := Interval(start, end).clip(within)).minutes:
            yield run, State(state)


def state_periods(figures: Figures, interval: Interval, only: StateName | None = None) -> list[StatePeriod]:
    """By their start."""
    asked, found = interval.clip(figures.span), []

    def add(state: str, pollutant: str | None, run: Interval, minutes: int) -> None:
        if only in (None, state):
            found.append(
                StatePeriod(
                    state=cast(StateName, state),
                    pollutant=pollutant,
                    start=to_time(run.start, figures.zone),
                    end=to_time(run.end, figures.zone),
                    hours=minutes / 60,
                    provisional=run.end >= figures.span.end,
                )
            )

    if not (results := figures.results(asked, shorts=False)):
        return []
    for run, state in state_runs(results, asked):
        add(state.name.lower(), None, run, run.minutes)
    for pollutant in figures.stack.pollutants if only in (None, "abnormal") else ():
        # Only the days from the first abnormal period to the last are read.
        days = results.calendar.day_edges[np.flatnonzero(results.days[pollutant].abnormal)].tolist()
        if days and (part := figures.results(Interval(days[0], days[-1] + 1), [pollutant])):
            periods = part.calendar.overlapping(asked)
            starts, ends = (
                np.clip(edges[periods], *interval) for edges in (part.calendar.starts, part.calendar.ends)
            )
            for start, end, minutes in abnormal_runs(part.shorts[pollutant][periods], starts, ends):
                add("abnormal", pollutant, Interval(start, end), minutes)
    return sorted(found, key=lambda period: period.start)
