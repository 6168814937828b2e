"""A small table that comes as a JSON list of objects."""

import json
import re
from typing import Any

import polars as pl

from cems.errors import Refused, TooLarge, suggest
from ingest.files.conversion import Converter
from ingest.files.fields import MAX_CELLS, MAX_ROWS, BadRecord, Columns, M
from ingest.files.headers import plain_name
from ingest.files.numerals import BadCell
from ingest.files.options import ReadOptions
from ingest.files.source import MAX_TABLE_BYTES, Source
from ingest.files.table import quoted
from ingest.files.text import Text


def json_text(source: Source, options: ReadOptions) -> str | None:
    text = Text(source, options.encoding)
    start, _ = next(source.blocks(200), (b"", 0))
    unmarked = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if not re.match(rb'\s*(\[\s*[\[{\]]|\{\s*["}])', unmarked):
        return None
    blocks = text.blocks(MAX_TABLE_BYTES, longest_line=source.limit_bytes)
    whole = b"".join(block for block, _ in blocks).decode()
    if text.guessed_encoding:
        raise Refused(f"{source.name}: JSON must be UTF-8; save the file so")
    return whole


def rows_of_json(text: str, name: str, columns: Columns[M], options: ReadOptions) -> list[M]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Refused(f"{name}: not valid JSON: {error}") from None
    items = document.get("items") if isinstance(document, dict) else document
    if not isinstance(items, list) or not items or not all(isinstance(item, dict) for item in items):
        raise Refused(f'{name}: write a list of objects, or {{"items": [...]}}, with at least one')
    names = list(dict.fromkeys(key for item in items for key in item))
    if len(items) > MAX_ROWS or len(items) * len(names) > MAX_CELLS or len(names) > 2000:
        raise TooLarge(f"{name}: over the limit of {MAX_ROWS:,} items or {MAX_CELLS:,} values")
    # Keys that differ only in letter case are one column.
    names = list({plain_name(key): key.strip() for key in reversed(names)}.values())[::-1]
    items = [{plain_name(key): value for key, value in item.items()} for item in items]
    try:
        targets = columns.targets(names, all_required=False)
        if unknown := [key for n, key in enumerate(names) if n not in targets]:
            hint = suggest(unknown[0], [each.key for each in columns.fields])
            raise Refused(f"there is no field {quoted(unknown[0])}; {hint}")
        cells = {n: [item.get(plain_name(names[n])) for item in items] for n in targets}
        # Text is read as a cell is. Everything else is already typed.
        texts = {str(n): [v if isinstance(v, str) else None for v in values] for n, values in cells.items()}
        frame = pl.DataFrame(texts, dict.fromkeys(texts, pl.String))
    except Refused as error:
        raise Refused(f"{name}: {error}") from None
    except (UnicodeError, TypeError):
        raise Refused(f"{name}: a text is not valid Unicode") from None
    converter = Converter(frame, targets, options, ",")
    records: list[dict[str, Any]] = [{} for _ in items]
    for column, target in targets.items():
        try:
            values = converter.values(column)
        except BadCell as error:
            raise Refused(f"{name}: item {error.index + 1}, {quoted(names[column])}: {error}") from None
        for record, given, read in zip(records, cells[column], values, strict=True):
            target.put(record, read if isinstance(given, str) else target.from_json(given))
    found = []
    for number, record in enumerate(records, 1):
        try:
            found.append(columns.checked(record, targets))
        except BadRecord as error:
            key = "" if error.column is None else f", {quoted(names[error.column])}"
            raise Refused(f"{name}: item {number}{key}: {error}") from None
    return found
