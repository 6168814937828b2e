"""What a header says: column names, and the rows of units under them."""

import re
import unicodedata
from collections.abc import Sequence

from ingest.files.table import Row

_MAX_UNIT_ROWS = 4


def plain_name(name: str) -> str:
    """A name as it compares: without letter case or typography, but with its punctuation."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def plain_code(name: str) -> str:
    """A code that was saved as a float, without its decimals: 192.0 as 192."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", plain_name(name))


def columns_named(header: Row, name: str) -> list[int]:
    """The columns that a name means. "name#2" is the second of that name, "#2" the second of all."""
    found = [n for n, cell in enumerate(header.cells) if cell == name.strip()]
    wanted = plain_name(name)
    found = found or [n for n, cell in enumerate(header.cells) if plain_name(cell) == wanted]
    if not found and (numbered := re.fullmatch(r"(?s)(.*)#([1-9][0-9]{0,3})", name)):
        among = columns_named(header, numbered[1]) if numbered[1] else list(range(len(header.cells)))
        return among[int(numbered[2]) - 1 : int(numbered[2])]
    return found


def unit_rows(head: Sequence[Row], header: Row, columns: Sequence[int]) -> list[Row]:
    """The rows right under the header in which none of these columns has the start of a number or a date."""
    found = []
    for row in [row for row in head if row.number > header.number][:_MAX_UNIT_ROWS]:
        if any(re.match(r"[<>+\-−.,\s]*\d(?!/[a-z]+$)|\w+\.? \d", row.cell(n)) for n in columns):
            break
        found.append(row)
    return found
