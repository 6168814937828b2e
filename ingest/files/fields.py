"""Which field of a model each column of a small table belongs to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from types import NoneType, UnionType
from typing import Annotated, Any, Generic, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from cems.errors import Refused
from cems.plant.units import folded
from ingest.files.table import Row, listed, name_key, quoted
from ingest.files.units import known_unit, split_unit

MAX_ROWS = 100_000
MAX_CELLS = 1_000_000

M = TypeVar("M", bound=BaseModel)

Kind = Literal["float", "int", "bool", "date", "datetime", "moment", "choice", "text", "result"]
"""A `moment` is a date or a time, as written. A `result` is text that may be a number, such as "<0,002"."""


class BadRecord(Exception):
    """A row does not pass its model's checks. The caller knows its number."""

    def __init__(self, column: int | None, message: str) -> None:
        super().__init__(message)
        self.column = column


@dataclass(frozen=True)
class Target:
    """Where a column's cells go: a field, or the `entry` of a dict field or of the model's extras."""

    field: str
    key: str
    kind: Kind
    required: bool = False
    choices: tuple[Any, ...] = ()
    units: tuple[str, ...] | None = None
    """The units that a file may name for it; None if the model does not say."""
    entry: str | None = None

    def under(self, name: str) -> "Target":
        return replace(self, entry=name, required=False, kind="result" if self.kind == "text" else self.kind)

    def unit_mistake(self, written: str) -> str | None:
        """What is wrong with a unit that the file gives for this column."""
        if self.units is None or written in ("", "-") or _unit_key(written) in map(_unit_key, self.units):
            return None
        wanted = f"is in {' or '.join(self.units)}" if self.units else "has no unit"
        return f"the file says {quoted(written)}, but '{self.key}' {wanted}; convert the values"

    def put(self, record: dict[str, Any], value: Any) -> None:
        if value is None:
            return
        if self.entry is None or not self.field:
            record[self.entry or self.key] = value
        elif isinstance(value, dict) and name_key(self.entry) == name_key(self.key):
            record.setdefault(self.key, {}).update(value)
        else:
            record.setdefault(self.key, {})[self.entry] = value

    def is_at(self, path: Sequence[str | int]) -> bool:
        own = [part for part in (self.key, self.entry) if part]
        return list(path[: len(own)]) in (own, [self.field])

    def from_json(self, value: Any) -> Any:
        """A boolean is no number, a number no date, and a number where text is wanted is its digits."""
        if isinstance(value, bool):
            return value if self.kind == "bool" else str(value).lower()
        if isinstance(value, int | float) and self.kind in ("date", "datetime", "moment"):
            return f"the number {value}"
        return repr(value) if isinstance(value, int | float) and self.kind in ("text", "result") else value


def _unit_key(unit: str) -> str:
    return known_unit(unit) or folded(unit).strip("()[]")


def _units_of(name: str, field: FieldInfo) -> tuple[str, ...] | None:
    """From `json_schema_extra={"units": [...]}`, or else from the end of a name such as mass_t."""
    declared = field.json_schema_extra.get("units") if isinstance(field.json_schema_extra, dict) else None
    if isinstance(declared, list):
        return tuple(map(str, declared))
    words = name.split("_")
    endings = ("/".join(words[-count:]) for count in (2, 1))
    return next(((each,) for each in endings if known_unit(each)), None)


