"""What the database says of itself."""

from cems.store import citus, timescale
from cems.store.database import Transaction


def database_version(tx: Transaction) -> str:
    sql = "SELECT current_setting('server_version')" if tx.postgres else "SELECT sqlite_version()"
    return str(tx.value(sql)).split()[0]


def stored_bytes(tx: Transaction) -> int:
    """Of the whole database, with indexes and free pages; and of its shards on other nodes."""
    if not tx.postgres:
        return int(tx.value("PRAGMA page_count") * tx.value("PRAGMA page_size"))
    own = int(tx.value("SELECT pg_database_size(current_database())"))
    return own + (citus.stored_bytes(tx) if citus.shards_by_node(tx) else 0)


def hypertables(tx: Transaction) -> dict[str, bool]:
    return timescale.hypertables(tx) if timescale.version(tx) else {}
