"""Marks on the minutes whose results are out of date. They are set in the transaction that outdates them."""

from collections.abc import Iterable

from cems.store.database import Keyed, Transaction
from cems.times import Interval


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """In order, with those that meet joined and empty ones dropped."""
    joined: list[Interval] = []
    for interval in sorted(each for each in intervals if each.minutes):
        if joined and interval.start <= joined[-1].end:
            joined[-1] = joined[-1].hull(interval)
        else:
            joined.append(interval)
    return joined


def mark(tx: Transaction, stack_id: int, intervals: Iterable[Interval]) -> None:
    if rows := [(stack_id, *interval) for interval in merged(intervals)]:
        tx.upsert("stale", ("stack", "start_minute", "end_minute"), (), rows)


def marks(tx: Transaction, stack_id: int) -> list[Interval]:
    rows = tx.rows(Keyed("SELECT start_minute, end_minute FROM stale WHERE stack = ?"), (stack_id,))
    return merged(map(Interval._make, rows))


def take(tx: Transaction, stack_id: int) -> list[Interval]:
    """Remove a stack's marks, and give them."""
    rows = tx.rows(Keyed("DELETE FROM stale WHERE stack = ? RETURNING start_minute, end_minute"), (stack_id,))
    return merged(map(Interval._make, rows))


def stale_stacks(tx: Transaction) -> list[tuple[str, str]]:
    """The (plant, stack) that have a mark."""
    marked = {stack_id for (stack_id,) in tx.rows("SELECT DISTINCT stack FROM stale")}
    rows = (
        tx.rows("SELECT id, plant, name FROM stacks WHERE version IS NOT NULL ORDER BY id") if marked else []
    )
    return [(plant, name) for stack_id, plant, name in rows if stack_id in marked]
