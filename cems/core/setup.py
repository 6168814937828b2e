"""All that the method needs besides the readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from enum import IntEnum
from typing import Literal, NamedTuple

from cems.plant.stack import Stack
from cems.readings import Series
from cems.times import ALWAYS, NEVER, Interval


class State(IntEnum):
    """The plant's state in a minute. These numbers are stored."""

    OFF = 0
    STARTUP = 1
    NORMAL = 2
    SHUTDOWN = 3
    UNKNOWN = 4
    TRIAL = 5


class Function(NamedTuple):
    """A channel's calibration function, in force from the minute `start` until its next one."""

    start: int
    intercept: float
    slope: float
    valid_up_to: float | None = None
    origin: str = "plant file"


@dataclass(frozen=True)
class Overlay:
    """An approved correction, as the method sees it. Of two of one kind, the later in the list holds.

    - `invalidate`: the minutes of `channel` in `interval` are not usable.
    - `adopt`: `readings` take the place of those of `channel`, and are screened and calibrated like them.
    - `supply`: `readings` are reference values, one a minute, that take the place of calibrated ones.
      They do not come from the channel, so invalidating it leaves them.
    - `declare`: the plant was in `state`.
    """

    kind: Literal["invalidate", "adopt", "supply", "declare"]
    interval: Interval
    channel: str | None = None
    state: State | None = None
    readings: Series | None = None


@dataclass(frozen=True)
class Setup:
    """A stack's configuration, with its span and what has been laid over its readings."""

    stack: Stack
    zone: tzinfo
    span: Interval
    functions: Mapping[str, Sequence[Function]] = field(default_factory=dict)
    """By channel, oldest first."""
    overlays: Sequence[Overlay] = ()

    def overlays_on(self, channel: str | None, kind: str) -> list[Overlay]:
        return [each for each in self.overlays if each.kind == kind and each.channel == channel]

    def function_at(self, channel: str, minute: int) -> Function | None:
        """The calibration function in force in a minute."""
        return next(
            (each for each in reversed(self.functions.get(channel, ())) if each.start <= minute), None
        )


def reach_minutes(stack: Stack) -> int:
    """How many minutes after its own a reading can matter for, through its cover and a frozen run."""
    return max(
        (each.every_minutes - 1 + (each.frozen_minutes or 1) - 1 for each in stack.channels.values()),
        default=0,
    )


def span_of(
    stack: Stack,
    extents: Mapping[str, Interval],
    overlays: Sequence[Overlay] = (),
    now_minute: int = ALWAYS.end,
) -> Interval:
    """From the first reading to the end of the last minute that one covers, and over declared stops.

    `extents` has each channel's stamps, from its first to one past its last. A reading's cover stops at
    `now_minute`, or minutes that are still to come would count as lost by the other channels.
    """
    span = NEVER
    for channel_id, channel in stack.channels.items():
        if extent := extents.get(channel_id):
            covered_until = min(extent.end - 1 + channel.every_minutes, max(extent.end, now_minute))
            span = span.hull(Interval(extent.start, covered_until))
    for overlay in overlays:
        if overlay.kind == "declare" and overlay.state == State.OFF:
            span = span.hull(overlay.interval)
    return span


def recorded_share(asked: Interval, span: Interval, now_minute: int) -> float:
    """The share of the time asked for, up to the present, that lies in the span; 0 if none has passed."""
    passed = asked.clip(Interval(asked.start, now_minute))
    return passed.clip(span).minutes / passed.minutes if passed.minutes else 0.0


COMPLETE_SHARE = 0.999
"""A total with a lower recorded share is incomplete."""
