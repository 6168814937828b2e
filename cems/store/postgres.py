"""The store in PostgreSQL, with or without TimescaleDB or Citus."""

import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from cems.errors import Refused
from cems.store.database import WAIT_SECONDS, Row, Store, Transaction, placeholders, unstorable

_ROWS_A_STATEMENT = 200
# A cut link must end in an error, not in a wait without end. The URL may set others.
_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "tcp_user_timeout": 60_000,
    "application_name": "cems",
}


@lru_cache(maxsize=512)
def _numbered(sql: str) -> str:
    numbers = count(1)
    return re.sub(r"\?", lambda _: f"${next(numbers)}", sql)


def lock_key(name: str) -> int:
    return zlib.crc32(f"cems {name}".encode())


class PostgresTransaction(Transaction):
    postgres = True

    def __init__(self, settings: dict[str, Any]) -> None:
        # Nothing is prepared: from its sixth run a prepared query may get a generic plan, and a far slower one.
        self._connection = psycopg.connect(
            **settings, autocommit=True, prepare_threshold=None, cursor_factory=psycopg.RawCursor
        )
        # A client that vanished must not hold a stack's lock for ever.
        self._connection.execute(
            f"SET lock_timeout = '{WAIT_SECONDS}s'; SET idle_in_transaction_session_timeout = '10min'; SET jit = off"
        )

    def cursor(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        try:
            if not parameters:
                return self._connection.execute(sql)
            return self._connection.execute(_numbered(sql), parameters, binary=True)
        except (psycopg.DataError, UnicodeEncodeError) as error:
            raise unstorable(error) from None

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str = "") -> None:
        target = f"{table} ({', '.join(columns)})"
        if len(rows) > _ROWS_A_STATEMENT and not on_conflict:
            try:
                with self._connection.cursor().copy(f"COPY {target} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
            except (psycopg.DataError, UnicodeEncodeError) as error:
                raise unstorable(error) from None
            return
        for first in range(0, len(rows), _ROWS_A_STATEMENT):
            part = rows[first : first + _ROWS_A_STATEMENT]
            values = ", ".join([f"({placeholders(columns)})"] * len(part))
            self.cursor(
                f"INSERT INTO {target} VALUES {values} {on_conflict}", [each for row in part for each in row]
            )

    def lock(self, name: str) -> None:
        self.cursor(f"SELECT pg_advisory_xact_lock({lock_key(name)})")

    def begin(self) -> None:
        level = "READ COMMITTED" if self.writable else "REPEATABLE READ READ ONLY"
        self.cursor(f"BEGIN ISOLATION LEVEL {level}")

    def close(self) -> None:
        self._connection.close()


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
        return PostgresTransaction(self._settings)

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
