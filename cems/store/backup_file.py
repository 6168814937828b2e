"""The backup format: a zstd frame of JSON lines, between two frames that zstd skips.

The first skipped frame names the format, and the last holds the SHA-256 of all that comes before it.
The first line is the header. Each further one is `[table, rows]`, with bytes as `{"base64": ...}`.
A line `null` ends them.
"""

import base64
import hashlib
import io
import struct
from collections.abc import Iterable, Iterator
from typing import IO, Any

import orjson
import zstandard

from cems.errors import Refused
from cems.store.database import Row

_MAX_LINE_BYTES = 256_000_000
_SPLIT_LINE_BYTES = 16_000_000


def _skipped_frame(content: bytes) -> bytes:
    return struct.pack("<II", 0x184D2A50, len(content)) + content


OPENING = _skipped_frame(b"cems backup 1\n")
_CLOSING_BYTES = len(_skipped_frame(bytes(32)))


def _as_json(value: object) -> dict[str, str]:
    if isinstance(value, bytes):
        return {"base64": base64.b64encode(value).decode()}
    raise TypeError


def _lines(header: dict[str, Any], pages: Iterable[tuple[str, list[Row]]]) -> Iterator[bytes]:
    yield orjson.dumps(header)
    for table, rows in pages:
        if len(line := orjson.dumps([table, rows], _as_json)) <= _SPLIT_LINE_BYTES:
            yield line
        else:
            yield from (orjson.dumps([table, [row]], _as_json) for row in rows)
    yield b"null"


def write(file: IO[bytes], header: dict[str, Any], pages: Iterable[tuple[str, list[Row]]]) -> str:
    """Give the SHA-256 of the whole file."""
    digest, compressor = hashlib.sha256(), zstandard.ZstdCompressor(level=3).compressobj()

    def put(data: bytes) -> None:
        digest.update(data)
        file.write(data)

    put(OPENING)
    for line in _lines(header, pages):
        put(compressor.compress(line + b"\n"))
    put(compressor.flush())
    put(_skipped_frame(digest.digest()))
    return digest.hexdigest()


def check(file: IO[bytes], name: str) -> str:
    """Refuse a file that is not a whole, unchanged backup. Give its SHA-256."""
    if file.read(len(OPENING)) != OPENING:
        raise Refused(f"{name} is not a file that `cems backup` wrote, or a later cems wrote it")
    left = file.seek(0, io.SEEK_END) - _CLOSING_BYTES
    file.seek(0)
    digest = hashlib.sha256()
    while left > 0 and (chunk := file.read(min(left, 1 << 20))):
        digest.update(chunk)
        left -= len(chunk)
    if (closing := file.read()) != _skipped_frame(digest.digest()):
        raise Refused(f"{name} is cut off or damaged: it does not match its own checksum")
    digest.update(closing)
    return digest.hexdigest()


def read(file: IO[bytes]) -> tuple[dict[str, Any], Iterator[tuple[str, list[Row]]]]:
    """The header and the pages of a file that passed `check`."""
    file.seek(len(OPENING))
    text = io.BufferedReader(zstandard.ZstdDecompressor().stream_reader(file, closefd=False), 1 << 20)

    def pages() -> Iterator[tuple[str, list[Row]]]:
        while (line := text.readline(_MAX_LINE_BYTES)) != b"null\n":
            table, rows = orjson.loads(line)
            if b'{"base64":' in line:
                rows = [[_from_json(value) for value in row] for row in rows]
            yield table, rows

    return orjson.loads(text.readline(_MAX_LINE_BYTES)), pages()


def _from_json(value: Any) -> Any:
    return base64.b64decode(value["base64"]) if isinstance(value, dict) else value
