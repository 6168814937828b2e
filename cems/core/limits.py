"""The limits in force, day by day."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date

import numpy as np

from cems.core.columns import Columns
from cems.plant.stack import Stack
from cems.readings import Floats


@dataclass(frozen=True)
class Limits(Columns):
    """The keys of the limit in force on each day, in mg/Nm3; NaN where there is no limit or no such key."""

    value: Floats
    confidence_share: Floats
    decimals: Floats
    short_a: Floats
    short_b: Floats
    ten_minute: Floats


def limits_on(stack: Stack, pollutant: str, days: list[date]) -> Limits:
    names = Limits.names()
    table = np.full((len(names), len(days)), np.nan)
    own = (limit for limit in stack.limits if limit.pollutant == pollutant)
    for limit in sorted(own, key=lambda limit: limit.start or date.min):
        keys = np.array([getattr(limit, name) for name in names], dtype=np.float64)
        table[:, bisect_left(days, limit.start or date.min) :] = keys[:, np.newaxis]
    return Limits(*table)
