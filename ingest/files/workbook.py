"""A sheet of an Excel workbook."""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Literal
from xml.etree import ElementTree

import fastexcel
import polars as pl

from cems.errors import Refused, TooLarge, suggest
from ingest.files.options import option_hint
from ingest.files.source import Source
from ingest.files.table import (
    FRAME_CELLS,
    HEAD_ROWS,
    MAX_COLUMNS,
    ROW,
    Body,
    Fit,
    Row,
    Table,
    listed,
    quoted,
    stored_numbers,
)

MAX_WORKBOOK_BYTES = 400_000_000
MAX_SHEET_CELLS = 5_000_000
_MAX_INDEX_BYTES = 10_000_000


class Sheet(Table):
    """The sheet that is named, or else the only visible one that suits the reader."""

    def __init__(self, source: Source, wanted: str | None, fit: Fit) -> None:
        self.name = source.name
        source.limit_bytes = min(source.limit_bytes, MAX_WORKBOOK_BYTES)
        source.file.seek(0)
        if source.size_bytes > source.limit_bytes:
            raise TooLarge(f"{self.name}: over the limit of {source.limit_bytes:,} bytes for a workbook")
        data = source.file.read()
        self._percentages: dict[str, dict[int, int]] = {}
        if data.startswith(b"PK"):
            with source.archive() as archive, self._reading():
                _check_extents(archive, self.name)
                self._percentages = _percentages(archive)
        with self._reading():
            self._book = fastexcel.read_excel(data)
            self._sheet, self.head = self._chosen(wanted, fit)
        self.name = f"{source.name}, sheet {quoted(self._sheet)}"
        self._cells: pl.DataFrame | None = None

    def _chosen(self, wanted: str | None, fit: Fit) -> tuple[str, list[Row]]:
        names = self._book.sheet_names
        if wanted is not None:
            same = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
            if not same:
                raise Refused(f"{self.name}: there is no sheet {quoted(wanted)}; {suggest(wanted, names)}")
            names = same[:1]
        heads = {}
        for name in names:
            sheet = self._load(name, "string", HEAD_ROWS * 2)
            if sheet.width > MAX_COLUMNS:
                raise TooLarge(f"{self.name}: sheet {quoted(name)} is over {MAX_COLUMNS:,} columns wide")
            if sheet.width and (sheet.visible == "visible" or wanted is not None):
                texts = sheet.to_polars().select(_tidied(pl.all()).str.strip_chars().fill_null(""))
                heads[name] = [Row(n, list(row)) for n, row in enumerate(texts.rows(), 1) if any(row)]
        if not heads:
            raise Refused(f"{self.name}: the {'workbook' if wanted is None else 'sheet'} is empty")
        suited = [name for name, head in heads.items() if fit(head)]
        if len(suited) > 1:
            hint = option_hint("sheet", quoted(suited[0]), "another")
            raise Refused(f"{self.name}: the sheets {listed(suited)} all have such a table; {hint}")
        name = suited[0] if suited else max(heads, key=lambda each: len(heads[each]))
        return name, heads[name]

    def frames(self, body: Body) -> Iterator[tuple[pl.DataFrame, float]]:
        if self._cells is None:
            with self._reading():
                self._cells = self._all_cells()
        cells = self._cells.slice(body.after)
        step = FRAME_CELLS // cells.width
        for start in range(0, cells.height, step):
            yield cells.slice(start, step), min(1, (start + step) / cells.height)

    def check_numbers(self, header: Row, columns: Collection[int]) -> None:
        for column in columns:
            if (row := self._percentages.get(self._sheet, {}).get(column, 0)) > header.number:
                message = "the cell has a percentage format, so 11% is stored as 0.11; write plain numbers"
                raise self.refusal(header, row, column, message)

    def _all_cells(self) -> pl.DataFrame:
        # fastexcel gives a column one type. As text a number is rounded, as a float the text "1.234" is taken
        # for a number, and as a boolean only real numbers and booleans are not null: so all three are needed.
        kinds: tuple[Literal["string", "float", "boolean"], ...] = ("string", "float", "boolean")
        texts, floats, booleans = (self._load(self._sheet, kind).to_polars() for kind in kinds)
        columns = []
        for n in range(texts.width):
            real = booleans[:, n].is_not_null() & ~texts[:, n].is_in(["true", "false"])
            columns.append(_tidied(pl.lit(texts[:, n])).alias(str(n)))
            columns.append(pl.when(real).then(floats[:, n]).alias(stored_numbers(n)))
        return pl.select(columns).with_row_index(ROW, 1)

    def _load(
        self, name: str, kind: Literal["string", "float", "boolean"], rows: int | None = None
    ) -> fastexcel.ExcelSheet:
        return self._book.load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes=kind)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # A panic of the reader's Rust code has no class that can be imported.
            expected = isinstance(error, fastexcel.FastExcelError | ElementTree.ParseError | LookupError)
            if not expected and type(error).__name__ != "PanicException":
                raise
            cause = quoted(str(error).partition("\n")[0])
            raise Refused(f"{self.name}: the workbook is damaged or has a password ({cause})") from None


