"""A report as a PDF. Typst gets a fixed template and JSON, and uses only the fonts that it carries."""

import json
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from functools import cache
from importlib.resources import files
from textwrap import shorten
from typing import Any

import typst

from api.reports.printed.cells import BOLD_TONES, Value, cell_of
from api.reports.printed.layout import Block, Facts, Paper, Table, Text, shown_in
from api.reports.printed.wording import Wording

MEDIA_TYPE = "application/pdf"
_MEASURED_TEXTS = 40


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False)


def pdf_of(paper: Paper, say: Wording, made_at: datetime) -> bytes:
    sections = [
        {"title": each.title, "blocks": blocks}
        for each in paper.sections
        if (blocks := _blocks(each.blocks, say))
    ]
    data = {
        "language": say.code,
        "title": paper.title,
        "subtitle": _plain(paper.subtitle),
        "running": shorten(f"{paper.title} · {_plain(paper.subtitle)}", 125, placeholder=" …"),
        "standing": paper.standing,
        "footer": paper.footer,
        "page": say("Page {page} of {pages}", page="{page}", pages="{pages}"),
        "opening": _blocks(paper.opening, say),
        "sections": sections,
    }
    compiler = typst.Compiler(
        files(__package__).joinpath("page.typ").read_bytes(),
        font_paths=_fonts(),
        ignore_system_fonts=True,
        sys_inputs={"paper": json.dumps(data, allow_nan=False)},
    )
    made = compiler.compile(format="pdf", timestamp=made_at)
    assert isinstance(made, bytes)
    return made


def _plain(text: str) -> str:
    """With no character that steers the text, and with places at which an endless word may break."""
    if not text.isprintable():
        text = "".join(
            " " if unicodedata.category(each) in ("Cc", "Cf", "Cs", "Zl", "Zp") else each for each in text
        )
    return re.sub(r"\S{26,}", lambda word: "\u200b".join(re.findall(".{1,12}", word[0])), text)


def _cell(value: Value, say: Wording) -> tuple[str, str, str]:
    cell, text = cell_of(value), say.shown(value)
    tone = "quiet" if cell.value is None and cell.tone == "plain" else cell.tone
    return text if tone == "code" or not isinstance(cell.value, str) else _plain(text), tone, cell.code


def _blocks(blocks: Sequence[Block], say: Wording) -> list[dict[str, Any]]:
    return [_block(block, say) for block in shown_in(blocks, "pdf")]


def _block(block: Block, say: Wording) -> dict[str, Any]:
    if isinstance(block, Table):
        return _table(block, say)
    if isinstance(block, Facts):
        return {"kind": "facts", "rows": [(_plain(label), _cell(value, say)) for label, value in block.rows]}
    if isinstance(block, Text):
        return {"kind": "text", **asdict(block), "text": _plain(block.text)}
    return {"kind": "chart", **vars(block), "title": _plain(block.title)}


def _table(table: Table, say: Wording) -> dict[str, Any]:
    """A column in which nothing is written is left out."""
    rows = [[_cell(value, say) for value in row] for row in table.rows]
    kept = [place for place in range(len(table.headings)) if any(row[place][0] for row in rows)]
    letters = sum(len(text) for row in rows for text, _, _ in row)
    columns: list[dict[str, Any]] = []
    for place in kept:
        heading, (texts, tones, codes) = (
            table.headings[place],
            zip(*(row[place] for row in rows), strict=True),
        )
        name, _, unit = heading.lstrip(">*").partition("|")
        right = heading.startswith(">")
        columns.append(
            {
                "name": name,
                "unit": unit,
                "right": right,
                "wide": heading.startswith("*"),
                "after_figures": bool(columns) and columns[-1]["right"] and not right,
                "longest": sorted(dict.fromkeys(texts), key=len)[-_MEASURED_TEXTS:],
                "bold": any(tone in BOLD_TONES for tone in tones),
                "coded": max(map(len, codes)),
            }
        )
    return {
        "kind": "table",
        **{key: _plain(getattr(table, key)) for key in ("title", "note", "empty")},
        "dense": table.dense,
        "unbroken": table.unbroken or (len(rows) <= 18 and letters < 2500),
        "columns": columns,
        "rows": [[row[place] for place in kept] for row in rows],
    }
