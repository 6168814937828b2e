"""Readings that the service refuses, kept as files that `cems import` reads."""

import os
from collections.abc import Sequence
from pathlib import Path

from cems.readings import STATUS_NAMES
from cems.store.spool import Queue
from cems.times import to_time
from ingest.collect.minutes import Row


class SetAside:
    """A folder with a file for each channel. Whoever has dealt with a file removes it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def keep(self, queue: Queue, rows: Sequence[Row]) -> None:
        """Append one channel's readings. Raises `OSError` if they are not on the disk."""
        channel = rows[0][0]
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / f"{'.'.join(queue)}.{channel}.csv").open("ab", buffering=0) as file:
            size = file.tell()
            lines = [] if size else [f"time,{channel},{channel}_status\n"]
            for _, minute, value, status in rows:
                number = "" if value is None else repr(value)
                lines.append(f"{to_time(minute).isoformat()},{number},{STATUS_NAMES[status]}\n")
            data = "".join(lines).encode()
            if file.write(data) != len(data):
                file.truncate(size)  # Half a line could be half a number.
                raise OSError(f"{self.folder}: the disk is full")
            os.fsync(file.fileno())

    def adopt(self, path: Path, name: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        path.replace(self.folder / name)

    def count(self, plant_id: str, source_id: str) -> int:
        """The files of a source, and damaged spools, which may hold readings of any."""
        return sum(name.startswith((f"{plant_id}.{source_id}.", "damaged-")) for name in self._sizes())

    def used_bytes(self) -> int:
        return sum(size for name, size in self._sizes().items() if name.endswith(".csv"))

    def _sizes(self) -> dict[str, int]:
        try:
            return {path.name: path.stat().st_size for path in self.folder.iterdir()}
        except OSError:
            return {}
