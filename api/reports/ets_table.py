"""A sheet that is one table, whose formulas name columns and not letters."""

import math
from collections.abc import Mapping
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from api.reports.workbook import Book, Formula

_HEADER_ROW = 3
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
        self._book, self._sheet = book, book.sheet(name, [column[1] for column in columns.values()])
        self._places = {key: place for place, key in enumerate(columns)}
        self._letters = {key: xl_col_to_name(place) for key, place in self._places.items()}
        self._styles = {
            key: book.workbook.add_format(
                {"num_format": column[2]} if column[2] != "wrap" else {"text_wrap": True}
            )
            for key, column in columns.items()
            if len(column) == 3
        }
        book.put(self._sheet, 0, 0, name, book.title)
        book.put(self._sheet, 1, 0, about)
        book.put_row(self._sheet, _HEADER_ROW, [column[0] for column in columns.values()], book.header)
        self._sheet.set_row(_HEADER_ROW, 46)
        self._sheet.freeze_panes(_HEADER_ROW + 1, 1)
        self._sheet.repeat_rows(_HEADER_ROW)

    def add(self, **values: Any) -> int:
        row = _HEADER_ROW + 1 + self.rows
        own = {key: f"{letter}{row + 1}" for key, letter in self._letters.items()}
        for key, value in values.items():
            cell = Formula(value.text.format_map(own), value.value) if isinstance(value, Formula) else value
            self._book.put(self._sheet, row, self._places[key], cell, self._styles.get(key))
        self.rows += 1
        return self.rows - 1

    def cell(self, key: str, row: int) -> str:
        return f"'{self.name}'!${self._letters[key]}${_HEADER_ROW + 2 + row}"

    def span(self, key: str, rows: range) -> str:
        return f"{self.cell(key, rows.start)}:${self._letters[key]}${_HEADER_ROW + 1 + rows.stop}"
