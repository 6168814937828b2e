"""From a wall clock to UTC, through the hour that spring skips and the one that autumn repeats."""

from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import pairwise

import numpy as np

from cems.readings import Ints, Mask
from ingest.files.mapping import RepeatedHour
from ingest.files.numerals import BadCell
from ingest.files.options import option_hint
from ingest.files.stamps import DAY_MS

# With more of its steps against the general direction than this, a file's order says nothing.
_MOST_STEPS_BACK = 0.2


def wall_time(ms: int) -> datetime:
    return (datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=int(ms))).replace(tzinfo=None)


def _offset_ms(zone: tzinfo, seconds: int) -> int:
    return int((datetime.fromtimestamp(seconds, zone).utcoffset() or timedelta()).total_seconds()) * 1000


@lru_cache(maxsize=512)
def _changes(zone: tzinfo, year: int) -> list[tuple[int, int]]:
    """The UTC time of each change of a year's clocks, and the offset from then on."""
    start, end = (int(datetime(each, 1, 1, tzinfo=UTC).timestamp()) for each in (year, year + 1))
    found = []
    for low, high in pairwise([*range(start, end, 7 * 86_400), end]):
        if (before := _offset_ms(zone, low)) != _offset_ms(zone, high):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset_ms(zone, middle) == before else (low, middle)
            found.append((high * 1000, _offset_ms(zone, high)))
    return found


def utc_candidates(wall_ms: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Each time in UTC, by the offset before and by the offset after a change that it lies in.

    The two are equal but for a repeated time, where the first is less, and a skipped one, where it is more.
    """
    first, last = wall_time(wall_ms.min() - DAY_MS).year, wall_time(wall_ms.max() + DAY_MS).year
    changes = [change for year in range(first, last + 1) for change in _changes(zone, year)]
    moments = np.array([moment for moment, _ in changes], np.int64)
    initial = _offset_ms(zone, int(datetime(first, 1, 1, tzinfo=UTC).timestamp()))
    offsets = np.array([initial, *(offset for _, offset in changes)], np.int64)
    begins, ends = (moments + bound(offsets[:-1], offsets[1:]) for bound in (np.minimum, np.maximum))
    return (
        wall_ms - offsets[np.searchsorted(ends, wall_ms, "right")],
        wall_ms - offsets[np.searchsorted(begins, wall_ms, "right")],
    )


class LocalClock:
    """Turns a file's local times into UTC, part by part. Repeated ones wait until its order is known."""

    def __init__(self, zone: tzinfo, choice: RepeatedHour | None) -> None:
        self._zone, self._choice = zone, choice
        self._steps_up = self._steps_down = 0
        self._last_ms = 0
        self._waiting: list[Ints] = []
        self._runs: list[list[int]] = []
        """Of each unbroken run of repeated times: its length, and the times before and after it, or 0."""
        self._in_run = False

    def to_utc(self, wall_ms: Ints) -> tuple[Ints, Mask]:
        """The times in UTC, and which of them are repeated: those are given by `settle`."""
        before, after = utc_candidates(wall_ms, self._zone)
        if len(skipped := np.flatnonzero(before > after)):
            first_ms = wall_ms[skipped[0]]
            raise BadCell(
                int(skipped[0]),
                f"{wall_time(first_ms):%Y-%m-%d %H:%M} does not exist in {self._zone}: the clocks skip it. "
                f"The file may keep standard time all year; if so, {self._standard(first_ms)}",
            )
        repeated = before < after
        steps = np.diff(wall_ms, prepend=self._last_ms or wall_ms[0])
        self._steps_up += int(np.count_nonzero(steps > 0))
        self._steps_down += int(np.count_nonzero(steps < 0))
        self._note_runs(wall_ms, repeated)
        return before, repeated

    def _standard(self, wall_ms: int) -> str:
        early, late = (wall_time(wall_ms + days * DAY_MS).replace(tzinfo=self._zone) for days in (-2, 2))
        standard = min(early, late, key=lambda moment: moment.utcoffset() or timedelta())
        return option_hint("timezone", standard.isoformat()[-6:])

    def _note_runs(self, wall_ms: Ints, repeated: Mask) -> None:
        edges = [0, *(np.flatnonzero(np.diff(repeated)) + 1).tolist(), len(wall_ms)]
        for start, end in pairwise(edges):
            if repeated[start]:
                if not self._in_run:
                    self._runs.append([0, self._last_ms, 0])
                self._runs[-1][0] += end - start
                self._waiting.append(wall_ms[start:end].copy())
            elif self._in_run:
                self._runs[-1][2] = int(wall_ms[start])
            self._in_run, self._last_ms = bool(repeated[start]), int(wall_ms[end - 1])

    def settle(self, streams: Ints) -> Ints:
        """The repeated times in UTC, in the file's order. `streams` tells a long file's channels apart."""
        wall_ms = np.concatenate(self._waiting)
        early, late = utc_candidates(wall_ms, self._zone)
        passes, start = np.zeros(len(wall_ms), np.int64), 0
        for length, before_ms, after_ms in self._runs:
            run, start = np.arange(start, start + length), start + length
            if self._steps_down > self._steps_up:
                run, before_ms, after_ms = run[::-1], after_ms, before_ms
            passes[run] = self._passes(wall_ms[run], streams[run], before_ms, after_ms)
        if len(open_ := np.flatnonzero(passes == 0)) and self._choice is None:
            raise BadCell(
                int(open_[0]),
                f"{wall_time(wall_ms[open_[0]]):%Y-%m-%d %H:%M} happens twice in {self._zone}, and the order "
                "of the rows does not tell which is meant. If the file keeps standard time all year, "
                f"{self._standard(wall_ms[open_[0]])}; or else add offsets to the times, or "
                + option_hint("repeated_hour", "first", "second"),
            )
        passes[open_] = 2 if self._choice == "second" else 1
        return np.where(passes == 2, late, early)

    def _passes(self, wall_ms: Ints, streams: Ints, before_ms: int, after_ms: int) -> Ints:
        """1 or 2 for each time of one run, oldest first; 0 where the rows do not tell."""
        passes = np.zeros(len(wall_ms), np.int64)
        steps, against = self._steps_up + self._steps_down, min(self._steps_up, self._steps_down)
        # One step against the direction is the clocks' own, and one may be a second export's start.
        if against > 2 + _MOST_STEPS_BACK * steps:
            return passes
        for stream in np.unique(streams):
            own = streams == stream
            passes[own] = _passes_shown(wall_ms[own])
        shared = _passes_shown(wall_ms, by_pairs=False)
        if set(streams[shared == 1]) & set(streams[shared == 2]):
            passes = np.where(passes, passes, shared)
        if not passes.any() and all((np.diff(wall_ms[streams == each]) > 0).all() for each in set(streams)):
            # It is there once: a file that ends in the hour has its first pass, one that starts its second.
            from_before, goes_on = 0 < before_ms < wall_ms.min(), after_ms > wall_ms.max()
            if from_before != goes_on and self._choice is None:
                passes[:] = 1 if from_before else 2
        return passes


def _passes_shown(wall_ms: Ints, by_pairs: bool = True) -> Ints:
    """The passes that one step back shows or, in rows sorted by the clock, each time being there twice."""
    steps, places = np.diff(wall_ms), np.arange(len(wall_ms))
    back = np.flatnonzero(steps < 0)
    if len(back) == 1:
        return np.where(places > back[0], 2, 1)
    if by_pairs and len(wall_ms) % 2 == 0 and (steps[0::2] == 0).all() and (steps[1::2] > 0).all():
        return places % 2 + 1
    return np.zeros(len(wall_ms), np.int64)
