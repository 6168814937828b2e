"""The store as a whole: what it is, how it keeps minutes, and how far behind its stacks are."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from cems import clock
from cems.models import Model
from cems.store import about, citus, journal, plants, stale, timescale
from cems.store.database import Store, Transaction
from cems.store.opening import revision_of
from cems.store.readings import sealing_is_on
from cems.store.settings import put_setting

Sealing = Literal["on", "off"]


class StoreSummary(Model):
    name: str
    database: Literal["SQLite", "PostgreSQL"]
    database_version: str
    timescaledb_version: str | None
    hypertables: list[str]
    compressed_tables: list[str]
    citus_version: str | None
    shards_by_node: dict[str, int]
    schema_revision: str | None
    sealing: Sealing
    size_bytes: int
    stacks: int
    stale_stacks: int
    live_readings: int
    """Those that are still a row each."""


class Backlog(NamedTuple):
    plant: str
    stack: str
    stale: bool
    live_readings: int
    last_reading_minute: int | None


def backlogs(tx: Transaction, plant: str | None = None) -> list[Backlog]:
    """Of each stack in force."""
    marked = set(stale.stale_stacks(tx))
    return [
        Backlog(
            row.plant,
            row.name,
            (row.plant, row.name) in marked,
            row.head_rows,
            max((extent.end - 1 for extent in row.extents.values()), default=None),
        )
        for row in plants.stack_rows(tx, plant)
        if row.version is not None
    ]


def summary(store: Store) -> StoreSummary:
    with store.read() as tx:
        stacks, hypertables = backlogs(tx), about.hypertables(tx)
        return StoreSummary(
            name=store.name,
            database="PostgreSQL" if tx.postgres else "SQLite",
            database_version=about.database_version(tx),
            timescaledb_version=timescale.version(tx),
            hypertables=list(hypertables),
            compressed_tables=[name for name, compressed in hypertables.items() if compressed],
            citus_version=citus.version(tx),
            shards_by_node=citus.shards_by_node(tx),
            schema_revision=revision_of(tx),
            sealing="on" if sealing_is_on(tx) else "off",
            size_bytes=about.stored_bytes(tx),
            stacks=len(stacks),
            stale_stacks=sum(each.stale for each in stacks),
            live_readings=sum(each.live_readings for each in stacks),
        )


def set_sealing(store: Store, author: str, sealing: Sealing) -> bool:
    """Whether that is a change. It bears on the evidence, so it is journalled. No reading moves."""
    with store.write() as tx:
        tx.lock("sealing")
        if sealing_is_on(tx) == (sealing == "on"):
            return False
        journal.append(tx, author, "sealing_set", {"sealing": sealing})
        put_setting(tx, "sealing", sealing)
    return True


def compress_old_rows(store: Store) -> None:
    """Where sealing is off and TimescaleDB can. What a long transaction holds up is left for later."""
    with store.read() as tx:
        chunks = [] if sealing_is_on(tx) else timescale.chunks_to_compress(tx, clock.now_minute())
    for chunk in chunks:
        if not timescale.compress(store, chunk):
            return


def distribute(store: Store, workers: Sequence[str], shards: int) -> None:
    """`workers` are HOST or HOST:PORT, beside those that Citus knows already."""
    citus.distribute(store, [citus.node_named(each) for each in workers], shards)
