"""Finding a plant or a stack in the store."""

from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache
from typing import NamedTuple

from cems.errors import NoSuchPlant, NotFound, Refused, suggest
from cems.plant.model import Plant, parse_plant
from cems.plant.stack import Stack
from cems.store import plants
from cems.store.database import Transaction
from cems.store.plants import StackRow


class StackRef(NamedTuple):
    plant: str
    stack: str

    @classmethod
    def parse(cls, text: str) -> "StackRef":
        plant, _, stack = text.partition("/")
        if not plant or not stack:
            raise Refused(f"'{text}' names no stack; write PLANT/STACK, as `cems stacks` lists them")
        return cls(plant, stack)

    def __str__(self) -> str:
        return f"{self.plant}/{self.stack}"


@dataclass(frozen=True)
class Site:
    """A stack under the plant file in force."""

    plant: Plant
    row: StackRow

    @property
    def ref(self) -> StackRef:
        return StackRef(self.row.plant, self.row.name)

    @property
    def stack(self) -> Stack:
        return self.plant.stacks[self.row.name]

    @property
    def zone(self) -> tzinfo:
        return self.plant.zone

    def require_channel(self, channel: str) -> None:
        if channel not in self.stack.channels:
            raise Refused(f"{self.ref} has no channel '{channel}'; {suggest(channel, self.stack.channels)}")


# By text and not by version, so that it holds for any store, and after a transaction that was undone.
@lru_cache(maxsize=8192)
def _parsed(toml: str) -> Plant:
    return parse_plant(toml, "the stored plant file")


def plant_text(tx: Transaction, plant_id: str, version: int | None = None) -> str:
    """The plant file as it was applied; by default the one in force."""
    latest = version if version is not None else plants.latest_version(tx, plant_id)
    if latest is not None and (toml := plants.plant_toml(tx, plant_id, latest)) is not None:
        return toml
    known = plants.latest_versions(tx)
    if plant_id in known:
        raise NotFound(
            f"plant '{plant_id}' has the versions 1 to {known[plant_id]}, and no version {version}"
        )
    hint = suggest(plant_id, known) if known else "apply its plant file first, with `cems apply`"
    raise NoSuchPlant(plant_id, hint)


def load_plant(tx: Transaction, plant_id: str, version: int | None = None) -> Plant:
    return _parsed(plant_text(tx, plant_id, version))


def site_at(tx: Transaction, row: StackRow) -> Site:
    return Site(load_plant(tx, row.plant, row.version), row)


def site_of(tx: Transaction, ref: StackRef, lock: bool = False) -> Site:
    """With `lock`, other writers of this stack wait until the transaction ends."""
    row = plants.stack_row(tx, *ref, lock=lock)
    if row is None or row.version is None:
        known = load_plant(tx, ref.plant).stacks
        raise NotFound(f"plant '{ref.plant}' has no stack '{ref.stack}'; {suggest(ref.stack, known)}")
    return site_at(tx, row)


def all_sites(tx: Transaction, plant_id: str | None = None) -> list[Site]:
    """The stacks of one plant, or of all, in the order in which they were first applied."""
    if plant_id is not None:
        plant_text(tx, plant_id)
    return [site_at(tx, row) for row in plants.stack_rows(tx, plant_id) if row.version is not None]
