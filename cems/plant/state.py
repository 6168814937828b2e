"""The `state` table: how a stack knows whether its plant is running."""

import math
import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from cems.plant.section import Mistake, Section


class Comparison(NamedTuple):
    channel: str
    operator: str
    threshold: float

    def __str__(self) -> str:
        return f"{self.channel} {self.operator} {self.threshold:.15g}"


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _comparison(text: Any) -> Comparison:
    parts = re.fullmatch(r"\s*([\w-]+)\s*(<=|>=|<|>)\s*(\S+)\s*", text) if isinstance(text, str) else None
    if not parts or not _is_number(parts[3]):
        raise Mistake('write a channel, one of <, <=, > and >=, and a number, as in "feed > 5.5"')
    return Comparison(parts[1], parts[2], float(parts[3]))


Conditions = list[
    Annotated[
        Comparison, PlainValidator(_comparison), PlainSerializer(str), WithJsonSchema({"type": "string"})
    ]
]


class StateSource(Section):
    """One of `channel` with `codes`, `status_of`, or `running` with `feeding` and `stable`."""

    channel: str | None = None
    """The channel that holds the control system's mode."""
    codes: dict[str, Literal["off", "startup", "normal", "shutdown"]] = Field(default_factory=dict)
    """The state that each value of `channel` means."""
    status_of: str | None = None
    """The plant is off while this channel's status is `stopped`."""
    running: Conditions = Field(default_factory=list)
    """All true: the plant is not off."""
    feeding: Conditions = Field(default_factory=list)
    """All true: raw material is fed."""
    stable: Conditions = Field(default_factory=list)
    """All true: a start-up has reached its load."""
    settle_minutes: int = Field(0, ge=0, le=100_000)
    """A start-up ends this long after `stable` was first true."""
    startup_max_hours: float = Field(24, ge=0, le=10_000)
    """A start-up ends this long after feeding began, at the latest."""
    waste: Conditions = Field(default_factory=list)
    """All true: waste is fed."""

    def channels(self) -> dict[tuple[str | int, ...], str]:
        """Every channel that this table names, by the path of the key that names it."""
        named: dict[tuple[str | int, ...], str] = {
            (key,): getattr(self, key) for key in ("channel", "status_of") if getattr(self, key) is not None
        }
        for key in ("running", "feeding", "stable", "waste"):
            named |= {(key, place): each.channel for place, each in enumerate(getattr(self, key))}
        return named

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum((self.channel is not None, self.status_of is not None, bool(self.running))) != 1:
            raise Mistake("give exactly one of 'channel' (with 'codes'), 'status_of' and 'running'")
        if (self.channel is not None) != bool(self.codes):
            raise Mistake("'channel' and 'codes' go together, as in { 0 = \"off\", 1 = \"normal\" }", "codes")
        seen: dict[float, str] = {}
        for code in self.codes:
            if not _is_number(code):
                raise Mistake(
                    'a code is the number that the channel holds, as in 2 = "normal"', "codes", code
                )
            if (first := seen.setdefault(float(code), code)) != code:
                raise Mistake(f"this is the same number as {first}; keep one", "codes", code)
        for key in ("feeding", "stable", "settle_minutes", "startup_max_hours"):
            if key in self.model_fields_set and not self.running:
                raise Mistake("this key only goes with 'running'; remove it", key)
        return self