def _tidied(cells: pl.Expr) -> pl.Expr:
    """Times to the nearest second, as a sum of day fractions drifts; a time of day without its dummy date."""
    moment = cells.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="ms", strict=False)
    drifted = cells.str.contains(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+$")
    return (
        pl.when(~drifted)
        .then(cells)
        .otherwise(moment.dt.round("1s").dt.strftime("%Y-%m-%d %H:%M:%S"))
        .str.replace(r"^(1900-01-01|1904-01-02) 00:00:00$", "24:00:00")
        .str.replace(r"^(1899-12-3[01]|1904-01-01) ", "")
    )


def _xml_parts(archive: zipfile.ZipFile, path: str) -> Iterator[str]:
    """A member's text in parts that end before a cell."""
    rest = ""
    with archive.open(path) as member:
        while block := member.read(4_000_000):
            text = rest + block.decode("latin-1")
            cut = max(text.rfind("<c "), len(text) - 10_000, 0)
            yield text[:cut]
            rest = text[cut:]
    yield rest


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _check_extents(archive: zipfile.ZipFile, name: str) -> None:
    """The reader takes memory for the whole rectangle, so one cell in a far corner would exhaust it."""
    for path in archive.namelist():
        rows = columns = 0
        for text in _xml_parts(archive, path):
            # A cell that closes at once has only a style.
            found = pl.Series([text]).str.extract_all(
                r"""\sr\s*=\s*["'][A-Za-z]+\d+["'][^<>]*[^/<>]>|"""
                r"""\sr\s*=\s*["'][A-Za-z]+\d+["']>"""
            )[0]
            if len(found):
                letters = found.str.extract(r"([A-Za-z]+)\d").unique()
                columns = max(columns, *(_column_number(each[:8]) for each in letters))
                rows = max(rows, int(found.str.extract(r"(\d{1,12})").cast(pl.Int64).to_numpy().max()))
            if rows * columns > MAX_SHEET_CELLS:
                raise TooLarge(
                    f"{name}: a sheet reaches row {rows:,} and column {columns:,}, over the limit of "
                    f"{MAX_SHEET_CELLS:,} cells; save it as CSV"
                )


def _index(archive: zipfile.ZipFile, path: str) -> ElementTree.Element:
    if path not in archive.namelist() or archive.getinfo(path).file_size > _MAX_INDEX_BYTES:
        return ElementTree.Element("absent")
    return ElementTree.fromstring(archive.read(path))


def _percentages(archive: zipfile.ZipFile) -> dict[str, dict[int, int]]:
    """By sheet and column (from the first in use), the last row that shows a number as a percentage."""
    styles = _index(archive, "xl/styles.xml")
    formats = {"9", "10"} | {
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
    }
    used = [
        str(n) for n, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if xf.get("numFmtId") in formats
    ]
    if not used:
        return {}
    paths = {each.get("Id"): each.get("Target", "") for each in _index(archive, "xl/_rels/workbook.xml.rels")}
    filled = re.compile(r'<c r="([A-Z]{1,3})(\d{1,7})"([^<>]*)(?<!/)>')
    percentage = re.compile(rf' s="(?:{"|".join(used)})"(?! t="(?:s|str|inlineStr)")')
    found: dict[str, dict[int, int]] = {}
    for sheet in _index(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
        target = paths[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
        letters, rows = set(), {}
        for text in _xml_parts(archive, target[1:] if target.startswith("/") else f"xl/{target}"):
            for column, row, attributes in filled.findall(text):
                letters.add(column)
                if percentage.search(attributes):
                    rows[column] = int(row)
        first = min(map(_column_number, letters), default=1)
        found[sheet.get("name", "")] = {_column_number(column) - first: row for column, row in rows.items()}
    return found
