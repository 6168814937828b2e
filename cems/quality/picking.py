"""Zero and span readings, picked out of the minutes that an analyser marked `calibration`.

Such minutes hold more than the two gases: the held process value, the change from one gas to the
next, the purge afterwards. Only steady stretches count, and the first at each level: as found,
before any adjustment.
"""

from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from cems.plant.quality import Qal3Settings
from cems.readings import Floats, Series, Status
from cems.times import Interval

# Within this share of span less zero, a steady value is taken for that gas.
_NEAR = 0.25
# Zero, span, and one more that nothing explains. A linearity test has five.
_MOST_LEVELS = 3


@dataclass(frozen=True)
class Session:
    """Calibration minutes that belong together."""

    interval: Interval
    values: Floats
    """In order, with a NaN at each break."""
    process: tuple[float, ...]
    """The `ok` values just before, between and after."""


class Picked(NamedTuple):
    zero: float | None
    span: float | None
    problem: str | None = None
    """Why there is neither."""


class _Plateau(NamedTuple):
    value: float
    readings: int
    like_process: bool


def sessions(series: Series, gap_minutes: int, every_minutes: int = 1) -> list[Session]:
    """The sessions in a channel's readings, which are in order. One that nothing follows yet is left out."""
    places = np.flatnonzero(series.statuses == Status.CALIBRATION)
    breaks = np.flatnonzero(np.diff(series.minutes[places]) > gap_minutes + every_minutes) + 1
    found = []
    for group in np.split(places, breaks):
        if not len(group) or group[-1] == len(series) - 1:
            continue
        minutes = series.minutes[group]
        interval = Interval(int(minutes[0]), int(minutes[-1]) + every_minutes)
        beside = series[np.union1d(np.maximum(group - 1, 0), group + 1)]
        close = (beside.minutes >= interval.start - gap_minutes - every_minutes) & (
            beside.minutes <= interval.end + gap_minutes
        )
        process = beside.values[close & (beside.statuses == Status.OK)]
        values = np.insert(series.values[group], np.flatnonzero(np.diff(group) > 1) + 1, np.nan)
        found.append(Session(interval, values, tuple(process.tolist())))
    return found


def pick(session: Session, zero: float, span: float, s_ams: float, settings: Qal3Settings) -> Picked:
    """The analyser's readings for the references `zero` and `span`; None for a gas that was not seen."""
    reach = _NEAR * (span - zero)
    step = min(max(settings.settled_percent / 100 * (span - zero), s_ams), reach)
    steady = [each for each in _plateaus(session, step) if each.readings >= settings.settled_minutes]
    held = [each for each in steady if each.readings > 1 and not each.like_process]
    if len(_levels([each.value for each in held], reach / 2)) > _MOST_LEVELS:
        return Picked(None, None, "it has more levels than zero and span, as a linearity test has")
    at_zero = _first([each for each in steady if abs(each.value - zero) <= reach], -1)
    at_span = _first([each for each in steady if abs(each.value - span) <= reach], 1)
    if at_span and at_span.like_process and abs(at_span.value - span) > settings.shewhart_alarm * s_ams:
        at_span = None  # more likely the purge after a check of zero alone
    # A gas that reads far from its reference is the worst failure, so it must not pass for "not seen".
    strays = sorted(
        each
        for each in held
        if min(abs(each.value - zero), abs(each.value - span)) > reach
        and all(abs(each.value - value) > reach / 2 for value in session.process)
    )
    span_unseen = at_span is None or at_span.like_process
    if strays and span_unseen and (at_zero or len(strays) > 1 or strays[-1].value > (zero + span) / 2):
        at_span = strays.pop()
    if strays and at_zero is None:
        at_zero = strays[0]
    found = [each for each in (at_zero, at_span) if each is not None]
    if not found:
        return Picked(None, None, "no value in it is steady near zero or span")
    if len(found) == 1 and found[0].like_process:
        return Picked(None, None, "its value cannot be told from the process value")
    return Picked(at_zero.value if at_zero else None, at_span.value if at_span else None)


def _plateaus(session: Session, step: float) -> list[_Plateau]:
    breaks = np.flatnonzero(~(np.abs(np.diff(session.values)) <= step)) + 1
    stretches = [each.tolist() for each in np.split(session.values, breaks)]
    found = []
    for place, stretch in enumerate(stretches):
        if np.isnan(stretch[0]):
            continue
        # The early minutes still creep towards the value, and the very last may be leaving it.
        value = median(stretch[-max(3, len(stretch) // 2) :])
        outermost = place in (0, len(stretches) - 1) or any(
            np.isnan(stretches[beside][0]) for beside in (place - 1, place + 1)
        )
        like_process = outermost and any(
            abs(own - each) <= step for own in (value, stretch[0], stretch[-1]) for each in session.process
        )
        found.append(_Plateau(value, len(stretch), like_process))
    return found


def _first(candidates: list[_Plateau], outward: int) -> _Plateau | None:
    """The first steady stretch that is not the process; of single minutes, the one furthest out."""

    def rank(each: _Plateau) -> tuple[bool, bool, float]:
        single = each.readings == 1
        return each.like_process, single, -outward * each.value if single else 0

    return min(candidates, key=rank, default=None)


def _levels(values: list[float], apart: float) -> list[float]:
    levels: list[float] = []
    for value in sorted(values):
        if not levels or value - levels[-1] > apart:
            levels.append(value)
    return levels
