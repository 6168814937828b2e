"""What CSV files, sheets and Parquet files have in common: numbered rows of cells."""

import re
import reprlib
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from cems.errors import Refused

HEAD_ROWS = 200
MAX_COLUMNS = 2000
FRAME_CELLS = 2_000_000

ROW = "row"

_SUMMARY_WORDS = (
    *("total", "totals", "grandtotal", "sum", "average", "avg", "mean", "min", "minimum", "max", "maximum"),
    *("totales", "suma", "media", "promedio", "minimo", "maximo", "summe", "mittelwert", "moyenne"),
)


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


Fit = Callable[[Sequence[Row]], int]
"""How well the first rows of a table suit the reader; 0 if not at all. It picks the separator or sheet."""


@dataclass(frozen=True)
class Body:
    """The rows to read under a header."""

    header: Row
    after: int
    """The number of the last row that is not data."""
    least_cells: int = 0
    """A row of text with fewer cells is refused."""
    floats: Collection[int] = ()
    """Columns that may come as numbers straight away, because the decimal mark is known."""
    decimal_comma: bool = False


class Table(ABC):
    name: str
    head: list[Row]
    """The first rows that are not empty, with their cells stripped."""
    separator: str | None = None

    @abstractmethod
    def frames(self, body: Body) -> Iterator[tuple[pl.DataFrame, float]]:
        """The body in bounded parts, each with the share of the file read.

        A frame has ROW and, for each cell of the header, a column named "0", "1" and so on. In a sheet, where
        a column may mix numbers with text, the numbers are also in the column that `stored_numbers` names.
        """

    def check_numbers(self, header: Row, columns: Collection[int]) -> None:  # noqa: B027
        """Refuse columns whose numbers are not what the file shows its user."""

    def refusal(self, header: Row, row: int, column: int | None, message: str) -> Refused:
        place = f"{self.name}: row {row}"
        if column is not None:
            place += f", column {quoted(header.cell(column)) if header.cell(column) else column + 1}"
        return Refused(f"{place}: {message}")


def stored_numbers(column: int) -> str:
    return f"number {column}"


def text_of(frame: pl.DataFrame, column: int) -> pl.Series:
    """A column as stripped text, with null for an empty cell."""
    return frame[str(column)].cast(pl.String).str.strip_chars().replace("", None)


def typed_text(frame: pl.DataFrame, column: int) -> pl.Series:
    """A column's text, without the cells that a sheet holds as numbers."""
    cells = text_of(frame, column)
    if stored_numbers(column) in frame:
        return pl.select(pl.when(frame[stored_numbers(column)].is_null()).then(cells)).to_series()
    return cells


def is_summary(cell: str) -> bool:
    """Whether a cell labels a row of totals or statistics."""
    return name_key(cell) in _SUMMARY_WORDS


def name_key(name: str) -> str:
    """A name without its letter case, accents, spaces and punctuation: "NOₓ Status" as noxstatus."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def quoted(text: object) -> str:
    """A cell's text for a message: short, and without control characters."""
    shown = reprlib.repr(text) if isinstance(text, list | dict) else str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def listed(names: Collection[str], most: int = 12) -> str:
    shown = [quoted(name) for name in list(names)[:most]]
    return ", ".join(shown) + (", ..." if len(names) > most else "")
