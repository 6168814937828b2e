"""The monitoring law's figures for a reporting year."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from cems.models import Model
from cems.plant.ets_stream import Stream

Category = Literal["A", "B", "C"]


class ClassBound(Model):
    tonnes: float
    percent: float
    cap_tonnes: float


class Frequency(Model):
    a_year: int
    every_tonnes: float | None = None
    every_tonnes_co2: float | None = None


class Law(Model):
    """One table of law.toml, which gives the source of each figure."""

    key: str
    name: str
    first_year: int
    valid_percent: int
    deviations: int
    outage_days: int
    n2o_gwp: float
    sustainability_from: int
    category_tonnes: tuple[float, float]
    low_emitter_tonnes: float
    materiality_percent: dict[Category, float]
    minor: ClassBound
    de_minimis: ClassBound
    class_tonnes_inclusive: bool
    minor_includes_de_minimis: bool
    minor_needs_tier_1: bool
    uncertainty_inclusive: bool
    clinker_factor: float
    stoichiometric: dict[str, float]
    sources: dict[str, str]
    tier_percent: dict[str, list[float]]
    analysed_tier: dict[str, int]
    required: dict[str, dict[str, tuple[int, int, int]]]
    frequencies: dict[str, Frequency]

    def defaults_of(self, stream: Stream, year: int) -> dict[str, float]:
        """The factors that hold for a stream where neither an analysis nor the plan gives them."""
        found = {"biomass_fraction": 0.0, "sustainable_fraction": self.presumed_sustainable(year)}
        found["oxidation_factor" if stream.kind == "fuel" else "conversion_factor"] = 1.0
        if stream.kind in ("clinker", "kiln_dust"):
            found["emission_factor"] = self.clinker_factor
        row = stream.table_row | stream.table_row.get(self.key, {})
        found |= {name: float(row[name]) for name in ("emission_factor", "biomass_fraction") if name in row}
        # The table's calorific values are of a tonne as received.
        if "ncv" in row and stream.unit == "t" and stream.basis == "wet":
            found["ncv"] = float(row["ncv"])
        return found

    def presumed_sustainable(self, year: int) -> float:
        """The share of biomass that is deducted without proof: all of it, and from 2022 none."""
        return float(year < self.sustainability_from)


@cache
def _laws() -> list[Law]:
    tables = tomllib.loads(files("cems.annual.ets").joinpath("law.toml").read_text(encoding="utf-8"))
    laws = []
    for key, own in tables.items():
        merged: dict[str, Any] = dict(tables["regulation"])
        for name, value in own.items():
            merged[name] = merged[name] | value if isinstance(value, dict) else value
        laws.append(Law(key=key, **merged))
    return laws


def law_for(year: int) -> Law:
    return max((law for law in _laws() if law.first_year <= year), key=lambda law: law.first_year)
