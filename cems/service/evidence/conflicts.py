"""Conflicts: the values that were not taken because their minute had one."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from pydantic import Field

from cems.models import Model
from cems.numbers import nullable
from cems.readings import STATUS_NAMES, StatusName
from cems.service.overlays import approved_corrections, stored_values
from cems.service.sites import Site
from cems.store import conflicts
from cems.store.conflicts import ConflictRow
from cems.store.database import Transaction
from cems.store.readings import read_grid
from cems.times import Interval, to_time


class ConflictingReading(Model):
    channel: str = Field(examples=["nox"])
    time: datetime
    stored_value: float | None = Field(examples=[450])
    """The value that came first, and stays."""
    stored_status: StatusName | None
    value: float | None = Field(examples=[455])
    """The value that came later."""
    status: StatusName
    sender: str
    received_at: datetime
    adopted_by: int | None
    """The approved correction by which the later value counts."""


def list_conflicts(
    tx: Transaction, site: Site, interval: Interval, channel: str | None = None
) -> Iterator[ConflictingReading]:
    """By time, then by channel, then by arrival."""
    if channel is not None:
        site.require_channel(channel)
    adoptions = [
        (int(record.key), each.channel, values)
        for each, record in reversed(approved_corrections(tx, site))
        if each.kind == "adopt" and (values := stored_values(tx, site.ref.plant, each))
    ]

    def adopted_by(row: ConflictRow) -> int | None:
        for number, name, values in adoptions:
            place = min(int(np.searchsorted(values.minutes, row.minute)), len(values) - 1)
            if name == row.channel and values.minutes[place] == row.minute:
                same = (nullable(values.values[place]), values.statuses[place]) == (row.value, row.status)
                return number if same else None
        return None

    for page in conflicts.pages(tx, site.row, interval, channel):
        window = Interval(page[0].minute, page[-1].minute + 1)
        names = {row.channel for row in page}
        grid = read_grid(tx, site.row, window, names)
        tracks = {name: grid.track(name, window) for name in names}
        for row in page:
            track, place = tracks[row.channel], row.minute - window.start
            yield ConflictingReading(
                channel=row.channel,
                time=to_time(row.minute, site.zone),
                stored_value=nullable(track.values[place]),
                stored_status=STATUS_NAMES.get(int(track.statuses[place])),
                value=row.value,
                status=STATUS_NAMES[row.status],
                sender=row.sender,
                received_at=to_time(row.received_s // 60, site.zone),
                adopted_by=adopted_by(row),
            )
