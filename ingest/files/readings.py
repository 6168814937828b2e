"""A file of readings as a stream of batches."""

from collections.abc import Callable, Generator
from contextlib import closing
from datetime import tzinfo
from typing import IO

import numpy as np
import polars as pl

from cems.errors import Refused
from cems.plant.sources import ChannelSource
from cems.plant.stack import Stack
from cems.readings import Batch, Ints, Mask, Status
from cems.times import ALWAYS, zone_named
from ingest.files.binning import Binner, Samples
from ingest.files.cells import CHANNEL, Cells, status_key, value_key
from ingest.files.formats import open_table
from ingest.files.layout import ALL, LayoutFinder
from ingest.files.local_time import LocalClock, wall_time
from ingest.files.mapping import FileMapping
from ingest.files.numerals import BadCell
from ingest.files.source import Source
from ingest.files.stamps import DAY_MS, MINUTE_MS, OFFSET, WALL
from ingest.files.table import ROW, listed

# A step between readings is taken for the file's own once it has been seen this often.
_STEPS_FOR_A_RATE = 10


class ReadingsFile:
    """One file for one stack. The counts and notes are complete once `batches` has run out."""

    def __init__(
        self,
        file: IO[bytes],
        name: str,
        stack: Stack,
        zone: tzinfo,
        mapping: FileMapping,
        before_minute: int = ALWAYS.end,
        progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        self.rows = 0
        self.ends: list[tuple[int, int]] = []
        """The earliest and the latest time, in milliseconds, each with its row."""
        self._before_minute, self._progress = before_minute, progress
        self._stack, self._mapping = stack, mapping
        finder = LayoutFinder(stack, mapping)
        words = [*mapping.time, *mapping.channels, *mapping.statuses, *mapping.status_columns.values()]
        words += [
            mapping.channel or "",
            mapping.value or "",
            *(c.name or "" for c in stack.channels.values()),
        ]
        self._table = open_table(Source(file, name), mapping, finder.fit, words)
        self._layout = finder.layout(self._table)
        zone = zone_named(mapping.timezone) if mapping.timezone else self._layout.zone or zone
        self._cells = Cells(self._table, self._layout, finder, mapping, zone)
        self._clock = LocalClock(zone, mapping.repeated_hour)
        self._binner = Binner(_code_channels(stack))
        self._step_minutes: dict[str, int] = {}
        self._channels_found: set[str] = set()

    def batches(self) -> Generator[Batch, None, None]:
        """One for each part of the file, so that the reading can be stopped soon. It may be empty."""
        repeated = []
        with closing(self._binner):
            for frame, share in self._cells.frames():
                self._check_times_of_day(frame)
                self.rows += frame.height
                utc_ms, waits = self._in_utc(frame)
                self._note_ends(frame, utc_ms)
                if waits.any():
                    repeated.append(frame.filter(waits))
                    frame, utc_ms = frame.filter(~waits), utc_ms[~waits]
                yield self._binner.add(self._samples(frame, utc_ms))
                self._progress(share)
            yield from self._binner.finish(self._settled(pl.concat(repeated)) if repeated else {})
        if not self._channels_found:
            hint = (
                f"; none of {listed(self.skipped)} is a channel" if self._layout.channel is not None else ""
            )
            raise Refused(
                f"{self._table.name}: there is no reading under the header{hint * bool(self.skipped)}"
            )

    @property
    def skipped(self) -> dict[str, int]:
        """The number of values under each name that is no channel."""
        return dict(self._cells.skipped)

    @property
    def duplicates(self) -> int:
        """Of samples that were binned. The store counts those of readings."""
        return self._binner.duplicates

    @property
    def conflicts(self) -> int:
        return self._binner.conflicts

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the file was read."""
        notes = []
        if self._binner.binned:
            notes.append("Samples that share a minute were binned into one reading.")
        if rows := self._cells.other_rows:
            notes.append(f"Rows of totals or comments were left out: {', '.join(map(str, rows))}.")
        if unread := self._layout.unread_names:
            notes.append(f"These columns were not read: {listed(unread)}.")
        named = self._mapping.channels.values() or self._layout.values
        if absent := sorted(set(named) - self._channels_found - {ALL}):
            notes.append(f"The file has no reading of {listed(absent)}.")
        for step in sorted(set(self._step_minutes.values())):
            channels = self._stack.channels
            sparse = [c for c, own in self._step_minutes.items() if own == step > channels[c].every_minutes]
            if sparse:
                notes.append(
                    f"Readings of {listed(sparse)} are {step} minutes apart, so the minutes between count "
                    f"as missing. If each covers them, set every_minutes = {step} in the plant file."
                )
        return notes

    def _check_times_of_day(self, frame: pl.DataFrame) -> None:
        """With its column of hours overlooked, a file would give one reading a day and many conflicts."""
        if self.rows:
            return
        keys = frame.select(name for name in (WALL, CHANNEL) if name in frame)
        if not (frame[WALL].to_numpy() % DAY_MS).any() and keys.height > 2 * keys.n_unique():
            with self._cells.placing(frame, self._layout.time[0]):
                raise BadCell(
                    0, 'the dates have no time of day; name both columns in a mapping: time = ["A", "B"]'
                )

    def _in_utc(self, frame: pl.DataFrame) -> tuple[Ints, Mask]:
        """The times, and the rows that wait because theirs is in the repeated hour."""
        utc_ms = (frame[WALL] - frame[OFFSET].fill_null(0)).to_numpy(writable=True)
        waits = np.zeros(frame.height, np.bool_)
        if frame[OFFSET].has_nulls():
            local = frame[OFFSET].is_null().to_numpy()
            with self._cells.placing(frame if local.all() else frame.filter(local), self._layout.time[0]):
                utc_ms[local], waits[local] = self._clock.to_utc(utc_ms[local])
        return utc_ms, waits

    def _note_ends(self, frame: pl.DataFrame, utc_ms: Ints) -> None:
        ends = sorted(
            self.ends + [(int(utc_ms[n]), frame[ROW][int(n)]) for n in (utc_ms.argmin(), utc_ms.argmax())]
        )
        self.ends = [ends[0], ends[-1]]
        if len(ahead := np.flatnonzero(utc_ms >= self._before_minute * MINUTE_MS)):
            with self._cells.placing(frame, self._layout.time[0]):
                written = wall_time(frame[WALL][int(ahead[0])])
                raise BadCell(int(ahead[0]), f"{written:%Y-%m-%d %H:%M} is more than a day in the future")

    def _settled(self, frame: pl.DataFrame) -> dict[str, Samples]:
        streams = frame[CHANNEL].rank("dense").to_numpy() if CHANNEL in frame else np.zeros(frame.height)
        with self._cells.placing(frame, self._layout.time[0]):
            return self._samples(frame, self._clock.settle(streams.astype(np.int64)))

    def _samples(self, frame: pl.DataFrame, utc_ms: Ints) -> dict[str, Samples]:
        if CHANNEL in frame:
            parts = frame.with_columns(pl.Series(WALL, utc_ms)).partition_by(CHANNEL)
            columns = [(part[CHANNEL][0], part, ALL, part[WALL].to_numpy()) for part in parts]
        else:
            columns = [(channel, frame, channel, utc_ms) for channel in self._layout.values]
        found = {}
        for channel, part, key, ms in columns:
            samples = Samples(ms, part[value_key(key)].to_numpy(), part[status_key(key)].to_numpy())
            if not samples.statuses.all():
                kept = samples.statuses != Status.NONE
                samples = Samples(ms[kept], samples.values[kept], samples.statuses[kept])
            if len(samples.ms):
                self._note_rate(channel, samples.ms)
                found[channel] = samples._replace(ms=self._starts(channel, samples.ms))
        self._channels_found.update(found)
        return found

    def _note_rate(self, channel: str, ms: Ints) -> None:
        if channel not in self._step_minutes and len(ms) > _STEPS_FOR_A_RATE:
            steps = np.abs(np.diff(ms[:1000] // MINUTE_MS))
            if len(steps := steps[steps > 0]) >= _STEPS_FOR_A_RATE and 2 * (steps == steps.min()).sum() > len(
                steps
            ):
                self._step_minutes[channel] = int(steps.min())

    def _starts(self, channel: str, ms: Ints) -> Ints:
        """Times that lie in the first minute of the period that each sample covers."""
        if self._mapping.stamp == "start":
            return ms
        covered = self._mapping.every_minutes or self._stack.channels[channel].every_minutes
        step = self._step_minutes.get(channel, covered)
        if step != covered and not self._mapping.every_minutes:
            raise Refused(
                f"{self._table.name}: the times of '{channel}' end periods of {step} minutes, but its "
                f"every_minutes is {covered}; change that, or set every_minutes in the mapping"
            )
        return ms - 1 - (covered - 1) * MINUTE_MS


def _is_code(place: ChannelSource) -> bool:
    return not place.average or place.bit is not None or place.table in ("coil", "discrete")


def _code_channels(stack: Stack) -> set[str]:
    """The channels whose values are codes, which must not be averaged."""
    found = {name for name, each in stack.channels.items() if each.source and _is_code(each.source)}
    return found | ({stack.state.channel} if stack.state and stack.state.channel else set())
