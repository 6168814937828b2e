"""Reading and adding a stack's readings. A read is the blocks with the head laid over them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from cems import clock
from cems.errors import Conflict
from cems.readings import Batch, Grid, Ints, Series, Track, batch_of
from cems.store import blocks, head, journal
from cems.store.database import Transaction
from cems.store.merging import Merged, merge
from cems.store.plants import StackRow
from cems.store.settings import setting
from cems.times import DAY_MINUTES, NEVER, Interval, to_time

_SLICE_MINUTES = 64 * DAY_MINUTES


def read_grid(tx: Transaction, stack: StackRow, window: Interval, channels: Collection[str]) -> Grid:
    """The readings of some channels, over whole UTC days that hold `window`."""
    days = blocks.utc_days(window)
    present = [name for name in channels if stack.extents.get(name, NEVER).clip(days).minutes]
    if not present:
        return Grid(days, {})
    tracks = blocks.read(tx, stack, days, present)
    for channel, series in head.read(tx, stack, days, present).items():
        if channel not in tracks:
            tracks[channel] = Track.empty(days.minutes)
        tracks[channel].put(series, days.start)
    return Grid(days, tracks)


def sealing_is_on(tx: Transaction) -> bool:
    """Off, every reading stays a row of the head, for plain SQL."""
    return setting(tx, "sealing") != "off"


def day_starts(minutes: Ints) -> Ints:
    """The UTC days that some minutes lie in, by their first minute."""
    first, last = int(minutes.min()) // DAY_MINUTES, int(minutes.max()) // DAY_MINUTES
    if last - first < 2:
        return np.arange(first, last + 1) * DAY_MINUTES
    return (np.flatnonzero(np.bincount(minutes // DAY_MINUTES - first)) + first) * DAY_MINUTES


def _slices(batch: Batch) -> Iterator[Batch]:
    """A batch in parts of a bounded length of time. Readings of one minute keep their order."""
    batch = {channel: series for channel, series in batch.items() if len(series)}
    if not batch:
        return
    start, end = blocks.utc_days(_hull(batch))
    if end - start <= _SLICE_MINUTES:
        yield batch
        return
    ordered = {
        channel: series
        if (series.minutes[1:] >= series.minutes[:-1]).all()
        else series[np.argsort(series.minutes, kind="stable")]
        for channel, series in batch.items()
    }
    for first in range(start, end, _SLICE_MINUTES):
        edges = (first, first + _SLICE_MINUTES)
        parts = {name: each[slice(*np.searchsorted(each.minutes, edges))] for name, each in ordered.items()}
        if part := {channel: series for channel, series in parts.items() if len(series)}:
            yield part


def _extent(series: Series) -> Interval:
    # A live feed sends a few minutes at a time, and for those a list is far quicker.
    minutes = series.minutes
    ends = minutes.tolist() if len(minutes) < 50 else (int(minutes.min()), int(minutes.max()))
    return Interval(min(ends), max(ends) + 1)


def _hull(batch: Batch) -> Interval:
    extents = [_extent(series) for series in batch.values()]
    return Interval(min(each.start for each in extents), max(each.end for each in extents))


@dataclass
class Writer:
    """Adds readings to a stack that the caller has locked. Then call `finish`, and save the stack."""

    tx: Transaction
    stack: StackRow
    author: str
    stored: int = 0
    duplicates: int = 0
    conflicting: int = 0
    first_conflicts: list[tuple[str, int]] = field(default_factory=list)
    """The channel and minute of a few conflicts, to tell the sender."""
    touched: set[Interval] = field(default_factory=set)
    """The stretches of time that have new readings."""
    _digests_before: dict[int, str | None] = field(default_factory=dict)

    def add_live(self, batch: Batch) -> None:
        """To the head."""
        for part in _slices(batch):
            known = [name for name, series in part.items() if self._may_be_stored(name, series)]
            merged = self._merge(part, read_grid(self.tx, self.stack, _hull(part), known))
            new = {channel: each.new for channel, each in merged.items()}
            head.add(self.tx, self.stack, new, {channel: each.replacing for channel, each in merged.items()})

    def add_sealed(self, batch: Batch) -> None:
        """Straight to blocks, on days that are sealed at `finish`. The head must have been folded."""
        for part in _slices(batch):
            grid = read_grid(self.tx, self.stack, _hull(part), part)
            new = {channel: each.new for channel, each in self._merge(part, grid).items() if len(each.new)}
            self._write_blocks(new, grid, seal_before=2**31)

    def fold_head(self, seal_before: int) -> None:
        """Move the head into blocks, and seal the open days that begin before a minute."""
        if self.stack.open_from is None:
            return
        rows_seen = sum_seen = 0
        start = head.first_minute(self.tx, self.stack)
        while start is not None:
            days = blocks.utc_days(Interval(start, start + 7 * DAY_MINUTES))
            rows = head.read_rows(self.tx, self.stack, days)
            rows_seen, sum_seen = (
                rows_seen + len(rows),
                sum_seen + sum(head.checksum(*row[:-1]) for row in rows),
            )
            batch = batch_of(
                (channel, minute, value, status) for _, minute, channel, value, status, _ in rows
            )
            days = blocks.utc_days(_hull(batch))
            self._write_blocks(batch, Grid(days, blocks.read(self.tx, self.stack, days, batch)), seal_before)
            start = head.first_minute(self.tx, self.stack, days.end)
        # Sealing must not give a changed reading a good hash.
        if (rows_seen, sum_seen) != (self.stack.head_rows, self.stack.head_sum):
            raise Conflict(
                f"{self.stack.plant}/{self.stack.name}: live readings were changed; run `cems verify`"
            )
        head.clear(self.tx, self.stack)

        open_days = blocks.open_days(self.tx, self.stack, self.stack.open_from)
        for day in open_days:
            if day < seal_before:
                self._digests_before.setdefault(day, None)
                blocks.mark_sealed(self.tx, self.stack, day)
        self.stack.open_from = next((day for day in open_days if day >= seal_before), None)

    def finish(self) -> None:
        """Journal the days that were sealed: each one's digest before, if it had one, and now."""
        if not (days := self._digests_before):
            return
        after = blocks.sealed_digests(self.tx, self.stack, Interval(min(days), max(days) + 1))
        listed = {to_time(day).date().isoformat(): [before, after[day]] for day, before in days.items()}
        journal.append(
            self.tx, self.author, "days_sealed", {"days": listed}, self.stack.plant, self.stack.name
        )

    def _may_be_stored(self, channel: str, series: Series) -> bool:
        return self.stack.extents.get(channel, NEVER).clip(_extent(series)).minutes > 0

    def _merge(self, batch: Batch, stored: Grid) -> dict[str, Merged]:
        merged = {}
        for channel, series in batch.items():
            merged[channel] = result = merge(
                series.cleaned(), stored.tracks.get(channel), stored.window.start
            )
            self.stored += len(result.new)
            self.duplicates += result.duplicates
            if len(result.new):
                self._note_new(channel, result.new.minutes)
            if len(result.conflicting):
                self._keep_conflicts(channel, result.conflicting)
        return merged

    def _note_new(self, channel: str, minutes: Ints) -> None:
        extent = Interval(int(minutes[0]), int(minutes[-1]) + 1)
        self.stack.extents[channel] = self.stack.extents.get(channel, NEVER).hull(extent)
        # Gaps within a day are not worth marks of their own.
        if extent.minutes <= DAY_MINUTES:
            self.touched.add(extent)
            return
        for run in np.split(minutes, np.flatnonzero(np.diff(minutes) > DAY_MINUTES) + 1):
            self.touched.add(Interval(int(run[0]), int(run[-1]) + 1))

    def _keep_conflicts(self, channel: str, series: Series) -> None:
        self.conflicting += len(series)
        self.first_conflicts += [(channel, minute) for minute in series.minutes[:20].tolist()]
        del self.first_conflicts[20:]
        received = (int(clock.now_seconds()), self.author)
        rows = [(*row, *received) for row in head.rows_of(self.stack, {channel: series})]
        self.tx.insert("conflicts", (*head.COLUMNS, "received_s", "sender"), rows, "ON CONFLICT DO NOTHING")

    def _write_blocks(self, batch: Batch, stored: Grid, seal_before: int) -> None:
        sealed = blocks.sealed_digests(self.tx, self.stack, stored.window)
        rows = []
        for channel, series in batch.items():
            track = stored.tracks.get(channel) or Track.empty(stored.window.minutes)
            track.put(series, stored.window.start)
            for day, digest, data in blocks.encoded(track, stored.window, day_starts(series.minutes)):
                sealing = day < seal_before or day in sealed
                if sealing:
                    self._digests_before.setdefault(day, sealed.get(day))
                rows.append((day, channel, sealing, digest, data))
        blocks.write(self.tx, self.stack, rows)
