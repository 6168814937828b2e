"""A file's bytes, unpacked and bounded."""

import gzip
import io
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Literal

from cems.errors import Refused, TooLarge

MAX_UNPACKED_BYTES = 4_000_000_000
MAX_TABLE_BYTES = 10_000_000
# Real readings pack about 5 to 50 times; only filler packs better than this.
MAX_PACKING_RATIO = 300
_ANY_RATIO_BELOW_BYTES = 20_000_000

# zipfile raises RuntimeError for a password, and its subclass for a method that it lacks.
DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"SQLite format": "a database",
}


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """A file that a user named, open for reading."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise Refused(f"{path}: cannot be read: {error.strerror}") from None
    with file, ExitStack() as stack:
        if file.seekable():
            yield file
        else:
            # A pipe can be read only once, and a doubt may need a look ahead.
            copy = stack.enter_context(tempfile.TemporaryFile())
            while copy.tell() <= MAX_UNPACKED_BYTES and (block := file.read(1 << 20)):
                copy.write(block)
            copy.seek(0)
            yield copy


def read_bounded(file: IO[bytes], name: str, limit_bytes: int = MAX_TABLE_BYTES) -> bytes:
    """All of a small file or upload."""
    data = file.read(limit_bytes + 1)
    if len(data) > limit_bytes:
        raise TooLarge(f"{name}: the file is over the limit of {limit_bytes:,} bytes")
    return data


def read_path(path: Path, limit_bytes: int = MAX_TABLE_BYTES) -> bytes:
    """All of a small file that a user named."""
    with opened(path) as file:
        return read_bounded(file, str(path), limit_bytes)


class _Cursor(io.RawIOBase):
    """A position of its own in a shared file, so that a look ahead does not disturb the reading."""

    def __init__(self, file: IO[bytes], size_bytes: int) -> None:
        self._file, self._size, self._position = file, size_bytes, 0

    def read(self, size: int = -1) -> bytes:
        self._file.seek(self._position)
        data = self._file.read(size)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("the file is too short")
        self._position = position
        return position

    def seekable(self) -> bool:
        return True


class Source:
    """A seekable file, told apart by its first bytes and never by its name."""

    def __init__(self, file: IO[bytes], name: str, limit_bytes: int = MAX_UNPACKED_BYTES) -> None:
        self.file, self.name = file, name
        self.size_bytes = file.seek(0, io.SEEK_END)
        self.limit_bytes = min(limit_bytes, max(_ANY_RATIO_BELOW_BYTES, self.size_bytes * MAX_PACKING_RATIO))
        if self.size_bytes > limit_bytes:
            raise TooLarge(f"{name}: the file is over the limit of {limit_bytes:,} bytes; split it")
        file.seek(0)
        self._magic = file.read(16)
        self._member: str | None = None
        self.kind = self._kind()

    def _kind(self) -> Literal["text", "workbook", "parquet"]:
        if self._magic.startswith(b"PAR1"):
            return "parquet"
        if self._magic.startswith(b"\xd0\xcf\x11\xe0"):
            return "workbook"
        if self._magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with self.archive() as archive:
                names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if "xl/workbook.xml" in names:
                return "workbook"
            if "content.xml" in names or "[Content_Types].xml" in names:
                raise Refused(f"{self.name}: this kind of document cannot be read; save it as xlsx or CSV")
            if len(names) != 1:
                raise Refused(f"{self.name}: the archive holds {len(names)} files; unpack it, and give each")
            self._member = names[0]
        for magic, what in _OTHER_FORMATS.items():
            if self._magic.startswith(magic):
                raise Refused(f"{self.name}: this is {what}; give CSV (plain, gzip or zip), xlsx or Parquet")
        return "text"

    @contextmanager
    def archive(self) -> Iterator[zipfile.ZipFile]:
        with self._unpacking(), zipfile.ZipFile(_Cursor(self.file, self.size_bytes)) as archive:
            self._check_unpacked(sum(member.file_size for member in archive.infolist()))
            yield archive

    def blocks(self, block_bytes: int) -> Iterator[tuple[bytes, float]]:
        """The unpacked bytes from the start, each block with the share of the file read so far."""
        cursor, unpacked_bytes = _Cursor(self.file, self.size_bytes), 0
        with self._unpacking(), ExitStack() as stack:
            read: Callable[[int], bytes] = cursor.read
            if self._member is not None:
                read = stack.enter_context(zipfile.ZipFile(cursor).open(self._member)).read
            elif self._magic.startswith(b"\x1f\x8b"):
                read = stack.enter_context(gzip.GzipFile(fileobj=cursor, mode="rb")).read
            while block := read(block_bytes):
                if not unpacked_bytes and block.startswith((b"PK\x03\x04", b"PAR1", b"\x1f\x8b")):
                    raise Refused(f"{self.name}: only a text file can be read packed; unpack this one first")
                unpacked_bytes += len(block)
                self._check_unpacked(unpacked_bytes)
                yield block, cursor.tell() / self.size_bytes

    def _check_unpacked(self, size_bytes: int) -> None:
        if size_bytes > self.limit_bytes:
            raise TooLarge(
                f"{self.name}: it unpacks to over {self.limit_bytes:,} bytes, the limit for its size"
            )

    @contextmanager
    def _unpacking(self) -> Iterator[None]:
        try:
            yield
        except DAMAGED as error:
            raise Refused(
                f"{self.name}: the file is cut off, damaged or has a password ({error}); copy it again"
            ) from None
