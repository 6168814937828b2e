"""What an xlsx file's own XML tells, and fastexcel does not."""

import html
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

import polars as pl

from cems.errors import TooLarge

MAX_SHEET_CELLS = 5_000_000
_MAX_INDEX_BYTES = 10_000_000

_CELL = r'<c r="([A-Z]{1,3})([1-9]\d{0,6})"'
_ERROR = rf'{_CELL}[^<>]* t="e"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]+)'
_NO_RESULT = rf'{_CELL}(?![^<>]* t="str")[^<>]*><f[^<>]*>([^<]*)(?:</f>)?(?:<v ?/>|<v></v>)?</c>'


class Unseen(NamedTuple):
    """Of one sheet, by column; A is 0."""

    percentages: dict[int, int]
    """The last row that shows a number as a percentage."""
    failures: dict[int, dict[int, str]]
    """By row, the errors and the formulas that were saved without a result. fastexcel gives them as empty."""


def _xml_parts(archive: zipfile.ZipFile, path: str) -> Iterator[str]:
    """A member's text in parts that end before a cell."""
    rest = ""
    with archive.open(path) as member:
        while block := member.read(4_000_000):
            text = rest + block.decode("latin-1")
            cut = max(text.rfind("<c "), len(text) - 10_000, 0)
            yield text[:cut]
            rest = text[cut:]
    yield rest


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def check_extents(archive: zipfile.ZipFile, name: str) -> None:
    """The reader takes memory for the whole rectangle, so one cell in a far corner would exhaust it."""
    for path in archive.namelist():
        rows = columns = 0
        for text in _xml_parts(archive, path):
            # A cell that closes at once has only a style.
            found = pl.Series([text]).str.extract_all(
                r"""\sr\s*=\s*["'][A-Za-z]+\d+["'][^<>]*[^/<>]>|"""
                r"""\sr\s*=\s*["'][A-Za-z]+\d+["']>"""
            )[0]
            if len(found):
                letters = found.str.extract(r"([A-Za-z]+)\d").unique()
                columns = max(columns, *(_column_number(each[:8]) for each in letters))
                rows = max(rows, int(found.str.extract(r"(\d{1,12})").cast(pl.Int64).to_numpy().max()))
            if rows * columns > MAX_SHEET_CELLS:
                raise TooLarge(
                    f"{name}: a sheet reaches row {rows:,} and column {columns:,}, over the limit of "
                    f"{MAX_SHEET_CELLS:,} cells; save it as CSV"
                )


def _index(archive: zipfile.ZipFile, path: str) -> ElementTree.Element:
    if path not in archive.namelist() or archive.getinfo(path).file_size > _MAX_INDEX_BYTES:
        return ElementTree.Element("absent")
    return ElementTree.fromstring(archive.read(path))


def _percentage_styles(archive: zipfile.ZipFile) -> list[str]:
    styles = _index(archive, "xl/styles.xml")
    formats = {"9", "10"} | {
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
    }
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return [str(n) for n, style in used if style.get("numFmtId") in formats]


def _path_of(archive: zipfile.ZipFile, place: int) -> str:
    paths = {each.get("Id"): each.get("Target", "") for each in _index(archive, "xl/_rels/workbook.xml.rels")}
    sheet = _index(archive, "xl/workbook.xml").findall("{*}sheets/*")[place]
    target = paths[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def unseen_in(archive: zipfile.ZipFile, sheet_place: int) -> Unseen:
    styles = _percentage_styles(archive)
    percentage = rf'{_CELL}[^<>]* s="(?:{"|".join(styles)})"(?! t="(?:s|str|inlineStr)")[^<>]*(?<!/)>'
    found = Unseen({}, {})
    for text in _xml_parts(archive, _path_of(archive, sheet_place)):
        for column, row in re.findall(percentage, text) if styles else ():
            found.percentages[_column_number(column) - 1] = int(row)
        failed = re.findall(_ERROR, text) if ' t="e"' in text else []
        for column, row, formula in re.findall(_NO_RESULT, text) if "<f" in text else ():
            failed.append((column, row, f"={html.unescape(formula[:20])} (never calculated)"))
        for column, row, failure in failed:
            found.failures.setdefault(_column_number(column) - 1, {})[int(row)] = failure
    return found
