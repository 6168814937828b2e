"""Taking readings in, from a live feed or from files, and sealing finished days."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import numpy as np

from cems import clock
from cems.errors import Refused, TooLarge
from cems.models import Model
from cems.readings import Batch, Series, Status
from cems.service.evaluation import mark_changed
from cems.service.sites import Site, StackRef, site_of
from cems.store import journal, plants, stale
from cems.store.database import Store, Transaction
from cems.store.readings import Writer, sealing_is_on
from cems.times import DAY_MINUTES, FIRST_YEAR, NEVER, Interval, to_time, year_interval

EARLIEST_MINUTE = year_interval(FIRST_YEAR, UTC).start
MAX_AHEAD_MINUTES = DAY_MINUTES
MAX_GAP_YEARS = 10
MAX_CONFLICTS = 1_000_000

# A live evaluation reads the head row by row, so it is folded into blocks about twice an hour.
FOLD_AT_ROWS = 400
_SEAL_AFTER_MINUTES = 10


class ConflictPlace(Model):
    channel: str
    time: datetime


class Recorded(Model):
    stored: int
    """New readings, now durable."""
    duplicates: int
    """Readings that were there already."""
    conflicting: int
    """Other values for minutes that have one. The first stays; these are kept as conflicts."""
    conflicts: list[ConflictPlace]
    """The first 20 of them."""


def acceptable_minutes() -> Interval:
    """The times that a reading may have now."""
    return Interval(EARLIEST_MINUTE, clock.now_minute() + MAX_AHEAD_MINUTES)


class Intake:
    """One all-or-nothing write to a locked stack."""

    def __init__(self, tx: Transaction, site: Site, author: str, to_blocks: bool) -> None:
        self.site = site
        self._tx, self._author, self._to_blocks = tx, author, to_blocks
        self._writer = Writer(tx, site.row, author)
        self._files: list[Mapping[str, Any]] = []
        self._before = NEVER
        for extent in site.row.extents.values():
            self._before = self._before.hull(extent)
        if to_blocks:
            self._writer.fold_head(seal_before=2**31)

    def add(self, batch: Batch) -> None:
        for channel, series in batch.items():
            self.site.require_channel(channel)
            self._check_times(channel, series)
        (self._writer.add_sealed if self._to_blocks else self._writer.add_live)(batch)
        if self._writer.conflicting > MAX_CONFLICTS:
            raise TooLarge(
                f"over {MAX_CONFLICTS:,} readings differ from those that {self.site.ref} has "
                "for the same minutes; check the stack and the time zone"
            )

    def note_file(self, name: str, sha256: str, **more: Any) -> None:
        """Have the journal say which file the readings came from."""
        self._files.append({"name": name, "sha256": sha256, **more})

    @property
    def recorded(self) -> Recorded:
        """The counts so far."""
        writer = self._writer
        places = [
            ConflictPlace(channel=name, time=to_time(at, self.site.zone))
            for name, at in writer.first_conflicts
        ]
        return Recorded(
            stored=writer.stored,
            duplicates=writer.duplicates,
            conflicting=writer.conflicting,
            conflicts=places,
        )

    def finish(self, allow_gap: bool) -> None:
        touched = stale.merged(self._writer.touched)
        if not allow_gap:
            self._check_gaps(touched)
        mark_changed(self._tx, self.site, touched)
        plants.save_stack(self._tx, self.site.row)
        if self._files:
            detail = {"files": self._files, **self.recorded.model_dump(exclude={"conflicts"})}
            journal.append(self._tx, self._author, "files_imported", detail, *self.site.ref)
        self._writer.finish()

    def _check_times(self, channel: str, series: Series) -> None:
        allowed = acceptable_minutes()
        for minute in (int(series.minutes.min()), int(series.minutes.max())) if len(series) else ():
            if not allowed.start <= minute < allowed.end:
                why = (
                    f"before {FIRST_YEAR}"
                    if minute < allowed.start
                    else "more than a day ahead of this clock"
                )
                raise Refused(
                    f"a reading of '{channel}' is dated {np.datetime64(minute, 'm')} UTC, which is {why}"
                )

    def _check_gaps(self, touched: list[Interval]) -> None:
        """One wrong date must not stretch the span over decades. A live feed may resume after any time."""
        for early, late in pairwise(stale.merged([self._before, *touched])):
            resumes = (
                early.end >= self._before.end > early.start
                and late.start > clock.now_minute() - 366 * DAY_MINUTES
            )
            if late.start - early.end > MAX_GAP_YEARS * 366 * DAY_MINUTES and not resumes:
                ends = (to_time(minute, self.site.zone).isoformat() for minute in (early.end - 1, late.start))
                raise Refused(
                    f"{self.site.ref} would have no reading between {' and '.join(ends)}, "
                    f"over {MAX_GAP_YEARS} years; mend the date or, if it is right, import with --allow-gap"
                )


def record_readings(store: Store, ref: StackRef, batch: Batch, author: str) -> Recorded:
    """Store a live feed's readings, durably. Its null faults give way to real readings that come later."""
    with store.write() as tx:
        intake = Intake(tx, site_of(tx, ref, lock=True), author, to_blocks=False)
        intake.add({channel: _holding_places(series) for channel, series in batch.items()})
        intake.finish(allow_gap=False)
    return intake.recorded


def _holding_places(series: Series) -> Series:
    null_fault = np.isnan(series.values) & (series.statuses == Status.FAULT.value)
    return Series(
        series.minutes, series.values, np.where(null_fault, np.uint8(Status.UNREACHABLE), series.statuses)
    )


class _DryRun(Exception):
    """Undoes the transaction."""


@contextmanager
def importing(
    store: Store, ref: StackRef, author: str, *, dry_run: bool = False, allow_gap: bool = False
) -> Iterator[Intake]:
    """Add batches inside the block. If it raises, or in a dry run, nothing is stored."""
    with suppress(_DryRun), store.write() as tx:
        intake = Intake(tx, site_of(tx, ref, lock=True), author, to_blocks=sealing_is_on(tx))
        yield intake
        intake.finish(allow_gap)
        if dry_run:
            raise _DryRun


def _today_start() -> int:
    return (clock.now_minute() - _SEAL_AFTER_MINUTES) // DAY_MINUTES * DAY_MINUTES


def stacks_to_seal(store: Store) -> list[StackRef]:
    with store.read() as tx:
        due = plants.stacks_to_seal(tx, _today_start(), FOLD_AT_ROWS) if sealing_is_on(tx) else []
    return [StackRef(*names) for names in due]


def seal(store: Store, ref: StackRef, author: str = "cems") -> None:
    """Fold a stack's head into blocks, and journal the UTC days that have ended. No reading changes."""
    with store.write() as tx:
        if (row := plants.stack_row(tx, *ref, lock=True)) and sealing_is_on(tx):
            writer = Writer(tx, row, author)
            writer.fold_head(_today_start())
            plants.save_stack(tx, row)
            writer.finish()
