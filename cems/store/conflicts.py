"""Values that came for a minute which had one already."""

from collections.abc import Iterator
from typing import NamedTuple

from cems.store.database import Transaction
from cems.store.plants import StackRow
from cems.times import Interval

_PAGE_MINUTES = 4 * 1440


class ConflictRow(NamedTuple):
    minute: int
    channel: str
    value: float | None
    status: int
    checksum: int
    received_s: int
    sender: str


def pages(
    tx: Transaction, stack: StackRow, interval: Interval, channel: str | None = None
) -> Iterator[list[ConflictRow]]:
    """A few days at a time, by minute, channel and arrival."""
    where = "FROM conflicts WHERE stack = ? AND minute >= ? AND minute < ?"
    where, only = (where, []) if channel is None else (where + " AND channel = ?", [channel])
    start, end = interval
    while (first := tx.value(f"SELECT min(minute) {where}", (stack.id, start, end, *only))) is not None:
        start = min(end, first + _PAGE_MINUTES)
        rows = tx.rows(f"SELECT {', '.join(ConflictRow._fields)} {where}", (stack.id, first, start, *only))
        yield sorted(map(ConflictRow._make, rows), key=lambda row: (*row[:2], row.received_s, row.checksum))
