"""A channel: one signal of a stack."""

from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from cems.errors import suggest
from cems.plant.section import Mistake, Section
from cems.plant.sources import ChannelSource
from cems.plant.units import MEASURES, PERIPHERALS, POLLUTANTS, STACK_CONDITION_UNITS, spelled, units_of


class Channel(Section):
    """One signal. With no `measures` it is a process signal, which is stored and charted."""

    measures: str | None = Field(None, json_schema_extra={"enum": list(MEASURES)})
    """A pollutant, O2, H2O, temperature, pressure or flow."""
    unit: str = ""
    """The unit of the calibrated value. Only a process signal may leave it out."""
    name: str | None = None
    """What pages call it; by default its id."""
    basis: Literal["dry", "wet"] | None = None
    """Required for a pollutant, O2 and flow."""
    signal: Literal["mA", "V", "extinction"] | None = None
    """Readings are this raw signal: they are not usable while no calibration is in force."""
    range: list[float] | None = Field(None, min_length=2, max_length=2)
    """The instrument's low and high end, as readings come."""
    every_minutes: int = Field(1, ge=1, le=1440)
    """The minutes that one reading covers."""
    frozen_minutes: int | None = Field(None, ge=2, le=1440)
    """The same value is not usable from this minute of a run on."""
    o2_corrected: bool = False
    """The instrument has already corrected to the stack's `o2_reference`."""
    gauge: bool = False
    """The pressure is over the stack's `ambient_kpa`."""
    substitute: float | None = None
    """Stands in for a peripheral that is lacking, in this channel's unit and basis."""
    standby_for: str | None = None
    """The duty channel that this one stands in for, where that has no usable value."""
    source: ChannelSource | None = None
    """Where a collector reads it."""

    @property
    def pollutant(self) -> str | None:
        """The pollutant that it is reported as."""
        reported = "NOx" if self.measures == "NO" else self.measures
        return reported if reported in POLLUTANTS else None

    @property
    def at_stack_conditions(self) -> bool:
        return self.measures is not None and self.unit in STACK_CONDITION_UNITS

    @field_validator("measures")
    @classmethod
    def _known_measure(cls, text: str) -> str:
        if found := spelled(text, MEASURES):
            return found
        raise Mistake(f"'{text}' cannot be measured; {suggest(text, MEASURES)}")

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, text: str, info: ValidationInfo) -> str:
        measures = info.data.get("measures")
        if measures is None:
            return text
        if found := spelled(text, units_of(measures)):
            return found
        if raw := spelled(text, ("mA", "V", "extinction")):
            raise Mistake(f'write signal = "{raw}", and as unit the one that the calibration gives')
        raise Mistake(f"'{text}' is not a unit of {measures}; use one of: {', '.join(units_of(measures))}")

    @field_validator("basis", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.measures and not self.unit:
            raise Mistake(f"this key is required; use one of: {', '.join(units_of(self.measures))}", "unit")
        emitted = self.pollutant is not None or self.measures == "flow"
        if (emitted or self.measures == "O2") and self.basis is None:
            raise Mistake(f'{self.measures} needs a basis; write basis = "dry" or basis = "wet"', "basis")
        if self.measures == "H2O" and self.basis == "dry":
            raise Mistake("H2O is taken as a share of the wet gas; convert it, and remove this key", "basis")
        if self.range and self.range[0] >= self.range[1]:
            raise Mistake("write the low end first, as in [0, 1000]", "range")
        if self.o2_corrected and not emitted:
            raise Mistake("only a pollutant or a flow can be corrected; remove this key", "o2_corrected")
        if self.gauge and self.measures != "pressure":
            raise Mistake("only a pressure can be gauge; remove this key", "gauge")
        if self.substitute is not None and (self.measures not in PERIPHERALS or self.standby_for):
            raise Mistake(
                f"only the duty channel of {', '.join(PERIPHERALS)} takes one; remove this key", "substitute"
            )
        if self.frozen_minutes and self.frozen_minutes <= self.every_minutes:
            raise Mistake(
                f"every reading would look frozen; write more than every_minutes ({self.every_minutes})",
                "frozen_minutes",
            )
        return self
