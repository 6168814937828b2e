"""Finding the header of a file of readings, and what each column holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

from cems.errors import Refused, suggest
from cems.plant.stack import Stack
from cems.times import zone_named
from ingest.files.headers import columns_named, plain_code, plain_name, unit_rows
from ingest.files.mapping import FileMapping
from ingest.files.options import option_hint
from ingest.files.table import Row, Table, listed, name_key, quoted
from ingest.files.units import split_unit, unit_wanted

ALL = ""
"""The key of a long file's one column of values, and of its statuses."""

_DATE_NAMES = ("date", "day", "fecha", "dia", "datum", "data", "日期")
_CLOCK_NAMES = ("time", "hour", "hora", "zeit", "uhrzeit", "heure", "ora", "时间", "時間")
_STAMP_NAMES = (
    "timestamp",
    "datetime",
    "dateandtime",
    "timestring",
    "fechahora",
    "fechayhora",
    "zeitstempel",
)
_STATUS_WORDS = ("status", "flag", "quality", "estado")
_UNIT_NAMES = ("unit", "units", "unidad", "unidades")
_TIME_NAME = re.compile(
    r"(?P<name>.*?)[\s_(\[]*(?:(?P<utc>utc|gmt)(?:(?P<hours>[+-](?:1[0-4]|0?\d))(?P<minutes>:[0-5]\d)?)?|local)?[)\]]?"
)


@dataclass
class Layout:
    header: Row
    time: list[int]
    values: dict[str, int]
    """By channel id."""
    statuses: dict[str, int] = field(default_factory=dict)
    channel: int | None = None
    unit: int | None = None
    unit_rows: list[Row] = field(default_factory=list)
    zone: tzinfo | None = None
    """The zone that the time column's name gives, as in "time (UTC)"."""

    @property
    def used(self) -> set[int]:
        long = {column for column in (self.channel, self.unit) if column is not None}
        return {*self.time, *self.values.values(), *self.statuses.values(), *long}

    @property
    def unread_names(self) -> list[str]:
        """Of a long file's other columns. A wide file's count as skipped."""
        names = [name for n, name in enumerate(self.header.cells) if name and n not in self.used]
        return [] if self.channel is None else names

    def units_over(self, column: int) -> list[tuple[int, str]]:
        """What the header and the rows under it give as a column's unit, each with its row's number."""
        in_name = (self.header.number, split_unit(self.header.cells[column])[1] or "")
        return [in_name, *((row.number, row.cell(column)) for row in self.unit_rows)]


