"""The record's rows as they lie, trusting nothing about them. For `cems verify`."""

from collections.abc import Iterator
from itertools import chain

from cems.store import head
from cems.store.database import Row, Transaction
from cems.store.journal import Entry
from cems.store.tables import stream


def _of_plant(tx: Transaction, sql: str, plant: str | None, size: int) -> Iterator[Row]:
    where, parameters = ("", ()) if plant is None else (" WHERE plant = ?", (plant,))
    return chain.from_iterable(stream(tx, sql + where, parameters, size))


def is_undecodable(error: Exception) -> bool:
    """SQLite stores any bytes as text, and its driver has no error class for those that are not UTF-8."""
    return str(error).startswith("Could not decode to UTF-8")


def entries(tx: Transaction) -> Iterator[Entry]:
    pages = stream(tx, f"SELECT {', '.join(Entry._fields)} FROM journal ORDER BY seq", size=500)
    return map(Entry._make, chain.from_iterable(pages))


def plant_versions(tx: Transaction, plant: str | None) -> Iterator[Row]:
    """Plant, version, journal entry and text."""
    return _of_plant(tx, "SELECT plant, version, journal_seq, toml FROM plant_versions", plant, 20)


def records(tx: Transaction, plant: str | None) -> Iterator[Row]:
    """Plant, kind, version, journal entry, and then the fields of a `Draft`."""
    sql = "SELECT plant, kind, version, journal_seq, key, body, stack, minute FROM records"
    return _of_plant(tx, sql, plant, 20)


def stack_names(tx: Transaction, plant: str | None) -> list[Row]:
    return sorted(_of_plant(tx, "SELECT plant, name FROM stacks", plant, 2000), key=repr)


def blocks(tx: Transaction, stack_id: int) -> Iterator[Row]:
    """Day, channel, whether it is sealed, digest and data; by day."""
    sql = "SELECT day_start, channel, sealed, digest, data FROM blocks WHERE stack = ? ORDER BY day_start"
    return chain.from_iterable(stream(tx, sql, (stack_id,)))


def checksummed(tx: Transaction, table: str, stack_id: int) -> Iterator[list[Row]]:
    """Pages of the head or of the conflicts, by minute, in the head's columns."""
    sql = f"SELECT {', '.join(head.COLUMNS)} FROM {table} WHERE stack = ? ORDER BY minute"
    return stream(tx, sql, (stack_id,), 20_000)


def result_keys(tx: Transaction, stack_id: int) -> set[Row]:
    """The day and pollutant of every stored result; no pollutant for a day's states."""
    keys = set(tx.rows("SELECT day_start, NULL FROM stack_days WHERE stack = ?", (stack_id,)))
    for table in ("day_results", "short_results"):
        keys.update(tx.rows(f"SELECT day_start, pollutant FROM {table} WHERE stack = ?", (stack_id,)))
    return keys
