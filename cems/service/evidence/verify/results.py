"""A stack's stored results, against what its readings give when they are evaluated again."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cems.core.columns import Columns
from cems.core.evaluate import Results, evaluate
from cems.numbers import TOLERANCE
from cems.service.evidence.verify.findings import DAMAGE, Findings
from cems.service.figures import StoredFigures
from cems.service.sites import site_at
from cems.store import audit, stale
from cems.store.database import Transaction
from cems.store.plants import StackRow
from cems.times import DAY_MINUTES, Interval, day_interval, to_time, whole_days

_MEND = "`cems evaluate --again` rebuilds it"


def check_results(tx: Transaction, found: Findings, row: StackRow) -> None:
    figures = StoredFigures(tx, site_at(tx, row))
    name, record = str(figures.site.ref), whole_days(figures.span, figures.zone)
    marks = stale.marks(tx, row.id)
    if marks:
        # The minutes that enter or leave the span are marked only once evaluation begins.
        ends = zip(row.evaluated_span, figures.span, strict=True)
        marks += [Interval(*sorted(pair)) for pair in ends] if row.evaluated_span.minutes else [record]
    waiting = stale.merged(whole_days(mark.clip(record), figures.zone) for mark in marks)
    found.checked["days_waiting"] += sum(round(each.minutes / DAY_MINUTES) for each in waiting)

    extra = audit.result_keys(tx, row.id)
    edges = [record.start, *(edge for each in waiting for edge in each), record.end]
    for stretch in map(Interval, edges[::2], edges[1::2]):
        for minutes in figures.minutes(stretch, figures.stack.evaluated_channels):
            computed = evaluate(minutes)
            found.checked["days"] += len(computed.calendar.days)
            for place, message in _differences(figures, computed):
                found.add("result", f"{name}, {place}", f"{message}; {_MEND}")
            starts = computed.calendar.day_edges[:-1].tolist()
            extra -= {(start, pollutant) for start in starts for pollutant in (None, *computed.days)}
    if not marks:
        for start in sorted({start for start, _ in extra}):
            place = f"{name}, {to_time(start, figures.zone).date()}"
            found.add("result", place, "added: the readings give no such result")


def _differences(figures: StoredFigures, computed: Results) -> list[tuple[str, str]]:
    calendar = computed.calendar
    try:
        return list(_compared(figures, computed))
    except DAMAGE:
        if len(calendar.days) == 1:
            return [(str(calendar.days[0]), "the stored results are missing or cannot be read")]
    parts = (computed.part(day_interval(day, figures.zone)) for day in calendar.days)
    by_day = [each for part in parts for each in _differences(figures, part)]
    return by_day or [(f"{calendar.days[0]} to {calendar.days[-1]}", "there are results that do not belong")]


def _compared(figures: StoredFigures, computed: Results) -> Iterator[tuple[str, str]]:
    calendar = computed.calendar
    stored = figures.results(calendar.window)
    if stored is None or (stored.calendar.days, stored.calendar.period_minutes) != (
        calendar.days,
        calendar.period_minutes,
    ):
        raise ValueError("the days differ")
    if not (
        np.array_equal(stored.calendar.day_edges, calendar.day_edges)
        and np.array_equal(stored.runs.starts, computed.runs.starts)
        and np.array_equal(stored.runs.states, computed.runs.states)
        and stored.carries == computed.carries
    ):
        if len(calendar.days) > 1:
            raise ValueError("the states differ on one of these days")
        yield str(calendar.days[0]), "the stored states are not those that the readings give"
    for pollutant in computed.days:
        for place, message in _unequal(stored.shorts[pollutant], computed.shorts[pollutant]):
            start = to_time(int(calendar.starts[place]), figures.zone).isoformat(" ", "minutes")
            yield f"{pollutant}, the period from {start}", message
        for place, message in (
            *_unequal(stored.days[pollutant], computed.days[pollutant]),
            *_unequal(stored.loads[pollutant], computed.loads[pollutant]),
        ):
            yield f"{pollutant}, {calendar.days[place]}", message


def _unequal(stored: Columns, computed: Columns) -> Iterator[tuple[int, str]]:
    """Another processor may add up in another order, so the last digits of a float do not count."""
    for name, have, want in zip(stored.names(), stored.arrays(), computed.arrays(), strict=True):
        if have.shape != want.shape:
            raise ValueError("the number of periods differs")
        if want.dtype.kind == "f":
            same = np.isclose(have, want, rtol=TOLERANCE, atol=1e-12, equal_nan=True)
        else:
            same = have == want
        for place in np.flatnonzero(~same).tolist():
            yield (
                place,
                f"{name} is stored as {_shown(have[place])}, and the readings give {_shown(want[place])}",
            )


def _shown(value: Any) -> str:
    return "null" if value != value else f"{float(value):.10g}"
