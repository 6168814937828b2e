"""Journalled documents: corrections, calibrations, samples, production and the like.

A record is never changed. A change adds a version, and a withdrawal adds one with no body.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cems.store import journal
from cems.store.database import Keyed, Transaction
from cems.times import Interval


class Draft(NamedTuple):
    """A record to put. `key` is unique in its plant and kind; `stack` and `minute` are to search by."""

    key: str
    body: str | None
    """JSON; None withdraws the record."""
    stack: str | None = None
    minute: int | None = None

    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self, separators=(",", ":")).encode()).hexdigest()


class Record(NamedTuple):
    key: str
    body: str | None
    stack: str | None
    minute: int | None
    version: int
    journal_seq: int
    author: str
    time_s: int


_SELECT = (
    "SELECT r.key, r.body, r.stack, r.minute, r.version, r.journal_seq, coalesce(j.author, ''), "
    "coalesce(j.time_s, 0) FROM records r LEFT JOIN journal j ON j.seq = r.journal_seq "
    "WHERE r.plant = ? AND r.kind = ?"
)
_IN_FORCE = (
    " AND r.body IS NOT NULL AND NOT EXISTS (SELECT 1 FROM records later WHERE later.plant = r.plant "
    "AND later.kind = r.kind AND later.key = r.key AND later.version > r.version)"
)


def _in_order(record: Record) -> tuple[int, str]:
    return record.journal_seq, record.key


def current(
    tx: Transaction, plant: str, kind: str, stack: str | None = None, within: Interval | None = None
) -> list[Record]:
    """The latest version of each record that is not withdrawn, in the order in which they were put."""
    sql, parameters = _SELECT + _IN_FORCE, list[object]((plant, kind))
    if stack is not None:
        sql, parameters = sql + " AND r.stack = ?", [*parameters, stack]
    if within is not None:
        sql, parameters = sql + " AND r.minute >= ? AND r.minute < ?", [*parameters, *within]
    return sorted(map(Record._make, tx.rows(Keyed(sql), parameters)), key=_in_order)


def get(tx: Transaction, plant: str, kind: str, key: str) -> Record | None:
    """The latest version, unless it is withdrawn."""
    row = tx.row(_SELECT + _IN_FORCE + " AND r.key = ?", (plant, kind, key))
    return Record._make(row) if row else None


def history(tx: Transaction, plant: str, kind: str, key: str | None = None) -> list[Record]:
    """Every version of one record, or of all of a kind; oldest first."""
    sql, parameters = (
        (_SELECT, (plant, kind)) if key is None else (_SELECT + " AND r.key = ?", (plant, kind, key))
    )
    return sorted(map(Record._make, tx.rows(sql, parameters)), key=_in_order)


def next_key(tx: Transaction, plant: str, kind: str) -> str:
    """For a kind whose records are numbered "1", "2" and so on. Call it in the transaction that puts it."""
    tx.lock("journal")
    sql = "SELECT count(*) FROM records WHERE plant = ? AND kind = ? AND version = 1"
    return str(tx.value(sql, (plant, kind)) + 1)


def put(
    tx: Transaction,
    author: str,
    act: str,
    plant: str,
    kind: str,
    drafts: Sequence[Draft],
    detail: Mapping[str, Any] | None = None,
) -> dict[str, int]:
    """Store the drafts that change something, under one journal entry, and give their new versions by key.

    The entry's `records` lists each one's key, version and digest. A key must not be in `drafts` twice.
    """
    tx.lock("journal")
    only = drafts[0].key if len(drafts) == 1 else None
    latest = {record.key: record for record in history(tx, plant, kind, only)}
    changed: list[tuple[Draft, int]] = []
    for draft in drafts:
        before = latest.get(draft.key)
        if draft.body != (before.body if before else None):
            changed.append((draft, before.version + 1 if before else 1))
    if changed:
        listed = [[draft.key, version, draft.digest()] for draft, version in changed]
        stacks = {draft.stack for draft, _ in changed}
        stack = stacks.pop() if len(stacks) == 1 else None
        seq = journal.append(
            tx, author, act, {**(detail or {}), "kind": kind, "records": listed}, plant, stack
        )
        columns = ("plant", "kind", *Draft._fields, "version", "journal_seq")
        tx.insert("records", columns, [(plant, kind, *draft, version, seq) for draft, version in changed])
    return {draft.key: version for draft, version in changed}
