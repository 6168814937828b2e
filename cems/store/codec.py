"""The block format: a channel's UTC day, compressed without loss.

A block is the format byte 1 and a zstd frame. The frame holds the decimals, the width in bytes, 1,440 status
bytes (with the top bit set for a null value), and then `width` planes of 1,440 bytes, lowest first, that
make up a 64-bit word a minute. Where every value is exactly an integer / 10^decimals, the words are the
zigzag-coded differences of those integers. Otherwise decimals is 255, and the words are the floats' own bits.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import zstandard
from numpy.typing import NDArray

from cems.readings import Codes, Floats, Track
from cems.times import DAY_MINUTES

FORMAT = 1
_RAW = 255
_MAX_DECIMALS = 12
_NULL = 0x80
# So many days at a time stay in the processor's cache.
_DAYS_A_STEP = 48


class DamagedBlock(Exception):
    """A block cannot be decoded. Its argument is its place among the blocks given."""


def _steps(days: int) -> Iterator[slice]:
    return (slice(first, first + _DAYS_A_STEP) for first in range(0, days, _DAYS_A_STEP))


def encode(track: Track) -> list[bytes]:
    """A block for each day of a track, which is whole UTC days long."""
    values, statuses = track.values.reshape(-1, DAY_MINUTES), track.statuses.reshape(-1, DAY_MINUTES)
    compressor = zstandard.ZstdCompressor(level=1)
    return [
        block for days in _steps(len(values)) for block in _pack(compressor, values[days], statuses[days])
    ]


def _pack(compressor: zstandard.ZstdCompressor, values: Floats, statuses: Codes) -> Iterator[bytes]:
    null = np.isnan(values)
    decimals, words = _to_words(np.where(null, 0.0, values) if null.any() else values)
    widths = [(largest.bit_length() + 7) // 8 for largest in words.max(axis=1).tolist()]
    planes = [statuses | null.view(np.uint8) * np.uint8(_NULL)]
    planes += [(words >> 8 * plane if plane else words).astype(np.uint8) for plane in range(max(widths))]
    for day, width in enumerate(widths):
        frame = compressor.compressobj(2 + (1 + width) * DAY_MINUTES)
        parts = [bytes([FORMAT]), frame.compress(bytes([decimals[day], width]))]
        # Coded apart, a plane of noise is only copied: that is smaller, and quicker to read.
        for plane in planes[:width]:
            parts += frame.compress(plane[day].data), frame.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
        yield b"".join([*parts, frame.compress(planes[width][day].data), frame.flush()])


def _to_words(values: Floats) -> tuple[Codes, NDArray[np.uint64]]:
    """By day, the fewest decimals that give each value back bit for bit; and the words."""
    decimals, words = np.full(len(values), _RAW, np.uint8), values.view(np.uint64).copy()
    # A sample of each day rules out most counts cheaply.
    scales, sample = 10.0 ** np.arange(_MAX_DECIMALS + 1).reshape(-1, 1, 1), values[:, ::60]
    with np.errstate(invalid="ignore", over="ignore"):
        scaled = sample * scales
        fitting = ((np.rint(scaled) / scales == sample) & (np.abs(scaled) < 2**52)).all(axis=2)
        for count, fits in enumerate(fitting):
            if not len(days := np.flatnonzero(fits & (decimals == _RAW))):
                continue
            whole = len(days) == len(values)
            exact, zigzag = _differences(values if whole else values[days], 10.0**count)
            decimals[days[exact]] = count
            if whole and exact.all():
                return decimals, zigzag
            words[days[exact]] = zigzag[exact]
    return decimals, words


def _differences(values: Floats, scale: float) -> tuple[NDArray[np.bool_], NDArray[np.uint64]]:
    scaled = values * scale
    integers = np.rint(scaled, out=scaled).astype(np.int64)
    exact = (np.divide(integers, scale, out=scaled).view(np.int64) == values.view(np.int64)).all(axis=1)
    steps = scaled.view(np.int64)
    np.subtract(integers.ravel()[1:], integers.ravel()[:-1], out=steps.ravel()[1:])
    steps[:, 0] = integers[:, 0]
    signs = np.right_shift(steps, 63, out=integers)
    steps <<= 1
    steps ^= signs
    return exact, steps.view(np.uint64)


def decode(blocks: Sequence[bytes]) -> tuple[Floats, Codes]:
    """The values and the statuses, with a row for each block."""
    values, statuses = np.empty((len(blocks), DAY_MINUTES)), np.empty((len(blocks), DAY_MINUTES), np.uint8)
    decompressor = zstandard.ZstdDecompressor()
    for days in _steps(len(blocks)):
        payloads = [_payload(decompressor, *each) for each in enumerate(blocks[days], days.start)]
        _unpack(payloads, values[days], statuses[days])
    return values, statuses


def _unpack(payloads: Sequence[bytes], values: Floats, statuses: Codes) -> None:
    """Fills `values` and `statuses`."""
    size = max(2 + 2 * DAY_MINUTES, *map(len, payloads))
    table = np.frombuffer(b"".join([each.ljust(size, b"\0") for each in payloads]), np.uint8).reshape(
        -1, size
    )
    decimals, planes = table[:, 0], table[:, 2:].reshape(len(payloads), -1, DAY_MINUTES)
    raw, width = decimals == _RAW, planes.shape[1] - 1

    # The narrower the words, the less work.
    word_bytes = 8 if raw.any() or width > 4 else 4 if width > 2 else 2
    words = planes[:, width].astype(f"u{word_bytes}")
    for plane in range(width - 1, 0, -1):
        words <<= 8
        words |= planes[:, plane]
    steps = words >> 1
    steps ^= np.negative(words & 1)
    integers = steps.view(f"i{word_bytes}").astype(np.int64 if word_bytes > 2 else np.int32)
    values[:] = np.cumsum(integers, axis=1, dtype=integers.dtype, out=integers)
    values /= (10.0 ** np.where(raw, 0, decimals))[:, np.newaxis]
    if raw.any():
        values[raw] = words[raw].view(np.float64)
    np.copyto(values, np.nan, where=planes[:, 0] >= _NULL)
    np.bitwise_and(planes[:, 0], _NULL - 1, out=statuses)


def _payload(decompressor: zstandard.ZstdDecompressor, place: int, block: bytes) -> bytes:
    try:
        frame = block[1:]
        if block[0] != FORMAT or zstandard.frame_content_size(frame) > 2 + 9 * DAY_MINUTES:
            raise DamagedBlock(place)
        payload = decompressor.decompress(frame)
        if len(payload) != 2 + (1 + payload[1]) * DAY_MINUTES:
            raise DamagedBlock(place)
    except (zstandard.ZstdError, IndexError, TypeError):
        raise DamagedBlock(place) from None
    return payload
