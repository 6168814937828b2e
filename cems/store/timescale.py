"""TimescaleDB, where the database has it: hypertables and compression. No query or result depends on them."""

import re

from cems.errors import Refused
from cems.store.database import Store, Transaction
from cems.times import DAY_MINUTES

# Earlier releases had faults that lost rows inserted into a compressed chunk, or misread its nulls.
MIN_VERSION = (2, 19, 1)

# Each table's time column, and the days in a chunk. Queries lock the chunks that they may touch: keep them few.
_CHUNKS = {
    "head": ("minute", 28),
    "blocks": ("day_start", 182),
    "stack_days": ("day_start", 182),
    "day_results": ("day_start", 182),
    "short_results": ("day_start", 182),
}
# What a compressed batch is of. Blocks are compressed already, and the other results are small.
_SEGMENTS = {"head": "stack, channel", "short_results": "stack, pollutant"}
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
    for table, segment in _SEGMENTS.items() if can_compress(tx) else ():
        if not made.get(table):
            statements += [
                "CREATE OR REPLACE FUNCTION cems_now_minute() RETURNS integer LANGUAGE sql STABLE "
                "AS 'SELECT floor(extract(epoch FROM now()) / 60)::integer'",
                f"SELECT set_integer_now_func('{table}', 'cems_now_minute', replace_if_exists => true)",
                f"ALTER TABLE {table} SET (timescaledb.compress, "
                f"timescaledb.compress_segmentby = '{segment}', "
                f"timescaledb.compress_orderby = '{_CHUNKS[table][0]}')",
                f"SELECT add_compression_policy('{table}', {_COMPRESS_AFTER_MINUTES}, if_not_exists => true)",
            ]
    return statements
