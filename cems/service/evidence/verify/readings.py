"""A stack's readings: blocks against the journal, and live rows against their checksums."""

from datetime import UTC
from itertools import groupby
from typing import Any

import numpy as np

from cems.readings import Status, batch_of
from cems.service.evidence.verify.findings import DAMAGE, Findings
from cems.store import audit, blocks, codec, head
from cems.store.database import Row, Transaction
from cems.store.plants import StackRow
from cems.times import DAY_MINUTES, NEVER, Interval, to_time


def check_readings(tx: Transaction, found: Findings, stack: StackRow, sealed: dict[str, str]) -> None:
    """`sealed` has the journal's digest of each sealed day."""
    name, before = f"{stack.plant}/{stack.name}", found.count
    extents = _check_blocks(tx, found, stack, sealed)
    _check_head(tx, found, stack, extents, blocks_intact=found.count == before)
    for channel in sorted({*extents, *stack.extents}) if found.count == before else ():
        if extents.get(channel) != stack.extents.get(channel):
            message = "its first or last reading is not where the stack's row says"
            found.add("stack", f"{name}, channel '{channel}'", message)
    for page in audit.checksummed(tx, "conflicts", stack.id):
        for row in _changed(page):
            found.add("conflict", _place(name, row), "changed: the conflict does not match its checksum")


def _when(minute: Any, form: str) -> str:
    try:
        return to_time(minute, UTC).strftime(form)
    except (*DAMAGE, OSError):
        return f"minute {minute!r}"


def _place(name: str, row: Row) -> str:
    return f"{name}, channel '{row[2]}', {_when(row[1], '%Y-%m-%d %H:%M')} (UTC)"


def _changed(page: list[Row]) -> list[Row]:
    return [row for row in page if head.checksum(*row[:-1]) != row[-1]]


def _check_blocks(
    tx: Transaction, found: Findings, stack: StackRow, sealed: dict[str, str]
) -> dict[str, Interval]:
    """Give each channel's extent in the blocks."""
    name, left = f"{stack.plant}/{stack.name}", dict(sealed)
    first: dict[str, tuple[int, bytes]] = {}
    last: dict[str, tuple[int, bytes]] = {}
    for start, group in groupby(audit.blocks(tx, stack.id), lambda row: row[0]):
        day, rows, before = _when(start, "%Y-%m-%d"), list(group), found.count
        found.checked["blocks"] += len(rows)
        for _, channel, _, digest, data in rows:
            if isinstance(data, bytes) and blocks.block_digest(data) == digest:
                first.setdefault(channel, (start, data))
                last[channel] = start, data
            else:
                place = f"{name}, channel '{channel}', {day} (UTC)"
                found.add("block", place, "changed: the block does not match its digest")
        journalled = left.pop(day, None)
        if found.count == before and (fault := _fault_of_day(stack, start, rows, journalled)):
            found.add("block", f"{name}, {day} (UTC)", fault)
    for day in left:
        found.add("block", f"{name}, {day} (UTC)", "removed: the journal has this day as sealed")
    return {channel: _extent(*first[channel]).hull(_extent(*last[channel])) for channel in first}


def _fault_of_day(stack: StackRow, start: int, rows: list[Row], journalled: str | None) -> str | None:
    if start % DAY_MINUTES:
        return "moved: its blocks do not begin at midnight"
    if journalled is None:
        still_open = stack.open_from is not None and start + DAY_MINUTES > stack.open_from
        return (
            None if still_open and not any(row[2] for row in rows) else "added: the journal never sealed it"
        )
    if blocks.day_digest((row[1], row[3]) for row in rows) != journalled:
        return "a block was changed, added or removed: the day is not as the journal sealed it"
    return None if all(row[2] == 1 for row in rows) else "the journal has it as sealed, and its blocks do not"


def _extent(start: int, data: bytes) -> Interval:
    try:
        places = np.flatnonzero(codec.decode([data])[1][0])
    except codec.DamagedBlock:
        return NEVER
    return Interval(start + int(places[0]), start + int(places[-1]) + 1) if len(places) else NEVER


def _check_head(
    tx: Transaction, found: Findings, stack: StackRow, extents: dict[str, Interval], blocks_intact: bool
) -> None:
    """Widens `extents` by the head's rows."""
    name, before = f"{stack.plant}/{stack.name}", found.count
    count = total = 0
    for page in audit.checksummed(tx, "head", stack.id):
        found.checked["live_readings"] += len(page)
        if changed := _changed(page):
            for row in changed:
                found.add("reading", _place(name, row), "changed: the reading does not match its checksum")
            continue
        count, total = count + len(page), total + sum(row[-1] for row in page)
        batch = batch_of((channel, minute, value, status) for _, minute, channel, value, status, _ in page)
        for channel, series in batch.items():
            own = Interval(int(series.minutes[0]), int(series.minutes[-1]) + 1)
            if blocks_intact:
                for minute in _laid_over_blocks(tx, stack, channel, series.minutes.tolist()):
                    place = _place(name, (stack.id, minute, channel))
                    found.add("reading", place, "added: it hides a reading that was stored before")
            extents[channel] = extents.get(channel, NEVER).hull(own)
    if found.count == before and (count, total) != (stack.head_rows, stack.head_sum):
        since = "" if stack.open_from is None else f" since {_when(stack.open_from, '%Y-%m-%d %H:%M')} (UTC)"
        fault = "changed" if count == stack.head_rows else "added" if count > stack.head_rows else "removed"
        message = f"a reading was {fault}: there are {count}, and cems stored {stack.head_rows}"
        found.add("reading", f"{name}, live readings{since}", message)


def _laid_over_blocks(tx: Transaction, stack: StackRow, channel: str, minutes: list[int]) -> list[int]:
    """A live row may fill a block's gap or replace its null fault, and nothing else."""
    hiding = []
    for day, own in groupby(minutes, lambda minute: minute - minute % DAY_MINUTES):
        if track := blocks.read(tx, stack, Interval(day, day + DAY_MINUTES), [channel]).get(channel):
            firm = ~np.isin(track.statuses, (Status.NONE, Status.UNREACHABLE))
            hiding += [minute for minute in own if firm[minute - day]]
    return hiding
