"""Minutes that were missed, rebuilt from a server's history by the rule for polled ones."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cems.plant.points import Point
from cems.plant.sources import OpcUaSource, SourcePlan
from cems.readings import Status
from cems.times import Interval
from ingest.collect.minutes import Minute, Row
from ingest.collect.samples import Sampler
from ingest.reader import Historian, Raw, Record


class Recovered(NamedTuple):
    rows: dict[str, list[Row]]
    """By stack."""
    not_kept: list[Point]
    """The points of which the server keeps no history."""


async def recover(server: Historian, plan: SourcePlan, gap: Interval, skew_seconds: float) -> Recovered:
    """The readings of `gap`. The server's clock is `skew_seconds` ahead of the collector's."""
    sampler = Sampler(plan)
    # Begin early enough to see a calibration whose hold-off reaches into the gap.
    first = gap.start - math.ceil(sampler.holdoff_seconds / 60) - 1
    histories, not_kept = {}, []
    for point in sampler.points:
        records = await server.history(point, first * 60 + skew_seconds, gap.end * 60 + 60 + skew_seconds)
        if records is None:
            not_kept.append(point)
        else:
            histories[point] = [Record(each.seconds - skew_seconds, each.raw) for each in records]
    replayed = replay(plan, histories, Interval(first, gap.end), server.started_seconds - skew_seconds)
    return Recovered(
        {stack: [r for r in rows if r[1] >= gap.start] for stack, rows in replayed.items()}, not_kept
    )


def replay(
    plan: SourcePlan, histories: Mapping[Point, Sequence[Record]], minutes: Interval, started_seconds: float
) -> dict[str, list[Row]]:
    """Poll the history as the server would have been polled. Minutes that it does not cover are left out.

    A history holds changes, so a record stands until the next: a code or a status signal for any time,
    a measured value for `history_hold_seconds` at most. Nothing stands across a restart:
    the server is taken to have been down from one poll after its last record until it started.
    """
    source, sampler = plan.source, Sampler(plan)
    assert isinstance(source, OpcUaSource)
    measured = {each.source.point for each in plan.channels if not each.is_code}
    earlier = (
        each.seconds for found in histories.values() for each in found if each.seconds < started_seconds
    )
    down_seconds = max(earlier, default=-math.inf) + source.poll_seconds

    def answer(point: Point, seconds: float) -> Raw | None:
        records = histories[point]
        place = bisect_right(records, seconds, key=lambda record: record.seconds)
        if not place:
            return None
        record = records[place - 1]
        is_measured = point in measured and not isinstance(record.raw.value, bool)
        stands = source.history_hold_seconds if is_measured else math.inf
        if record.seconds < started_seconds and seconds >= min(down_seconds, started_seconds):
            return None
        return record.raw if seconds - record.seconds < stands else None

    rows: dict[str, list[Row]] = {}
    for number in range(*minutes):
        minute = Minute(plan, number)
        for seconds in range(number * 60, number * 60 + 60, source.poll_seconds):
            answers = {point: raw for point in histories if (raw := answer(point, seconds)) is not None}
            minute.add(seconds, sampler.sample(answers, seconds))
        for stack, found in minute.rows().items():
            rows.setdefault(stack, []).extend(row for row in found if row[3] != Status.UNREACHABLE)
    return rows
