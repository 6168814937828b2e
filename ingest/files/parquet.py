"""A Parquet file."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from cems.errors import Refused, TooLarge
from ingest.files.source import Source
from ingest.files.table import FRAME_CELLS, MAX_COLUMNS, ROW, Body, Row, Table, quoted

MAX_PARQUET_CELLS = 400_000_000


class Parquet(Table):
    """The names are row 0, so that the first record is row 1."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        source.file.seek(0)
        with self._reading():
            scan = pl.scan_parquet(source.file)
            schema = scan.collect_schema()
            self._rows: int = scan.select(pl.len()).collect().item()
            if len(schema) > MAX_COLUMNS or self._rows * len(schema) > min(
                MAX_PARQUET_CELLS, source.limit_bytes
            ):
                raise TooLarge(
                    f"{self.name}: {self._rows:,} rows of {len(schema):,} columns are over the limit "
                    "for a file of its size; split it"
                )
            self._scan = scan.select(_plain(n, kind) for n, kind in enumerate(schema.dtypes()))
            first = self._scan.head(10).select(pl.all().cast(pl.String).fill_null("")).collect()
        self.head = [Row(n, list(cells)) for n, cells in enumerate([schema.names(), *first.rows()])]

    def frames(self, body: Body) -> Iterator[tuple[pl.DataFrame, float]]:
        step = FRAME_CELLS // len(body.header.cells)
        for start in range(body.after, self._rows, step):
            with self._reading():
                frame = self._scan.slice(start, step).collect()
            yield frame.with_row_index(ROW, start + 1), min(1, (start + step) / self._rows)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise Refused(f"{self.name}: the Parquet file is cut off or damaged ({quoted(error)})") from None


def _plain(place: int, kind: pl.DataType) -> pl.Expr:
    """A column as numbers, times or text."""
    column = pl.nth(place)
    if kind == pl.Float32 or kind.is_decimal():
        # By way of text, so that a float32's 12.3 is not stored as 12.300000190734863.
        column = column.cast(pl.String).cast(pl.Float64)
    elif kind == pl.Boolean:
        column = column.cast(pl.Int8)
    elif kind.is_nested() or kind in (pl.Binary, pl.Duration):
        column = pl.when(column.is_not_null()).then(pl.lit(f"({kind.base_type()})"))
    elif not kind.is_numeric() and kind != pl.Datetime:
        column = column.cast(pl.String)
    return column.alias(str(place))
