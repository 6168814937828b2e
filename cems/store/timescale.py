"""TimescaleDB, where the database has it: hypertables and compression. No query or result depends on them."""

import re
from contextlib import closing

from cems.errors import Refused
from cems.store.database import Store, Transaction
from cems.times import DAY_MINUTES

# Earlier releases had faults that lost rows inserted into a compressed chunk, or misread its nulls.
MIN_VERSION = (2, 19, 1)

# Each table's time column, and the days in a chunk. A query locks the chunks it may touch: keep them few.
_CHUNKS = {
    "head": ("minute", 28),
    "blocks": ("day_start", 182),
    "stack_days": ("day_start", 182),
    "day_results": ("day_start", 182),
    "short_results": ("day_start", 182),
}
_COMPRESS_AFTER_MINUTES = 7 * DAY_MINUTES


def version(tx: Transaction) -> str | None:
    """None where the extension is not installed in this database."""
    sql = "SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'"
    found: str | None = tx.value(sql) if tx.postgres else None
    return found


def require_version(found: str, store_name: str) -> None:
    if tuple(int(part) for part in re.findall(r"\d+", found)[:3]) < MIN_VERSION:
        raise Refused(
            f"the store {store_name} has TimescaleDB {found}, which can lose rows; install "
            f"{'.'.join(map(str, MIN_VERSION))} or later, and run ALTER EXTENSION timescaledb UPDATE"
        )


def can_compress(tx: Transaction) -> bool:
    """The Apache edition cannot."""
    return bool(tx.value("SELECT current_setting('timescaledb.license') = 'timescale'"))


def hypertables(tx: Transaction) -> dict[str, bool]:
    """Ours, each with whether compression is set up for it."""
    rows = tx.rows(
        "SELECT hypertable_name::text, compression_enabled FROM timescaledb_information.hypertables "
        "WHERE hypertable_schema = current_schema() ORDER BY 1"
    )
    return {name: compressed for name, compressed in rows if name in _CHUNKS}


def set_up(store: Store) -> None:
    """Make what is lacking, in one transaction. Rows that the tables hold already are moved into chunks."""
    with store.read() as tx:
        if not _lacking(tx):
            return
    with store.write() as tx:
        tx.lock("timescaledb")
        for statement in _lacking(tx):
            tx.cursor(statement)


def _lacking(tx: Transaction) -> list[str]:
    made, statements = hypertables(tx), []
    for table, (column, days) in _CHUNKS.items():
        if table not in made:
            statements.append(
                f"SELECT create_hypertable('{table}', by_range('{column}', {days * DAY_MINUTES}), "
                "create_default_indexes => false, migrate_data => true)"
            )
    # Only the head: blocks are compressed already, and results are rewritten.
    if can_compress(tx) and not made.get("head"):
        statements.append(
            "ALTER TABLE head SET (timescaledb.compress, timescaledb.compress_segmentby = 'stack, channel', "
            "timescaledb.compress_orderby = 'minute')"
        )
    return statements


def chunks_to_compress(tx: Transaction, now_minute: int) -> list[str]:
    """The head's chunks that ended a week ago or more, and are not compressed or have had late readings."""
    if not (version(tx) and can_compress(tx) and hypertables(tx).get("head")):
        return []
    rows = tx.rows(
        "SELECT chunk::text FROM show_chunks('head', older_than => ?::integer) chunk "
        "WHERE _timescaledb_functions.chunk_status(chunk) <> 1",
        (now_minute - _COMPRESS_AFTER_MINUTES,),
    )
    return [chunk for (chunk,) in rows]


def compress(store: Store, chunk: str) -> bool:
    """False if a transaction of cems was under way for too long; nothing is done then.

    This is not left to TimescaleDB's own policy. A transaction that began before a chunk was compressed and
    reads it afterwards misses rows, or sees later ones: a backup would be wrong. So every transaction holds
    the table `cems_revision` from its start, and this has it alone.
    """
    from psycopg.errors import LockNotAvailable

    with store.reporting_outages(), closing(store.connect()) as tx:
        try:
            tx.cursor("BEGIN; SET LOCAL lock_timeout = '2s'; LOCK cems_revision")
            tx.cursor("SELECT compress_chunk(?::text::regclass)::text", (chunk,))
        except LockNotAvailable:
            return False
        tx.cursor("COMMIT")
    return True
