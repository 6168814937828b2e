"""Blocks: a row for each channel and UTC day. A sealed day's digest is in the journal."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from cems.errors import Conflict
from cems.readings import Ints, Track
from cems.store import codec
from cems.store.database import Keyed, Transaction, placeholders
from cems.store.plants import StackRow
from cems.times import DAY_MINUTES, Interval, to_time


def utc_days(interval: Interval) -> Interval:
    """`interval`, widened to UTC midnights."""
    return Interval(
        interval.start // DAY_MINUTES * DAY_MINUTES, -(-interval.end // DAY_MINUTES) * DAY_MINUTES
    )


def block_digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def day_digest(blocks: Iterable[tuple[str, bytes]]) -> str:
    """Of a day's (channel, block digest) pairs."""
    return hashlib.sha256(
        b"".join(name.encode() + b"\0" + digest for name, digest in sorted(blocks))
    ).hexdigest()


def read(tx: Transaction, stack: StackRow, days: Interval, channels: Collection[str]) -> dict[str, Track]:
    """The tracks, over whole UTC days, of those `channels` that have a block in them."""
    sql = Keyed(
        "SELECT channel, day_start, digest, data FROM blocks WHERE stack = ? "
        f"AND day_start >= ? AND day_start < ? AND channel IN ({placeholders(list(channels))})"
    )
    rows = sorted(tx.rows(sql, (stack.id, *days, *channels)), key=itemgetter(0, 1))
    try:
        for place, (_, _, digest, block) in enumerate(rows):
            if not isinstance(block, bytes) or block_digest(block) != digest:
                raise codec.DamagedBlock(place)
        values, statuses = codec.decode([row[3] for row in rows])
    except codec.DamagedBlock as error:
        channel, day_start, *_ = rows[error.args[0]]
        raise Conflict(
            f"{stack.plant}/{stack.name}: the block of '{channel}' for {to_time(day_start).date()} "
            "(UTC) is damaged or was changed; run `cems verify`, and restore a backup"
        ) from None
    tracks, own = {}, slice(0, 0)
    for channel, group in groupby(rows, itemgetter(0)):
        starts = [row[1] for row in group]
        own = slice(own.stop, own.stop + len(starts))
        if len(starts) * DAY_MINUTES == days.minutes:
            tracks[channel] = Track(values[own].reshape(-1), statuses[own].reshape(-1))
            continue
        tracks[channel] = Track.empty(days.minutes)
        places = (np.array(starts) - days.start) // DAY_MINUTES
        tracks[channel].values.reshape(-1, DAY_MINUTES)[places] = values[own]
        tracks[channel].statuses.reshape(-1, DAY_MINUTES)[places] = statuses[own]
    return tracks


def encoded(track: Track, days: Interval, day_starts: Ints) -> list[tuple[int, bytes, bytes]]:
    """The (day, digest, block) of some days of a track that lies over `days`."""
    if len(day_starts) * DAY_MINUTES < days.minutes:
        places = (day_starts - days.start) // DAY_MINUTES
        track = Track(
            track.values.reshape(-1, DAY_MINUTES)[places].ravel(),
            track.statuses.reshape(-1, DAY_MINUTES)[places].ravel(),
        )
    blocks = codec.encode(track)
    return [(day, block_digest(data), data) for day, data in zip(day_starts.tolist(), blocks, strict=True)]


def write(tx: Transaction, stack: StackRow, blocks: Sequence[tuple[int, str, bool, bytes, bytes]]) -> None:
    """Each is a day, a channel, whether the day is sealed, the digest and the block."""
    rows = sorted(
        (stack.id, day, channel, int(sealed), digest, data) for day, channel, sealed, digest, data in blocks
    )
    tx.upsert("blocks", ("stack", "day_start", "channel"), ("sealed", "digest", "data"), rows)


def sealed_digests(tx: Transaction, stack: StackRow, days: Interval) -> dict[int, str]:
    """The digest of each sealed day, by its first minute."""
    rows = tx.rows(
        "SELECT day_start, channel, digest FROM blocks WHERE stack = ? AND day_start >= ? AND day_start < ? "
        "AND sealed = 1 ORDER BY day_start",
        (stack.id, *days),
    )
    return {day: day_digest(row[1:] for row in group) for day, group in groupby(rows, lambda row: row[0])}


def channel_digest(tx: Transaction, stack: StackRow, days: Interval, channel: str) -> bytes:
    """It stays the same for as long as a channel's blocks of these days do."""
    sql = (
        "SELECT day_start, digest FROM blocks "
        "WHERE stack = ? AND day_start >= ? AND day_start < ? AND channel = ?"
    )
    return block_digest(repr(sorted(tx.rows(sql, (stack.id, *days, channel)))).encode())


def open_days(tx: Transaction, stack: StackRow, start: int) -> list[int]:
    """The days from `start` on that have a block which is not sealed."""
    sql = "SELECT DISTINCT day_start FROM blocks WHERE stack = ? AND day_start >= ? AND sealed = 0 ORDER BY 1"
    return [day for (day,) in tx.rows(sql, (stack.id, start // DAY_MINUTES * DAY_MINUTES))]


def mark_sealed(tx: Transaction, stack: StackRow, day_start: int) -> None:
    tx.execute("UPDATE blocks SET sealed = 1 WHERE stack = ? AND day_start = ?", (stack.id, day_start))
