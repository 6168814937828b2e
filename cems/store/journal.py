"""The append-only journal. Each entry holds the hash of the one before it."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from cems import clock
from cems.store.database import Transaction
from cems.store.settings import put_setting, setting

FIRST_PREVIOUS = "0" * 64


class Entry(NamedTuple):
    seq: int
    time_s: int
    author: str
    act: str
    plant: str | None
    stack: str | None
    detail: str
    """A JSON object."""
    previous: str
    hash: str

    def computed_hash(self) -> str:
        """SHA-256 of all the other fields, as a compact JSON array in ASCII."""
        return hashlib.sha256(json.dumps(self[:-1], separators=(",", ":")).encode()).hexdigest()


class Head(NamedTuple):
    """The last entry. It is kept apart from the journal too, so that a cut-off end shows."""

    seq: int
    hash: str


def head(tx: Transaction) -> Head:
    seq, _, digest = (setting(tx, "journal_head") or f"0 {FIRST_PREVIOUS}").partition(" ")
    return Head(int(seq), digest)


def append(
    tx: Transaction,
    author: str,
    act: str,
    detail: Mapping[str, Any],
    plant: str | None = None,
    stack: str | None = None,
) -> int:
    """Record an act, named like `plant_applied`, and give its number."""
    tx.lock("journal")
    last = head(tx)
    text = json.dumps(detail, sort_keys=True, separators=(",", ":"), allow_nan=False)
    entry = Entry(last.seq + 1, int(clock.now_seconds()), author, act, plant, stack, text, last.hash, "")
    entry = entry._replace(hash=entry.computed_hash())
    tx.insert("journal", Entry._fields, [entry])
    put_setting(tx, "journal_head", f"{entry.seq} {entry.hash}")
    return entry.seq
