"""Opening a file as a table, whatever its format."""

from collections.abc import Iterable

from ingest.files.delimited import Delimited
from ingest.files.options import ReadOptions
from ingest.files.parquet import Parquet
from ingest.files.source import Source
from ingest.files.table import Fit, Table
from ingest.files.text import Text


def open_table(source: Source, options: ReadOptions, fit: Fit, expected_words: Iterable[str]) -> Table:
    if source.kind == "workbook":
        from ingest.files.workbook import Sheet

        return Sheet(source, options.sheet, fit)
    if source.kind == "parquet":
        return Parquet(source)
    return Delimited(Text(source, options.encoding, expected_words), fit)
