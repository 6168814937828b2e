"""The store in a SQLite file."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cems.errors import Unavailable
from cems.store.database import WAIT_SECONDS, Row, Store, Transaction, placeholders, unstorable

_OUTAGES = ("BUSY", "LOCKED", "FULL", "IOERR", "CANTOPEN", "READONLY", "CORRUPT", "NOTADB", "PERM")


def _open(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=WAIT_SECONDS, isolation_level=None, check_same_thread=False)
    try:
        # Blocks are about 2 kB: on small pages, much of each would stay empty.
        connection.execute("PRAGMA page_size = 16384")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA journal_size_limit = 16000000")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


class SqliteTransaction(Transaction):
    postgres = False

    def __init__(self, path: Path) -> None:
        self._connection = _open(path)

    def cursor(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        try:
            return self._connection.execute(sql, parameters)
        except (OverflowError, UnicodeEncodeError) as error:
            raise unstorable(error) from None

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str = "") -> None:
        sql = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({placeholders(columns)}) {on_conflict}"
        try:
            self._connection.executemany(sql, rows)
        except (OverflowError, UnicodeEncodeError) as error:
            raise unstorable(error) from None

    def lock(self, name: str) -> None:
        """SQLite has one writer at a time, which therefore holds every lock."""

    def begin(self) -> None:
        self.cursor(f"PRAGMA query_only = {int(not self.writable)}")
        self.cursor("BEGIN IMMEDIATE" if self.writable else "BEGIN")

    def close(self) -> None:
        self._connection.close()


class SqliteStore(Store):
    postgres = False

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path.absolute()
        self.name = str(path)
        self._writer = threading.Lock()

    def connect(self) -> Transaction:
        return SqliteTransaction(self.path)

    def is_outage(self, error: Exception) -> bool:
        return getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_").startswith(_OUTAGES)

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        # Threads queue here, since SQLite makes a waiting writer poll.
        if not self._writer.acquire(timeout=WAIT_SECONDS):
            raise Unavailable(f"the store {self.name} is busy with a long write; try again")
        try:
            with super().write() as tx:
                yield tx
        finally:
            self._writer.release()

    def engine(self) -> Any:
        from sqlalchemy import NullPool, create_engine

        def opened() -> sqlite3.Connection:
            connection = _open(self.path)
            connection.execute("PRAGMA journal_mode = WAL")
            return connection

        return create_engine("sqlite://", creator=opened, poolclass=NullPool)
