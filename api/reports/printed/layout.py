"""A report's contents, apart from the kind of file in which they go out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from api.reports.printed.cells import Tone, Value


@dataclass(frozen=True)
class Table:
    """A heading is "name" or "name|unit". One that begins with ">" stands over figures, to the right.

    One that begins with "*" is of a column of text, which wraps if the page is too narrow.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[Value]]
    title: str = ""
    note: str = ""
    empty: str = ""
    """Stands in for a table with no rows."""
    only: Literal["pdf", "xlsx"] | None = None
    dense: bool = False
    unbroken: bool = False
    """It goes on one page. So does any short table."""


@dataclass(frozen=True)
class Facts:
    rows: Sequence[tuple[str, Value]]


@dataclass(frozen=True)
class Text:
    """With a `label`, it is a notice in a box."""

    text: str
    label: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Chart:
    """See `charts.Plot`. Only a PDF has charts."""

    title: str
    height: float
    shapes: list[dict[str, Any]]
    legend: list[tuple[str, str]]


Block = Table | Facts | Text | Chart


@dataclass(frozen=True)
class Section:
    """In a workbook it is a sheet."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Paper:
    title: str
    subtitle: str
    standing: str
    """Draft or issued, for the top of each page."""
    footer: str
    opening: Sequence[Block]
    sections: Sequence[Section] = field(default_factory=list)


def shown_in(blocks: Sequence[Block], file_format: str) -> list[Block]:
    return [
        block
        for block in blocks
        if getattr(block, "only", "pdf" if isinstance(block, Chart) else None) in (None, file_format)
    ]
