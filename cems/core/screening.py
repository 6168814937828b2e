"""Step 1: which minutes of a channel are usable, and their calibrated values."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np

from cems.core.setup import Setup
from cems.plant.channel import Channel
from cems.readings import Codes, Floats, Grid, Ints, Mask, Status, Track
from cems.times import Interval

# A 4-20 mA loop signals failure under 3.8 mA (NAMUR NE 43): this share of its range under the low end.
LOOP_FAILURE_SHARE = 0.0125
# No instrument reads this much. It is a "no data" mark, such as float32's largest, and sums would overflow.
LARGEST_VALUE = 1e30
_LARGEST_NUMBER = math.nextafter(LARGEST_VALUE, 0)
_NOWHERE: Ints = np.zeros(0, np.int64)


class Reason(IntEnum):
    """Why a minute is not usable. The first ones are the statuses of readings."""

    NO_READING = Status.NONE
    USABLE = Status.OK
    CALIBRATION = Status.CALIBRATION
    MAINTENANCE = Status.MAINTENANCE
    FAULT = Status.FAULT
    STOPPED = Status.STOPPED
    UNREACHABLE = Status.UNREACHABLE
    NO_NUMBER = 7
    UNDER_RANGE = 8
    FROZEN = 9
    INVALIDATED = 10
    NOT_CALIBRATED = 11
    IMPOSSIBLE = 12


@dataclass(frozen=True)
class Screened:
    """A channel by minute: the reading that covers each, as it came, and whether it is usable."""

    values: Floats
    statuses: Codes
    usable: Mask
    lowest: float
    frozen: Ints
    """The places of the frozen values."""
    over_range: Ints
    """The places of the usable values that are over the channel's range."""

    @cached_property
    def reasons(self) -> Codes:
        """A `Reason` for each minute. Of several, the last below holds."""
        reasons = self.statuses.copy()
        refused = (self.statuses == Status.OK.value) & ~self.usable
        reasons[refused] = Reason.INVALIDATED
        reasons[self.frozen] = Reason.FROZEN
        reasons[refused & (self.values < self.lowest)] = Reason.UNDER_RANGE
        reasons[refused & ~(np.abs(self.values) < LARGEST_VALUE)] = Reason.NO_NUMBER
        return reasons


def screen(setup: Setup, readings: Grid, channel_id: str, window: Interval) -> Screened:
    """Judge a channel's minutes in `window`. `readings` should reach back by `reach_minutes`."""
    channel = setup.stack.channels[channel_id]
    lead = channel.every_minutes - 1 + (channel.frozen_minutes or 1) - 1
    reach = Interval(window.start - lead, window.end)
    track = readings.track(channel_id, reach)
    for adopted in setup.overlays_on(channel_id, "adopt"):
        if adopted.readings is not None:
            track = Track(track.values.copy(), track.statuses.copy())
            track.put(adopted.readings, reach.start)
    if channel.every_minutes > 1:
        track = cover(track, channel.every_minutes)
    lowest, high = _bounds(channel)
    usable, frozen, over = track.statuses == Status.OK.value, _NOWHERE, _NOWHERE
    if channel.frozen_minutes:
        frozen = _frozen(track.values, usable, channel.frozen_minutes)
        frozen = frozen[(frozen >= lead) & (track.values[frozen] < high)] - lead
    values, usable = track.values[lead:], usable[lead:]
    usable[frozen] = False
    usable &= values >= lowest
    for invalidated in setup.overlays_on(channel_id, "invalidate"):
        usable[invalidated.interval.within(window)] = False
    if np.fmax.reduce(values) > high:
        usable &= values < LARGEST_VALUE
        over = (usable & (values > high)).nonzero()[0]
    return Screened(values, track.statuses[lead:], usable, lowest, frozen, over)


def cover(track: Track, every_minutes: int) -> Track:
    """Let each reading cover `every_minutes`, or up to the next one. Nothing is carried further."""
    places = np.arange(len(track.values))
    latest = np.maximum.accumulate(np.where(track.statuses != Status.NONE, places, -every_minutes))
    source = np.where(places - latest < every_minutes, latest, places)
    return Track(track.values[source], track.statuses[source])


def _bounds(channel: Channel) -> tuple[float, float]:
    """The lowest usable value, and the top of the range."""
    if not channel.range:
        return -_LARGEST_NUMBER, _LARGEST_NUMBER
    low, high = channel.range
    # The last term keeps a value exactly on the mark usable, whatever the floats make of it.
    lowest = low - (high - low) * (LOOP_FAILURE_SHARE + 1e-12)
    return max(lowest, -_LARGEST_NUMBER), min(high, _LARGEST_NUMBER)


def _frozen(values: Floats, ok: Mask, run_minutes: int) -> Ints:
    """The places that are the `run_minutes`th or later in an unbroken run of one `ok` value."""
    repeats = np.flatnonzero((values[1:] == values[:-1]) & ok[1:] & ok[:-1]) + 1
    earlier = run_minutes - 2
    candidates = repeats[earlier:]
    unbroken: Mask = candidates - repeats[: len(candidates)] == earlier
    return candidates[unbroken]


def calibrate(setup: Setup, channel_id: str, screened: Screened, window: Interval) -> Floats:
    """intercept + slope × value by the function in force, in the channel's unit; NaN where not usable."""
    functions, supplies = setup.functions.get(channel_id, ()), setup.overlays_on(channel_id, "supply")
    is_signal = setup.stack.channels[channel_id].signal
    if not (functions or supplies or is_signal) and screened.usable.all():
        return screened.values
    values = screened.values.copy()
    values[~screened.usable] = np.nan
    edges = [function.start for function in functions] + [window.end]
    for function, (start, end) in zip(functions, pairwise(edges), strict=True):
        part = values[Interval(start, end).within(window)]
        part *= function.slope
        part += function.intercept
    if is_signal:
        values[Interval(window.start, edges[0]).within(window)] = np.nan
    for supplied in supplies:
        if supplied.readings is not None:
            Track(values, np.zeros(len(values), np.uint8)).put(supplied.readings, window.start)
    return values
