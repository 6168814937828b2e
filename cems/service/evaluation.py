"""Keeping stored results up to date, and reading them only when they are."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from cems import clock
from cems.core.evaluate import evaluate, slices
from cems.core.setup import reach_minutes, span_of
from cems.service.figures import StoredFigures
from cems.service.sites import Site, StackRef, site_at, site_of
from cems.store import plants, results, stale
from cems.store.database import Store, Transaction
from cems.times import ALWAYS, Interval, whole_days


def mark_changed(tx: Transaction, site: Site, intervals: Iterable[Interval]) -> None:
    """Say that the readings of some minutes, or what lies over them, changed. The stack must be locked."""
    reach = reach_minutes(site.stack)
    stale.mark(tx, site.row.id, (Interval(start, min(end + reach, ALWAYS.end)) for start, end in intervals))


def span_has_grown(site: Site) -> bool:
    """Whether the clock has taken a reading's cover past the results, which no write marks."""
    return span_of(site.stack, site.row.extents, (), clock.now_minute()).end > site.row.evaluated_span.end


def _is_stale(tx: Transaction, site: Site) -> bool:
    return bool(stale.marks(tx, site.row.id)) or span_has_grown(site)


@contextmanager
def fresh(store: Store, ref: StackRef) -> Iterator[StoredFigures]:
    """A stack's figures at one moment at which none of them is stale."""
    with fresh_transaction(store, [ref]) as tx:
        yield StoredFigures(tx, site_of(tx, ref))


@contextmanager
def fresh_transaction(store: Store, refs: Iterable[StackRef]) -> Iterator[Transaction]:
    """A transaction to read in, in which none of these stacks has a stale result."""
    wanted = list(refs)
    for _ in range(3):
        with store.read() as tx:
            behind = [ref for ref in wanted if _is_stale(tx, site_of(tx, ref))]
            if not behind:
                yield tx
                return
        for ref in behind:
            refresh(store, ref)
    # Readings keep arriving in between: hold them up for this one read.
    with store.write() as tx:
        for ref in sorted(wanted, key=lambda ref: site_of(tx, ref).row.id):
            refreshed(tx, site_of(tx, ref, lock=True))
        yield tx


def refreshed(tx: Transaction, site: Site) -> StoredFigures:
    """For a writer that has locked the stack and must see its figures as they are now."""
    while _evaluate_slice(tx, site):
        pass
    return StoredFigures(tx, site)


def refresh(store: Store, ref: StackRef, progress: Callable[[int], None] | None = None) -> None:
    """Evaluate what is stale, committing slice by slice. `progress` is told the minutes that are left."""
    while True:
        with store.write() as tx:
            left = _evaluate_slice(tx, site_of(tx, ref, lock=True))
        if progress:
            progress(left)
        if not left:
            return


def work_on(store: Store, ref: StackRef) -> None:
    """Evaluate one slice of a stale stack, unless another worker has it."""
    with store.write() as tx:
        row = plants.try_stack_row(tx, *ref)
        if row is not None and row.version is not None:
            _evaluate_slice(tx, site_at(tx, row))


def stale_stacks(store: Store) -> list[StackRef]:
    with store.read() as tx:
        return [StackRef(*names) for names in stale.stale_stacks(tx)]


def evaluate_again(store: Store, ref: StackRef) -> None:
    """Drop all of a stack's results, and mark them stale."""
    with store.write() as tx:
        site = site_of(tx, ref, lock=True)
        # Days are stored by their first minute, so those that a new time zone database moves would stay.
        results.drop(tx, site.row, ALWAYS)
        mark_changed(tx, site, [ALWAYS])


def _evaluate_slice(tx: Transaction, site: Site) -> int:
    """Evaluate the earliest stale days of a locked stack, and give the minutes that are still stale."""
    if not (marks := stale.take(tx, site.row.id)) and not span_has_grown(site):
        return 0
    figures = StoredFigures(tx, site, clock.now_minute())
    record = whole_days(figures.span, site.zone)
    marks += _follow_span(tx, site, figures.span)
    marks = stale.merged(whole_days(mark.clip(record), site.zone) for mark in marks)
    if marks:
        days = next(slices(marks[0], site.zone))
        carried = (
            results.carries(tx, site.row, Interval(days.end, days.end)).get(days.end)
            if days.end < record.end
            else None
        )
        evaluated = evaluate(next(figures.minutes(days, site.stack.evaluated_channels)))
        results.save(tx, site.row, evaluated)
        marks[0] = Interval(days.end, marks[0].end)
        if days.end < record.end and evaluated.carries[-1] != carried:
            marks.append(Interval(days.end, days.end + 1))
        stale.mark(tx, site.row.id, marks)
    plants.save_stack(tx, site.row)
    return sum(mark.minutes for mark in marks)


def _follow_span(tx: Transaction, site: Site, span: Interval) -> list[Interval]:
    """Drop the days that have left the span, and give the minutes that have entered or left it."""
    before, site.row.evaluated_span = site.row.evaluated_span, span
    if span.hull(before) != span:
        record = whole_days(span, site.zone)
        results.drop(tx, site.row, Interval(ALWAYS.start, record.start))
        results.drop(tx, site.row, Interval(record.end, ALWAYS.end))
    if not before.minutes:
        return [span]
    return [Interval(*sorted(ends)) for ends in zip(before, span, strict=True)]
