"""The calculation factors of a source stream, as the plan or a laboratory gives them."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from cems.described import Described
from cems.plant.section import Mistake

StreamKind = Literal["fuel", "carbonates", "clinker", "kiln_dust", "non_carbonate_carbon"]

COMPONENTS = ("caco3", "mgco3", "feco3", "cao", "mgo", "carbon")
_BIOMASS = ("biomass_fraction", "sustainable_fraction")
CLEAN_PART = ("clean_fraction", "clean_ncv", "clean_emission_factor")
FACTORS_OF: dict[StreamKind, tuple[str, ...]] = {
    "fuel": ("ncv", "emission_factor", "carbon", "oxidation_factor", *_BIOMASS, *CLEAN_PART),
    "carbonates": ("emission_factor", "caco3", "mgco3", "feco3", "carbon", "conversion_factor"),
    "clinker": ("emission_factor", "cao", "mgo", "conversion_factor"),
    "kiln_dust": ("emission_factor", "calcination", "clinker_factor"),
    "non_carbonate_carbon": ("emission_factor", "carbon", "conversion_factor", *_BIOMASS),
}


def _fraction(value: float) -> float:
    if value > 1:
        hint = f"; for {value:g} % write {value / 100:g}" if value <= 100 else ""
        raise Mistake(f"a fraction cannot be over 1{hint}")
    if value < 0:
        raise Mistake("a fraction cannot be under 0")
    return value


def _basis(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    return "wet" if word.replace("_", " ") == "as received" else word


Fraction = Annotated[float, AfterValidator(_fraction), Field(json_schema_extra={"minimum": 0, "maximum": 1})]
# `units` are those that a file's header may name, so that "moisture (%)" is refused and not misread.
OptionalFraction = Annotated[Fraction | None, Field(json_schema_extra={"units": []})]
_GJ_A_UNIT = Field(json_schema_extra={"units": ["GJ/t", "MJ/kg", "GJ/Nm3"]})
_CO2_A_UNIT = Field(json_schema_extra={"units": ["t CO2/TJ", "t/TJ", "kg/GJ", "t CO2/t", "t/t"]})
Basis = Annotated[Literal["wet", "dry"], BeforeValidator(_basis)]


@cache
def default_fuels() -> dict[str, dict[str, Any]]:
    """The law's table of fuels, by the name that a stream's `fuel` takes."""
    return tomllib.loads(files("cems.plant").joinpath("ets_fuels.toml").read_text(encoding="utf-8"))


class Factors(Described):
    """Each is optional. Those per tonne are on the stream's basis, wet or dry."""

    ncv: Annotated[float | None, _GJ_A_UNIT] = None
    """Net calorific value, in GJ/t; in GJ/Nm3 for a stream in Nm3."""
    emission_factor: Annotated[float | None, _CO2_A_UNIT] = Field(None, ge=0)
    """In t CO2/TJ for a fuel, else in t CO2/t."""
    carbon: OptionalFraction = None
    """Tonnes of carbon a tonne: all of a fuel's, or a material's outside its carbonates."""
    oxidation_factor: OptionalFraction = None
    conversion_factor: OptionalFraction = None
    biomass_fraction: OptionalFraction = None
    """The share of the carbon that is biomass."""
    sustainable_fraction: OptionalFraction = None
    """The share of that biomass which meets the sustainability criteria."""
    caco3: OptionalFraction = None
    mgco3: OptionalFraction = None
    feco3: OptionalFraction = None
    cao: OptionalFraction = None
    mgo: OptionalFraction = None
    calcination: OptionalFraction = None
    """Kiln dust: the share of the raw meal's carbonate CO2 that it has given off."""
    clinker_factor: OptionalFraction = None
    """Kiln dust: the clinker's t CO2/t, where no clinker stream gives it."""
    clean_fraction: OptionalFraction = None
    """Impregnated sawdust: tonnes of clean sawdust a tonne."""
    clean_ncv: Annotated[float | None, _GJ_A_UNIT] = Field(None, ge=0.1, le=150)
    """Of the clean sawdust, in GJ/t."""
    clean_emission_factor: Annotated[float | None, _CO2_A_UNIT] = Field(None, ge=4, le=400)
    """Of the clean sawdust, in t CO2/TJ."""

    def given(self) -> dict[str, float]:
        return {name: value for name in Factors.model_fields if (value := getattr(self, name)) is not None}


def check_factors(given: dict[str, float], kind: StreamKind, unit: str, factor_type: str | None) -> None:
    """Refuse factors that do not fit a stream, or whose size betrays another unit."""
    for name in given:
        if name not in FACTORS_OF[kind]:
            raise Mistake(f"a {kind} stream does not use it; it takes {', '.join(FACTORS_OF[kind])}", name)
        if unit == "Nm3" and name in ("carbon", *CLEAN_PART):
            raise Mistake("it is per tonne, and the stream is in Nm3; give ncv and emission_factor", name)
    if sum(given.get(name, 0) for name in COMPONENTS) > 1 + 1e-9:
        parts = [name for name in COMPONENTS if name in given]
        raise Mistake(f"the fractions {' + '.join(parts)} add up to over 1", parts[0])
    _check_sizes(given, kind, unit)
    for name in ("biomass_fraction", "clean_fraction"):
        if given.get(name) and factor_type == "fossil":
            raise Mistake(
                "a biomass fraction on a fossil factor deducts the biomass twice; give the preliminary "
                'factor with factor_type = "preliminary", or no biomass fraction',
                name,
            )
    if "biomass_fraction" in given and "clean_fraction" in given:
        raise Mistake("clean_fraction gives the biomass already; keep one of the two", "biomass_fraction")


def _check_sizes(given: dict[str, float], kind: StreamKind, unit: str) -> None:
    # No real fuel lies outside these: they catch TJ/t, MJ/Nm3 and kcal/kg, and t/t for t/TJ.
    low, high, usual = (0.001, 0.2, "0.038") if unit == "Nm3" else (0.1, 150, "32.5")
    if not low <= given.get("ncv", low) <= high:
        raise Mistake(f"write it in GJ/{unit}, from {low:g} to {high:g}, as in {usual}", "ncv")
    factor = given.get("emission_factor")
    if factor and kind == "fuel" and not 4 <= factor <= 400:
        raise Mistake("write a fuel's factor in t CO2/TJ, from 4 to 400, as in 97.5", "emission_factor")
    if factor and kind != "fuel" and factor > 3.664:
        raise Mistake("write it in t CO2/t, at most pure carbon's 3.664, as in 0.525", "emission_factor")
