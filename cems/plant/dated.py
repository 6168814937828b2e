"""The dated lists of a stack: the permit's limits and the calibration functions."""

from datetime import date, datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from cems.plant.rules import default_confidence_percent
from cems.plant.section import Mistake, Section
from cems.plant.units import POLLUTANTS, Pollutant, spelled
from cems.times import FIRST_YEAR, LAST_YEAR


def _moment(value: Any) -> date:
    if isinstance(value, str):
        try:
            value = (date if len(value) <= 10 else datetime).fromisoformat(value)
        except ValueError:
            value = None
    if not isinstance(value, date) or not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise Mistake(f"write a date from {FIRST_YEAR} to {LAST_YEAR} in the form 2025-03-01")
    return value


def _day(value: Any) -> date:
    day = _moment(value)
    if isinstance(day, datetime):
        raise Mistake(f"this is a local day; write {day.date()}")
    return day


def _any_spelling(value: Any) -> Any:
    return (spelled(value, POLLUTANTS) or value) if isinstance(value, str) else value


Moment = Annotated[date, PlainValidator(_moment), WithJsonSchema({"type": "string"})]
"""A date or a time; with no offset it is local."""
Day = Annotated[date, PlainValidator(_day), WithJsonSchema({"type": "string", "format": "date"})]
PollutantName = Annotated[Pollutant, BeforeValidator(_any_spelling)]
_Concentration = Annotated[float, Field(gt=0, le=1e12)]


class Limit(Section):
    """A limit of the permit, in mg/Nm3 at standard conditions."""

    pollutant: PollutantName
    start: Day | None = Field(None, alias="from")
    """The local day from which it holds; left out, always. The latest one that has begun holds."""
    value: _Concentration
    """The daily limit."""
    confidence_percent: float | None = Field(None, ge=0, le=100)
    """The 95 % confidence interval, as a share of the limit; by default the pollutant's."""
    decimals: int | None = Field(None, ge=0, le=9)
    """A day's mean is rounded half up to these before it is held against the limit."""
    monthly: _Concentration | None = None
    annual: _Concentration | None = None
    short_a: _Concentration | None = None
    """The limit for all half-hours."""
    short_b: _Concentration | None = None
    """The limit for 97 % of the half-hours."""
    ten_minute: _Concentration | None = None
    """CO's limit for 10-minute means."""

    @property
    def confidence_share(self) -> float:
        given = self.confidence_percent
        return (default_confidence_percent(self.pollutant) if given is None else given) / 100

    @model_validator(mode="after")
    def _keys_fit_the_pollutant(self) -> Self:
        if self.ten_minute is not None and self.pollutant != "CO":
            raise Mistake("only CO has 10-minute means; remove this key", "ten_minute")
        return self


class Calibration(Section):
    """A calibration function: calibrated = intercept + slope × reading."""

    channel: str
    start: Moment = Field(alias="from")
    """It holds from this minute until the channel's next one."""
    intercept: float = Field(0, ge=-1e12, le=1e12)
    slope: float = Field(1, ge=-1e12, le=1e12)
    valid_up_to: _Concentration | None = None
    """The top of the valid range, in mg/Nm3, standardised."""

    @model_validator(mode="after")
    def _not_flat(self) -> Self:
        if self.slope == 0:
            raise Mistake("a slope of 0 would hide every reading; write the fitted slope", "slope")
        return self
