"""A source stream of the monitoring plan: a fuel or a material whose CO2 is calculated."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cems.plant.ets_factors import Basis, Factors, StreamKind, check_factors, default_fuels
from cems.plant.section import Mistake, Section, require_known
from cems.times import FIRST_YEAR, LAST_YEAR

AmountSource = Literal["stock_balance", "metered", "clinker", "cement_balance"]
StreamClass = Literal["major", "minor", "de_minimis"]
Sampling = Literal[
    "natural_gas",
    "other_gas",
    "fuel_oil",
    "coal",
    "other_fuel",
    "untreated_solid_waste",
    "liquid_or_treated_waste",
    "carbonate_mineral",
    "clay",
    "other_material",
]
Tier = Annotated[
    Literal["1", "2", "2a", "2b", "3", "4"],
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
]
TieredFactor = Literal["ncv", "emission_factor", "oxidation_factor", "conversion_factor", "biomass_fraction"]
Percent = Annotated[float, Field(gt=0, le=100)]
Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]

_KEYS_OF_FUELS = ("fuel", "fuel_type", "unit")


class YearFactors(Factors, Section):
    """Factors that hold for one year only, such as that year's national inventory values."""


class Stream(Factors, Section):
    """A source stream. Its factors hold wherever no analysis gives them."""

    kind: StreamKind
    """`carbonates` is method A, `clinker` method B."""
    name: str | None = None
    stacks: list[str]
    """The stacks that its CO2 leaves by; [] for none of the plant file's."""
    stream_class: StreamClass = Field("major", alias="class")
    fuel: str | None = None
    """The row of the law's table that gives the default factors, such as petroleum_coke."""
    fuel_type: Literal["commercial", "solid", "liquid", "gas"] | None = None
    """Decides the tiers required; by default that of `fuel`."""
    unit: Literal["t", "Nm3"] = "t"
    basis: Basis = "wet"
    """Of the amounts and of the factors alike. `wet` is as received."""
    amount: AmountSource | None = None
    """Where the amount comes from; by default `clinker` for clinker, else `stock_balance`."""
    kilns: list[str] | None = None
    """Whose clinker `amount = "clinker"` takes; by default `stacks`."""
    per_tonne_clinker: float | None = Field(None, gt=0, le=10)
    """With `amount = "clinker"`: tonnes of this material a tonne of clinker."""
    factor_type: Literal["preliminary", "fossil"] | None = None
    """Whether its emission factors cover all of the carbon, or have the biomass deducted already."""
    factors_source: str | None = None
    """Where the factors written here come from."""
    years: dict[str, YearFactors] = Field(default_factory=dict)
    """Factors for single years, as in years.2025 = { ncv = 32.1 }."""
    first_year: Year | None = None
    last_year: Year | None = None
    uncertainty_percent: Percent | None = None
    """Of a weighing, a meter or the clinker's amount (95 %), where a row states none."""
    stock_uncertainty_percent: Percent | None = None
    """Of a stock survey (95 %), where a row states none."""
    surveys: Literal["independent", "correlated"] = "independent"
    """`correlated`: the opening and the closing survey err alike, so that their errors cancel."""
    tiers: dict[TieredFactor, Tier] = Field(default_factory=dict)
    """The tiers of the factors written here; by default 1."""
    approved_tiers: dict[Literal["amount"] | TieredFactor, Tier] = Field(default_factory=dict)
    """Tiers that the authority has approved in place of those required."""
    sampling: Sampling | None = None
    """Its row in the table of analysis frequencies; by default that of `fuel` or of its kind."""
    analyses_per_year: int | None = Field(None, ge=1, le=100_000)
    """A frequency that the authority has approved in place of the table's."""

    @property
    def amount_source(self) -> AmountSource:
        return self.amount or ("clinker" if self.kind == "clinker" else "stock_balance")

    @property
    def clinker_kilns(self) -> list[str]:
        return self.stacks if self.kilns is None else self.kilns

    @property
    def table_row(self) -> dict[str, Any]:
        return default_fuels()[self.fuel] if self.fuel else {}

    def runs_in(self, year: int) -> bool:
        return (self.first_year or year) <= year <= (self.last_year or year)

    def factors_in(self, year: int) -> dict[str, float]:
        return self.given() | (self.years[str(year)].given() if str(year) in self.years else {})

    def check_own(self, given: dict[str, float]) -> None:
        """Refuse factors, of the plan or of an analysis, that this stream cannot take."""
        check_factors(given, self.kind, self.unit, self.factor_type)
        mixed = given.get("biomass_fraction") or given.get("clean_fraction")
        if mixed and self.factor_type is None and "emission_factor" in given | self.given():
            raise Mistake(
                "a biomass fraction goes only with a preliminary factor; if the emission factor covers all "
                'of the carbon, give the stream factor_type = "preliminary"',
                "biomass_fraction" if "biomass_fraction" in given else "clean_fraction",
            )

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for key in _KEYS_OF_FUELS:
            if self.kind != "fuel" and key in self.model_fields_set and getattr(self, key) != "t":
                raise Mistake("only a fuel takes this; remove this key", key)
        if self.fuel is not None:
            require_known(self.fuel, default_fuels(), "default fuel", "fuel")
        if self.unit == "Nm3" and self.basis == "dry":
            raise Mistake("a stream in Nm3 is taken as metered; remove this key", "basis")
        for key in ("stacks", "kilns"):
            if len(set(getattr(self, key) or [])) != len(getattr(self, key) or []):
                raise Mistake("a stack is listed twice; keep one", key)
        if (self.first_year or FIRST_YEAR) > (self.last_year or LAST_YEAR):
            raise Mistake("it is before first_year", "last_year")
        self._check_amount()
        self.check_own(self.given())
        for year in self.years:
            if not re.fullmatch(r"[12][0-9]{3}", year):
                raise Mistake("write a year, as in years.2025 = { ncv = 32.1 }", "years", year)
            try:
                self.check_own(self.factors_in(int(year)))
            except Mistake as mistake:
                raise Mistake(str(mistake), "years", year, *mistake.path) from None
        return self

    def _check_amount(self) -> None:
        source, is_clinker = self.amount_source, self.kind == "clinker"
        if source == "cement_balance" and not is_clinker:
            raise Mistake("only clinker comes from the cement balance", "amount")
        if source == "stock_balance" and is_clinker:
            raise Mistake('clinker is made, not used up; write "clinker" or "cement_balance"', "amount")
        if source == "clinker" and self.kind == "fuel":
            raise Mistake('a fuel is weighed; write "stock_balance" or "metered"', "amount")
        if (source == "clinker" and not is_clinker) != (self.per_tonne_clinker is not None):
            raise Mistake(
                'a material other than clinker takes amount = "clinker" and per_tonne_clinker together',
                "per_tonne_clinker",
            )
        if source == "clinker" and not self.clinker_kilns:
            raise Mistake('name the kilns whose clinker counts, as in kilns = ["kiln"]', "kilns")
