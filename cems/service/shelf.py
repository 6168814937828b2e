"""Journalled records of one kind, as typed models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import BaseModel

from cems.errors import NotFound
from cems.store import records
from cems.store.database import Transaction
from cems.store.records import Draft, Record
from cems.times import Interval

M = TypeVar("M", bound=BaseModel)


class Kept(NamedTuple, Generic[M]):
    """A record's content, and the version, author and time of the record."""

    item: M
    record: Record


@dataclass(frozen=True)
class Shelf(Generic[M]):
    """What is put here is stored for good: later releases must still be able to read it as `model`."""

    kind: str
    model: type[M]

    def current(
        self, tx: Transaction, plant: str, stack: str | None = None, within: Interval | None = None
    ) -> list[Kept[M]]:
        """Those in force, in the order in which they were put."""
        return [self.opened(record) for record in records.current(tx, plant, self.kind, stack, within)]

    def get(self, tx: Transaction, plant: str, key: str) -> Kept[M]:
        if (record := records.get(tx, plant, self.kind, key)) is None:
            raise NotFound(f"plant '{plant}' has no {self.kind.replace('_', ' ')} '{key}'")
        return self.opened(record)

    def opened(self, record: Record) -> Kept[M]:
        return Kept(self.model.model_validate_json(record.body or ""), record)

    def draft(self, key: str, item: M, stack: str | None = None, minute: int | None = None) -> Draft:
        return Draft(key, item.model_dump_json(), stack, minute)

    def put(
        self,
        tx: Transaction,
        author: str,
        act: str,
        plant: str,
        drafts: Sequence[Draft],
        detail: Mapping[str, Any] | None = None,
    ) -> dict[str, int]:
        """See `cems.store.records.put`."""
        return records.put(tx, author, act, plant, self.kind, drafts, detail)

    def withdraw(self, tx: Transaction, author: str, act: str, plant: str, key: str) -> Kept[M]:
        """Take a record out of force. Its versions stay."""
        kept = self.get(tx, plant, key)
        self.put(tx, author, act, plant, [Draft(key, None, kept.record.stack, kept.record.minute)])
        return kept
