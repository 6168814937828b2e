"""Numbers as people write them, with one decimal mark for a whole file."""

import re
from collections.abc import Iterable

import polars as pl

from ingest.files.options import DecimalMark, option_hint
from ingest.files.table import quoted

MISSING_WORDS = ("nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#n/d", "#nv", "null", "none", "<na>")
_MISSING_MARKS = r"^[-–—*?.]+$"
# A spreadsheet's error (#DIV/0!, #¡VALOR!) or the C runtime's (1.#INF) is a value, but no measurement.
_FAILED = r"^(#.*[!?]|-?1[.,]#\w+|[+-]?∞)$"

EITHER_MARK = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SPACED = r"^[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?$"
_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
# In a file with decimal points, fewer cells like 1,234 than this in a column may as well be typing slips.
_GROUPED_CELLS = 5


class BadCell(Exception):
    """The cell at `index` of a column cannot be read. The caller knows its row and column."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def _plain(mark: DecimalMark) -> str:
    point = re.escape(_MARKS[mark][0])
    return rf"^[+-]?(\d+{point}?\d*|{point}\d+)([eE][+-]?\d+)?$"


def _grouped(mark: DecimalMark) -> str:
    point, group = map(re.escape, _MARKS[mark])
    return rf"^[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+({point}\d*)?$"


def _typed_plainly(cells: pl.Series) -> pl.Series:
    """With plain digits, a plain minus in front, and no spaces or apostrophes between thousands."""
    cells = cells.str.normalize("NFKC").str.strip_chars().str.replace("−", "-", literal=True)
    cells = cells.str.replace(r"^(\d[\d.,]*)-$", "-$1")
    return cells.str.replace_all("[ '’]", "").zip_with(cells.str.contains(_SPACED).fill_null(False), cells)


def shown_mark(columns: Iterable[pl.Series]) -> DecimalMark | None:
    """The mark of the first of these columns to have a number that can be read in only one way."""
    for cells in columns:
        marked = _typed_plainly(cells.filter(cells.str.contains("[.,]")))
        marked = marked.filter(~marked.str.contains(EITHER_MARK))
        votes = {mark: marked.str.contains(f"{_plain(mark)}|{_grouped(mark)}").sum() for mark in _MARKS}
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
    return None


def is_missing(cells: pl.Series, more_words: Iterable[str] = ()) -> pl.Series:
    words = [*MISSING_WORDS, *(word.strip().lower() for word in more_words)]
    return (cells.str.to_lowercase().is_in(words) | cells.str.contains(_MISSING_MARKS)).fill_null(True)


def mixes_marks(columns: Iterable[pl.Series]) -> bool:
    """Whether some numbers can only have a decimal point, and others only a decimal comma."""
    cells = _typed_plainly(pl.concat([pl.Series(dtype=pl.String), *columns]))
    cells = cells.filter(cells.str.contains("[.,]") & ~cells.str.contains(EITHER_MARK))
    return all(cells.str.contains(_plain(mark)).any() for mark in _MARKS)


class Numerals:
    """Reads the numbers of one file. `columns` are its cells, looked at only as far as is needed.

    In a file that is `mixed`, neither mark says how to read 52.000.
    """

    def __init__(
        self,
        given: DecimalMark | None,
        columns: Iterable[pl.Series],
        separator: str | None,
        mixed: bool = False,
    ) -> None:
        self._given, self._mixed = given, mixed and given is None
        self._shown = given or shown_mark(columns)
        self.mark = self._shown or ("point" if separator == "," else None)
        self._groups_thousands = given is not None

    def floats(self, cells: pl.Series, missing_words: Iterable[str] = ()) -> pl.Series:
        """From stripped text. An empty cell or a word for one is null or NaN; an error value is infinite."""
        if self._mixed and len(doubtful := _typed_plainly(cells).str.contains(EITHER_MARK).arg_true()):
            raise BadCell(doubtful[0], self._why_not(cells[doubtful[0]], doubtful=True))
        # Without its own mark a number is left null here, and gets a closer look.
        if self.mark == "point":
            simple = cells
        else:
            simple = cells.str.replace(".", "?", literal=True)
            simple = simple.str.replace(",", ".", literal=True) if self.mark else simple
        numbers = simple.cast(pl.Float64, strict=False)
        if numbers.null_count() == cells.null_count():
            return numbers
        places = (numbers.is_null() & cells.is_not_null()).arg_true()
        try:
            return numbers.scatter(places, self._unusual(cells.gather(places), missing_words))
        except BadCell as error:
            raise BadCell(places[error.index], str(error)) from None

    def _unusual(self, written: pl.Series, missing_words: Iterable[str]) -> pl.Series:
        cells, mark = _typed_plainly(written), self.mark or "point"
        either, grouped = cells.str.contains(EITHER_MARK), cells.str.contains(_grouped(mark))
        if self._shown and ((grouped & ~either).any() or grouped.sum() >= _GROUPED_CELLS):
            self._groups_thousands = True
        doubtful = either & (grouped | (self.mark is None)) & (not self._groups_thousands)
        point, group = _MARKS[mark]
        digits = cells.str.replace_all(group, "", literal=True).str.replace(point, ".", literal=True)
        values = digits.cast(pl.Float64, strict=False)
        number = (grouped | cells.str.contains(_plain(mark))) & values.is_not_null() & ~doubtful
        failed, missing = cells.str.contains(_FAILED), is_missing(cells, missing_words)
        if len(bad := (~(number | failed | missing)).arg_true()):
            raise BadCell(bad[0], self._why_not(cells[bad[0]], doubtful[bad[0]]))
        read = pl.when(missing).then(None).when(failed).then(float("inf"))
        return pl.select(read.otherwise(values)).to_series()

    def _why_not(self, cell: str, doubtful: bool) -> str:
        if doubtful:
            return f"in {quoted(cell)} the mark may be a decimal one or may group thousands; " + option_hint(
                "decimal", "comma", "point"
            )
        other: DecimalMark = "point" if self.mark == "comma" else "comma"
        if self.mark and re.match(f"{_plain(other)}|{_grouped(other)}", cell, re.ASCII):
            reason = "the option says" if self._given else "other numbers in the file have"
            return f"{quoted(cell)} has a decimal {other}, but {reason} a decimal {self.mark}; use one mark"
        return f"{quoted(cell)} is not a number"
