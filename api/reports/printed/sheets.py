"""A report as a workbook: a sheet for each section, with unrounded numbers and real dates in its cells."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from api.reports.printed.cells import BOLD_TONES, Cell, Value, cell_of
from api.reports.printed.layout import Block, Facts, Paper, Table, Text, shown_in
from api.reports.printed.wording import Wording
from api.reports.workbook import Book

_COLOURS = {"good": "#1D6138", "warn": "#8A5500", "bad": "#A3231B", "quiet": "#59636F"}
_DAY_FORMATS = {"en": "yyyy-mm-dd", "es": "dd/mm/yyyy"}
_WIDEST, _LINE_LETTERS, _LINE_POINTS, _PROSE_COLUMNS = 46, 40, 15, 8


def workbook_of(paper: Paper, say: Wording) -> bytes:
    book = Book()
    book.workbook.set_properties({"title": f"{paper.title} · {paper.subtitle}"[:250]})
    styles: dict[tuple[tuple[str, Any], ...], Any] = {}
    for place, section in enumerate(paper.sections):
        blocks = shown_in([*(() if place else paper.opening), *section.blocks], "xlsx")
        if any(not isinstance(block, Text) for block in blocks):
            _Sheet(book, styles, say, section.title, blocks).fill(
                paper, section.title if place else paper.title
            )
    return book.to_bytes()


class _Sheet:
    def __init__(
        self, book: Book, styles: dict[Any, Any], say: Wording, name: str, blocks: list[Block]
    ) -> None:
        self._book, self._styles, self._say, self._blocks, self._row = book, styles, say, blocks, 0
        self._widths = self._fitting_widths()
        self._sheet = book.sheet(name[:31], self._widths)

    def fill(self, paper: Paper, title: str) -> None:
        self._sheet.hide_gridlines(2)
        self._sheet.set_footer(f"&L&8{paper.footer}&R&8&P / &N")
        self._book.put(self._sheet, 0, 0, title, self._book.title)
        self._row = 1
        self._prose(f"{paper.subtitle} · {paper.standing}", "quiet")
        for block in self._blocks:
            self._row += 1
            if isinstance(block, Table):
                self._table(block)
            elif isinstance(block, Text):
                self._prose(f"{block.label} {block.text}".strip(), block.tone)
            elif isinstance(block, Facts):
                self._facts(block)

    def _fitting_widths(self) -> list[int]:
        widths = [12] * _PROSE_COLUMNS
        for block in self._blocks:
            if isinstance(block, Facts):
                widths[0] = max(widths[0], 30)
            if isinstance(block, Table):
                widths += [12] * (len(block.headings) - len(widths))
                names = [max(each.split("|"), key=len) for each in block.headings]
                for row in [names, *block.rows[:400]]:
                    for column, value in enumerate(row):
                        widths[column] = max(widths[column], min(_WIDEST, len(self._say.shown(value)) + 3))
        return widths

    def _style(self, tone: str, **look: object) -> Any:
        look |= {"font_color": _COLOURS.get(tone, "#000000"), "bold": tone in BOLD_TONES}
        if (key := tuple(look.items())) not in self._styles:
            self._styles[key] = self._book.workbook.add_format({"valign": "top", **look})
        return self._styles[key]

    def _prose(self, text: str, tone: str, column: int = 0) -> None:
        style = self._style(tone, text_wrap=True)
        self._sheet.merge_range(self._row, column, self._row, _PROSE_COLUMNS - 1, "", style)
        self._book.put(self._sheet, self._row, column, text, style)
        lines = len(text) // sum(self._widths[column:_PROSE_COLUMNS]) + 1
        self._sheet.set_row(self._row, min(400, _LINE_POINTS * lines))
        self._row += 1

    def _facts(self, facts: Facts) -> None:
        for label, value in facts.rows:
            self._book.put(self._sheet, self._row, 0, label, self._style("quiet", text_wrap=True))
            cell = cell_of(value)
            if isinstance(cell.value, float | int):
                self._put(1, cell, align="left")
                self._row += 1
            else:
                self._prose(self._say.shown(cell), cell.tone, 1)

    def _table(self, table: Table) -> None:
        if table.title:
            self._prose(table.title, "strong")
        if not table.rows:
            self._prose(table.empty, "quiet")
            return
        top = self._row
        for column, heading in enumerate(table.headings):
            side = "right" if heading.startswith(">") else "left"
            style = self._style(
                "strong", bg_color="#E8EDF2", bottom=1, text_wrap=True, align=side, indent=int(side == "left")
            )
            self._book.put(self._sheet, top, column, heading.lstrip(">*").replace("|", "\n"), style)
        self._sheet.set_row(top, _LINE_POINTS * (2.2 if any("|" in each for each in table.headings) else 1.2))
        self._rows(table.rows)
        if len(self._blocks) == 1:
            self._sheet.autofilter(top, 0, self._row - 1, len(table.headings) - 1)
            self._sheet.freeze_panes(top + 1, 1)
            self._sheet.repeat_rows(top)
            self._row += 1
        if table.note:
            self._prose(table.note, "quiet")

    def _rows(self, rows: Sequence[Sequence[Value]]) -> None:
        for row in rows:
            self._row += 1
            cells = list(map(cell_of, row))
            # Not every spreadsheet makes a row as tall as its wrapped text.
            longest = max((len(cell.value) for cell in cells if isinstance(cell.value, str)), default=0)
            if longest > _LINE_LETTERS:
                self._sheet.set_row(self._row, min(400, _LINE_POINTS * (longest // _LINE_LETTERS + 1)))
            for column, cell in enumerate(cells):
                self._put(column, cell, bottom=1, bottom_color="#DDE2E8")
        self._row += 1

    def _put(self, column: int, cell: Cell, **look: object) -> None:
        value = cell.value
        if isinstance(value, date):
            clock = " hh:mm" if isinstance(value, datetime) else ""
            if isinstance(value, datetime) and self._say.is_repeated(value):
                clock += f' "({value.isoformat()[-6:]})"'
            look |= {"num_format": _DAY_FORMATS[self._say.code] + clock, "align": "left", "indent": 1}
        elif isinstance(value, str):
            look |= {"text_wrap": True, "align": "left", "indent": 1}
        else:
            digits = "#,##0" + ("." + "0" * cell.decimals if cell.decimals else "")
            look = {"align": "right", **look, "num_format": digits + (" %" if cell.share else "")}
        if value is None or value == "":
            self._sheet.write_blank(self._row, column, None, self._style(cell.tone, **look))
        else:
            self._book.put(self._sheet, self._row, column, value, self._style(cell.tone, **look))
