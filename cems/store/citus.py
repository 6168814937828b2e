"""Citus: the large tables are spread over worker nodes by stack. The others stay on the coordinator."""

import re
from collections.abc import Sequence

from cems.errors import Conflict, Refused
from cems.store.database import Store, Transaction

_DISTRIBUTED = ("stale", "head", "blocks", "conflicts", "stack_days", "day_results", "short_results")
MAX_SHARDS = 256


def version(tx: Transaction) -> str | None:
    """None where the extension is not installed in this database."""
    sql = "SELECT extversion FROM pg_extension WHERE extname = 'citus'"
    found: str | None = tx.value(sql) if tx.postgres else None
    return found


def node_named(text: str) -> tuple[str, int]:
    """From HOST or HOST:PORT."""
    found = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\])(?::([0-9]{1,5}))?", text)
    if not found or not 0 < (port := int(found[2] or 5432)) < 65536:
        raise Refused(f"'{text}' does not name a worker; write HOST or HOST:PORT")
    return found[1].strip("[]"), port


def shards_by_node(tx: Transaction) -> dict[str, int]:
    """By "host:port". Empty until the store has been distributed."""
    sql = (
        "SELECT nodename || ':' || nodeport, count(*) FROM pg_dist_shard "
        "JOIN pg_dist_placement USING (shardid) JOIN pg_dist_node USING (groupid) "
        "WHERE logicalrelid = to_regclass('stale') AND noderole = 'primary' GROUP BY 1 ORDER BY 1"
    )
    return dict(tx.rows(sql)) if version(tx) else {}


def a_stack_on_each_node(tx: Transaction) -> list[int]:
    """Stack ids, which need not be in use. Empty until the store has been distributed."""
    if not shards_by_node(tx):
        return []
    rows = tx.rows(
        f"SELECT min(id) FROM generate_series(1, {20 * MAX_SHARDS}) id JOIN pg_dist_placement "
        "ON shardid = get_shard_id_for_distribution_column('stale', id) GROUP BY groupid"
    )
    return [stack_id for (stack_id,) in rows]


def stored_bytes(tx: Transaction) -> int:
    """Of the distributed tables, with their indexes."""
    return sum(int(tx.value(f"SELECT citus_total_relation_size('{table}')")) for table in _DISTRIBUTED)


def distribute(store: Store, workers: Sequence[tuple[str, int]], shards: int) -> None:
    """Add the workers, and move the tables to them in one transaction. The service must be stopped."""
    from psycopg import DatabaseError

    try:
        with store.write() as tx:
            _require_undistributed(tx, store.name)
        for worker in workers:
            with store.write() as tx:
                tx.cursor("SELECT citus_add_node(?::text, ?::integer)", worker)
        with store.write() as tx:
            _move_tables(tx, shards)
    except DatabaseError as error:
        cause = str(error).strip().splitlines()[0]
        raise Refused(f"the store {store.name} could not be distributed: {cause}") from error
    finally:
        # A connection learns of the nodes when it is made.
        store.close()


def _require_undistributed(tx: Transaction, name: str) -> None:
    if not version(tx):
        raise Refused(f"the store {name} has no Citus; it needs PostgreSQL, and CREATE EXTENSION citus")
    if shards_by_node(tx):
        raise Conflict(f"the store {name} is distributed already")
    others = (
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE datname = current_database() AND application_name = 'cems' AND pid <> pg_backend_pid()"
    )
    # A connection that was just closed, such as one of our own, is listed for a moment longer.
    for _ in range(20):
        if not tx.value(others):
            return
        tx.cursor("SELECT pg_sleep(0.25), pg_stat_clear_snapshot()")
    raise Conflict(f"the store {name} is in use; stop every `cems serve` first")


def _move_tables(tx: Transaction, shards: int) -> None:
    if not tx.row("SELECT 1 FROM citus_get_active_worker_nodes()"):
        raise Refused("Citus has no worker; name each with --worker HOST:PORT")
    for table in _DISTRIBUTED:
        place = f"shard_count => {shards}" if table == _DISTRIBUTED[0] else "colocate_with => 'stale'"
        tx.cursor(f"SELECT create_distributed_table('{table}', 'stack', {place})")
        tx.cursor(f"SELECT truncate_local_data_after_distributing_table('{table}')")
