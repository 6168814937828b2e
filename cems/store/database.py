"""Connections and transactions. Queries are written once, in the SQL that SQLite and PostgreSQL share.

They go straight to the driver: importing SQLAlchemy would double the time that a command takes to answer.
It is loaded only when Alembic has a migration to run.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, TypeAlias

from cems.errors import Refused, Unavailable

Row: TypeAlias = tuple[Any, ...]

MAX_CONNECTIONS = 24
WAIT_SECONDS = 120


class Keyed(str):
    """A statement that is run for every stack each minute, and finds its rows by the start of one index.

    One plan suits it whatever its parameters are, so PostgreSQL may keep that plan. No other statement is
    prepared: from its sixth run it could get a generic, far slower one.
    """

    __slots__ = ()


class Transaction(ABC):
    """Parameters are marked `?`. Flags are the integers 0 and 1, and NaN is never a parameter."""

    postgres: bool
    writable = False

    @abstractmethod
    def cursor(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        """Run a statement, and give the driver's cursor."""

    @abstractmethod
    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str = "") -> None:
        """Insert many rows, the quickest way that the database has."""

    @abstractmethod
    def lock(self, name: str) -> None:
        """Wait until no other writer holds this name, and hold it until the transaction ends.

        Against deadlocks, take named locks first, then stacks, and write the journal last.
        """

    @abstractmethod
    def begin(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def commit(self) -> None:
        self.cursor("COMMIT")

    def stack_locked(self, stack_id: int) -> None:  # noqa: B027
        """Called once a stack's row has been locked. Only a cluster has more to do."""

    def execute(self, sql: str, parameters: Sequence[Any] = ()) -> int:
        """Run a statement, and give the number of rows that it changed."""
        return int(self.cursor(sql, parameters).rowcount)

    def rows(self, sql: str, parameters: Sequence[Any] = ()) -> list[Row]:
        found: list[Row] = self.cursor(sql, parameters).fetchall()
        return found

    def row(self, sql: str, parameters: Sequence[Any] = ()) -> Row | None:
        return next(iter(self.rows(sql, parameters)), None)

    def value(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        """The first column of the first row; None with no row."""
        row = self.row(sql, parameters)
        return None if row is None else row[0]

    def upsert(self, table: str, key: Sequence[str], others: Sequence[str], rows: Sequence[Row]) -> None:
        """Insert rows, in place of those with the same key. A key must not be in `rows` twice."""
        updates = ", ".join(f"{column} = excluded.{column}" for column in others)
        action = f"DO UPDATE SET {updates}" if others else "DO NOTHING"
        self.insert(table, (*key, *others), rows, f"ON CONFLICT ({', '.join(key)}) {action}")


def placeholders(values: Sequence[object]) -> str:
    """For `IN (...)`."""
    return ", ".join("?" * len(values)) or "NULL"


class Store(ABC):
    """A database, safe to share between threads."""

    postgres: bool
    name: str
    """What messages call it: never with its password."""

    def __init__(self) -> None:
        self._idle: list[Transaction] = []
        self._slots = threading.Semaphore(MAX_CONNECTIONS)

    @abstractmethod
    def connect(self) -> Transaction:
        """A new connection, outside the pool, on which each statement commits by itself."""

    @abstractmethod
    def is_outage(self, error: Exception) -> bool:
        """Whether a driver's error lies with the database or the way to it, and not with the query."""

    @abstractmethod
    def engine(self) -> Any:
        """A SQLAlchemy engine, for Alembic."""

    def read(self) -> AbstractContextManager[Transaction]:
        """A read-only transaction that sees one moment of the store."""
        return self._transaction(writable=False)

    def write(self) -> AbstractContextManager[Transaction]:
        """A transaction that is durable once its block ends, and undone if the block raises."""
        return self._transaction(writable=True)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def reporting_outages(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self.is_outage(error):
                cause = str(error).strip().splitlines()[0] if str(error).strip() else type(error).__name__
                raise Unavailable(f"the store {self.name} cannot be used: {cause}") from error
            raise

    @contextmanager
    def _transaction(self, writable: bool) -> Iterator[Transaction]:
        if not self._slots.acquire(timeout=WAIT_SECONDS):
            raise Unavailable(f"the store {self.name} is busy; try again")
        try:
            with self.reporting_outages():
                tx = self._begun(writable)
                try:
                    yield tx
                    tx.commit()
                except BaseException:
                    self._abandon(tx)
                    raise
                self._idle.append(tx)
        finally:
            self._slots.release()

    def _begun(self, writable: bool) -> Transaction:
        """Beginning is the check on checkout: a pooled connection that died with its server is dropped."""
        while True:
            try:
                tx, pooled = self._idle.pop(), True
            except IndexError:
                tx, pooled = self.connect(), False
            tx.writable = writable
            try:
                tx.begin()
            except Exception:
                tx.close()
                if not (pooled and self.postgres):
                    raise
            else:
                return tx

    def _abandon(self, tx: Transaction) -> None:
        try:
            tx.cursor("ROLLBACK")
        except Exception:
            with suppress(Exception):
                tx.close()
        else:
            self._idle.append(tx)


def unstorable(error: Exception) -> Refused:
    return Refused(f"a text or a number in the request cannot be stored or looked up: {error}")
