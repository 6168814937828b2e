"""Specific emissions: measured loads per tonne of clinker (Guide 9.2.3)."""

from collections.abc import Iterable
from typing import Literal

from cems.annual.factors import Specific, pooled, sector_factors
from cems.annual.facts import PlantYear
from cems.annual.parts import stack_parts
from cems.models import Model
from cems.plant.substances import substances

MEAN_YEARS = 5


class SpecificEmission(Model):
    """One pollutant of a kiln, a works or all plants."""

    level: Literal["kiln", "works", "all"]
    plant: str | None
    stack: str | None
    pollutant: str
    kg: float | None
    clinker_tonnes: float | None
    """Of the kilns that measured this pollutant."""
    kg_per_t: float | None
    incomplete: bool
    """A load or a production covers only a part of the year, so the two may not match."""
    five_year_kg_per_t: float | None
    """This year and the four before, weighted by production; incomplete years are left out."""
    years: int
    """How many years are in that mean."""
    sector_kg_per_t: float | None
    times_sector: float | None


def by_kiln(year: PlantYear) -> dict[tuple[str, str], Specific]:
    """By kiln and pollutant. Only measured loads count: a factor would give back itself."""
    found = {}
    for stack_id in year.kilns:
        made = year.production["clinker", stack_id]
        for pollutant, (best, *_) in stack_parts(year, stack_id).items():
            if best.source in ("continuous", "samples") and best.kg is not None and made.amount:
                # In a running year the load reaches to the present, and the clinker to the last month.
                incomplete = best.incomplete or bool(made.missing_months) or not year.over
                found[stack_id, pollutant] = Specific(best.kg, made.amount, incomplete)
    return found


def specific_emissions(years: Iterable[PlantYear], last: int, over_plants: bool) -> list[SpecificEmission]:
    """Equations 14 to 17 for the year `last`, from the plants' years up to it."""
    groups: dict[tuple[str | None, str | None, str], list[tuple[int, Specific]]] = {}
    for year in years:
        if last - MEAN_YEARS < year.year <= last:
            for (stack_id, pollutant), specific in by_kiln(year).items():
                owners = [(year.plant.id, stack_id), (year.plant.id, None), (None, None)]
                for owner in owners if over_plants else owners[:2]:
                    groups.setdefault((*owner, pollutant), []).append((year.year, specific))
    order = list(substances())
    keys = sorted(groups, key=lambda key: (key[0] or "~", key[1] or "~", order.index(key[2])))
    return [_item(*key, groups[key], last) for key in keys]


def _item(
    plant: str | None, stack: str | None, pollutant: str, found: list[tuple[int, Specific]], last: int
) -> SpecificEmission:
    current = [each for year, each in found if year == last]
    whole = [(year, each) for year, each in found if not each.incomplete]
    now, sector = pooled(current), sector_factors().get(pollutant)
    return SpecificEmission(
        level="kiln" if stack else "works" if plant else "all",
        plant=plant,
        stack=stack,
        pollutant=pollutant,
        kg=now.kg if current else None,
        clinker_tonnes=now.clinker_tonnes if current else None,
        kg_per_t=now.kg_per_t,
        incomplete=now.incomplete,
        five_year_kg_per_t=pooled(each for _, each in whole).kg_per_t,
        years=len({year for year, _ in whole}),
        sector_kg_per_t=sector.kg_per_t if sector else None,
        times_sector=now.kg_per_t / sector.kg_per_t if sector and now.kg_per_t is not None else None,
    )
