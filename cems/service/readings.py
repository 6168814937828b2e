"""Readings one by one, as they are posted and listed."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import AwareDatetime, BeforeValidator, Field

from cems.core.evaluate import slices
from cems.errors import Refused, TooLarge, suggest
from cems.models import Input
from cems.numbers import nullable
from cems.readings import STATUS_CODES, STATUS_NAMES, Batch, StatusName, batch_of
from cems.service.figures import Figures
from cems.times import Interval, to_minute, to_time

MAX_LISTED_READINGS = 2_200_000


def _not_a_number(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and ":" not in value):
        raise ValueError("write the time in ISO 8601 with its offset, as in 2025-03-01T00:00:00Z")
    return value


class Reading(Input):
    """A channel's minute, before any calibration or conversion."""

    channel: str = Field(max_length=64, examples=["nox"])
    time: Annotated[AwareDatetime, BeforeValidator(_not_a_number)] = Field(examples=["2025-03-01T00:00:00Z"])
    """The start of the minute, with an offset. Seconds are dropped."""
    value: float | None = Field(None, strict=True, examples=[212.5])
    status: StatusName = "ok"


def batch_from(readings: Iterable[Reading]) -> Batch:
    return batch_of(
        (each.channel, to_minute(each.time), each.value, STATUS_CODES[each.status]) for each in readings
    )


def list_readings(
    figures: Figures, interval: Interval, channel: str | None, whole: bool
) -> Iterator[Reading]:
    """As they came, by time and then by channel. A list that will be taken `whole` has a limit."""
    known = figures.stack.channels
    if channel is not None and channel not in known:
        raise Refused(f"this stack has no channel '{channel}'; {suggest(channel, known)}")
    channels, interval = list(known) if channel is None else [channel], interval.clip(figures.span)
    if (
        whole
        and sum(interval.minutes // known[name].every_minutes for name in channels) > MAX_LISTED_READINGS
    ):
        raise TooLarge(
            f"one answer holds up to {MAX_LISTED_READINGS:,} readings; ask for less time, or one channel"
        )
    for days in slices(interval, figures.zone, days=7) if channels else ():
        window = days.clip(interval)
        grid = figures.read(window, channels)
        tracks = [grid.track(name, window) for name in channels]
        for offset in np.flatnonzero(np.any([track.statuses for track in tracks], axis=0)).tolist():
            time = to_time(window.start + offset, figures.zone)
            for name, track in zip(channels, tracks, strict=True):
                if status := int(track.statuses[offset]):
                    yield Reading(
                        channel=name,
                        time=time,
                        value=nullable(track.values[offset]),
                        status=STATUS_NAMES[status],
                    )
