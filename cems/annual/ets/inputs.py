"""What people enter: deliveries, stocks, analyses, balance flows and notes."""

import datetime as dt
from calendar import monthrange
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from cems.models import Input
from cems.plant.ets_factors import Basis, Factors, OptionalFraction
from cems.plant.section import Mistake
from cems.times import FIRST_YEAR, LAST_YEAR


def _near(day: dt.date) -> dt.date:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise Mistake(f"write a date from {FIRST_YEAR} to {LAST_YEAR}")
    return day


def _lowered(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _unit(value: Any) -> Any:
    word = _lowered(value)
    return "Nm3" if word in ("nm3", "nm³") else word


Day = Annotated[dt.date, AfterValidator(_near)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=4000)]
LowerName = Annotated[Name, BeforeValidator(_lowered)]
Size = Annotated[float, Field(ge=0, le=1e12)]
# A file's header may name only these units. Any other goes in the column `unit`.
Mass = Annotated[Size | None, Field(json_schema_extra={"units": ["t"]})]
Volume = Annotated[Size | None, Field(json_schema_extra={"units": ["m3"]})]
Density = Annotated[Size | None, Field(json_schema_extra={"units": ["t/m3"]})]


def month_end(day: dt.date) -> dt.date:
    return day.replace(day=monthrange(day.year, day.month)[1])


class Quantity(Input):
    """What a delivery and a stock share. Uncertainties are absolute, at 95 %."""

    stream: LowerName
    date: Day
    amount: Mass = None
    unit: Annotated[Literal["t", "kg", "Nm3"], BeforeValidator(_unit)] | None = None
    """Of the amounts and their uncertainties; by default the stream's."""
    uncertainty: Mass = None
    """Of `amount`; by default the stream's percentage."""
    basis: Basis | None = None
    """Of the amount; by default `wet`, as it was weighed."""
    moisture: OptionalFraction = None
    """Tonnes of water a wet tonne. A dry stream needs it of every wet amount."""
    moisture_uncertainty: OptionalFraction = None
    batch: Name | None = None
    """Ties it to the analyses of the same batch."""
    clinker_ratio: OptionalFraction = None
    """In a cement balance: tonnes of clinker a tonne of this product; 1 for clinker itself."""
    estimated: Text | None = None
    """Why this amount is an estimate, and how it was made. It is then listed as a data gap."""

    def _one_way(self, *others: str) -> None:
        given = [getattr(self, name) is not None for name in others]
        if any(given) if self.amount is not None else not all(given):
            raise Mistake(f"give either amount, or {' and '.join(others)}", "amount")
        if self.amount is None and self.uncertainty is not None:
            raise Mistake(
                f"uncertainty goes with amount; give {others[0]}_uncertainty instead", "uncertainty"
            )
        spreads = [f"{name}_uncertainty" for name in others]
        stated = [getattr(self, name) is not None for name in spreads]
        if any(stated) and not (all(stated) and all(given)):
            raise Mistake(f"{' and '.join(spreads)} go together, with {' and '.join(others)}", spreads[0])


class Delivery(Quantity):
    """An amount that came in, went elsewhere, or passed a meter."""

    reference: Name
    """The ticket or invoice. The same stream, date, direction and reference again is the same delivery."""
    direction: Annotated[Literal["received", "sent", "consumed"], BeforeValidator(_lowered)] = "received"
    gross: Mass = None
    """The full lorry, in place of `amount`."""
    tare: Mass = None
    gross_uncertainty: Mass = None
    tare_uncertainty: Mass = None

    @property
    def key(self) -> str:
        return f"{self.stream}/{self.date}/{self.direction}/{self.reference}"

    @model_validator(mode="after")
    def _weighed_one_way(self) -> Self:
        self._one_way("gross", "tare")
        if (self.gross or 0) < (self.tare or 0):
            raise Mistake("gross is under tare; it is the full lorry in either direction", "gross")
        return self


