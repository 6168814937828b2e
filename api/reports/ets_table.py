"""A sheet that is one table, whose formulas name columns and not letters."""

import math
import textwrap
from collections.abc import Mapping
from datetime import date
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from api.reports.workbook import Book, Formula

_HEADER_ROW = 3
_HEADER = {"bold": True, "bg_color": "#E8EDF2", "bottom": 1, "text_wrap": True}
_LINE_POINTS = 15
LACKING = "lacking"
TONNES, FACTOR, PERCENT = "#,##0.000", "0.00000", "0.00"

Column = tuple[str, float] | tuple[str, float, str]
"""A heading, a width and perhaps a number format."""


def live(text: str, value: float | str | None) -> Formula | str:
    """A formula with the figure that cems has for it. A figure that lacks an input is a word, never a 0."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return LACKING
    return Formula(f"={text}", value)


class Table:
    """Rows count from 0. In a row's formulas, {key} is that row's cell in the column `key`."""

    def __init__(self, book: Book, name: str, about: str, columns: Mapping[str, Column]) -> None:
        self.name, self.rows = name, 0
        self._book, self._sheet = book, book.sheet(name, [column[1] + 2 for column in columns.values()])
        self._places = {key: place for place, key in enumerate(columns)}
        self._letters = {key: xl_col_to_name(place) for key, place in self._places.items()}
        self._wrapped = {key: column[1] for key, column in columns.items() if column[-1] == "wrap"}
        self._styles = {}
        book.put(self._sheet, 0, 0, name, book.title)
        book.put(self._sheet, 1, 0, about)
        for key, (heading, _, *number_format) in columns.items():
            numeric = bool(number_format) and key not in self._wrapped
            look = {"align": "right" if numeric else "left", "indent": 1, "valign": "top"}
            own = {"num_format": number_format[0]} if numeric else {"text_wrap": key in self._wrapped}
            self._styles[key] = book.workbook.add_format(look | own)
            header = book.workbook.add_format(look | _HEADER)
            book.put(self._sheet, _HEADER_ROW, self._places[key], heading, header)
        self._sheet.set_row(_HEADER_ROW, 46)
        self._sheet.freeze_panes(_HEADER_ROW + 1, 1)
        self._sheet.repeat_rows(_HEADER_ROW)

    def add(self, **values: Any) -> int:
        row = _HEADER_ROW + 1 + self.rows
        own = {key: f"{letter}{row + 1}" for key, letter in self._letters.items()}
        for key, value in values.items():
            cell = Formula(value.text.format_map(own), value.value) if isinstance(value, Formula) else value
            self._book.put(
                self._sheet,
                row,
                self._places[key],
                cell,
                None if isinstance(cell, date) else self._styles[key],
            )
        # Not every spreadsheet fits a row to its wrapped text by itself.
        lines = [
            len(textwrap.wrap(values.get(key) or "", int(width))) for key, width in self._wrapped.items()
        ]
        if max(lines, default=1) > 1:
            self._sheet.set_row(row, min(max(lines), 27) * _LINE_POINTS)
        self.rows += 1
        return self.rows - 1

    def cell(self, key: str, row: int) -> str:
        return f"'{self.name}'!${self._letters[key]}${_HEADER_ROW + 2 + row}"

    def span(self, key: str, rows: range) -> str:
        return f"{self.cell(key, rows.start)}:${self._letters[key]}${_HEADER_ROW + 1 + rows.stop}"
