"""The head: a narrow row for each live reading, until it is folded into a block."""

import zlib
from collections.abc import Collection

from cems.numbers import nullable
from cems.readings import Batch, Series, Status, batch_of
from cems.store.database import Keyed, Row, Transaction, placeholders
from cems.store.plants import StackRow
from cems.times import Interval

COLUMNS = ("stack", "minute", "channel", "value", "status", "checksum")


def checksum(stack_id: int, minute: int, channel: str, value: float | None, status: int) -> int:
    """31 bits that show a row that was changed behind the service's back."""
    return zlib.crc32(f"{stack_id} {minute} {channel} {value!r} {status}".encode()) >> 1


def rows_of(stack: StackRow, batch: Batch) -> list[Row]:
    """Readings as rows of `COLUMNS`."""
    rows = [
        (stack.id, minute, channel, nullable(value), status)
        for channel, series in batch.items()
        for minute, value, status in zip(
            series.minutes.tolist(), series.values.tolist(), series.statuses.tolist(), strict=True
        )
    ]
    return [(*row, checksum(*row)) for row in rows]


def read(tx: Transaction, stack: StackRow, window: Interval, channels: Collection[str]) -> dict[str, Series]:
    if not stack.head_rows:
        return {}
    sql = Keyed(
        "SELECT channel, minute, value, status FROM head WHERE stack = ? AND minute >= ? AND minute < ? "
        f"AND channel IN ({placeholders(list(channels))})"
    )
    return batch_of(tx.rows(sql, (stack.id, *window, *channels)))


def read_rows(tx: Transaction, stack: StackRow, window: Interval) -> list[Row]:
    """Rows of `COLUMNS`."""
    sql = f"SELECT {', '.join(COLUMNS)} FROM head WHERE stack = ? AND minute >= ? AND minute < ?"
    return tx.rows(sql, (stack.id, *window))


def first_minute(tx: Transaction, stack: StackRow, start: int = 0) -> int | None:
    sql = "SELECT min(minute) FROM head WHERE stack = ? AND minute >= ?"
    minute: int | None = tx.value(sql, (stack.id, start))
    return minute


def add(tx: Transaction, stack: StackRow, batch: Batch, replacing: Batch) -> None:
    """Add new readings. `replacing` has those of them that take the place of a null fault."""
    for channel, series in replacing.items():
        for minute in series.minutes.tolist():
            sql = "DELETE FROM head WHERE stack = ? AND minute = ? AND channel = ?"
            if tx.execute(sql, (stack.id, minute, channel)):
                stack.head_rows -= 1
                stack.head_sum -= checksum(stack.id, minute, channel, None, Status.UNREACHABLE.value)
    if rows := rows_of(stack, batch):
        tx.insert("head", COLUMNS, rows)
        stack.head_rows += len(rows)
        stack.head_sum += sum(row[-1] for row in rows)
        first = min(row[1] for row in rows)
        stack.open_from = first if stack.open_from is None else min(first, stack.open_from)


def clear(tx: Transaction, stack: StackRow) -> None:
    tx.execute("DELETE FROM head WHERE stack = ?", (stack.id,))
    stack.head_rows = stack.head_sum = 0
