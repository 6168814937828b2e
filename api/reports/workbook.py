"""What all workbooks share: one look, and users' text that stays text."""

import io
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import xlsxwriter

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Formula(NamedTuple):
    """A live formula, such as "=SUM(B2:B9)". `value` shows where nothing recalculates it."""

    text: str
    value: float | str | bool | None = None


class Book:
    """A workbook in memory. Only a `Formula` becomes one: text is never taken for a formula or a link."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        self.workbook = xlsxwriter.Workbook(self._file, {"in_memory": True, "remove_timezone": True})
        self.title = self.workbook.add_format({"bold": True, "font_size": 14})
        self.bold = self.workbook.add_format({"bold": True})
        self.header = self.workbook.add_format(
            {"bold": True, "bg_color": "#E8EDF2", "bottom": 1, "text_wrap": True, "valign": "top"}
        )
        self._day = self.workbook.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        self._time = self.workbook.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"})

    def sheet(self, name: str, widths: Sequence[float] = ()) -> Any:
        """An XlsxWriter worksheet that prints one page wide."""
        sheet = self.workbook.add_worksheet(name)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        return sheet

    def put(self, sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
        """Rows and columns count from 0. None leaves the cell empty; a time shows as its local clock time."""
        if isinstance(value, Formula):
            sheet.write_formula(row, column, value.text, style, "" if value.value is None else value.value)
        elif isinstance(value, str):
            sheet.write_string(row, column, value, style)
        elif isinstance(value, date):
            sheet.write_datetime(
                row, column, value, style or (self._time if isinstance(value, datetime) else self._day)
            )
        elif value is not None:
            sheet.write(row, column, value, style)

    def put_row(self, sheet: Any, row: int, values: Iterable[Any], style: Any = None) -> None:
        for column, value in enumerate(values):
            self.put(sheet, row, column, value, style)

    def put_table(self, sheet: Any, row: int, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> int:
        """Give the first row after the table."""
        self.put_row(sheet, row, header, self.header)
        for values in rows:
            row += 1
            self.put_row(sheet, row, values)
        return row + 1

    def to_bytes(self) -> bytes:
        self.workbook.close()
        return self._file.getvalue()
