"""CSV with any usual separator. polars reads a regular block; an irregular one goes row by row."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np
import polars as pl

from cems.errors import Refused, TooLarge
from ingest.files.table import FRAME_CELLS, HEAD_ROWS, MAX_COLUMNS, ROW, Body, Fit, Row, Table, quoted
from ingest.files.text import Text

BLOCK_BYTES = 6_000_000
_HEAD_BYTES = 256_000
_SEPARATORS = ",;\t|"


class Delimited(Table):
    separator: str

    def __init__(self, text: Text, fit: Fit) -> None:
        self.name, self.text = text.source.name, text
        start = b""
        for block, _ in text.blocks(_HEAD_BYTES):
            start += block
            if len(start) > _HEAD_BYTES // 2:
                break
        if not start.strip():
            raise Refused(f"{self.name}: the file is empty")
        heads = {separator: _head(start.decode(), separator) for separator in _SEPARATORS}
        self.separator = max(heads, key=lambda each: (fit(heads[each]), _breadth(heads[each])))
        self.head = heads[self.separator]
        if any(len(row.cells) > MAX_COLUMNS for row in self.head):
            raise TooLarge(f"{self.name}: the file is over the limit of {MAX_COLUMNS:,} columns")

    def frames(self, body: Body) -> Iterator[tuple[pl.DataFrame, float]]:
        line, before = 1, b""
        for block, share in self.text.blocks(BLOCK_BYTES):
            start = 0
            while line <= body.after and start < len(block):
                start, line = block.find(b"\n", start) + 1 or len(block), line + 1
            if not (block := block[start:]):
                continue
            lines = _count(block, "\n") + (not block.endswith(b"\n"))
            if (frame := self._regular(block, lines, body)) is not None:
                yield frame.with_row_index(ROW, line), share
            else:
                yield from ((part, share) for part in self._row_by_row(block, line, body))
            line += lines
            if not block.endswith(b"\n"):
                self._check_last_line(before + block, line - 1, body)
            before = block[-20_000:]

    def _regular(self, block: bytes, lines: int, body: Body) -> pl.DataFrame | None:
        """The block's rows, if each is one line and all have the same, acceptable number of cells."""
        width = len(body.header.cells)
        first = _head(block[: block.find(b"\n") + 1 or None].decode(), self.separator)
        cells = len(first[0].cells) if first else 0
        if not max(1, body.least_cells) <= cells <= width + 1 or lines * cells > len(block) + 1:
            return None
        if b'"' in block and f'{self.separator} "'.encode() in block:
            return None
        # Beside decimal commas polars takes a point for a decimal mark too, and 1.234 for a little over one.
        typed = body.floats and not (body.decimal_comma and (b"." in block or self.separator == ","))
        frame = self._parsed(block, cells, body.floats, body.decimal_comma) if typed else None
        if frame is None:
            frame = self._parsed(block, cells, (), False)
        if frame is None or frame.height != lines:
            return None
        # polars fills a short row with nulls.
        if (last := frame[:, -1]).has_nulls():
            separators = _count(block, self.separator)
            if b'"' in block:
                inside = frame.select(pl.col(pl.String).str.count_matches(self.separator, literal=True).sum())
                separators -= sum(inside.row(0)) if inside.width else 0
            if separators != lines * (cells - 1):
                return None
        if cells > width and last.null_count() < lines:
            return None
        return frame.with_columns(pl.lit(None, pl.String).alias(str(n)) for n in range(cells, width))

    def _parsed(self, block: bytes, cells: int, floats: Collection[int], comma: bool) -> pl.DataFrame | None:
        schema = {str(n): pl.Float64 if n in floats else pl.String for n in range(cells)}
        # polars would unpack a block that began as a zlib stream does.
        if block.startswith(b"x^"):
            return None
        try:
            return pl.read_csv(
                block, has_header=False, schema=schema, separator=self.separator, decimal_comma=comma
            )
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None

    def _row_by_row(self, block: bytes, first_line: int, body: Body) -> Iterator[pl.DataFrame]:
        width = len(body.header.cells)
        rows = self._even_rows(block, first_line, body)
        while part := list(islice(rows, max(1, FRAME_CELLS // 8 // width))):
            columns = enumerate(zip(*(row.cells for row in part), strict=True))
            frame = pl.DataFrame({str(n): pl.Series(cells, dtype=pl.String) for n, cells in columns})
            numbers = pl.Series(ROW, [row.number for row in part], pl.UInt32)
            yield frame.select(numbers, pl.all().replace("", None))

    def _even_rows(self, block: bytes, first_line: int, body: Body) -> Iterator[Row]:
        width, number = len(body.header.cells), first_line
        reader = csv.reader(io.StringIO(block.decode()), delimiter=self.separator, skipinitialspace=True)
        try:
            for cells in reader:
                row, number = Row(number, cells), first_line + reader.line_num
                if number - row.number > 1 or (cells and cells[-1].endswith("\n")):
                    self._check_quotes(row, body)
                if len(cells) == width:
                    yield row
                elif cells and not cells[0].startswith("#"):
                    self._check_width(row, body)
                    yield Row(row.number, (cells + [""] * width)[:width])
        except csv.Error:
            raise self.refusal(
                body.header, number, None, "a quote is not closed, or a cell is too long"
            ) from None

    def _check_quotes(self, row: Row, body: Body) -> None:
        """A remark may have several lines, but a quote that is left open would swallow rows unseen."""
        least = max(1, body.least_cells - 1)
        for column, cell in enumerate(row.cells):
            later = cell.split("\n")[1:]
            if any(line.count(self.separator) >= least and re.search(r"\d[:/.-]\d", line) for line in later):
                raise self.refusal(body.header, row.number, column, "a quote is not closed")

    def _check_width(self, row: Row, body: Body) -> None:
        width = len(body.header.cells)
        if any(cell.strip() for cell in row.cells[width:]):
            hint = f"put quotes around a cell that has a {self.separator!r} in it"
            if self.separator == ",":
                hint += ", as a number with a decimal comma does"
        elif len(row.cells) < body.least_cells and any(re.match(r"-?\d", cell) for cell in row.cells):
            hint = "the file may be cut off, or a cell is missing"
        else:
            return
        message = f"it has {len(row.cells)} cells and the header has {width}; {hint}"
        raise self.refusal(body.header, row.number, None, message)

    def _check_last_line(self, ending: bytes, number: int, body: Body) -> None:
        """A file that stops inside a number shows it only by having fewer decimals than every row before."""
        *earlier, last = (line.rpartition(self.separator.encode())[2] for line in ending.split(b"\n")[-31:])
        decimals = {len(found[1]) if (found := re.fullmatch(rb"-?\d+[.,](\d+)", n)) else 0 for n in earlier}
        cut = re.fullmatch(rb"-?\d+(?:[.,](\d*))?", last)
        varied = len(set(earlier)) >= 10
        if cut and varied and len(cut[1] or b"") < min(decimals) == max(decimals):
            message = f"the file seems cut off inside {quoted(last.decode())}; if it is whole, add a line end"
            raise self.refusal(body.header, number, None, message)


def _head(text: str, separator: str) -> list[Row]:
    """A row's number is that of its last line."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                rows.append(Row(reader.line_num, stripped))
            if len(rows) == HEAD_ROWS:
                break
    except csv.Error:
        pass  # The body's reader names the row.
    return rows


def _breadth(head: list[Row]) -> tuple[int, int]:
    return sum(len(row.cells) > 1 for row in head), sum(len(row.cells) for row in head)


def _count(block: bytes, character: str) -> int:
    """Several times quicker than `bytes.count`."""
    octets, step = np.frombuffer(block, np.uint8), 1 << 16
    return sum(
        int(np.count_nonzero(octets[n : n + step] == ord(character))) for n in range(0, len(block), step)
    )
