"""A collector's own SQLite file: readings that wait to be sent, and notes for its next start."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from cems.errors import Conflict, Unavailable

_SCHEMA = """
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS entries (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    plant TEXT NOT NULL, source TEXT NOT NULL, stack TEXT NOT NULL,
    readings INTEGER NOT NULL, body BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS entries_by_queue ON entries (plant, source, stack, id, readings);
CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, body BLOB NOT NULL);
COMMIT;
"""
_IN_QUEUE = "plant = ? AND source = ? AND stack = ?"


class Damaged(Unavailable):
    """The file is no longer a sound database."""


class Queue(NamedTuple):
    """The readings of one stack from one source."""

    plant: str
    source: str
    stack: str


class SpoolFile:
    """Locked while it is open, so that two collectors never share one. A commit is on the disk."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained():
            self._db = sqlite3.connect(path, timeout=0, check_same_thread=False)
            try:
                for setting in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = FULL"):
                    self._db.execute(f"PRAGMA {setting}")
                self._db.executescript(_SCHEMA)
            except sqlite3.Error:
                self._db.close()
                raise

    def close(self) -> None:
        self._db.close()

    def write(self, entries: Sequence[tuple[Queue, int, bytes]], notes: Mapping[str, bytes]) -> None:
        """Append entries, each with its count of readings, and replace notes: all of it or nothing."""
        with self._explained(), self._db:
            self._db.executemany(
                "INSERT INTO entries (plant, source, stack, readings, body) VALUES (?, ?, ?, ?, ?)",
                [(*queue, readings, body) for queue, readings, body in entries],
            )
            self._db.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", notes.items())

    def oldest(self, queue: Queue, after_id: int, readings: int) -> list[tuple[int, bytes]]:
        """The first entries past `after_id`, with their ids, until they hold `readings`."""
        found = []
        with self._explained():
            query = f"SELECT id, readings, body FROM entries WHERE {_IN_QUEUE} AND id > ? ORDER BY id"
            cursor = self._db.execute(query, (*queue, after_id))
            while readings > 0 and (row := cursor.fetchone()):
                found.append((row[0], row[2]))
                readings -= row[1]
            cursor.close()
        return found

    def remove(self, queue: Queue, up_to_id: int) -> None:
        with self._explained(), self._db:
            self._db.execute(f"DELETE FROM entries WHERE {_IN_QUEUE} AND id <= ?", (*queue, up_to_id))

    def depths(self) -> dict[Queue, int]:
        """How many readings wait in each queue."""
        with self._explained():
            rows = self._db.execute(
                "SELECT plant, source, stack, sum(readings) FROM entries GROUP BY 1, 2, 3"
            )
            return {Queue(*row[:3]): row[3] for row in rows}

    def notes(self) -> dict[str, bytes]:
        with self._explained():
            return dict(self._db.execute("SELECT key, body FROM notes"))

    def used_bytes(self) -> int:
        """Without the pages that were freed, which are used again before the file grows."""
        with self._explained():
            query = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, "
            return int(self._db.execute(query + "pragma_freelist_count, pragma_page_size").fetchone()[0])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            kind = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if kind == sqlite3.SQLITE_BUSY:
                raise Conflict(f"another collector is using {self._path.parent}") from None
            damaged = kind in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
            raise (Damaged if damaged else Unavailable)(f"{self._path}: {error}") from None