class Stock(Quantity):
    """What lay in store as a month ended. Dated the month's last day, or the next one's first."""

    place: LowerName = "main"
    """The pile, silo or product. A stream's places add up."""
    volume: Volume = None
    """In m3, in place of `amount`."""
    density: Density = None
    """In `unit` a m3."""
    volume_uncertainty: Volume = None
    density_uncertainty: Density = None

    @property
    def boundary(self) -> dt.date:
        """The first day of the month that it opens."""
        return self.date if self.date.day == 1 else self.date + dt.timedelta(days=1)

    @property
    def key(self) -> str:
        return f"{self.stream}/{self.boundary}/{self.place}"

    @model_validator(mode="after")
    def _surveyed_one_way(self) -> Self:
        self._one_way("volume", "density")
        if self.boundary.day != 1:
            raise Mistake(
                "a stock closes a month; adjust it to the month's end and date it "
                f"{month_end(self.date)} or {self.date.replace(day=1)}",
                "date",
            )
        return self


class _Sample(Input):
    stream: LowerName
    date: Day
    reference: Name
    """The laboratory's number. The same stream, date and reference again is the same analysis."""
    batch: Name | None = None
    """The batch that it stands for. Left out, it stands for a period."""
    until: Day | None = None
    """It stands for the days from `date` to this one; left out, for the month of `date`."""
    basis: Basis | None = None
    """Required with a result per tonne, and the same as the stream's."""
    laboratory: Name | None = None


class Analysis(Factors, _Sample):
    """A laboratory's results for one sample."""

    @property
    def key(self) -> str:
        return f"{self.stream}/{self.date}/{self.reference}"

    @property
    def results(self) -> str:
        return ", ".join(f"{name} {value:g}" for name, value in self.given().items())

    @property
    def period(self) -> tuple[dt.date, dt.date]:
        return (self.date, self.until) if self.until else (self.date.replace(day=1), month_end(self.date))

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.given():
            raise Mistake(f"it has no result; give one of {', '.join(Factors.model_fields)}")
        if self.until and self.batch:
            raise Mistake("give batch or until, not both", "until")
        if self.until and self.until < self.date:
            raise Mistake("until is before date", "until")
        return self


class BalanceFlow(Input):
    """A flow from a mass or energy balance, used in those of its hours that have no valid flow."""

    stack: LowerName
    start: dt.datetime = Field(alias="from")
    """A whole hour. With no offset it is local."""
    end: dt.datetime = Field(alias="to")
    flow_nm3_h: float = Field(gt=0, le=1e9)
    """Dry, at normal conditions."""
    method: Text
    """The balance that gave it."""

    @model_validator(mode="after")
    def _whole_hours(self) -> Self:
        for name, moment in (("from", self.start), ("to", self.end)):
            if not FIRST_YEAR <= moment.year <= LAST_YEAR or moment.second or moment.microsecond:
                raise Mistake(
                    f"write '{name}' as a whole hour of the years {FIRST_YEAR} to {LAST_YEAR}", name
                )
        return self


class Note(Input):
    """What the annual report must tell in words, or an error that is held against materiality."""

    reference: Name
    """A short title. The same date and reference again is the same note."""
    kind: Annotated[Literal["change", "deviation", "gap", "misstatement"], BeforeValidator(_lowered)]
    """A change to the installation, a deviation from the plan, the reason for a data gap, or an error."""
    date: Day
    until: Day | None = None
    source: LowerName | None = None
    """The stack or stream that it is about."""
    text: Text
    tonnes: float | None = Field(None, ge=-1e9, le=1e9)
    """A misstatement's size: positive if the report is too low."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if (self.kind == "misstatement") != (self.tonnes is not None):
            raise Mistake("a misstatement has tonnes, and no other note has", "tonnes")
        if self.kind == "gap" and self.source is None:
            raise Mistake("a gap needs its source, the stack or stream", "source")
        if self.until and self.until < self.date:
            raise Mistake("until is before date", "until")
        return self
