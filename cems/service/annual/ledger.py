"""Entering, listing and withdrawing the inputs of annual reporting. All kinds behave alike."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model, model_validator

from cems import clock
from cems.annual.samples import refusal_of
from cems.errors import NotFound, Refused, TooLarge, suggest
from cems.models import Model
from cems.plant.model import Plant
from cems.plant.substances import plain
from cems.service.shelf import Kept, Shelf
from cems.service.sites import load_plant
from cems.store import records
from cems.store.database import Store, Transaction
from cems.store.records import Record
from cems.times import DAY_MINUTES, Interval, to_time, year_interval

M = TypeVar("M", bound=BaseModel)
R = TypeVar("R", bound=BaseModel)

MAX_ENTRIES = 20_000
# A stock is dated a day outside a year that it bears on, and the plant's time zone may have changed since.
_MARGIN_MINUTES = 3 * DAY_MINUTES

Read = Callable[[Any, Mapping[str, str], list[str]], list[Any]]
"""Gives a file's rows as a model, with other names for its columns. It lists the columns that it leaves."""


class OnRecord(Model):
    """What the journal knows of an entry."""

    model_config = ConfigDict(serialize_by_alias=True)

    id: str
    """It follows from what the entry is about, so the same thing entered again is a change."""
    version: int
    entered_by: str
    entered_at: datetime
    withdrawn: bool = False
    """Only in a history: this version took the entry out of force."""


class Entered(Model):
    """What a batch did. It is stored whole or not at all."""

    added: int
    changed: int
    """These replaced an earlier value, which stays on record."""
    unchanged: int
    ids: list[str]
    """Of each entry, in order."""
    ignored_columns: list[str] = Field(default_factory=list)
    """Of a file: those that were not read."""


