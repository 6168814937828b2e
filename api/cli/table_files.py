"""Flags and reading for every command that takes a table from a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from api.cli.output import say, shown

if TYPE_CHECKING:
    from pydantic import BaseModel

M = TypeVar("M", bound="BaseModel")

# As in ingest.files.options, which `cems --help` should not have to load.
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]

PANEL = "Where the file leaves it open"

DecimalFlag = Annotated[
    DecimalMark | None,
    typer.Option("--decimal", help="The decimal mark, for numbers like 1,234.", rich_help_panel=PANEL),
]
DateOrderFlag = Annotated[
    DateOrder | None,
    typer.Option("--date-order", help="Day or month first, for dates like 10/06.", rich_help_panel=PANEL),
]
EncodingFlag = Annotated[
    str | None,
    typer.Option("--encoding", help="The character set, such as cp1250 or gbk.", rich_help_panel=PANEL),
]
SheetFlag = Annotated[
    str | None, typer.Option("--sheet", help="The workbook's sheet.", rich_help_panel=PANEL)
]


def rows_from(
    path: Path,
    model: type[M],
    decimal: DecimalMark | None,
    date_order: DateOrder | None,
    encoding: str | None,
    sheet: str | None,
    aliases: Mapping[str, str] | None = None,
) -> list[M]:
    """A small table's rows, read with the four flags. Unused columns are told."""
    from ingest.files.options import ReadOptions
    from ingest.files.rows import read_rows
    from ingest.files.source import read_path

    options = ReadOptions().overridden(decimal=decimal, date_order=date_order, encoding=encoding, sheet=sheet)
    unused: list[str] = []
    rows = read_rows(read_path(path), str(path), model, options=options, aliases=aliases, ignored=unused)
    if unused:
        say(f"{path}: these columns were not read: {shown(unused)}")
    return rows