class LayoutFinder:
    """Matches a table's first rows with a stack's channels and a mapping."""

    def __init__(self, stack: Stack, mapping: FileMapping) -> None:
        self._stack, self._mapping = stack, mapping
        for key, channels in (
            ("channels", mapping.channels.values()),
            ("status_columns", mapping.status_columns),
        ):
            for channel in channels:
                if channel not in stack.channels:
                    hint = suggest(channel, stack.channels)
                    raise Refused(f"mapping: {key}: the stack has no channel {quoted(channel)}; {hint}")
        self._mapped = {plain_name(name): channel for name, channel in mapping.channels.items()}
        self._ids: dict[str, list[str]] = {}
        for channel_id in stack.channels:
            self._ids.setdefault(name_key(channel_id), []).append(channel_id)
        titles = [name_key(each.name or "") for each in stack.channels.values()]
        for channel_id, title in zip(stack.channels, titles, strict=True):
            if title and titles.count(title) == 1:
                self._ids.setdefault(title, [channel_id])

    def channel_named(self, name: str) -> str | None:
        """The channel that a name in the file stands for."""
        if self._mapping.channels:
            found_as = (self._mapped.get(each) for each in (plain_name(name), plain_code(name)))
            return self._mapping.channels.get(name) or next(filter(None, found_as), None)
        if name.lower() in self._stack.channels:
            return name.lower()
        found = self._ids.get(name_key(name)) or self._ids.get(name_key(split_unit(name)[0]), [])
        return found[0] if len(found) == 1 else None

    def fit(self, head: Sequence[Row]) -> int:
        return max((fit for fit, _ in self._candidates(head)), default=0)

    def layout(self, table: Table) -> Layout:
        _, header = max(self._candidates(table.head), key=lambda each: each[0], default=(0, None))
        if header is None:
            header = max(table.head, key=self._likeness, default=Row(1, []))
        try:
            layout = self._layout(header)
        except Refused as error:
            raise table.refusal(header, header.number, None, str(error)) from None
        layout.unit_rows = unit_rows(table.head, header, [*layout.time, *layout.values.values()])
        if layout.channel is None:
            for channel, column in layout.values.items():
                for row, unit in layout.units_over(column):
                    if mistake := self.unit_mistake(channel, unit):
                        raise table.refusal(header, row, column, mistake)
        table.check_numbers(header, layout.values.values())
        return layout

    def unit_mistake(self, channel_id: str, written: str) -> str | None:
        if self._mapping.ignore_units or not (wanted := unit_wanted(self._stack, channel_id, written)):
            return None
        return (
            f"the file says {quoted(written)}, but channel '{channel_id}' takes {wanted}; convert the values "
            f"or, if they are in {wanted}, set ignore_units (--ignore-units)"
        )

    def _candidates(self, head: Sequence[Row]) -> Iterator[tuple[int, Row]]:
        for row in head:
            # A row that is mostly numbers and has no name for a time is data, and needs no closer look.
            words = [cell for cell in row.cells if not cell[:1].isdigit()]
            if 2 * len(words) < len(row.cells) and row is not head[0] and not any(map(self._is_time, words)):
                continue
            try:
                yield len(self._layout(row).used), row
            except Refused:
                continue

    def _is_time(self, name: str) -> bool:
        return bool(_time_kind(name)) or plain_name(name) in map(plain_name, self._mapping.time)

    def _likeness(self, row: Row) -> tuple[int, int]:
        """Which row was probably meant as the header, to say what it lacks."""
        known = sum(bool(self.channel_named(cell)) or self._is_time(cell) for cell in row.cells)
        return known, sum(any(map(str.isalpha, cell)) for cell in row.cells)

    def _layout(self, header: Row) -> Layout:
        mapping = self._mapping
        time = [_one(header, name, "time") for name in mapping.time] or self._time_columns(header)
        named_long = all(columns_named(header, name) for name in ("channel", "value"))
        if mapping.is_long or (named_long and mapping.layout is None):
            layout = Layout(header, time, {ALL: _one(header, mapping.value or "value", "value")})
            layout.channel = _one(header, mapping.channel or "channel", "channel")
            layout.unit = next((n for name in _UNIT_NAMES for n in columns_named(header, name)), None)
        else:
            layout = Layout(header, time, self._value_columns(header, time))
            layout.statuses = self._status_columns(layout)
        words = _STATUS_WORDS[:1] if layout.channel is None else _STATUS_WORDS
        unclaimed = (word for word in words if set(columns_named(header, word)) - layout.used)
        if shared := next(unclaimed, None) if mapping.status is None else mapping.status:
            layout.statuses = dict.fromkeys(layout.values, _one(header, shared, "status")) | layout.statuses
        for column in time:
            if (parts := _TIME_NAME.fullmatch(plain_name(header.cells[column])[:60])) and parts["utc"]:
                hours = parts["hours"] or "+0"
                layout.zone = zone_named(f"{hours[0]}{hours[1:]:0>2}{parts['minutes'] or ':00'}")
        return layout

    def _time_columns(self, header: Row) -> list[int]:
        kinds = {
            n: _time_kind(cell) for n, cell in enumerate(header.cells) if cell not in self._stack.channels
        }
        stamps, dates, clocks = (
            [n for n in kinds if kinds[n] == kind] for kind in ("stamp", "date", "clock")
        )
        found = [stamps] if stamps else [columns for columns in (dates, clocks) if columns]
        if not found and header.cells[:1] == [""]:
            return [0]  # as pandas writes an index
        if not found:
            raise Refused(
                f"no time column among {listed(header.cells)}; call it 'time', or name it in a mapping"
            )
        if doubtful := next((columns for columns in found if len(columns) > 1), None):
            names = [header.cells[column] for column in doubtful]
            raise Refused(f"each of {listed(names)} may be the time; name one with 'time' in a mapping")
        return [columns[0] for columns in found]

    def _value_columns(self, header: Row, time: list[int]) -> dict[str, int]:
        if self._mapping.channels:
            pairs = [
                (channel, _one(header, name, "channels")) for name, channel in self._mapping.channels.items()
            ]
        else:
            named = ((self.channel_named(cell), n) for n, cell in enumerate(header.cells) if n not in time)
            pairs = [(channel, column) for channel, column in named if channel]
        if not pairs:
            raise Refused(
                f"none of the columns {listed(header.cells)} is a channel of the stack, which has "
                f"{listed(self._stack.channels)}; rename them, or give a mapping (--mapping)"
            )
        return _one_each(header, pairs, "channel")

    def _status_columns(self, layout: Layout) -> dict[str, int]:
        header = layout.header
        given = {c: _one(header, name, "status_columns") for c, name in self._mapping.status_columns.items()}
        spellings = {
            spelling: channel
            for channel, column in layout.values.items()
            for name in (name_key(channel), name_key(split_unit(header.cells[column])[0]))
            for word in _STATUS_WORDS
            for spelling in (name + word, word + name)
            if name
        }
        exact, used = {f"{channel}_status": channel for channel in layout.values}, layout.used
        named = [
            (exact.get(cell.lower()) or spellings.get(name_key(cell)), column)
            for column, cell in enumerate(header.cells)
            if column not in used
        ]
        found = _one_each(header, [(c, n) for c, n in named if c and c not in given], "the status of")
        return found | {channel: column for channel, column in given.items() if channel in layout.values}


def _time_kind(name: str) -> str | None:
    parts = _TIME_NAME.fullmatch(plain_name(name)[:60])
    key = name_key(parts["name"]) if parts else ""
    if key in _STAMP_NAMES:
        return "stamp"
    if key in _CLOCK_NAMES or (parts and not key and parts["utc"]):
        return "clock"
    return "date" if key in _DATE_NAMES else None


def _one(header: Row, name: str, key: str) -> int:
    found = columns_named(header, name)
    if not found:
        hint = suggest(name, [cell[:60] for cell in header.cells if cell.isprintable() and cell])
        if not name.isascii():
            hint += f" (if letters are garbled, {option_hint('encoding', 'gbk', 'another')})"
        raise Refused(f"there is no column {quoted(name)} for the mapping's '{key}'; {hint}")
    if len(found) > 1:
        raise Refused(
            f"{len(found)} columns are called {quoted(name)}; "
            f"in a mapping, write {quoted(name + '#1')} for the first, {quoted(name + '#2')} for the second"
        )
    return found[0]


def _one_each(header: Row, pairs: Sequence[tuple[str, int]], what: str) -> dict[str, int]:
    found: dict[str, int] = {}
    for channel, column in pairs:
        if (first := found.setdefault(channel, column)) != column:
            raise Refused(
                f"columns {first + 1} ({quoted(header.cells[first])}) and {column + 1} "
                f"({quoted(header.cells[column])}) are both {what} '{channel}'; choose one in a mapping"
            )
    return found
