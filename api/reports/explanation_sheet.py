"""A sheet whose columns are values or formulas, with a row for each item of a list."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from api.reports.workbook import Book, Formula
from cems.service.evidence.explain.answers import ExplainedPart, ExplainedPeriod


class Column(NamedTuple):
    """In a formula, {key} is the row's own cell, and [key] the row's minutes in a column of their sheet."""

    key: str
    heading: str
    value: Callable[[Any], Any]
    formula: str | None = None


class Table:
    def __init__(self, name: str, columns: Sequence[Column], rows: Sequence[Any]) -> None:
        self.name, self.columns, self.rows = name, columns, rows
        self._letters = {column.key: xl_col_to_name(place) for place, column in enumerate(columns)}

    def cells(self, key: str, first: int = 0, last: int | None = None) -> str:
        """A column's range, by the places of its rows."""
        last = max(len(self.rows) - 1, 0) if last is None else last
        return f"{self.name}!${self._letters[key]}${first + 2}:${self._letters[key]}${last + 2}"

    def write(self, book: Book, minutes: "Table | None" = None) -> None:
        sheet = book.sheet(
            self.name, [17 if column.key in ("time", "start", "end") else 13 for column in self.columns]
        )
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_row(0, 48)
        book.put_row(sheet, 0, [column.heading for column in self.columns], book.header)
        worked_out = book.workbook.add_format({"font_color": "#1F4E9E", "align": "left"})
        given = book.workbook.add_format({"align": "left"})
        for place, item in enumerate(self.rows):
            ranges = {} if minutes is None else minutes._ranges_within(item)
            own = {key: f"{letter}{place + 2}" for key, letter in self._letters.items()}
            for number, column in enumerate(self.columns):
                value = column.value(item)
                value = int(value) if isinstance(value, bool) else value
                if column.formula is None:
                    book.put(sheet, place + 1, number, value, None if isinstance(value, date) else given)
                else:
                    book.put(
                        sheet,
                        place + 1,
                        number,
                        Formula(_filled(column.formula, own, ranges), value),
                        worked_out,
                    )

    def _ranges_within(self, item: ExplainedPeriod | ExplainedPart) -> dict[str, str]:
        first, last = ((at - self.rows[0].time).total_seconds() // 60 for at in (item.start, item.end))
        return {key: self.cells(key, int(first), int(last) - 1) for key in self._letters}


def _filled(formula: str, own: Mapping[str, str], ranges: Mapping[str, str]) -> str:
    return "=" + re.sub(r"\[(\w+)\]", lambda found: ranges[found[1]], formula.format_map(own))
