"""What a header says: column names, units in brackets, rows of units."""

import re
import unicodedata
from collections.abc import Sequence

from cems.plant.units import folded
from ingest.files.table import Row

_UNITS = {
    folded(unit): folded(spellings.split()[0])
    for spellings in (
        *(f"{mass}/{volume}" for mass in ("g", "mg", "ug", "ng") for volume in ("Nm3", "m3")),
        *("ppm", "ppb", "%", "degC", "degF °F", "K", "mA", "V volts", "mV"),
        *("kPa", "hPa mbar", "Pa", "bar", "MPa", "mmHg", "mmH2O", "psi", "atm"),
        *("Nm3/h Nm3/hr", "m3/h m3/hr", "kNm3/h", "km3/h", "Nm3/s", "m3/s", "Nm3/min", "m3/min", "m/s"),
        *("t/h tph", "kg/h", "g/h", "kg/s", "t/d", "MW", "kW", "rpm", "Hz"),
        *("t tonnes tonne", "kg", "kt"),
    )
    for unit in spellings.split()
}
_MAX_UNIT_ROWS = 4


def plain_name(name: str) -> str:
    """A name as it compares: without letter case or typography, but with its punctuation."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def plain_code(name: str) -> str:
    """A code that was saved as a float, without its decimals: 192.0 as 192."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", plain_name(name))


def known_unit(text: str) -> str | None:
    """One spelling for all the ways to write a unit. None for anything else, such as "Avg"."""
    bare = re.sub(r"^[\[(](.*)[\])]$", r"\1", unicodedata.normalize("NFKC", text).strip())
    return _UNITS.get(folded(bare)) or _UNITS.get(folded(re.split(r"[\s,@]", bare)[0]))


def split_unit(name: str) -> tuple[str, str | None]:
    """The name and the unit of "NOx (ppm)", "NOx [ppm]" or "NOx ppm"."""
    text = unicodedata.normalize("NFKC", name).strip()
    if len(text) <= 200:
        for pattern in (r"(.+?)\s*[\[(](.+)[\])]", r"(.+?)[,\s]+(\S+)"):
            if (parts := re.fullmatch(pattern, text)) and known_unit(parts[2]):
                return parts[1], parts[2]
    return name, None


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
