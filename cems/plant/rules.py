"""The settings of the method: a preset's, with a stack's overrides laid over them."""

import tomllib
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from cems.plant.section import Mistake, Section

PresetName = Literal["oficemen-waste", "oficemen", "ied-cement", "ied-incineration", "ied-combustion"]


def _exact_share(value: Any) -> Fraction:
    try:
        share = Fraction(str(value)) if "e" not in str(value).lower() else Fraction(0)
    except (ValueError, ZeroDivisionError):
        share = Fraction(0)
    if not 0 < share <= 1:
        raise Mistake('write a share over 0 and up to 1, such as 0.75 or "2/3"')
    if share.denominator > 10_000:
        raise Mistake('write at most four decimals, or an exact fraction such as "2/3"')
    return share


def _off_as_none(value: Any) -> Any:
    if value is True:
        raise Mistake("write a value, or false to switch this off")
    return None if value is False else value


def _or_false(kind: str) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [{"type": kind}, {"const": False}]})


Share = Annotated[
    Fraction,
    PlainValidator(_exact_share),
    PlainSerializer(str),
    WithJsonSchema({"type": ["number", "string"]}),
]
_Off = BeforeValidator(_off_as_none)
NumberOrOff = Annotated[Annotated[float, Field(gt=0)] | None, _Off, _or_false("number")]
HoursOrOff = Annotated[Annotated[float, Field(ge=0)] | None, _Off, _or_false("number")]
CountOrOff = Annotated[Annotated[int, Field(ge=0)] | None, _Off, _or_false("integer")]
ShareOrOff = Annotated[Annotated[float, Field(gt=0, le=1)] | None, _Off, _or_false("number")]


class Rules(Section):
    """Every setting of the method. None is a setting that is switched off.

    In a plant file this is the `overrides` table, of which only the keys that were written count.
    """

    period_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = 30
    """The length of a short-term average."""
    coverage: Share = Fraction(1, 2)
    """The share of a period's minutes that an average needs."""
    lost_below: Annotated[Share | None, _Off] = None
    """An invalid period with at least this share of its minutes is not lost. Off: every one is."""
    order: Literal["reading_first", "average_first"] = "reading_first"
    """Standardise each minute and then average, or the other way round."""
    subtraction: Literal["fixed", "proportional", "none"] = "fixed"
    """How the confidence interval is taken off."""
    o2_max: float = Field(20, gt=0, le=21)
    """Dry O2, in %, from which the gas counts as air."""
    assess_with_waste: bool = False
    """Hold start-ups and shut-downs against the limits while waste is fed."""
    abnormal_above: NumberOrOff = None
    """A period is abnormal above this many times the daily limit."""
    abnormal_above_short_a: bool = False
    """A period is abnormal above its limit's `short_a`."""
    exclude_abnormal: bool = False
    """Leave abnormal periods out of days, months and years."""
    day_min_hours: float = Field(6, ge=0, le=24)
    """The hours of used periods that a day needs for a verdict."""
    day_max_lost: CountOrOff = None
    """A day with more lost periods than this is invalid."""
    day_factor: float = Field(1, gt=0)
    """A day is exceeded above this many times the limit."""
    day_share: float = Field(1, gt=0, le=1)
    """The share of a year's judged days that must comply."""
    co_day_share: ShareOrOff = None
    """`day_share` for CO, where it has its own."""
    monthly_from_daily: bool = False
    """A limit with no `monthly` takes its `value` for it."""
    short_factor: NumberOrOff = None
    """`short_share` of the used periods must be within this many times the limit."""
    short_share: float = Field(0.95, gt=0, le=1)
    """See `short_factor`."""
    short_b_share: float = Field(0.97, gt=0, le=1)
    """The share of used periods that must be within `short_b`, if not all are within `short_a`."""
    ten_minute_share: float = Field(0.95, gt=0, le=1)
    """The share of a day's 10-minute means of CO that must be within `ten_minute`."""
    max_invalid_days: CountOrOff = None
    """Invalid days allowed in a year."""
    min_availability: ShareOrOff = None
    """The least share of a year's assessed periods that is not lost."""
    abnormal_year_hours: HoursOrOff = None
    """Abnormal hours allowed in a year."""
    abnormal_year_strict: bool = False
    """The year's abnormal hours must be under that figure, not just within it."""
    abnormal_run_hours: HoursOrOff = None
    """Abnormal hours allowed in a row."""


@cache
def _presets() -> dict[str, Any]:
    return tomllib.loads(files("cems.plant").joinpath("presets.toml").read_text(encoding="utf-8"))


def _entries(preset: PresetName) -> dict[str, dict[str, Any]]:
    return {**_presets()["common"], **_presets()["presets"][preset]}


@cache
def preset_rules(preset: PresetName) -> Rules:
    return Rules.model_validate({key: entry["value"] for key, entry in _entries(preset).items()})


def source_of(preset: PresetName, setting: str) -> str:
    """Where a preset's figure comes from, in words."""
    entry = _entries(preset).get(setting)
    return str(_presets()["sources"][entry["source"]]) if entry else "Not part of this preset"


def default_confidence_percent(pollutant: str) -> float:
    return float(_presets()["confidence_percent"]["values"].get(pollutant, 0))


def confidence_source() -> str:
    return str(_presets()["sources"][_presets()["confidence_percent"]["source"]])
