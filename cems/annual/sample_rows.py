"""A row of a laboratory's table, which has one result or a column for each substance."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pydantic import Field, ValidationError

from cems.annual.lab_text import Unit, concentration_unit, flow_unit
from cems.annual.samples import Sample, refusal_of
from cems.errors import Refused
from cems.models import Input
from cems.plant.section import Mistake
from cems.plant.substances import plain, substance_or_sum

_OTHER_NAMES = {
    "stack": "foco, chimenea",
    "pollutant": "substance, parameter, analyte, contaminante, parámetro, sustancia",
    "start": "date, fecha, inicio, fecha inicio, fecha de inicio, fecha muestreo, fecha de muestreo",
    "end": "fin, fecha fin, fecha de fin",
    "run": "sample, muestra, nº muestra, medida",
    "unit": "units, unidad, unidades",
    "basis": "base",
    "o2_corrected": "corregido O2",
    "o2_reference": "O2 ref, O2 referencia, O2 de referencia",
    "o2_percent": "O2, oxygen, oxígeno",
    "h2o_percent": "H2O, moisture, humedad",
    "temperature_c": "temperature, temperatura",
    "pressure_kpa": "pressure, presión",
    "laboratory": "lab, laboratorio",
    "standard": "method, norma, método",
}
ALIASES = {name: field for field, names in _OTHER_NAMES.items() for name in names.split(", ")}
_RESULT_NAMES = ("result", "value", "concentration", "resultado", "valor", "concentracion")
_LIMIT_NAMES = ("detectionlimit", "ld", "lod", "limitededeteccion")
_FLOW_NAMES = ("flow", "caudal")
_NOT_SAMPLED = ("-", "--", "–", "—", "n/a")
_THOUSANDS_SPACE = re.compile(r"(?<=\d)\s(?=\d{3}\b)")
_BASES = {"seca": "dry", "seco": "dry", "húmeda": "wet", "húmedo": "wet"}
Basis = Literal["dry", "wet", "seca", "seco", "húmeda", "húmedo"]


class Column(NamedTuple):
    holds: Literal["result", "detection_limit", "flow", "substance"]
    unit: str | None
    pollutant: str | None = None


def _is_unit(parse: Callable[[str], Unit], text: str | None) -> bool:
    try:
        return text is None or bool(parse(text))
    except Refused:
        return False


@lru_cache(maxsize=4096)
def column_named(header: str) -> Column | None:
    """What a column holds that is none of the plain fields. Its name may end in a unit."""
    cuts = [found.start() for found in re.finditer(r"[\s(\[]", header[:120])]
    splits = [(header[:cut], re.sub(r"^\s*[(\[](.*)[)\]]\s*$", r"\1", header[cut:]).strip()) for cut in cuts]
    for name, unit in [(header, None), *splits]:
        if plain(name) in _FLOW_NAMES and _is_unit(flow_unit, unit):
            return Column("flow", unit)
        if _is_unit(concentration_unit, unit):
            if plain(name) in _RESULT_NAMES:
                return Column("result", unit)
            if plain(name) in _LIMIT_NAMES:
                return Column("detection_limit", unit)
            with suppress(Mistake):
                return Column("substance", unit, substance_or_sum(name))
    # These would change a figure, so they are never passed over.
    if plain(header).startswith(_FLOW_NAMES) or "correg" in plain(header) or "correct" in plain(header):
        raise Refused(f"the column '{header[:60]}' is not understood; name it as a field, or 'flow (Nm3/h)'")
    known = [*SampleRow.model_fields, "detection_limit"]
    if near := get_close_matches(plain(header)[:60], known, n=1, cutoff=0.85):
        raise Refused(f"there is no column '{header[:60]}'; did you mean '{near[0]}'?")
    return None


class SampleRow(Input):
    """The fields of `Sample`. Those whose column may name a unit are in `others`, so that it is kept."""

    stack: str | None = None
    pollutant: str | None = None
    start: date | datetime
    end: date | datetime | None = None
    run: str | None = None
    unit: str | None = None
    basis: Basis | None = None
    o2_corrected: bool | None = None
    o2_reference: float | None = None
    o2_percent: float | None = None
    h2o_percent: float | None = None
    temperature_c: float | None = None
    pressure_kpa: float | None = None
    flow_unit: str | None = None
    flow_basis: Basis | None = None
    flow_o2_corrected: bool | None = None
    laboratory: str | None = None
    standard: str | None = None
    others: dict[str, str] = Field(default_factory=dict)

    @property
    def ignored_columns(self) -> list[str]:
        return [name for name, cell in self.others.items() if cell != "<" and not column_named(name)]

    @property
    def substance_names(self) -> list[str]:
        """As they are written."""
        named = [name for name in self.others if (found := column_named(name)) and found.pollutant]
        return [re.split(r"[\s(\[]", name)[0] for name in (*named, *filter(None, [self.pollutant]))]

    def samples(self, defaults: dict[str, Any]) -> list[Sample]:
        """`defaults` has fields for the cells that are empty."""
        fields = defaults | self.model_dump(mode="json", exclude_none=True, exclude={"others"})
        fields |= {
            key: _BASES.get(fields[key], fields[key]) for key in ("basis", "flow_basis") if key in fields
        }
        # Some laboratories keep the "<" in a column of its own.
        sign = "<" if "<" in self.others.values() else ""
        results: list[dict[str, Any]] = []
        limit_column = None
        for header, cell in self.others.items():
            if (column := column_named(header)) is None or cell.lower() in _NOT_SAMPLED:
                continue
            if column.holds in fields:
                raise Refused(f"two columns give a {column.holds.replace('_', ' ')}; remove one")
            if column.holds == "flow":
                fields |= {"flow": _THOUSANDS_SPACE.sub("", cell)} | _unit(
                    "flow_unit", column, fields, flow_unit
                )
            elif column.holds == "detection_limit":
                fields["detection_limit"], limit_column = cell, column
            else:
                pollutant = {"pollutant": column.pollutant} if column.pollutant else {}
                unit = _unit("unit", column, fields, concentration_unit)
                results.append({"result": sign + cell.removeprefix(sign), **pollutant, **unit})
        if len(results) > 1 and (sign or self.pollutant or limit_column):
            raise Refused("several columns give a result; keep one, or give each substance its own column")
        if limit_column and results:
            # The limit is stored in the result's unit, so another one is refused.
            _unit("unit", limit_column, fields | results[0], concentration_unit)
        try:
            return [Sample.model_validate(fields | each) for each in results or [{}]]
        except ValidationError as error:
            raise refusal_of(error) from None


def _unit(key: str, column: Column, fields: dict[str, Any], parse: Callable[[str], Unit]) -> dict[str, str]:
    if column.unit and key in fields and parse(fields[key]) != parse(column.unit):
        raise Refused(f"{key}: it is '{fields[key]}', but a column's name says '{column.unit}'")
    return {key: column.unit} if column.unit else {}


def check_capitals(rows: list[SampleRow]) -> None:
    """In a table that writes CD and PB, CO may well be cobalt."""
    names = {name for row in rows for name in row.substance_names}
    if "CO" in names and names & {"AS", "CD", "CR", "CU", "HG", "MN", "NI", "PB", "SB", "TL", "ZN"}:
        raise Refused("metals are in capitals, so CO is ambiguous; write 'cobalt' or 'carbon monoxide'")
