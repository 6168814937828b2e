"""Readings wait here until the service has them: on disk, and in memory only while the disk will not do."""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from cems.errors import Conflict, Unavailable
from cems.store.spool import Damaged, Queue, SpoolFile
from ingest.collect.minutes import Row
from ingest.collect.set_aside import SetAside

DEFAULT_MEGABYTES = 2000
MEMORY_READINGS = 500_000
_SPARE_BYTES = 20_000_000

log = logging.getLogger(__name__)


class Parcel(NamedTuple):
    """The oldest readings of a queue."""

    queue: Queue
    rows: list[Row]
    file: SpoolFile | None = None
    """None if it comes from memory."""
    last_id: int = 0
    """Of its entries in that file."""


class Spool:
    """Nothing that happens to the disk stops it; `full`, `disk_error` and `dropped` tell what did."""

    def __init__(self, folder: Path, megabytes: float = DEFAULT_MEGABYTES) -> None:
        """Raises `Conflict` if another collector has the folder."""
        self.folder = folder
        self.aside = SetAside(folder / "set-aside")
        self.full = False
        self.disk_error: str | None = None
        self.dropped: Counter[Queue] = Counter()
        self.notes: dict[str, Any] = {}
        self.limit_bytes = megabytes * 1e6
        self._file: SpoolFile | None = None
        self._on_disk: Counter[Queue] = Counter()
        self._in_memory: dict[Queue, list[Row]] = {}
        self._sent_up_to: dict[Queue, int] = {}
        self._unsaved: set[str] = set()
        with self._disk(passing=Conflict):
            self._open()

    def close(self) -> None:
        """What waits in memory goes to the disk even past the bound, unless that is far past already."""
        self.flush(spare_bytes=_SPARE_BYTES)
        if lost := sum(map(len, self._in_memory.values())):
            log.error("%d readings are lost: the service does not have them, and the spool takes none", lost)
        if self._file is not None:
            self._file.close()
            self._file = None

    def depths(self) -> Counter[Queue]:
        """How many readings wait in each queue that has any."""
        return self._on_disk + Counter({queue: len(rows) for queue, rows in self._in_memory.items()})

    def is_empty(self, queue: Queue) -> bool:
        return not self._on_disk[queue] and queue not in self._in_memory

    def put(self, rows: Mapping[Queue, Sequence[Row]], notes: Mapping[str, Any]) -> None:
        """Keep readings together with the notes that say they were taken."""
        for queue, found in rows.items():
            if sum(map(len, self._in_memory.values())) >= MEMORY_READINGS:
                self.dropped[queue] += len(found)
            elif found:
                self._in_memory.setdefault(queue, []).extend(found)
        self.notes.update(notes)
        self._unsaved.update(notes)
        self.flush()

    def flush(self, spare_bytes: int = 0) -> None:
        """Move to the disk what is only in memory, if it can be."""
        if not (self._in_memory or self._unsaved or self.full or self.disk_error):
            return
        with self._disk():
            file = self._file or self._open()
            for queue, last_id in list(self._sent_up_to.items()):
                file.remove(queue, last_id)
                del self._sent_up_to[queue]
            self.full = file.used_bytes() + self.aside.used_bytes() >= self.limit_bytes + spare_bytes
            moving = {} if self.full else self._in_memory
            entries = [
                (queue, len(part), orjson.dumps(part))
                for queue, rows in moving.items()
                for part in (rows[start : start + 1000] for start in range(0, len(rows), 1000))
            ]
            if entries or self._unsaved:
                file.write(entries, {key: orjson.dumps(self.notes[key]) for key in self._unsaved})
                self.disk_error = None
            self._on_disk.update({queue: len(rows) for queue, rows in moving.items()})
            moving.clear()
            self._unsaved.clear()

    def take(self, queue: Queue, readings: int) -> Parcel:
        """About `readings` of the oldest. They stay in the spool until `settle` is called."""
        if self._file is not None and self._on_disk[queue]:
            with self._disk():
                if entries := self._file.oldest(queue, self._sent_up_to.get(queue, 0), readings):
                    rows = [row for _, body in entries for row in _rows(body)]
                    return Parcel(queue, rows, self._file, entries[-1][0])
        return Parcel(queue, self._in_memory.get(queue, [])[:readings])

    def settle(self, parcel: Parcel) -> None:
        """The service has these readings, or they were set aside."""
        queue, rows, file, last_id = parcel
        if file is None:
            waiting = self._in_memory.get(queue, [])
            if waiting[: len(rows)] == rows:  # Else they reached the disk meanwhile, and are sent once more.
                del waiting[: len(rows)]
            if not waiting:
                self._in_memory.pop(queue, None)
        elif file is self._file:  # Else it was found damaged meanwhile, and its ids are used anew.
            self._on_disk[queue] -= len(rows)
            if not self._on_disk[queue]:
                del self._on_disk[queue]
            self._sent_up_to[queue] = last_id  # On a full disk even a deletion may fail.
            with self._disk():
                file.remove(queue, last_id)
                del self._sent_up_to[queue]

    def _open(self) -> SpoolFile:
        self.folder.mkdir(parents=True, exist_ok=True)
        self._file = SpoolFile(self.folder / "spool.db")
        self._on_disk = Counter(self._file.depths())
        self._sent_up_to.clear()
        self.notes = {key: _loaded(body) for key, body in self._file.notes().items()} | self.notes
        return self._file

    @contextmanager
    def _disk(self, passing: type[Exception] | tuple[()] = ()) -> Iterator[None]:
        try:
            yield
        except passing:
            raise
        except (Unavailable, Conflict, OSError) as error:
            if str(error) != self.disk_error:
                log.error("The spool cannot be used, so readings wait in memory: %s", error)
            self.disk_error = str(error)
            if isinstance(error, Damaged):
                self._abandon()

    def _abandon(self) -> None:
        """Keep a damaged file for repair, and let the next write begin a new one."""
        if self._file is not None:
            self._file.close()
        self._file = None
        self._on_disk.clear()
        self._unsaved.update(self.notes)
        with self._disk():
            for suffix in ("", "-wal"):
                if (path := self.folder / f"spool.db{suffix}").exists():
                    self.aside.adopt(path, f"damaged-spool-{time.time():.0f}.db{suffix}")


def _loaded(body: bytes) -> Any:
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError:
        raise Damaged("an entry of the spool cannot be read") from None


def _rows(body: bytes) -> list[Row]:
    return [(channel, minute, value, status) for channel, minute, value, status in _loaded(body)]
