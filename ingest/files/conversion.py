"""Turning the cells of a small table into the types of a model's fields."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta, timezone
from typing import Any

import polars as pl

from cems.errors import suggest
from ingest.files.fields import Kind, Target
from ingest.files.local_time import wall_time
from ingest.files.numerals import EITHER_MARK, BadCell, Numerals, is_missing, mixes_marks
from ingest.files.options import ReadOptions
from ingest.files.stamps import DAY_MS, Stamps
from ingest.files.table import name_key, quoted, stored_numbers, text_of, typed_text

# A number in a text, alone or after a sign for less or more.
_RESULT = r"^(?<sign>[<>≤≥＜＞]=?)?\s*(?<number>[+\-−]?[\d.,][\d.,'\s]*(?:[eE][+-]?\d+)?)$"
_ONE_MARK = r"^[+-]?[0-9]*[.,][0-9]+([eE][+-]?[0-9]+)?$"
_GROUPS = r"^[+-]?[1-9]\d{0,2}([.,]\d{3}|([.'\s]\d{3})+,\d+|([,'\s]\d{3})+\.\d+)$"
_SPACES = str.maketrans("\0\xa0\u202f", "   ")
_TRUTHS = dict.fromkeys(("true", "yes", "y", "1", "x", "si", "verdadero", "wahr", "ja", "vrai", "oui"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "0", "falso", "falsch", "nein", "faux", "non"), False)


class Converter:
    """Reads a table's columns, with one decimal mark and one order of dates for all of them."""

    def __init__(
        self, frame: pl.DataFrame, targets: Mapping[int, Target], options: ReadOptions, separator: str | None
    ) -> None:
        self._frame, self._targets = frame, targets
        numeric = [n for n, each in targets.items() if each.kind in ("float", "int", "result")]
        numbers = [self._signed(column)["number"] for column in numeric]
        times = [
            text_of(frame, n) for n, each in targets.items() if each.kind in ("date", "datetime", "moment")
        ]
        self._numerals = Numerals(options.decimal, numbers, separator, mixes_marks(numbers))
        self._stamps = Stamps(options.date_order, lambda: times)

    def values(self, column: int) -> list[Any]:
        """None for an empty cell."""
        target, cells = self._targets[column], text_of(self._frame, column)
        if target.kind in ("float", "int"):
            return self._numbers(column)
        if target.kind == "text":
            return [_as_text(*pair) for pair in zip(*self._typed(column), strict=True)]
        if target.kind == "result":
            return self._results(column)
        if target.kind == "choice":
            spellings = {spell(str(each)): each for spell in (name_key, str) for each in target.choices}
            return _chosen(cells, spellings, target.choices)
        cells = pl.select(pl.when(~is_missing(cells)).then(cells)).to_series()
        if target.kind == "bool":
            return _chosen(cells, _TRUTHS, ("yes", "no"))
        return self._times(cells, target.kind)

    def _typed(self, column: int) -> tuple[pl.Series, pl.Series]:
        """A column's text, and the cells that the file holds as numbers."""
        cells = self._frame[str(column)]
        nothing = pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
        if cells.dtype.is_numeric():
            return nothing.cast(pl.String), cells.cast(pl.Float64)
        return typed_text(self._frame, column), self._frame.get_column(
            stored_numbers(column), default=nothing
        )

    def _signed(self, column: int) -> pl.DataFrame:
        return self._typed(column)[0].str.extract_groups(_RESULT).struct.unnest()

    def _numbers(self, column: int) -> list[float | None]:
        text, stored = self._typed(column)
        numbers = self._numerals.floats(text).fill_null(stored).fill_nan(None)
        if len(failed := numbers.is_infinite().arg_true()):
            raise BadCell(failed[0], f"{quoted(text[failed[0]] or math.inf)} is not a number")
        return numbers.to_list()

    def _results(self, column: int) -> list[str | None]:
        """Text as it is, but a number with a decimal point and no groups: "< 0,002" as "<0.002"."""
        (text, stored), results = self._typed(column), self._signed(column)
        written = results["number"].str.replace("−", "-")
        # Only a number with groups, or one like 1,234, needs the file's mark. 007 and 10.06.2025 are names.
        plain = written.str.contains(_ONE_MARK) & ~written.str.contains(EITHER_MARK)
        grouped = pl.select(pl.when(~plain & written.str.contains(_GROUPS)).then(written)).to_series()
        numbers = self._numerals.floats(grouped).fill_null(stored)
        found = []
        for cell, sign, digits, is_plain, number in zip(
            text, results["sign"], written, plain, numbers, strict=True
        ):
            if is_plain:
                found.append((sign or "") + digits.replace(",", "."))
            else:
                found.append(_as_text(cell, number, sign))
        return found

    def _times(self, cells: pl.Series, kind: Kind) -> list[date | None]:
        found: list[date | None] = []
        for index, (cell, (wall_ms, offset_ms)) in enumerate(
            zip(cells, self._stamps.parsed(cells).rows(), strict=True)
        ):
            if cell is None:
                found.append(None)
                continue
            if wall_ms is None or abs(wall_ms) > 100_000 * DAY_MS:
                raise BadCell(index, self._stamps.why_not(cell))
            moment: datetime = wall_time(wall_ms)
            if kind == "date" or (kind == "moment" and wall_ms % DAY_MS == 0 and offset_ms is None):
                found.append(moment.date())
            else:
                zone = None if offset_ms is None else timezone(timedelta(milliseconds=offset_ms))
                found.append(moment.replace(tzinfo=zone))
        return found


def _as_text(cell: str | None, number: float | None, sign: str | None = None) -> str | None:
    """The number, if the cell is one; or else its text."""
    if number is not None:
        return (sign or "") + repr(number).removesuffix(".0")
    # Ticket 1001 must not become another by passing through a program that saves it as 1001.0.
    cell = cell and re.sub(r"^([0-9]+)[.,]0$", r"\1", cell)
    return cell and unicodedata.normalize("NFC", cell).translate(_SPACES).strip()


def _chosen(cells: pl.Series, spellings: Mapping[str, Any], choices: Sequence[Any]) -> list[Any]:
    found = []
    for index, cell in enumerate(cells):
        value = None if cell is None else spellings.get(cell, spellings.get(name_key(cell)))
        if cell is not None and value is None:
            raise BadCell(index, f"{quoted(cell)} is not allowed; {suggest(cell, map(str, choices))}")
        found.append(value)
    return found
