"""What becomes of readings that arrive: new, duplicate or in conflict. The first for a minute stays."""

from dataclasses import dataclass

import numpy as np

from cems.readings import Series, Status, Track


@dataclass(frozen=True)
class Merged:
    new: Series
    """In order of time, a reading a minute."""
    replacing: Series
    """Those of `new` that take the place of a live feed's null fault."""
    conflicting: Series
    duplicates: int


def merge(arrived: Series, stored: Track | None, start: int) -> Merged:
    """`stored` begins at the minute `start` and covers every arrived minute; None if it has none of them."""
    nothing = arrived[:0]
    in_order = bool((arrived.minutes[1:] > arrived.minutes[:-1]).all())
    if in_order and (stored is None or not stored.statuses[arrived.minutes - start].any()):
        return Merged(arrived, nothing, nothing, 0)

    # By minute and then by arrival, with a null fault that only holds a place after any real reading.
    if not in_order:
        arrived = arrived[np.lexsort((arrived.statuses == Status.UNREACHABLE.value, arrived.minutes))]
    first = np.diff(arrived.minutes, prepend=-1) > 0
    holds_place = arrived.statuses == Status.UNREACHABLE.value
    standing = arrived[np.flatnonzero(first)[np.cumsum(first) - 1]]
    new, replacing = first, np.zeros(len(arrived), np.bool_)
    if stored is not None:
        values, statuses = stored.values[arrived.minutes - start], stored.statuses[arrived.minutes - start]
        firm = (statuses != Status.NONE.value) & (statuses != Status.UNREACHABLE.value)
        standing.values[firm], standing.statuses[firm] = values[firm], statuses[firm]
        replacing = first & (statuses == Status.UNREACHABLE.value) & ~holds_place
        new = replacing | (first & (statuses == Status.NONE.value))

    same_value = (arrived.values == standing.values) | (np.isnan(arrived.values) & np.isnan(standing.values))
    conflicting = ~(holds_place | (same_value & (arrived.statuses == standing.statuses)))
    duplicates = len(arrived) - int(new.sum()) - int(conflicting.sum())
    return Merged(arrived[new], arrived[replacing], arrived[conflicting], duplicates)
