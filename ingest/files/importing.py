"""Importing files of readings into a stack: all of them, or nothing."""

import hashlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, tzinfo
from typing import IO, NamedTuple

import numpy as np
from pydantic import Field

from cems.errors import Refused
from cems.models import Model
from cems.numbers import nullable
from cems.readings import Series, Status
from cems.service.recording import Intake, Recorded, acceptable_minutes, importing
from cems.service.sites import StackRef
from cems.store.database import Store
from cems.times import NEVER, Interval, to_time
from ingest.files.mapping import FileMapping
from ingest.files.readings import ReadingsFile


class NamedFile(NamedTuple):
    name: str
    file: IO[bytes]
    """Seekable."""


class ImportedFile(Model):
    name: str
    sha256: str
    rows: int
    """Rows that were read."""
    skipped: dict[str, int] = Field(examples=[{"opacity": 1440}])
    """The number of values under each name that is no channel."""
    notes: list[str]
    """What to know of how the file was read."""


class ImportedChannel(Model):
    channel: str
    unit: str
    readings: int
    first: datetime
    last: datetime
    lowest: float | None
    """Of its `ok` values: a wrong column, unit or decimal mark shows here."""
    highest: float | None


class Imported(Recorded):
    skipped: int
    """Values that belong to no channel."""
    dry_run: bool
    """If true, the counts are what an import would give, and nothing was stored."""
    channels: list[ImportedChannel]
    files: list[ImportedFile]


class _Extent:
    """What was read of one channel."""

    def __init__(self) -> None:
        self._readings, self._span = 0, NEVER
        self._lowest = self._highest = np.nan

    def add(self, series: Series) -> None:
        self._readings += len(series)
        self._span = self._span.hull(Interval(int(series.minutes.min()), int(series.minutes.max()) + 1))
        good = (series.statuses == Status.OK.value) & np.isfinite(series.values)
        if good.any():
            values = series.values if good.all() else series.values[good]
            self._lowest = np.fmin(self._lowest, values.min())
            self._highest = np.fmax(self._highest, values.max())

    def summary(self, channel: str, unit: str, zone: tzinfo) -> ImportedChannel:
        return ImportedChannel(
            channel=channel,
            unit=unit,
            readings=self._readings,
            first=to_time(self._span.start, zone),
            last=to_time(self._span.end - 1, zone),
            lowest=nullable(self._lowest),
            highest=nullable(self._highest),
        )


def import_files(
    store: Store,
    ref: StackRef,
    author: str,
    files: Iterable[NamedFile],
    mapping: FileMapping,
    *,
    dry_run: bool = False,
    allow_gap: bool = False,
    progress: Callable[[str, float], None] = lambda name, share: None,
) -> Imported:
    """Store the files' readings in one transaction. The caller then refreshes the stack's results."""
    extents: dict[str, _Extent] = {}
    summaries, ends = [], []
    duplicates = conflicts = 0
    all_read = False
    try:
        with importing(store, ref, author, dry_run=dry_run, allow_gap=allow_gap) as intake:
            for name, file in files:
                read = _add_file(intake, NamedFile(name, file), mapping, extents, progress)
                summaries.append(_noted(intake, NamedFile(name, file), read, mapping))
                ends += [(ms, f"row {row} of {name}") for ms, row in read.ends]
                duplicates, conflicts = duplicates + read.duplicates, conflicts + read.conflicts
            all_read = True
    except Refused as error:
        # What is refused only at the end is the span, which one mistyped date can stretch.
        if all_read and ends and type(error) is Refused:
            raise Refused(
                f"{error}. The earliest time is in {min(ends)[1]}, the latest in {max(ends)[1]}"
            ) from None
        raise
    recorded, site = intake.recorded, intake.site
    return Imported(
        stored=recorded.stored,
        duplicates=recorded.duplicates + duplicates,
        conflicting=recorded.conflicting + conflicts,
        conflicts=recorded.conflicts,
        skipped=sum(sum(each.skipped.values()) for each in summaries),
        dry_run=dry_run,
        channels=[
            extents[name].summary(name, channel.signal or channel.unit, site.zone)
            for name, channel in site.stack.channels.items()
            if name in extents
        ],
        files=summaries,
    )


def _add_file(
    intake: Intake,
    named: NamedFile,
    mapping: FileMapping,
    extents: dict[str, _Extent],
    progress: Callable[[str, float], None],
) -> ReadingsFile:
    site = intake.site
    progress(named.name, 0)
    read = ReadingsFile(
        named.file,
        named.name,
        site.stack,
        site.zone,
        mapping,
        before_minute=acceptable_minutes().end,
        progress=lambda share: progress(named.name, share),
    )
    # The next batch is read while this one is stored.
    with closing(read.batches()) as batches, ThreadPoolExecutor(1, "reading") as reader:
        coming = reader.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            intake.add(batch)
            for channel, series in batch.items():
                extents.setdefault(channel, _Extent()).add(series)
    return read


def _noted(intake: Intake, named: NamedFile, read: ReadingsFile, mapping: FileMapping) -> ImportedFile:
    """Journal the file with its mapping: the two together say where each reading came from."""
    digest = hashlib.sha256()
    named.file.seek(0)
    while block := named.file.read(1 << 20):
        digest.update(block)
    settings = mapping.model_dump(mode="json", exclude_unset=True)
    intake.note_file(named.name, digest.hexdigest(), skipped=sum(read.skipped.values()), mapping=settings)
    return ImportedFile(
        name=named.name, sha256=digest.hexdigest(), rows=read.rows, skipped=read.skipped, notes=read.notes
    )
