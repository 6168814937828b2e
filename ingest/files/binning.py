"""From samples at any time, in any order, to readings a minute."""

import tempfile
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cems.errors import Unavailable
from cems.readings import Batch, Codes, Floats, Ints, Mask, Series, Status
from ingest.files.stamps import DAY_MS, MINUTE_MS

BATCH_READINGS = 2_000_000
_SLICE_MS = 16 * DAY_MS
_IN_MEMORY_BYTES = 64_000_000
_RECORD = np.dtype([("ms", np.int64), ("value", np.float64), ("status", np.uint8)])


class Samples(NamedTuple):
    """One channel's samples in the file's order. Times are UTC, in milliseconds."""

    ms: Ints
    values: Floats
    statuses: Codes


class Binner:
    """Passes on ordered parts with one sample a minute. From the first other part on, it sorts on disk.

    So a minute's samples are binned together wherever they are, and the store gets each day once.
    """

    def __init__(self, code_channels: Collection[str]) -> None:
        self.duplicates = self.conflicts = self.binned = 0
        self._code_channels = code_channels
        self._held: Mapping[str, Samples] = {}
        self._spans: dict[str, tuple[int, int]] = {}
        self._spill = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._pieces: dict[int, dict[str, list[tuple[int, int]]]] = {}

    def close(self) -> None:
        self._spill.close()

    def add(self, part: Mapping[str, Samples]) -> Batch:
        """What is ready. A part waits for the next, which may hold the rest of its last minute."""
        if not part:
            return {}
        held, self._held = self._held, {}
        if self._pieces or not self._is_plain(part):
            self._set_aside(held)
            self._set_aside(part)
            return {}
        self._held = part
        return _as_batch(held)

    def finish(self, late: Mapping[str, Samples]) -> Iterator[Batch]:
        """The rest. `late` are samples whose times were known only at the end."""
        if self._held and (not late or all((each.ms % MINUTE_MS == 0).all() for each in late.values())):
            yield _as_batch(self._held)
        else:
            self._set_aside(self._held)
        self._set_aside(late)
        waiting: dict[str, list[Series]] = {}
        for count, key in enumerate(sorted(self._pieces), 1):
            for channel, pieces in self._pieces[key].items():
                waiting.setdefault(channel, []).append(self._minutes(channel, pieces))
            size = sum(len(series) for parts in waiting.values() for series in parts)
            if size >= BATCH_READINGS or count == len(self._pieces):
                yield {channel: Series.joined(parts) for channel, parts in waiting.items()}
                waiting = {}

    def _is_plain(self, part: Mapping[str, Samples]) -> bool:
        # A wide file's channels mostly share one array of times.
        for ms in {id(samples.ms): samples.ms for samples in part.values()}.values():
            steps, minute_steps = np.diff(ms), np.diff(ms // MINUTE_MS)
            if ((steps > 0).any() and (steps < 0).any()) or ((steps != 0) & (minute_steps == 0)).any():
                return False
        for channel, samples in part.items():
            low, high = sorted(int(ms) // MINUTE_MS for ms in samples.ms[[0, -1]])
            first, last = self._spans.get(channel, (low, high))
            if channel in self._spans and low <= last and high >= first:
                return False
            self._spans[channel] = min(first, low), max(last, high)
        return True

    def _set_aside(self, part: Mapping[str, Samples]) -> None:
        for channel, samples in part.items():
            keys = samples.ms // _SLICE_MS
            order = np.argsort(keys, kind="stable")
            records = np.empty(len(order), _RECORD)
            records["ms"], records["value"], records["status"] = (array[order] for array in samples)
            start = self._spill.tell()
            try:
                self._spill.write(records.tobytes())
            except OSError as error:
                raise Unavailable(
                    f"the rows cannot be sorted in the temporary folder: {error.strerror}"
                ) from None
            for key, place, count in zip(*np.unique(keys[order], True, return_counts=True), strict=True):
                piece = (start + int(place) * _RECORD.itemsize, int(count) * _RECORD.itemsize)
                self._pieces.setdefault(int(key), {}).setdefault(channel, []).append(piece)

    def _minutes(self, channel: str, pieces: list[tuple[int, int]]) -> Series:
        data = bytearray()
        for start, size in pieces:
            self._spill.seek(start)
            data += self._spill.read(size)
        records = np.frombuffer(data, _RECORD)
        records = records[np.argsort(records["ms"], kind="stable")]
        series = Series(records["ms"] // MINUTE_MS, records["value"].copy(), records["status"].copy())
        new_time, new_minute = _changes(records["ms"]), _changes(series.minutes)
        if np.array_equal(new_time, new_minute):
            return series
        # The store never sees the samples, so a time that is there twice is counted here. The first stays.
        series = series.cleaned()
        kept, again = series[new_time], series[~new_time]
        first = kept[(np.cumsum(new_time) - 1)[~new_time]]
        same = (first.values == again.values) | (np.isnan(first.values) & np.isnan(again.values))
        duplicates = int(np.count_nonzero(same & (first.statuses == again.statuses)))
        self.duplicates += duplicates
        self.conflicts += len(again) - duplicates
        self.binned += len(kept) - int(np.count_nonzero(new_minute))
        return bin_minutes(kept, channel in self._code_channels)


def _as_batch(part: Mapping[str, Samples]) -> Batch:
    minutes = {key: ms // MINUTE_MS for key, ms in {id(each.ms): each.ms for each in part.values()}.items()}
    return {channel: Series(minutes[id(ms)], values, codes) for channel, (ms, values, codes) in part.items()}


def _changes(keys: Ints) -> Mask:
    return np.concatenate([[True], keys[1:] != keys[:-1]])


def bin_minutes(samples: Series, is_code: bool) -> Series:
    """One reading for each minute of these cleaned samples, which are in the order of their times.

    As with a collector, the first that holds: `stopped` if more than half of the samples are; `calibration`
    if any is; `maintenance` if any is; `ok` if at least half are; `fault`. The value is the mean of the
    samples with that status or, of a code, their most frequent value and of those the latest. It is null
    if they have none.
    """
    new_minute = _changes(samples.minutes)
    group, minutes = np.cumsum(new_minute) - 1, samples.minutes[new_minute]
    total = np.bincount(group)
    # An `ok` sample with no value is no measurement.
    own = np.where(np.isnan(samples.values) & (samples.statuses == Status.OK), Status.FAULT, samples.statuses)
    ranked = (Status.STOPPED, Status.CALIBRATION, Status.MAINTENANCE, Status.OK)
    stopped, calibration, maintenance, ok = (np.bincount(group, own == each) for each in ranked)
    wins = [2 * stopped > total, calibration > 0, maintenance > 0, 2 * ok >= total]
    statuses = np.select(wins, ranked, Status.FAULT).astype(np.uint8)

    counted = (own == statuses[group]) & ~np.isnan(samples.values)
    group, values = group[counted], samples.values[counted]
    result = np.full(len(minutes), np.nan)
    if len(values) and is_code:
        _, which, counts = np.unique(
            np.stack([group, values]), axis=1, return_inverse=True, return_counts=True
        )
        order = np.lexsort((counts[which], group))
        best = order[np.append(_changes(group[order])[1:], True)]
        result[group[best]] = values[best]
    elif len(values):
        # Summing differences from the first keeps a steady value exact, as the frozen-signal check needs.
        starts = np.flatnonzero(_changes(group))
        sizes = np.diff(starts, append=len(values))
        spread = np.add.reduceat(values - np.repeat(values[starts], sizes), starts)
        result[group[starts]] = values[starts] + spread / sizes
    return Series(minutes, result, statuses)
