"""Whole tables, whatever they hold: for backups and for checks of the record."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any, TypeAlias

from cems.store.database import Row, Store, Transaction
from cems.store.opening import migrate, revisions
from cems.store.sqlite import SqliteStore

Schema: TypeAlias = Mapping[str, Sequence[str]]
"""The columns of each table."""

# A store with a row in one of these has been used. The others follow from them, or hold passing state.
_OF_THE_RECORD = ("journal", "plant_versions", "records", "blocks", "head", "tokens", "users")
_ROWS_A_PAGE = 2000
_LONG_ROWS_A_PAGE = {"records": 20, "plant_versions": 20}

_cursor_numbers = count()


def stream(
    tx: Transaction, sql: str, parameters: Sequence[Any] = (), size: int = _ROWS_A_PAGE
) -> Iterator[list[Row]]:
    """A query's rows, a page at a time, without ever holding them all."""
    if not tx.postgres:
        cursor = tx.cursor(sql, parameters)
        while page := cursor.fetchmany(size):
            yield page
        return
    name = f"pages_{next(_cursor_numbers)}"
    # Pages come as text, and a server may be set to round its floats.
    tx.cursor("SET LOCAL extra_float_digits = 3")
    tx.cursor(f"DECLARE {name} NO SCROLL CURSOR FOR {sql}", parameters)
    while page := tx.rows(f"FETCH {size} FROM {name}"):
        yield page
    tx.cursor(f"CLOSE {name}")


@contextmanager
def scratch_store(revision: str) -> Iterator[Store]:
    """An empty SQLite store as the release with that revision made it."""
    with tempfile.TemporaryDirectory() as folder, closing(SqliteStore(Path(folder) / "scratch.db")) as store:
        migrate(store, revision)
        yield store


def schema_of(scratch: Store) -> Schema:
    with scratch.read() as tx:
        names = tx.rows("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY rowid")
        return {
            name: [column for (column,) in tx.rows("SELECT name FROM pragma_table_info(?)", (name,))]
            for (name,) in names
            if name != "cems_revision" and not name.startswith("sqlite_")
        }


@cache
def own_schema() -> Schema:
    """What the migrations make. A database may hold other programs' tables too, and those are left alone."""
    with scratch_store(revisions()[-1]) as scratch:
        return schema_of(scratch)


def _quoted(names: Sequence[str]) -> list[str]:
    return [f'"{name}"' for name in names]


def all_pages(tx: Transaction, schema: Schema) -> Iterator[tuple[str, list[Row]]]:
    for table, columns in schema.items():
        sql = f"SELECT {', '.join(_quoted(columns))} FROM {table}"
        for page in stream(tx, sql, size=_LONG_ROWS_A_PAGE.get(table, _ROWS_A_PAGE)):
            yield table, page


def is_empty(tx: Transaction) -> bool:
    return not any(tx.row(f"SELECT 1 FROM {table} LIMIT 1") for table in _OF_THE_RECORD)


def fill(tx: Transaction, schema: Schema, pages: Iterator[tuple[str, list[Row]]]) -> dict[str, int]:
    """Put these rows in place of all that the tables hold, and count them."""
    counts = dict.fromkeys(schema, 0)
    for table in reversed(counts):
        tx.execute(f"DELETE FROM {table}")
    for table, rows in pages:
        tx.insert(table, _quoted(schema[table]), rows)
        counts[table] += len(rows)
    return counts
