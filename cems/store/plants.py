"""Plant files by version, and the row that each stack has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import orjson

from cems.store.database import Keyed, Row, Transaction
from cems.times import Interval


class PlantVersion(NamedTuple):
    version: int
    journal_seq: int
    author: str
    time_s: int


@dataclass
class StackRow:
    """What the store knows of a stack. It may be changed and saved only by who has locked it."""

    id: int
    plant: str
    name: str
    version: int | None
    """The plant version in force; None if that has no such stack. Its readings stay."""
    extents: dict[str, Interval]
    """Each channel's stamps, from its first to one past its last."""
    open_from: int | None
    """The earliest minute that is not sealed."""
    head_rows: int
    head_sum: int
    """The sum of the head's checksums, by which a removed row shows."""
    revision: int
    """Goes up whenever results are stored."""
    evaluated_span: Interval
    """The span with which the stored results were made."""


_STACKS = (
    "SELECT id, plant, name, version, extents, open_from, head_rows, head_sum, revision, "
    "span_start, span_end FROM stacks"
)


def _stack_row(row: Row) -> StackRow:
    number, plant, name, version, extents, open_from, head_rows, head_sum, revision, start, end = row
    stamps = {channel: Interval(*ends) for channel, ends in orjson.loads(extents).items()}
    return StackRow(
        number, plant, name, version, stamps, open_from, head_rows, head_sum, revision, Interval(start, end)
    )


def _select(tx: Transaction, which: str, parameters: Sequence[str], locking: str | None) -> list[StackRow]:
    clause = f" {locking}" if locking and tx.postgres else ""
    rows = [_stack_row(row) for row in tx.rows(Keyed(f"{_STACKS} {which}{clause}"), parameters)]
    for row in rows if locking else ():
        tx.stack_locked(row.id)
    return rows


def stack_row(tx: Transaction, plant: str, name: str, lock: bool = False) -> StackRow | None:
    rows = _select(tx, "WHERE plant = ? AND name = ?", (plant, name), "FOR UPDATE" if lock else None)
    return next(iter(rows), None)


def stack_rows(tx: Transaction, plant: str | None = None, lock: bool = False) -> list[StackRow]:
    where, parameters = ("", ()) if plant is None else ("WHERE plant = ?", (plant,))
    return _select(tx, f"{where} ORDER BY id", parameters, "FOR UPDATE" if lock else None)


def try_stack_row(tx: Transaction, plant: str, name: str) -> StackRow | None:
    """Lock a stack unless another worker has it."""
    rows = _select(tx, "WHERE plant = ? AND name = ?", (plant, name), "FOR UPDATE SKIP LOCKED")
    return next(iter(rows), None)


def save_stack(tx: Transaction, row: StackRow) -> None:
    extents = orjson.dumps({channel: tuple(ends) for channel, ends in row.extents.items()}).decode()
    tx.execute(
        Keyed(
            "UPDATE stacks SET version = ?, extents = ?, open_from = ?, head_rows = ?, head_sum = ?, "
            "revision = ?, span_start = ?, span_end = ? WHERE id = ?"
        ),
        (
            row.version,
            extents,
            row.open_from,
            row.head_rows,
            row.head_sum,
            row.revision,
            *row.evaluated_span,
            row.id,
        ),
    )


def add_stack(tx: Transaction, plant: str, name: str, version: int) -> None:
    """The caller holds the lock "plants"."""
    tx.execute(
        "INSERT INTO stacks (id, plant, name, version, extents, head_rows, head_sum, revision, "
        "span_start, span_end) VALUES (?, ?, ?, ?, '{}', 0, 0, 0, 0, 0)",
        (tx.value("SELECT coalesce(max(id), 0) + 1 FROM stacks"), plant, name, version),
    )


def stacks_to_seal(tx: Transaction, open_before: int, head_rows: int) -> list[tuple[str, str]]:
    """The (plant, stack) with an unsealed minute before `open_before`, or that many rows in the head."""
    sql = "SELECT plant, name FROM stacks WHERE open_from < ? OR head_rows >= ? ORDER BY id"
    return tx.rows(sql, (open_before, head_rows))


def latest_versions(tx: Transaction) -> dict[str, int]:
    """By plant id."""
    return dict(sorted(tx.rows("SELECT plant, max(version) FROM plant_versions GROUP BY plant")))


def latest_version(tx: Transaction, plant: str) -> int | None:
    version: int | None = tx.value("SELECT max(version) FROM plant_versions WHERE plant = ?", (plant,))
    return version


def plant_toml(tx: Transaction, plant: str, version: int) -> str | None:
    text: str | None = tx.value(
        Keyed("SELECT toml FROM plant_versions WHERE plant = ? AND version = ?"), (plant, version)
    )
    return text


def versions(tx: Transaction, plant: str) -> list[PlantVersion]:
    rows = tx.rows(
        "SELECT v.version, v.journal_seq, coalesce(j.author, ''), coalesce(j.time_s, 0) "
        "FROM plant_versions v LEFT JOIN journal j ON j.seq = v.journal_seq "
        "WHERE v.plant = ? ORDER BY v.version",
        (plant,),
    )
    return [PlantVersion._make(row) for row in rows]


def add_version(tx: Transaction, plant: str, version: int, toml: str, journal_seq: int) -> None:
    tx.insert(
        "plant_versions", ("plant", "version", "toml", "journal_seq"), [(plant, version, toml, journal_seq)]
    )
