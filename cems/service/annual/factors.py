"""Emission factors in force, specific emissions, and the sector's questionnaire."""

from cems.annual.factors import Origin, factors_for, sector_factors
from cems.annual.facts import PlantYear
from cems.annual.questionnaire import Questionnaire, kiln_answers
from cems.annual.specific import MEAN_YEARS, SpecificEmission, specific_emissions
from cems.errors import Refused
from cems.models import Model
from cems.plant.prtr import Factor, MethodCode, Product
from cems.service.annual.activity import production_of
from cems.service.annual.years import figures_of, fresh_plant, plant_year
from cems.service.averages import long_averages
from cems.service.sites import load_plant
from cems.store import plants
from cems.store.database import Store, Transaction
from cems.times import FIRST_YEAR, year_interval


class FactorInForce(Model):
    pollutant: str
    stack: str | None
    """Null where it holds for every stack that has no factor of its own."""
    origin: Origin
    value: float
    unit: str
    kg_per_t: float
    per: Product
    method: MethodCode
    source: str


def _listed(pollutant: str, stack: str | None, origin: Origin, factor: Factor) -> FactorInForce:
    return FactorInForce(
        pollutant=pollutant, stack=stack, origin=origin, kg_per_t=factor.kg_per_t, **dict(factor)
    )


def list_factors(tx: Transaction, plant_id: str | None = None) -> list[FactorInForce]:
    """A plant's, or with none the sector's."""
    if plant_id is None:
        return [_listed(name, None, "sector", factor) for name, factor in sector_factors().items()]
    plant = load_plant(tx, plant_id)
    found = [_listed(name, None, *each) for name, each in factors_for(plant, None).items()]
    for stack_id, stack in plant.stacks.items():
        found += [_listed(name, stack_id, "stack", each) for name, each in stack.reporting.factors.items()]
    return found


def list_specific_emissions(store: Store, year: int, plant_id: str | None = None) -> list[SpecificEmission]:
    """Of a plant's kilns and of the works; with no plant, of each one and of all together."""
    with store.read() as tx:
        plant_ids = sorted(plants.latest_versions(tx)) if plant_id is None else [plant_id]
    years = (facts for each in plant_ids for facts in _years_with_clinker(store, each, year))
    return specific_emissions(years, year, over_plants=plant_id is None)


def _years_with_clinker(store: Store, plant_id: str, last: int) -> list[PlantYear]:
    with fresh_plant(store, plant_id) as (tx, plant):
        year_interval(last, plant.zone)
        years = range(max(FIRST_YEAR, last - MEAN_YEARS + 1), last + 1)
        return [
            plant_year(tx, plant, year)
            for year in years
            if ("clinker", None) in production_of(tx, plant, year)
        ]


def questionnaire(store: Store, plant_id: str, year: int) -> Questionnaire:
    with fresh_plant(store, plant_id) as (tx, plant):
        facts, kilns = plant_year(tx, plant, year, with_flows=True), []
        if not facts.kilns:
            raise Refused(
                f"plant '{plant_id}' has no clinker production in {year}, so no stack is known to be a kiln; "
                "enter it with `cems production add`"
            )
        for stack_id in facts.kilns:
            means = long_averages(figures_of(tx, plant, stack_id), "year", year_interval(year, plant.zone))
            kilns.append(kiln_answers(facts, stack_id, {each.pollutant: each.standardised for each in means}))
    settings = plant.prtr
    return Questionnaire(
        plant=plant.id,
        name=plant.name,
        company=settings.company,
        country=settings.country,
        year=year,
        kilns=kilns,
    )
