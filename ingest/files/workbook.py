"""A sheet of an Excel workbook."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext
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
from ingest.files.workbook_xml import Unseen, check_extents, unseen_in

MAX_WORKBOOK_BYTES = 400_000_000


class Sheet(Table):
    """The sheet that is named, or else the only visible one that suits the reader."""

    def __init__(self, source: Source, wanted: str | None, fit: Fit) -> None:
        self.name = source.name
        source.limit_bytes = min(source.limit_bytes, MAX_WORKBOOK_BYTES)
        source.file.seek(0)
        if source.size_bytes > source.limit_bytes:
            raise TooLarge(f"{self.name}: over the limit of {source.limit_bytes:,} bytes for a workbook")
        data = source.file.read()
        is_xlsx = data.startswith(b"PK")
        with source.archive() if is_xlsx else nullcontext() as archive, self._reading():
            if archive:
                check_extents(archive, self.name)
            self._book = fastexcel.read_excel(data)
            self._sheet, self.head, self._margin = self._chosen(wanted, fit)
            place = self._book.sheet_names.index(self._sheet)
            self._unseen = unseen_in(archive, place) if archive else Unseen({}, {})
        self.name = f"{source.name}, sheet {quoted(self._sheet)}"
        self._cells: pl.DataFrame | None = None

    def _chosen(self, wanted: str | None, fit: Fit) -> tuple[str, list[Row], int]:
        """Its name, its head, and the number of empty columns at its left."""
        names = self._book.sheet_names
        if wanted is not None:
            same = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
            if not same:
                raise Refused(f"{self.name}: there is no sheet {quoted(wanted)}; {suggest(wanted, names)}")
            names = same[:1]
        heads, margins = {}, {}
        for name in names:
            sheet = self._load(name, "string", HEAD_ROWS * 2)
            if sheet.width > MAX_COLUMNS:
                raise TooLarge(f"{self.name}: sheet {quoted(name)} is over {MAX_COLUMNS:,} columns wide")
            if sheet.width and (sheet.visible == "visible" or wanted is not None):
                texts = sheet.to_polars().select(_tidied(pl.all()).str.strip_chars().fill_null(""))
                heads[name] = [Row(n, list(row)) for n, row in enumerate(texts.rows(), 1) if any(row)]
                margins[name] = sheet.selected_columns[0].absolute_index
        if not heads:
            raise Refused(f"{self.name}: the {'workbook' if wanted is None else 'sheet'} is empty")
        suited = [name for name, head in heads.items() if fit(head)]
        if len(suited) > 1:
            hint = option_hint("sheet", quoted(suited[0]), "another")
            raise Refused(f"{self.name}: the sheets {listed(suited)} all have such a table; {hint}")
        name = suited[0] if suited else max(heads, key=lambda each: len(heads[each]))
        return name, heads[name], margins[name]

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
            if (row := self._unseen.percentages.get(self._margin + column, 0)) > header.number:
                message = "the cell has a percentage format, so 11% is stored as 0.11; write plain numbers"
                raise self.refusal(header, row, column, message)

    def _all_cells(self) -> pl.DataFrame:
        # fastexcel gives a column one type. As text a number is rounded, as a float the text "1.234" is taken
        # for a number, and as a boolean only real numbers and booleans are not null: so all three are needed.
        kinds: tuple[Literal["string", "float", "boolean"], ...] = ("string", "float", "boolean")
        loaded = [self._load(self._sheet, kind).to_polars() for kind in kinds]
        below = max(map(max, self._unseen.failures.values()), default=0) - loaded[0].height
        texts, floats, booleans = (each.vstack(each.clear(max(0, below))) for each in loaded)
        columns = []
        for n in range(texts.width):
            real = booleans[:, n].is_not_null() & ~texts[:, n].is_in(["true", "false"])
            cells = texts[:, n]
            if failed := self._unseen.failures.get(self._margin + n):
                cells = cells.scatter([row - 1 for row in failed], list(failed.values()))
            columns.append(_tidied(pl.lit(cells)).alias(str(n)))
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
