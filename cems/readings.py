"""Readings in memory, as arrays: what every way in produces and the store takes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cems.times import Interval

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Codes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]

StatusName = Literal["ok", "calibration", "maintenance", "fault", "stopped"]


class Status(IntEnum):
    """A reading's status. These numbers are stored."""

    NONE = 0  # no reading; only on a dense grid
    OK = 1
    CALIBRATION = 2
    MAINTENANCE = 3
    FAULT = 4
    STOPPED = 5
    UNREACHABLE = 6  # a live feed's null fault: shown as `fault`, it gives way to the real reading


STATUS_CODES: dict[StatusName, Status] = {
    "ok": Status.OK,
    "calibration": Status.CALIBRATION,
    "maintenance": Status.MAINTENANCE,
    "fault": Status.FAULT,
    "stopped": Status.STOPPED,
}
STATUS_NAMES: dict[int, StatusName] = {code: name for name, code in STATUS_CODES.items()}
STATUS_NAMES[Status.UNREACHABLE] = "fault"


@dataclass(frozen=True)
class Series:
    """One channel's readings, in the order in which they came. NaN is a null value."""

    minutes: Ints
    values: Floats
    statuses: Codes

    @classmethod
    def of(cls, minutes: ArrayLike, values: ArrayLike, statuses: ArrayLike = Status.OK) -> "Series":
        """From lists or arrays. One status may stand for all, and None for a null value."""
        stamps = np.asarray(minutes, dtype=np.int64)
        codes = np.broadcast_to(np.asarray(statuses, dtype=np.uint8), stamps.shape)
        return cls(stamps, np.asarray(values, dtype=np.float64), codes)

    @classmethod
    def joined(cls, parts: Sequence["Series"]) -> "Series":
        return cls(
            np.concatenate([part.minutes for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.statuses for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.minutes)

    def __getitem__(self, which: Mask | Ints | slice) -> "Series":
        return Series(self.minutes[which], self.values[which], self.statuses[which])

    def cleaned(self) -> "Series":
        """As stored: an infinite value is a null `fault`, and -0 is 0."""
        values, statuses = self.values + 0.0, self.statuses
        if (infinite := np.isinf(values)).any():
            values[infinite] = np.nan
            statuses = statuses.copy()
            statuses[infinite & (statuses == Status.OK)] = Status.FAULT
        return Series(self.minutes, values, statuses)


Batch: TypeAlias = Mapping[str, Series]
"""Readings of one stack, by channel id."""


def batch_of(rows: Iterable[tuple[str, int, float | None, int]]) -> dict[str, Series]:
    """A batch from (channel, minute, value, status) rows."""
    grouped: dict[str, list[tuple[int, float | None, int]]] = {}
    for channel, minute, value, status in rows:
        grouped.setdefault(channel, []).append((minute, value, status))
    return {channel: Series.of(*zip(*found, strict=True)) for channel, found in grouped.items()}


@dataclass(frozen=True)
class Track:
    """One channel on a dense grid: an item a minute, NaN and `Status.NONE` where there is no reading."""

    values: Floats
    statuses: Codes

    @classmethod
    def empty(cls, minutes: int) -> "Track":
        return cls(np.full(minutes, np.nan), np.zeros(minutes, np.uint8))

    def __getitem__(self, which: slice) -> "Track":
        return Track(self.values[which], self.statuses[which])

    def put(self, series: Series, start: int) -> None:
        """Lay readings over this track, which begins at the minute `start`. Those outside it are left out."""
        places = series.minutes - start
        if len(places) and (places.min() < 0 or places.max() >= len(self.values)):
            inside = (places >= 0) & (places < len(self.values))
            series, places = series[inside], places[inside]
        self.values[places] = series.values
        self.statuses[places] = series.statuses

    def series(self, start: int) -> Series:
        """The readings on this track, which begins at the minute `start`."""
        places = np.flatnonzero(self.statuses)
        return Series(places + start, self.values[places], self.statuses[places])


@dataclass(frozen=True)
class Grid:
    """A stack's readings as they came, on the minutes of `window`."""

    window: Interval
    tracks: Mapping[str, Track]

    def track(self, channel: str, part: Interval) -> Track:
        """A channel's minutes in `part`, which may reach outside the window. Not to be written to."""
        found = self.tracks.get(channel)
        if found is not None and part.clip(self.window) == part:
            return found[part.within(self.window)]
        padded = Track.empty(part.minutes)
        if found is not None:
            padded.values[self.window.within(part)] = found.values[part.within(self.window)]
            padded.statuses[self.window.within(part)] = found.statuses[part.within(self.window)]
        return padded
