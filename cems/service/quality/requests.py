"""What staff send: the laboratory's runs, linearity readings and zero and span checks."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError

from cems.errors import Refused
from cems.models import Input
from cems.quality.pairing import Conditions
from cems.quality.qal2 import Procedure

MOST_ROWS = 500

M = TypeVar("M", bound=Input)

Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
Time = Annotated[str, Field(max_length=60, examples=["2025-03-03T10:00"])]
"""ISO 8601; with no offset it is the plant's local time."""


class Run(Input):
    """One measurement with the reference method, and the laboratory's own peripherals."""

    start: Time
    end: Time
    value: Number
    """At the campaign's `conditions`."""
    o2_percent: float | None = Field(None, ge=0, lt=21)
    """Of the dry gas."""
    h2o_percent: float | None = Field(None, ge=0, lt=100)
    """Of the wet gas."""
    temperature_c: float | None = Field(None, ge=-50, le=1500)
    pressure_kpa: float | None = Field(None, ge=50, le=150)
    """Absolute."""
    excluded: str | None = None
    """Why this run is left out. It is still reported."""


class Material(Input):
    """A reference material, for procedure c."""

    signal: Number
    """What the analyser read, as readings come."""
    value: Number
    """The material's value, in the channel's unit."""


class Campaign(Input):
    """Parallel measurements beside one analyser."""

    channel: str
    runs: list[Run] = Field(max_length=MOST_ROWS)
    conditions: Conditions | None = None
    """Of the runs' values. `analyser`: the channel's unit and basis. `dry`: mg/Nm3 of dry gas at the
    real O2. `standardised`: that, at the reference O2. Required where the three differ."""
    unit: str | None = Field(None, max_length=60)
    """Of the runs' values. It is only checked against `conditions`."""
    laboratory: str | None = None
    """Who measured, and their report's number."""


class Qal2Request(Campaign):
    materials: list[Material] = Field(default_factory=list, max_length=50)
    procedure: Procedure | None = None
    """Left out, the spread and the level of the reference values choose it."""
    valid_up_to: Positive | None = None
    """A wider valid range that was agreed, in mg/Nm3, standardised."""
    range_reason: str | None = None
    """On what ground that wider range was agreed."""
    accept: bool = False
    """Make the function the channel's calibration. Otherwise nothing is stored."""
    start: Time | None = Field(None, alias="from")
    """When the function begins to hold; by default, at the end of the last run."""


class AstRequest(Campaign):
    record: bool = False
    """Keep the result, passed or failed. Otherwise nothing is stored."""
    replaces_qal2: bool = False
    """This test stands for the next QAL2, as low emissions allow."""


class LinearityReading(Input):
    reference: Number
    reading: Number


class LinearityRequest(Input):
    channel: str
    readings: list[LinearityReading] = Field(max_length=MOST_ROWS)
    range_top: Positive | None = None
    """The range's upper end, in the readings' unit; by default that of the channel's `range`."""
    time: Time | None = None
    """When the test was made; by default now."""
    laboratory: str | None = None
    record: bool = False
    """Keep the result, passed or failed. Otherwise nothing is stored."""


class CheckEntry(Input):
    """A zero and span check, an adjustment, or both. A comment alone sets a picked check aside."""

    time: Time | None = None
    """By default now."""
    zero: Number | None = None
    """What the analyser read with zero material, before any adjustment."""
    span: Number | None = None
    zero_reference: Number | None = None
    """Where it was not the plant file's."""
    span_reference: Number | None = None
    adjusted: bool = False
    """The analyser was adjusted or serviced: the charts start anew."""
    comment: str | None = None


class ChecksRequest(Input):
    channel: str
    checks: list[CheckEntry] = Field(min_length=1, max_length=MOST_ROWS)


def material_of(text: str) -> Material:
    """From "SIGNAL=VALUE"."""
    try:
        signal, value = map(float, text.split("="))
        return Material(signal=signal, value=value)
    except ValueError:
        raise Refused(f"'{text[:60]}' is no reference material; write SIGNAL=VALUE, as in 9.7=10") from None


def with_exclusions(runs: Sequence[Run], exclusions: Iterable[str]) -> list[Run]:
    """Each exclusion is "RUN=REASON", where the first run is 1."""
    marked = list(runs)
    for text in exclusions:
        found = re.fullmatch(r"\s*([0-9]{1,6})\s*=\s*(\S.{0,999})", text)
        if not found or not 1 <= int(found[1]) <= len(runs):
            raise Refused(
                f"'{text[:60]}' excludes no run; write a number from 1 to {len(runs)} and the reason, "
                "as in '1=the probe leaked'"
            )
        marked[int(found[1]) - 1] = marked[int(found[1]) - 1].model_copy(update={"excluded": found[2]})
    return marked


def campaign_fields(
    runs: Sequence[Run],
    unit: str | None,
    channel: str,
    conditions: str | None,
    exclusions: Iterable[str] | None,
    laboratory: str | None,
) -> dict[str, Any]:
    """Of a `Campaign`, from a file's runs and a command's flags or a form's fields."""
    runs = with_exclusions(runs, filter(None, exclusions or ()))
    return {
        "channel": channel,
        "runs": runs,
        "unit": unit,
        "conditions": conditions,
        "laboratory": laboratory,
    }


def checked(model: type[M], **fields: Any) -> M:
    """A request from a command's flags or a form's fields. What is wrong in it is refused."""
    try:
        return model(**fields)
    except ValidationError as error:
        first = error.errors()[0]
        place, why = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise Refused(f"{place}: {why}" if place else why) from None
