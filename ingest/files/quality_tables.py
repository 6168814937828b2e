"""The tables of quality assurance: a laboratory's runs, linearity readings, and zero and span checks."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from typing import Any, Self

from pydantic import Field, PrivateAttr, model_validator

from cems.errors import Refused
from cems.models import Input
from cems.plant.units import folded
from cems.service.quality.requests import CheckEntry, LinearityReading, Number, Run, checked
from ingest.files.options import ReadOptions
from ingest.files.rows import read_rows
from ingest.files.table import name_key, quoted
from ingest.files.units import GAUGE, known_unit, split_unit

_TIMES = {
    **dict.fromkeys(("from", "start time", "begin", "inicio", "hora inicio"), "start"),
    **dict.fromkeys(("to", "end time", "stop", "fin", "hora fin"), "end"),
    **dict.fromkeys(("date", "fecha"), "day"),
    **dict.fromkeys(("exclude", "excluido"), "excluded"),
}
_QUANTITIES = {
    name_key(prefix + name): field
    for field, names in {
        "value": ("value", "srm", "reference", "valor", "mrp"),
        "o2_percent": ("o2_percent", "o2", "oxygen", "oxigeno"),
        "h2o_percent": ("h2o_percent", "h2o", "moisture", "humedad"),
        "temperature_c": ("temperature_c", "temperature", "temp", "temperatura"),
        "pressure_kpa": ("pressure_kpa", "pressure", "presion"),
    }.items()
    for name in names
    for prefix in ("", "srm ", "lab ")
}
# To the units of `Run`: a factor and an offset.
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "o2_percent": {"%": (1, 0)},
    "h2o_percent": {"%": (1, 0)},
    "temperature_c": {"degc": (1, 0), "k": (1, -273.15)},
    "pressure_kpa": {"kpa": (1, 0), "hpa": (0.1, 0), "pa": (0.001, 0), "bar": (100, 0)},
}
_CLOCK = re.compile(r"(?:18\d\d-\d\d-\d\d[T ])?(\d{1,2}):(\d\d)(?::\d\d(?:\.\d+)?)?")
_QUALIFIERS = re.compile(r"\b(dry|wet|seco|h[uú]medo|abs|absolute|absoluta)\b", re.IGNORECASE)
_NOT_MEASURED = ("-", "–", "n/a", "na", "n.a.", "#n/a")
_NOT_EXCLUDED = ("no", "n", "false", "0", "-")


class _Layout(Input):
    """Only to see whether times have their day in a column of its own."""

    start: str
    end: str
    day: str | None = None
    excluded: str | None = None
    others: dict[str, str] = Field(default_factory=dict)


class _RunRow(Input):
    """The measured columns are taken by their headers, so that a unit in one is never overlooked."""

    excluded: str | None = None
    others: dict[str, str] = Field(default_factory=dict)
    _run: Run = PrivateAttr()
    _unit: str | None = PrivateAttr(None)

    def times(self) -> tuple[datetime, datetime]:
        raise NotImplementedError

    @model_validator(mode="after")
    def _as_a_run(self) -> Self:
        found: dict[str, Any] = {}
        for header, cell in self.others.items():
            field, unit = _quantity(header)
            if field is None or (field != "value" and cell.lower() in _NOT_MEASURED):
                continue
            if field in found:
                raise ValueError(f"two columns give the {field}; remove one")
            if field == "value":
                self._unit = unit and known_unit(unit) and re.split(r"[\s,@]", unit)[0]
            found[field] = _number(field, header, unit, cell)
        if "value" not in found:
            raise ValueError("the laboratory's result is lacking; it goes in a column named 'value'")
        start, end = self.times()
        excluded = None if (self.excluded or "no").lower() in _NOT_EXCLUDED else self.excluded
        try:
            self._run = checked(Run, start=start.isoformat(), end=end.isoformat(), excluded=excluded, **found)
        except Refused as error:
            raise ValueError(str(error)) from None
        return self


class _StampedRow(_RunRow):
    start: datetime
    end: datetime
    day: str | None = None

    def times(self) -> tuple[datetime, datetime]:
        return self.start, self.end


class _ClockRow(_RunRow):
    day: date
    start: str
    end: str

    def times(self) -> tuple[datetime, datetime]:
        start, end = (datetime.combine(self.day, _clock(each)) for each in (self.start, self.end))
        return start, end if end >= start else end + timedelta(days=1)


class _CheckRow(Input):
    time: datetime
    zero: Number | None = None
    span: Number | None = None
    zero_reference: Number | None = None
    span_reference: Number | None = None
    adjusted: bool = False
    comment: str | None = None


def _quantity(header: str) -> tuple[str | None, str | None]:
    """The field of `Run` that a column holds, and its unit: a known one, or any in brackets."""
    bare, unit = split_unit(header)
    if field := _QUANTITIES.get(name_key(_QUALIFIERS.sub("", bare))):
        return field, unit
    name, _, rest = _QUALIFIERS.sub("", header.replace("[", "(")).partition("(")
    field = _QUANTITIES.get(name_key(name))
    return (field, rest.strip(" )]")) if field != "value" else (None, None)


def _clock(text: str) -> time:
    found = _CLOCK.fullmatch(text)
    if not found or int(found[1]) > 23 or int(found[2]) > 59:
        raise ValueError(f"{quoted(text)} is not a time of day; write it as 14:30")
    return time(int(found[1]), int(found[2]))


def _number(field: str, header: str, unit: str | None, cell: str) -> float:
    try:
        number = float(unicodedata.normalize("NFKC", cell).replace("−", "-"))
    except ValueError:
        raise ValueError(f"column {quoted(header)}: {quoted(cell)} is not a number") from None
    if field == "pressure_kpa" and re.search(GAUGE, header.lower()):
        raise ValueError(f"column {quoted(header)}: give the absolute pressure")
    if field == "o2_percent" and re.search(r"wet|h[uú]med", header.lower()):
        raise ValueError(f"column {quoted(header)}: give the O2 of the dry gas")
    if field == "h2o_percent" and re.search(r"dry|seco", header.lower()):
        raise ValueError(f"column {quoted(header)}: give H2O as a share of the wet gas")
    if field == "value" or unit is None:
        return number
    if (conversion := _CONVERSIONS[field].get(known_unit(unit) or folded(unit))) is None:
        raise ValueError(
            f"column {quoted(header)}: {quoted(unit)} is not a unit that is taken here; convert it"
        )
    return number * conversion[0] + conversion[1]


def read_runs(data: bytes, name: str, options: ReadOptions) -> tuple[list[Run], str | None]:
    """The runs, and the unit of their values if the header gives one."""
    first = read_rows(data, name, _Layout, options=options, aliases=_TIMES)[0]
    model = _ClockRow if first.day and _CLOCK.fullmatch(first.start) else _StampedRow
    rows: list[_RunRow] = read_rows(data, name, model, options=options, aliases=_TIMES)
    if len({row._unit for row in rows}) > 1:
        raise Refused(f"{name}: the values are in different units; convert them to one")
    return [row._run for row in rows], rows[0]._unit


def read_linearity(data: bytes, name: str, options: ReadOptions) -> list[LinearityReading]:
    aliases = {"referencia": "reference", "lectura": "reading"}
    return read_rows(data, name, LinearityReading, options=options, aliases=aliases)


def read_checks(data: bytes, name: str, options: ReadOptions) -> list[CheckEntry]:
    aliases = {
        "date": "time",
        "fecha": "time",
        "cero": "zero",
        "ajustado": "adjusted",
        "comentario": "comment",
    }
    unread: list[str] = []
    rows = read_rows(data, name, _CheckRow, options=options, aliases=aliases, ignored=unread)
    # Passed over, a column of references would leave the plant file's in force.
    if doubtful := [column for column in unread if re.search("ref|gas|patr[oó]n", column.lower())]:
        raise Refused(
            f"{name}: call {quoted(doubtful[0])} 'zero_reference' or 'span_reference', or remove it"
        )
    return [CheckEntry(**{**dict(row), "time": row.time.isoformat()}) for row in rows]
