"""What all tables of a TOML file share: strict keys, and errors that carry the key's path."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from cems.described import Described
from cems.errors import Refused, suggest
from cems.times import zone_named

if TYPE_CHECKING:
    from cems.plant.model import Plant

ID_PATTERN = r"[a-z0-9_-]{1,64}"


class Mistake(ValueError):
    """Raised by a check. `path` leads from the table being checked to the key at fault."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


def require_known(name: str, valid: Iterable[str], what: str, *path: str | int) -> None:
    names = list(valid)
    if name not in names:
        raise Mistake(f"there is no {what} '{name}'; {suggest(name, names)}", *path)


def _checked_id(text: str) -> str:
    if not re.fullmatch(ID_PATTERN, text):
        better = re.sub(r"[^a-z0-9_-]+", "_", text.lower())[:64] or "kiln"
        raise Mistake(f"an id has up to 64 lower-case letters, digits, '_' and '-'; write '{better}'")
    return text


Id = Annotated[str, AfterValidator(_checked_id), Field(json_schema_extra={"pattern": f"^{ID_PATTERN}$"})]


def _checked_zone(name: str) -> str:
    try:
        zone_named(name)
    except Refused as error:
        raise Mistake(str(error)) from None
    return name


ZoneName = Annotated[str, AfterValidator(_checked_zone)]


class Section(Described):
    """A table of the plant file, or of another file that people write by hand."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        str_max_length=2000,
    )

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in keys:
                    raise Mistake(f"unknown key; {suggest(str(key), keys)}", key)
        return table

    def check(self, plant: "Plant") -> None:
        """Checks of a top-level table that need the rest of the plant. Paths start at the file's top."""