@dataclass(frozen=True)
class Ledger(Generic[M]):
    shelf: Shelf[M]
    entry: type[OnRecord]
    """The shelf's model together with `OnRecord`."""
    identity: tuple[str, ...]
    """The fields that say what an entry is about."""
    settle: Callable[[Plant, M], M]
    """Checks an item against the plant, and gives it as it is stored."""
    minute: Callable[[Plant, M], int]
    years: Callable[[M], Collection[int]]
    """The reporting years that an item bears on."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other names for the columns of a file."""
    owner: Literal["stack", "stream", "source"] = "stack"
    """The field by which a list is narrowed."""
    lasting: bool = False
    """An item may bear on years that lie far from its `minute`."""
    fits_together: Callable[[Transaction, Plant, list[M], list[M]], None] | None = None
    """Given the items that are to stay and those that are to come, refuses what they would add up to."""

    def key(self, item: M) -> str:
        about = json.dumps([getattr(item, name) for name in self.identity], default=str)
        return hashlib.sha256(about.encode()).hexdigest()[:16]

    def checked(self, plant: Plant, item: M) -> M:
        settled = self.settle(plant, item)
        if self.minute(plant, settled) > clock.now_minute():
            raise Refused("it lies in the future; check its date")
        try:
            # What is stored for good must be readable, whatever settling made of it.
            return self.shelf.model.model_validate_json(settled.model_dump_json())
        except ValidationError as error:
            raise refusal_of(error) from None

    def of_year(self, tx: Transaction, plant: Plant, year: int, owner: str | None = None) -> list[M]:
        return [each.item for each in self._in_force(tx, plant, year, owner)]

    def _in_force(self, tx: Transaction, plant: Plant, year: int | None, owner: str | None) -> list[Kept[M]]:
        near = None
        if year is not None and not self.lasting:
            start, end = year_interval(year, plant.zone)
            near = Interval(start - _MARGIN_MINUTES, end + _MARGIN_MINUTES)
        found = [
            each
            for each in self.shelf.current(tx, plant.id, owner if self.owner == "stack" else None, near)
            if (year is None or year in self.years(each.item))
            and owner in (None, getattr(each.item, self.owner))
        ]
        return sorted(found, key=lambda each: (each.record.minute, each.record.stack or "", each.record.body))

    def enter(self, store: Store, author: str, plant_id: str, items: Sequence[M], **detail: Any) -> Entered:
        """Add entries, or change those that exist. `detail` goes into the journal."""
        if len(items) > MAX_ENTRIES:
            raise TooLarge(
                f"{len(items):,} entries are over the limit of {MAX_ENTRIES:,}; send them in parts"
            )
        with store.write() as tx:
            plant = load_plant(tx, plant_id)
            coming = self._by_key(plant, items)
            drafts = [
                self.shelf.draft(key, item, getattr(item, "stack", None), self.minute(plant, item))
                for key, item in coming.items()
            ]
            tx.lock("journal")
            before = {each.key: each for each in records.current(tx, plant_id, self.shelf.kind)}
            if self.fits_together and coming:
                staying = [self.shelf.opened(each).item for key, each in before.items() if key not in coming]
                self.fits_together(tx, plant, staying, list(coming.values()))
            stored = self.shelf.put(tx, author, f"{self.shelf.kind}_entered", plant_id, drafts, detail).keys()
        return Entered(
            added=len(stored - before.keys()),
            changed=len(stored & before.keys()),
            unchanged=len(drafts) - len(stored),
            ids=list(coming),
        )

    def _by_key(self, plant: Plant, items: Sequence[M]) -> dict[str, M]:
        found: dict[str, M] = {}
        for place, given in enumerate(items, 1):
            try:
                item = self.checked(plant, given)
            except Refused as error:
                raise Refused(f"item {place}: {error}" if len(items) > 1 else str(error)) from None
            if (key := self.key(item)) in found:
                about = ", ".join(f"{name} {getattr(item, name) or '(none)'}" for name in self.identity)
                raise Refused(f"two entries have the same {about}; tell them apart, or remove one")
            found[key] = item
        return found

    def enter_table(self, store: Store, author: str, plant_id: str, read: Read, **detail: Any) -> Entered:
        with store.read() as tx:
            plant = load_plant(tx, plant_id)
        ignored: list[str] = []
        items = read(
            checking(self.shelf.model, lambda item: self.checked(plant, item)), self.aliases, ignored
        )
        entered = self.enter(store, author, plant_id, items, **detail)
        entered.ignored_columns = ignored
        return entered

    def entries(
        self, tx: Transaction, plant_id: str, year: int | None = None, owner: str | None = None
    ) -> list[OnRecord]:
        """Those in force, by time."""
        plant = load_plant(tx, plant_id)
        found = self._in_force(tx, plant, year, owner)
        stacks, streams = [*plant.stacks], [*plant.ets.streams]
        known = {"stack": stacks, "stream": streams, "source": stacks + streams}[self.owner]
        if owner is not None and not found and owner not in known:
            raise NotFound(f"plant '{plant_id}' has no {self.owner} '{owner}'; {suggest(owner, known)}")
        return [self._entry(plant, each.record, each.item) for each in found]

    def history(self, tx: Transaction, plant_id: str, key: str) -> list[OnRecord]:
        """Every version of an entry, oldest first."""
        plant = load_plant(tx, plant_id)
        versions = records.history(tx, plant_id, self.shelf.kind, key)
        if not versions:
            raise NotFound(f"plant '{plant_id}' has no {self.shelf.kind.replace('_', ' ')} '{key}'")
        return [
            self._entry(plant, each, self.shelf.opened(each if each.body else versions[n - 1]).item)
            for n, each in enumerate(versions)
        ]

    def withdraw(self, store: Store, author: str, plant_id: str, key: str) -> OnRecord:
        with store.write() as tx:
            load_plant(tx, plant_id)
            self.shelf.withdraw(tx, author, f"{self.shelf.kind}_withdrawn", plant_id, key)
            return self.history(tx, plant_id, key)[-1]

    def _entry(self, plant: Plant, record: Record, item: M) -> OnRecord:
        return self.entry(
            **dict(item),
            id=record.key,
            version=record.version,
            entered_by=record.author,
            entered_at=to_time(record.time_s // 60, plant.zone),
            withdrawn=record.body is None,
        )


def checking(model: type[R], check: Callable[[R], object]) -> type[R]:
    """`model` with one more check, so that the reader of a file can name the row that fails it."""

    def validate(row: R) -> R:
        try:
            check(row)
        except Refused as error:
            raise ValueError(str(error)) from None
        return row

    validators: dict[str, Any] = {"_fits_the_plant": model_validator(mode="after")(validate)}
    return create_model(model.__name__, __base__=model, __validators__=validators)


def stack_named(plant: Plant, written: str | None) -> str:
    """The id of a stack, from its id or its name. Left out, the plant's only one."""
    if written in plant.stacks:
        return written
    found = [
        stack_id
        for stack_id, stack in plant.stacks.items()
        if not written
        or (plain(written) or written) in (plain(stack_id), stack.name, plain(stack.name or ""))
    ]
    if len(found) == 1:
        return found[0]
    if not written:
        raise Refused(f"stack: it is required; use one of: {', '.join(plant.stacks)}")
    raise Refused(
        f"stack: plant '{plant.id}' has no stack {written[:64]!r}; {suggest(written, plant.stacks)}"
    )
