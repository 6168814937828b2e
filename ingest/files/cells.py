"""The cells of a file of readings, as checked times, values and statuses."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np
import polars as pl

from cems.readings import STATUS_CODES, Codes, Floats, Mask, Status
from cems.times import FIRST_YEAR, LAST_YEAR, checked_minute, year_interval
from ingest.files.headers import plain_code, plain_name
from ingest.files.layout import ALL, Layout, LayoutFinder
from ingest.files.mapping import FileMapping
from ingest.files.numerals import BadCell, Numerals, is_missing
from ingest.files.options import option_hint
from ingest.files.stamps import MINUTE_MS, OFFSET, WALL, Stamps
from ingest.files.table import ROW, Body, Table, is_summary, quoted, stored_numbers, text_of, typed_text
from ingest.files.units import split_unit

CHANNEL = "channel"


def value_key(channel: str) -> str:
    return f"value {channel}"


def status_key(channel: str) -> str:
    return f"status {channel}"


class Cells:
    """Gives frames of ROW, WALL, OFFSET, a long file's CHANNEL, and pairs of values and statuses."""

    def __init__(
        self, table: Table, layout: Layout, finder: LayoutFinder, mapping: FileMapping, zone: tzinfo
    ) -> None:
        self.skipped: Counter[str] = Counter()
        """The number of values under each name that is no channel."""
        self.other_rows: list[int] = []
        """The first rows of totals or remarks that were left out."""
        self._table, self._layout, self._finder, self._mapping = table, layout, finder, mapping
        self._years = year_interval(FIRST_YEAR, UTC).hull(year_interval(LAST_YEAR, UTC))
        self._first_minute = checked_minute(mapping.numbered_from, zone) if mapping.numbered_from else None
        self._missing_words = [each for each in mapping.missing if isinstance(each, str)]
        self._statuses: dict[str, int] = {str(name): code for name, code in STATUS_CODES.items()}
        self._statuses |= {plain_name(word): STATUS_CODES[name] for word, name in mapping.statuses.items()}
        after = max(row.number for row in (layout.header, *layout.unit_rows))
        self._first_rows = [row for row in table.head if row.number > after]
        self._as_text = Body(layout.header, after, 0 if mapping.short_rows else self._least_cells())
        self._numerals = Numerals(mapping.decimal, self._number_cells(), table.separator)
        self._stamps = Stamps(mapping.date_order, self._time_cells, mapping.time_format)

    def frames(self) -> Iterator[tuple[pl.DataFrame, float]]:
        mark = self._numerals.mark
        floats = self._layout.values.values() if mark else ()
        body = replace(self._as_text, floats=floats, decimal_comma=mark == "comma")
        for frame, share in self._table.frames(body):
            if self._layout.channel is not None:
                frame = self._of_known_channels(frame, self._layout.channel)
            frame = self._with_times(frame)
            if frame.height:
                yield self._readings(frame), share

    @contextmanager
    def placing(self, frame: pl.DataFrame, column: int) -> Iterator[None]:
        """Gives a bad cell of this frame its row and column."""
        try:
            yield
        except BadCell as error:
            raise self._table.refusal(
                self._layout.header, frame[ROW][error.index], column, str(error)
            ) from None

    def _least_cells(self) -> int:
        """A row may lack a remark, but not a column that is usually filled: its cells may have shifted."""
        rows = self._first_rows
        usual = (n for n in range(self._width) if 2 * sum(bool(row.cell(n)) for row in rows) > len(rows))
        return max(*self._layout.used, *usual) + 1

    def _number_cells(self) -> Iterator[pl.Series]:
        columns = self._layout.values.values()
        if self._table.separator:
            yield pl.Series([row.cell(n) for row in self._first_rows for n in columns], dtype=pl.String)
        for frame, _ in self._table.frames(self._as_text):
            yield from (
                typed_text(frame, column) for column in columns if frame[str(column)].dtype == pl.String
            )

    def _time_cells(self) -> Iterator[pl.Series]:
        return (self._time_text(frame) for frame, _ in self._table.frames(self._as_text))

    def _time_text(self, frame: pl.DataFrame) -> pl.Series:
        first, *others = self._layout.time
        if not others:
            return frame[str(first)]
        # A sheet's or Parquet's date comes with a midnight.
        date = text_of(frame, first).str.replace(r"[ T]00:00:00(\.0+)?$", "")
        return pl.select(pl.concat_str(date, *(text_of(frame, n) for n in others), separator=" ")).to_series()

    def _of_known_channels(self, frame: pl.DataFrame, column: int) -> pl.DataFrame:
        names = frame[str(column)].cast(pl.String).fill_null("")
        channels = {name: self._finder.channel_named(name.strip()) for name in names.unique()}
        frame = frame.with_columns(names.replace_strict(channels, return_dtype=pl.String).alias(CHANNEL))
        if frame[CHANNEL].has_nulls():
            filled = pl.any_horizontal(text_of(frame, n).is_not_null() for n in self._layout.values.values())
            others = names.filter(frame[CHANNEL].is_null() & pl.select(filled).to_series())
            for name, count in others.alias(CHANNEL).value_counts().sort(CHANNEL).rows():
                if name != self._layout.header.cells[column]:
                    self._skip(name.strip(), count)
            frame = frame.drop_nulls(CHANNEL)
        self._check_units(frame, column, any(split_unit(name)[1] for name in channels if channels[name]))
        return frame

    def _check_units(self, frame: pl.DataFrame, names: int, in_names: bool) -> None:
        """A long file may give a unit in a channel's name, in a column of units, or over its values."""
        layout = self._layout
        over_values = [unit for _, unit in layout.units_over(layout.values[ALL])]
        if layout.unit is None and not in_names and not any(over_values):
            return
        column = names if layout.unit is None else layout.unit
        texts = (pl.col(str(n)).cast(pl.String).fill_null("") for n in dict.fromkeys((names, column)))
        firsts = frame.select(CHANNEL, *texts).with_row_index().unique(pl.exclude("index"), keep="first")
        with self.placing(frame, column):
            for index, channel, name, *own in firsts.sort("index").rows():
                for unit in (*own, split_unit(name)[1] or "", *over_values):
                    if mistake := self._finder.unit_mistake(channel, unit.strip()):
                        raise BadCell(index, mistake)

    def _skip(self, name: str, count: int) -> None:
        known = name[:100] in self.skipped or len(self.skipped) < 100
        self.skipped[name[:100] if known else "(others)"] += count

    def _with_times(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows that have a time. Another row is refused if leaving it out could lose a reading."""
        cells, (first, end) = self._time_text(frame), self._years
        with self.placing(frame, self._layout.time[0]):
            times = self._stamps.parsed(cells) if self._first_minute is None else self._numbered(cells)
            if len(far := (~(times[WALL] // MINUTE_MS).is_between(first, end - 1)).arg_true()):
                raise BadCell(far[0], f"{quoted(cells[far[0]])} is not between {FIRST_YEAR} and {LAST_YEAR}")
            if not times[WALL].has_nulls():
                return frame.hstack(times)
            held = [*self._layout.values.values(), *self._layout.statuses.values()]
            filled = pl.select(pl.any_horizontal(~is_missing(text_of(frame, n)) for n in held)).to_series()
            for index in (times[WALL].is_null() & filled).arg_true():
                row = frame.row(index, named=True)
                texts = [str(row[str(n)] or "").strip() for n in range(self._width)]
                if not self._is_no_data(texts, row[ROW]):
                    raise BadCell(index, self._why_no_time(cells[index]))
        return frame.hstack(times).drop_nulls(WALL)

    def _why_no_time(self, cell: object) -> str:
        if self._first_minute is None or cell is None:
            return self._stamps.why_not(cell)
        return f"{quoted(cell)} is not a minute's number, counted from {self._mapping.first_number}"

    @property
    def _width(self) -> int:
        return len(self._layout.header.cells)

    def _is_no_data(self, cells: list[str], number: int) -> bool:
        """A comment, a row of totals, or the header again, as where files were joined."""
        above = (row for row in self._table.head if row.number <= self._as_text.after)
        if any(all(row.cell(n) == cell for n, cell in enumerate(cells)) for row in above):
            return True
        if is_summary(cells[0]) or is_summary(cells[self._layout.time[0]]) or re.match("#[ #]", cells[0]):
            self.other_rows = [*self.other_rows, number][:10]
            return True
        return False

    def _numbered(self, cells: pl.Series) -> pl.DataFrame:
        assert self._first_minute is not None
        numbers = cells.cast(pl.String).str.extract(r"^\s*([0-9]{1,10})(?:[.,]0+)?\s*$").cast(pl.Int64)
        since = numbers - self._mapping.first_number
        wall_ms = pl.when(since >= 0).then((since + self._first_minute) * MINUTE_MS)
        return pl.select(wall_ms.alias(WALL)).with_columns(pl.lit(0, pl.Int64).alias(OFFSET))

    def _readings(self, frame: pl.DataFrame) -> pl.DataFrame:
        layout = self._layout
        columns = [frame[name] for name in (ROW, WALL, OFFSET, CHANNEL) if name in frame]
        for channel, column in layout.values.items():
            with self.placing(frame, column):
                values = self._values(frame, column)
            present = ~np.isnan(values)
            statuses = present.astype(np.uint8)  # ok, or no reading
            if channel in layout.statuses:
                with self.placing(frame, layout.statuses[channel]):
                    statuses = self._status_codes(frame[str(layout.statuses[channel])], present)
            columns += [pl.Series(value_key(channel), values), pl.Series(status_key(channel), statuses)]
        for column in range(self._width) if layout.channel is None else ():
            if column not in layout.used and (count := text_of(frame, column).count()):
                self._skip(layout.header.cells[column] or f"#{column + 1}", count)
        return pl.DataFrame(columns)

    def _values(self, frame: pl.DataFrame, column: int) -> Floats:
        cells = frame[str(column)]
        if not cells.dtype.is_numeric():
            cells = self._numerals.floats(typed_text(frame, column), self._missing_words)
            if stored_numbers(column) in frame:
                cells = cells.fill_null(frame[stored_numbers(column)])
        values: Floats = cells.cast(pl.Float64).to_numpy()
        missing = self._mapping.missing_numbers
        return np.where(np.isin(values, missing), np.nan, values) if missing else values

    def _status_codes(self, cells: pl.Series, present: Mask) -> Codes:
        cells = cells.cast(pl.String).fill_null("")
        words = pl.Series([cells[0]]) if (cells == cells[0]).all() else cells.unique(maintain_order=True)
        codes = {}
        for word, blank in zip(words, is_missing(words.str.strip_chars().replace("", None)), strict=True):
            exact = self._mapping.statuses.get(word.strip())
            code = STATUS_CODES[exact] if exact else self._statuses.get(plain_name(word))
            if code is None and not blank:
                code = self._statuses.get(plain_code(word))
            if code is None and not blank:
                raise BadCell((cells == word).arg_true()[0], self._unknown_status(word))
            codes[word] = Status.NONE if code is None or not word.strip() else code
        found: Codes = np.full(len(cells), codes[cells[0]], np.uint8)
        if len(codes) > 1:
            found = cells.replace_strict(codes, return_dtype=pl.UInt8).to_numpy()
        unmarked = found == Status.NONE
        if not unmarked.any():
            return found
        default = self._statuses.get("", None if self._mapping.statuses else Status.OK)
        if default is None and (unmarked & present).any():
            raise BadCell(int(np.argmax(unmarked & present)), self._unknown_status(""))
        # In a long file the row itself says that there is a reading, if the mapping calls it other than ok.
        counts = present | (self._layout.channel is not None and default not in (None, Status.OK))
        return np.where(unmarked & counts, np.uint8(default or Status.NONE), found)

    def _unknown_status(self, word: str) -> str:
        garbled = f" (if it is garbled, {option_hint('encoding', 'gbk', 'another')})" * (not word.isascii())
        return (
            f"{quoted(word)} is not a status{garbled}; write one of {', '.join(STATUS_CODES)}, "
            "or say what it means under [statuses] in a mapping"
        )