def _members(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _members(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    elif annotation is not NoneType:
        yield annotation


def _target(field: str, key: str, annotation: Any, required: bool) -> Target:
    members = list(_members(annotation))
    if all(get_origin(member) is Literal for member in members):
        return Target(field, key, "choice", required, tuple(c for each in members for c in get_args(each)))
    names = {
        getattr(member, "__name__", "").removeprefix("Aware").removeprefix("Naive").lower()
        for member in members
    }
    kinds: dict[frozenset[str], Kind] = {
        frozenset({"float"}): "float",
        frozenset({"float", "int"}): "float",
        frozenset({"int"}): "int",
        frozenset({"bool"}): "bool",
        frozenset({"str"}): "text",
        frozenset({"date"}): "date",
        frozenset({"datetime"}): "datetime",
        frozenset({"date", "datetime"}): "moment",
    }
    return Target(field, key, kinds.get(frozenset(names), "result"), required)


def _targets_of(model: type[BaseModel]) -> tuple[list[Target], Target | None]:
    """A model's plain fields, and where other columns go."""
    model.model_rebuild()
    fields = []
    rest = Target("", "", "text") if model.model_config.get("extra") == "allow" else None
    for name, field in model.model_fields.items():
        key, first = field.alias or name, next(_members(field.annotation))
        if get_origin(first) in (dict, Mapping):
            rest = _target(name, key, get_args(first)[1], field.is_required())
        else:
            target = _target(name, key, field.annotation, field.is_required())
            fields.append(replace(target, units=_units_of(name, field)))
    return fields, rest


class Columns(Generic[M]):
    """Which field each column name means."""

    def __init__(self, model: type[M], aliases: Mapping[str, str]) -> None:
        self.fields, self.rest = _targets_of(model)
        self._model = model
        self._by_key = {name_key(key): each for each in self.fields for key in (each.field, each.key)}
        for alias, field in aliases.items():
            self._by_key.setdefault(name_key(alias), self._by_key[name_key(field)])

    def named(self, name: str) -> Target | None:
        return self._with_unit(name)[0]

    def _with_unit(self, name: str) -> tuple[Target | None, str]:
        """The field, and the unit in the name: a known one, or any in brackets if the field has units."""
        bare, unit = split_unit(name)
        if unit and (found := self._by_key.get(name_key(bare))):
            return found, unit
        if found := self._by_key.get(name_key(name)):
            return found, "%" if name.endswith("%") and "percent" not in found.field else ""
        bracketed = re.fullmatch(r"([^(\[]+)[(\[](.+)[)\]]", name)
        if bracketed and (found := self._by_key.get(name_key(bracketed[1]))) and found.units is not None:
            return found, bracketed[2]
        return None, ""

    def likeness(self, row: Row) -> tuple[int, int]:
        known = {target.field for cell in row.cells if (target := self.named(cell))}
        return len(known), sum(map(bool, row.cells)) > 1

    def fit(self, head: Sequence[Row]) -> int:
        required = {target.field for target in self.fields if target.required}
        found = ({target.field for cell in row.cells if (target := self.named(cell))} for row in head)
        return max((len(fields) for fields in found if fields >= required), default=0)

    def targets(self, names: Sequence[str], all_required: bool = True) -> dict[int, Target]:
        found: dict[int, Target] = {}
        for column, name in enumerate(names):
            if target := self.named(name) or (self.rest.under(name) if self.rest and name else None):
                if target in found.values():
                    raise Refused(f"two columns are {quoted(target.entry or target.key)}; remove one")
                if mistake := target.unit_mistake(self._with_unit(name)[1]):
                    raise Refused(f"in {quoted(name)} {mistake}")
                found[column] = target
        # A misspelt column that is optional would otherwise leave its default in force, unseen.
        absent = {name_key(each.key): each.key for each in self.fields if each not in found.values()}
        for name in (name for column, name in enumerate(names) if column not in found):
            if near := get_close_matches(name_key(name)[:100], absent, n=1, cutoff=0.88):
                raise Refused(f"there is no field {quoted(name)}; did you mean '{absent[near[0]]}'?")
        lacking = [each.key for each in self.fields if each.required and each not in found.values()]
        if all_required and (lacking or not found):
            wanted = lacking or [each.key for each in self.fields]
            raise Refused(f"the header needs {listed(wanted)}, and has {listed([n for n in names if n])}")
        return found

    def checked(self, record: dict[str, Any], targets: Mapping[int, Target]) -> M:
        if self.rest and self.rest.field and self.rest.required:
            record.setdefault(self.rest.key, {})
        try:
            return self._model.model_validate(record, strict=False, by_name=True)
        except ValidationError as error:
            detail = error.errors()[0]
        cause = detail.get("ctx", {}).get("error")
        path = (*detail["loc"], *getattr(cause, "path", ()))
        column = next((n for n, target in targets.items() if target.is_at(path)), None)
        if detail["type"] == "missing":
            message = "a value is required"
        elif isinstance(cause, Exception):
            message = str(cause)
        else:
            message = f"{quoted(detail['input'])}: {detail['msg'].replace('Input should', 'it should', 1)}"
        raise BadRecord(column, message if column is not None or not path else f"{path[0]}: {message}")
