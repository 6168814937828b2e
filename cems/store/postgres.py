"""The store in PostgreSQL, with or without TimescaleDB or Citus."""

import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from cems.errors import Refused, Unavailable
from cems.store import citus, timescale
from cems.store.database import WAIT_SECONDS, Keyed, Row, Store, Transaction, placeholders, unstorable

_ROWS_A_STATEMENT = 200
_ROWS_A_PREPARED_STATEMENT = 32
# A cut link must end in an error, not in a wait without end. The URL may set others.
_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "tcp_user_timeout": 60_000,
    "application_name": "cems",
}
_SESSION = (
    # A client that vanished must not hold a stack's lock for ever.
    f"SET lock_timeout = '{WAIT_SECONDS}s'; SET idle_in_transaction_session_timeout = '10min'; "
    "SET jit = off; "
    # Sealing old rows deletes more compressed rows than TimescaleDB allows by default.
    "SET timescaledb.max_tuples_decompressed_per_dml_transaction = 0"
)


@lru_cache(maxsize=512)
def _numbered(sql: str) -> str:
    numbers = count(1)
    return re.sub(r"\?", lambda _: f"${next(numbers)}", sql)


def lock_key(name: str) -> int:
    return zlib.crc32(f"cems {name}".encode())


def _reconcile(table: str, sent: int, taken: int) -> None:
    if taken != sent:
        raise Unavailable(
            f"the database took {taken} of {sent} rows for the table {table}, so nothing was stored; "
            "check its triggers and extensions"
        )


class PostgresTransaction(Transaction):
    postgres = True

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._connection = connection

    def cursor(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        try:
            if not parameters:
                return self._connection.execute(sql, prepare=False)
            # None: once it has been run a few times.
            prepare = None if isinstance(sql, Keyed) else False
            return self._connection.execute(_numbered(sql), parameters, prepare=prepare, binary=True)
        except (psycopg.DataError, UnicodeEncodeError) as error:
            raise unstorable(error) from None

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str = "") -> None:
        target = f"{table} ({', '.join(columns)})"
        if len(rows) > _ROWS_A_STATEMENT and not on_conflict:
            try:
                cursor = self._connection.cursor()
                with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
            except (psycopg.DataError, UnicodeEncodeError) as error:
                raise unstorable(error) from None
            _reconcile(table, len(rows), cursor.rowcount)
            return
        for first in range(0, len(rows), _ROWS_A_STATEMENT):
            part = rows[first : first + _ROWS_A_STATEMENT]
            values = ", ".join([f"({placeholders(columns)})"] * len(part))
            sql = f"INSERT INTO {target} VALUES {values} {on_conflict}"
            parameters = [each for row in part for each in row]
            taken = self.execute(Keyed(sql) if len(part) <= _ROWS_A_PREPARED_STATEMENT else sql, parameters)
            if not on_conflict.endswith("DO NOTHING"):
                _reconcile(table, len(part), taken)

    def lock(self, name: str) -> None:
        self.cursor(f"SELECT pg_advisory_xact_lock({lock_key(name)})")

    def begin(self) -> None:
        level = "READ COMMITTED" if self.writable else "REPEATABLE READ READ ONLY"
        self.cursor(f"BEGIN ISOLATION LEVEL {level}")

    def commit(self) -> None:
        # After a statement has failed, PostgreSQL answers COMMIT by undoing everything, with no error.
        if self.cursor("COMMIT").statusmessage == "ROLLBACK" and self.writable:
            raise Unavailable("a statement failed, so the database stored nothing; try again")

    def close(self) -> None:
        self._connection.close()


class TimescaleTransaction(PostgresTransaction):
    """No chunk is compressed while one is under way; see `timescale.compress`."""

    def begin(self) -> None:
        super().begin()
        self.cursor("LOCK cems_revision IN ACCESS SHARE MODE")


class ClusterTransaction(PostgresTransaction):
    """On Citus, where a commit reaches the nodes one by one and each node takes a snapshot of its own.

    Left at that, a reader could pair a stack's row of one moment with its readings of another. So the lock
    on the table `cems_revision` is a gate: commits pass it together, or readers who are taking their
    snapshots, but never both at once.
    """

    def __init__(self, connection: psycopg.Connection[Any], a_stack_on_each_node: Sequence[int]) -> None:
        super().__init__(connection)
        self._snapshots = "".join(
            f"SELECT 1 FROM stale WHERE stack = {stack_id} LIMIT 1; " for stack_id in a_stack_on_each_node
        )
        # One connection to each node, and so one snapshot and one set of locks there.
        self.cursor(
            "SET citus.multi_shard_modify_mode = sequential; SET citus.propagate_set_commands = local"
        )

    def begin(self) -> None:
        super().begin()
        if not self.writable:
            # Going back to the savepoint frees the lock, and keeps the snapshots.
            self.cursor(
                f"SAVEPOINT gate; LOCK cems_revision IN SHARE MODE; {self._snapshots}"
                "ROLLBACK TO gate; RELEASE gate"
            )

    def commit(self) -> None:
        if self.writable and self._connection.info.transaction_status != psycopg.pq.TransactionStatus.INERROR:
            self.cursor("LOCK cems_revision IN ROW EXCLUSIVE MODE; COMMIT")
        else:
            super().commit()

    def stack_locked(self, stack_id: int) -> None:
        """Lock it on its node too: the last writer frees the stack's row before that node has committed."""
        self.cursor(
            f"SELECT pg_advisory_xact_lock({lock_key('stack') >> 1}, {stack_id}), count(*) "
            f"FROM stale WHERE stack = {stack_id}"
        )


class PostgresStore(Store):
    postgres = True

    def __init__(self, url: str) -> None:
        super().__init__()
        try:
            given = conninfo_to_dict(re.sub(r"^postgresql\+\w+:", "postgresql:", url))
        except psycopg.ProgrammingError:
            raise Refused(
                "the store's URL cannot be read; write postgresql://user:password@host/database"
            ) from None
        self._settings: dict[str, Any] = _DEFAULTS | given
        self.name = (
            f"postgresql://{given.get('host', '')}:{given.get('port', 5432)}/{given.get('dbname', '')}"
        )

    def connect(self) -> Transaction:
        connection = psycopg.connect(
            **self._settings, autocommit=True, prepare_threshold=None, cursor_factory=psycopg.RawCursor
        )
        try:
            tx = PostgresTransaction(connection)
            tx.cursor(_SESSION)
            if timescale.version(tx) and tx.value("SELECT to_regclass('cems_revision') IS NOT NULL"):
                return TimescaleTransaction(connection)
            if stacks := citus.a_stack_on_each_node(tx):
                return ClusterTransaction(connection, stacks)
            # Only here: the extensions choose chunks and shards while they plan.
            connection.prepare_threshold = 3
            return tx
        except BaseException:
            connection.close()
            raise

    def is_outage(self, error: Exception) -> bool:
        errors = psycopg.errors
        refusals = (
            errors.InsufficientPrivilege,
            errors.ReadOnlySqlTransaction,
            errors.IdleInTransactionSessionTimeout,
        )
        return isinstance(error, (psycopg.OperationalError, psycopg.InterfaceError, *refusals))

    def engine(self) -> Any:
        from sqlalchemy import NullPool, create_engine

        return create_engine(
            "postgresql+psycopg://", creator=lambda: psycopg.connect(**self._settings), poolclass=NullPool
        )
