"""The journal, for people to read."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from pydantic import Field

from cems.errors import Conflict
from cems.models import Model
from cems.service.sites import load_plant
from cems.store.database import Transaction
from cems.store.journal_search import search
from cems.times import ALWAYS, parse_interval

_FOR_ADMINISTRATORS = ("token_", "user_")


class JournalEntry(Model):
    number: int = Field(examples=[42])
    time: datetime
    author: str = Field(examples=["approver"])
    act: str = Field(examples=["correction_approved"])
    plant: str | None
    stack: str | None
    detail: dict[str, Any]
    previous: str
    """The hash of the entry before."""
    hash: str


def list_journal(
    tx: Transaction,
    plant: str | None = None,
    *,
    stack: str | None = None,
    act: str | None = None,
    author: str | None = None,
    start: str | None = None,
    end: str | None = None,
    newest_first: bool = False,
    with_access: bool = True,
) -> Iterator[JournalEntry]:
    """Times are a plant's own, or else UTC. Without `with_access`, tokens and users are left out."""
    zone = UTC if plant is None else load_plant(tx, plant).zone
    equal = {"plant": plant, "stack": stack, "act": act, "author": author}
    hidden = () if with_access else _FOR_ADMINISTRATORS
    for entry in search(tx, equal, parse_interval(start, end, zone, ALWAYS), hidden, newest_first):
        try:
            time, detail = datetime.fromtimestamp(entry.time_s, zone), json.loads(entry.detail)
            yield JournalEntry.model_validate(
                entry._asdict() | {"number": entry.seq, "time": time, "detail": detail}
            )
        except (ValueError, TypeError, OverflowError):
            raise Conflict(f"journal entry {entry.seq} cannot be read; run `cems verify`") from None
