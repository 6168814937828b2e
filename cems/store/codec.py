"""The block format: a channel's UTC day, compressed without loss.

A block is the format byte 1 and a zstd frame. The frame holds the decimals, the width in bytes, 1,440 status
bytes (with the top bit set for a null value), and then `width` planes of 1,440 bytes, lowest first, that
make up a 64-bit word a minute. Where every value is exactly an integer / 10^decimals, the words are the
zigzag-coded differences of those integers. Otherwise decimals is 255, and the words are the floats' own bits.
"""

from collections.abc import Sequence

import numpy as np
import zstandard
from numpy.typing import NDArray

from cems.readings import Codes, Floats, Track
from cems.times import DAY_MINUTES

FORMAT = 1
_RAW = 255
_MAX_DECIMALS = 12
_NULL = 0x80
_WORD = np.dtype("<u8")


class DamagedBlock(Exception):
    """A block cannot be decoded. Its argument is its place among the blocks given."""


def encode(track: Track) -> list[bytes]:
    """A block for each day of a track, which is whole UTC days long."""
    values = track.values.reshape(-1, DAY_MINUTES)
    null = np.isnan(values)
    statuses = track.statuses.reshape(-1, DAY_MINUTES) | (null.view(np.uint8) << 7)
    decimals, words = _to_words(np.where(null, 0.0, values) if null.any() else values)
    widths = [(int(largest).bit_length() + 7) // 8 for largest in words.max(axis=1)]
    planes = np.ascontiguousarray(
        words.view(np.uint8).reshape(-1, DAY_MINUTES, 8)[:, :, : max(widths)].swapaxes(1, 2)
    )
    compressor = zstandard.ZstdCompressor(level=1)
    return [
        bytes([FORMAT])
        + compressor.compress(
            b"".join((bytes([decimals[day], width]), statuses[day].data, planes[day, :width].data))
        )
        for day, width in enumerate(widths)
    ]


def _to_words(values: Floats) -> tuple[Codes, NDArray[np.uint64]]:
    """By day, the fewest decimals that give each value back bit for bit; and the words."""
    decimals = np.full(len(values), _RAW, np.uint8)
    words = values.astype("<f8").view(_WORD)
    left = np.flatnonzero(np.maximum(values.max(axis=1), -values.min(axis=1)) < 1e15)
    for count in range(_MAX_DECIMALS + 1):
        scale = 10.0**count
        # A sample of each day rules out most counts cheaply.
        sample = values[left, ::60]
        days = left[
            ((np.rint(sample * scale) / scale == sample) & (np.abs(sample) * scale < 2**52)).all(axis=1)
        ]
        if not len(days):
            continue
        wanted = values if len(days) == len(values) else values[days]
        with np.errstate(invalid="ignore"):
            integers = np.rint(wanted * scale).astype(np.int64)
        exact = ((integers / scale).view(np.int64) == wanted.view(np.int64)).all(axis=1)
        steps = np.diff(integers, axis=1, prepend=0)
        zigzag = ((steps << 1) ^ (steps >> 63)).view(np.uint64)
        words[days[exact]] = zigzag if exact.all() else zigzag[exact]
        decimals[days[exact]] = count
        left = left[decimals[left] == _RAW]
        if not len(left):
            break
    return decimals, words


def decode(blocks: Sequence[bytes]) -> tuple[Floats, Codes]:
    """The values and the statuses, with a row for each block."""
    decompressor = zstandard.ZstdDecompressor()
    payloads = [_payload(decompressor, block, place) for place, block in enumerate(blocks)]
    size = max(map(len, payloads))
    table = np.frombuffer(b"".join(each.ljust(size, b"\0") for each in payloads), np.uint8).reshape(-1, size)
    decimals, planes = table[:, 0], table[:, 2:].reshape(len(blocks), -1, DAY_MINUTES)

    raw = decimals == _RAW
    # Most days' words fit in 32 bits, which halves the work.
    unsigned, signed = (np.uint64, np.int64) if raw.any() or planes.shape[1] > 5 else (np.uint32, np.int32)
    words = np.zeros((len(blocks), DAY_MINUTES), unsigned)
    for plane in range(planes.shape[1] - 1, 0, -1):
        words <<= 8
        words |= planes[:, plane]
    steps: NDArray[np.signedinteger] = ((words >> 1) ^ np.negative(words & 1)).view(signed)
    values = np.cumsum(steps, axis=1, dtype=np.int64) / (10.0 ** np.where(raw, 0, decimals))[:, np.newaxis]
    if raw.any():
        values[raw] = words[raw].view(np.float64)
    values[planes[:, 0] >= _NULL] = np.nan
    return values, np.bitwise_and(planes[:, 0], _NULL - 1, dtype=np.uint8)


def _payload(decompressor: zstandard.ZstdDecompressor, block: bytes, place: int) -> bytes:
    try:
        if block[0] != FORMAT or zstandard.frame_content_size(block[1:]) > 2 + 9 * DAY_MINUTES:
            raise DamagedBlock(place)
        payload = decompressor.decompress(block[1:])
        if len(payload) != 2 + (1 + payload[1]) * DAY_MINUTES:
            raise DamagedBlock(place)
    except (zstandard.ZstdError, IndexError, TypeError):
        raise DamagedBlock(place) from None
    return payload
