"""The rule by which a minute's samples become its reading."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from cems.numbers import round_significant
from cems.plant.sources import SourcePlan
from cems.readings import Status
from ingest.collect.samples import Sample

MEAN_DIGITS = 7

Row: TypeAlias = tuple[str, int, float | None, int]
"""A channel's id, a minute, a value and a status."""


def minute_reading(samples: Sequence[Sample], polls: int, is_code: bool) -> tuple[float | None, Status]:
    """The value and status of a minute that has `polls` polls, of which `samples` were answered.

    The first that holds:

    1. fewer than half of the polls were answered: null, unreachable;
    2. more than half of the samples are `stopped`: `stopped`;
    3. any sample is `calibration`: `calibration`;
    4. any sample is `maintenance`: `maintenance`;
    5. at least half of the polls gave an `ok` sample: `ok`;
    6. `fault`.

    The value comes from the samples with that status alone, and is null if they have none.
    """
    if 2 * len(samples) < polls:
        return None, Status.UNREACHABLE
    counts = Counter(sample.status for sample in samples)
    if 2 * counts[Status.STOPPED] > len(samples):
        status = Status.STOPPED
    elif counts[Status.CALIBRATION]:
        status = Status.CALIBRATION
    elif counts[Status.MAINTENANCE]:
        status = Status.MAINTENANCE
    else:
        status = Status.OK if 2 * counts[Status.OK] >= polls else Status.FAULT
    values = [each.value for each in samples if each.status == status and each.value is not None]
    return _value(values, is_code), status


def _value(values: Sequence[float], is_code: bool) -> float | None:
    """The mean; of a code or a boolean, the most frequent value, and of those the latest."""
    if not values:
        return None
    counts = Counter(values)
    if is_code or len(counts) == 1 or isinstance(values[0], bool):
        return float(max(reversed(values), key=counts.__getitem__))
    return round_significant(math.fsum(values) / len(values), MEAN_DIGITS)


class Minute:
    """One source's polls in one minute. A poll that is made twice counts once."""

    def __init__(self, plan: SourcePlan, minute: int) -> None:
        self.minute = minute
        self._plan = plan
        self._polls: dict[int, Mapping[str, Sample]] = {}

    def add(self, seconds: int, samples: Mapping[str, Sample]) -> None:
        """`samples` is empty for a poll that got no answer."""
        self._polls[seconds] = samples

    def rows(self) -> dict[str, list[Row]]:
        """By stack. A source is called unreachable only for a minute that was watched from start to end."""
        polls = 60 // self._plan.source.poll_seconds
        answered = [self._polls[seconds] for seconds in sorted(self._polls)]
        rows: dict[str, list[Row]] = {}
        for channel in self._plan.channels:
            name = channel.name
            value, status = minute_reading([p[name] for p in answered if name in p], polls, channel.is_code)
            if status != Status.UNREACHABLE or len(answered) == polls:
                rows.setdefault(channel.stack, []).append((channel.channel, self.minute, value, int(status)))
        return rows
