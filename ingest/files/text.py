"""From the bytes of a text file to blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterable, Iterator

from cems.errors import Refused, TooLarge
from ingest.files.options import option_hint
from ingest.files.source import Source

MAX_LINE_BYTES = 1_000_000

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gbk", "cp950", "cp932", "cp949")
# Loggers pad with NUL, and old ones end a file with Ctrl-Z.
_PADDING = bytes.maketrans(b"\0\x1a", b"  ")


class Text:
    """A file's text. A code page is known by the `expected` words that it makes appear, or else is cp1252."""

    def __init__(self, source: Source, encoding: str | None, expected: Iterable[str] = ()) -> None:
        self.source = source
        self.guessed_encoding: str | None = None
        self._expected = {word.casefold() for word in expected if not word.isascii()}
        start, _ = next(source.blocks(4096), (b"", 0))
        marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
        self._encoding = marked or _unmarked_utf16(start) or encoding

    def blocks(self, block_bytes: int, longest_line: int = MAX_LINE_BYTES) -> Iterator[tuple[bytes, float]]:
        """Each with the share of the file read. Lines end in LF, but for the last if the file's does not."""
        rest = b""
        for block, share in self._with_line_feeds(block_bytes):
            block = rest + block
            end = _end_of_rows(block)
            rest = block[end:]
            if end:
                yield self._tidied(block[:end]), share
            if len(rest) > longest_line:
                raise TooLarge(f"{self.source.name}: a line is over the limit of {longest_line:,} bytes")
        if rest:
            yield self._tidied(rest), 1.0

    def _with_line_feeds(self, block_bytes: int) -> Iterator[tuple[bytes, float]]:
        after_return = False
        for block, share in self._recoded(block_bytes):
            if after_return:
                block = block.removeprefix(b"\n")
            after_return = block.endswith(b"\r")
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield block, share

    def _recoded(self, block_bytes: int) -> Iterator[tuple[bytes, float]]:
        if self._encoding in (None, "utf-8"):
            yield from self.source.blocks(block_bytes)
            return
        decoder = codecs.getincrementaldecoder(self._encoding)()
        try:
            for block, share in self.source.blocks(block_bytes):
                yield decoder.decode(block).encode(), share
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise Refused(
                f"{self.source.name}: the file is cut off, or is not {self._encoding} text; "
                f"save it as UTF-8, or {option_hint('encoding', 'cp1252', 'its own')}"
            ) from None

    def _tidied(self, lines: bytes) -> bytes:
        if b"\0" in lines or b"\x1a" in lines:
            lines = lines.translate(_PADDING)
        if lines.isascii():
            return lines
        try:
            text = lines.decode()
        except UnicodeDecodeError:
            self.guessed_encoding = self.guessed_encoding or self._encoding or self._guess(lines)
            text = lines.decode(self.guessed_encoding, "replace")
        # Files that were joined have a byte-order mark in the middle too.
        return text.replace("\ufeff", "").encode()

    def _guess(self, lines: bytes) -> str:
        sample = b"\n".join(re.findall(rb"(?m)^.*[\x80-\xff].*", lines[:2_000_000])[:2000])

        def words_found(encoding: str) -> int:
            text = sample.decode(encoding, "replace").casefold()
            return sum(word in text for word in self._expected)

        return max((*_CODE_PAGES, "utf-8"), key=words_found)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _end_of_rows(block: bytes) -> int:
    """After the last line end that is outside quotes or, if a stray quote hides that, the last of all."""
    end = last = block.rfind(b"\n") + 1
    quotes = block.count(b'"', 0, end) if b'"' in block else 0
    for _ in range(50):
        if quotes % 2 == 0:
            return end
        before = block.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - block.count(b'"', before, end), before
    return last
