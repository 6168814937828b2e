"""A small table, from CSV, a workbook or JSON, as a list of checked models."""

import io
import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from cems.errors import Refused, TooLarge
from ingest.files.conversion import Converter
from ingest.files.delimited import Delimited
from ingest.files.fields import MAX_CELLS, MAX_ROWS, BadRecord, Columns, M, Target
from ingest.files.formats import open_table
from ingest.files.headers import unit_rows
from ingest.files.json_rows import json_text, rows_of_json
from ingest.files.numerals import BadCell
from ingest.files.options import ReadOptions, option_hint
from ingest.files.source import MAX_TABLE_BYTES, Source
from ingest.files.table import ROW, Body, Row, Table, is_summary, quoted
from ingest.files.units import known_unit

_NO_OPTIONS = ReadOptions()
# cp1252 is only a guess. It is believed for Western letters in a Latin word, and for the signs of units.
_NOT_WESTERN = r"[^\x00-\x7fÀÁÂÃÄÇÈÉÊËÍÎÏÑÓÔÕÖÚÜßàáâãäçèéêëíîïñóôõöúûü°ºªµ²³€±·–—‘’“”¿¡\xa0]|[À-ÿ]{3}"


def read_rows(
    data: bytes,
    name: str,
    model: type[M],
    *,
    options: ReadOptions = _NO_OPTIONS,
    aliases: Mapping[str, str] | None = None,
    ignored: list[str] | None = None,
) -> list[M]:
    """One model for each row. `aliases` gives other column names for fields, as in {"fecha": "day"}.

    Cells are converted by their field's type, and an empty one leaves the field's default. Other columns go
    to the model's dict field, by their names; else to its extras, if it allows them; else nowhere, and
    their names are added to `ignored`.
    """
    source = Source(io.BytesIO(data), name, MAX_TABLE_BYTES * 5)
    columns = Columns(model, aliases or {})
    if source.kind == "text" and (text := json_text(source, options)) is not None:
        return rows_of_json(text, name, columns, options)
    table = open_table(source, options, columns.fit, aliases or ())
    header = max(table.head, key=columns.likeness, default=Row(1, []))
    try:
        targets = columns.targets(header.cells)
    except Refused as error:
        raise table.refusal(header, header.number, None, str(error)) from None
    if ignored is not None:
        ignored += [cell for column, cell in enumerate(header.cells) if cell and column not in targets]
    frame = _body(table, header, targets)
    converter = Converter(frame, targets, options, table.separator)
    records: list[dict[str, Any]] = [{} for _ in range(frame.height)]
    for column, target in targets.items():
        try:
            _check_letters(table, options, frame[str(column)])
            values = converter.values(column)
        except BadCell as error:
            raise table.refusal(header, frame[ROW][error.index], column, str(error)) from None
        for record, value in zip(records, values, strict=True):
            target.put(record, value)
    found = []
    for number, record in zip(frame[ROW], records, strict=True):
        try:
            found.append(columns.checked(record, targets))
        except BadRecord as error:
            raise table.refusal(header, number, error.column, str(error)) from None
    return found


def _body(table: Table, header: Row, targets: Mapping[int, Target]) -> pl.DataFrame:
    """The rows that hold data: not empty ones, units, totals, or the header again."""
    numbers = [column for column, target in targets.items() if target.kind in ("float", "int")]
    table.check_numbers(header, numbers)
    after = header.number
    for row in unit_rows(table.head, header, list(targets))[:1]:
        cells = [row.cell(column) for column in targets if row.cell(column)]
        if all(known_unit(cell) or re.fullmatch(r"-|[\[(].*[\])]|\S+/\S+", cell) for cell in cells):
            after = row.number
            for column, target in targets.items():
                unit = row.cell(column)
                if known_unit(unit) and target.entry:
                    hint = f"write the unit in the column's name, as in {quoted(f'{target.entry} ({unit})')}"
                    raise table.refusal(header, after, column, hint)
                if mistake := target.unit_mistake(unit):
                    raise table.refusal(header, after, column, mistake)
    least = max((column + 1 for column, target in targets.items() if target.required), default=0)
    frames, rows = [], 0
    for frame, _ in table.frames(Body(header, after, least)):
        texts = [pl.col(str(n)).cast(pl.String).str.strip_chars().fill_null("") for n in targets]
        frame = frame.filter(
            pl.any_horizontal(text != "" for text in texts),
            pl.any_horizontal(text != header.cells[n] for n, text in zip(targets, texts, strict=True)),
        )
        frames.append(frame)
        rows += frame.height
        if rows > MAX_ROWS or rows * len(header.cells) > MAX_CELLS:
            raise TooLarge(f"{table.name}: over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
    if not rows:
        raise Refused(f"{table.name}: there is no row under the header")
    frame = pl.concat(frames, how="diagonal_relaxed")
    first = str(frame["0"][-1] or "")
    return frame.head(-1) if rows > 1 and (is_summary(first) or first.startswith("```")) else frame


def _check_letters(table: Table, options: ReadOptions, cells: pl.Series) -> None:
    if isinstance(table, Delimited) and (guessed := table.text.guessed_encoding):
        doubtful = _NOT_WESTERN if guessed == "cp1252" and not options.encoding else "\ufffd"
        if len(garbled := cells.str.contains(doubtful).arg_true()):
            hint = option_hint("encoding", "cp1250", "another code page")
            raise BadCell(
                garbled[0], f"{quoted(cells[garbled[0]])} is not UTF-8; save the file so, or {hint}"
            )
