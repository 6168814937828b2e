"""Gathering a plant's year from the store."""

from collections.abc import Iterator
from contextlib import contextmanager

from cems import clock
from cems.annual.channels import channels_behind
from cems.annual.facts import Continuous, PlantYear, StackYear
from cems.annual.parts import Part, sample_parts
from cems.annual.virtual import operating_flow_nm3_h
from cems.core.setup import recorded_share
from cems.plant.model import Plant
from cems.service.annual.activity import RELEASES, hours_of, production_of
from cems.service.annual.samples import samples_of
from cems.service.evaluation import fresh_transaction
from cems.service.figures import StoredFigures
from cems.service.loads import Load, load_sums, loads
from cems.service.overlays import accident_intervals
from cems.service.sites import StackRef, all_sites, load_plant, site_of
from cems.store.database import Store, Transaction
from cems.times import Interval, year_interval


@contextmanager
def fresh_plant(store: Store, plant_id: str) -> Iterator[tuple[Transaction, Plant]]:
    """A plant at one moment at which none of its stacks has a stale result."""
    with store.read() as tx:
        refs = [site.ref for site in all_sites(tx, plant_id)]
    with fresh_transaction(store, refs) as tx:
        yield tx, load_plant(tx, plant_id)


def figures_of(tx: Transaction, plant: Plant, stack_id: str) -> StoredFigures:
    return StoredFigures(tx, site_of(tx, StackRef(plant.id, stack_id)))


def plant_year(tx: Transaction, plant: Plant, year: int, with_flows: bool = False) -> PlantYear:
    """All but its CO2 from emissions trading. A flow channel is read only if asked, or for a sample."""
    interval = year_interval(year, plant.zone)
    return PlantYear(
        plant,
        year,
        {
            stack_id: stack_year(figures_of(tx, plant, stack_id), year, with_flows)
            for stack_id in plant.stacks
        },
        production_of(tx, plant, year),
        RELEASES.of_year(tx, plant, year),
        over=interval.end <= clock.now_minute(),
    )


def stack_year(figures: StoredFigures, year: int, with_flow: bool = False) -> StackYear:
    tx, plant, stack_id = figures.tx, figures.site.plant, figures.site.row.name
    interval, stack = year_interval(year, plant.zone), figures.stack
    days, samples = figures.days_within(interval), samples_of(tx, plant, year, stack_id)
    found = loads(figures, interval) if days.minutes else []
    recorded = recorded_share(interval, figures.span, clock.now_minute())
    if found:
        hours = found[0].operating_hours
    elif stack.state:
        hours = sum(int(minutes.operating.sum()) for minutes in figures.minutes(days, ())) / 60
    else:
        # Process signals alone do not say when the stack ran.
        hours = recorded = 0
    flow_nm3_h = None
    if "flow" in stack.duty and (with_flow or any(each.flow_nm3_h is None for each in samples)):
        flow_nm3_h = operating_flow_nm3_h(figures.minutes(days, channels_behind(stack, ["flow"])))
    return StackYear(
        recorded=recorded,
        recorded_hours=hours,
        unknown_hours=found[0].unknown_hours if found else 0,
        loads=_continuous(figures, interval, found),
        entered_hours=hours_of(tx, plant, year, stack_id),
        samples=samples,
        measured_flow_nm3_h=flow_nm3_h,
    )


def _continuous(figures: StoredFigures, year: Interval, yearly: list[Load]) -> dict[str, Continuous]:
    accidental_kg, found = _accidental_kg(figures, year, yearly), {}
    sums = load_sums(figures, year) if yearly and yearly[0].method == "spot_flow" else {}
    for load in yearly:
        measured_kg, coverage = load.measured_kg, load.coverage
        if sums and load.operating_hours:
            # No minute has a flow, so what counts as measured is the time that has a concentration.
            averaged_minutes = (
                int(sums[load.pollutant].averaged_periods.sum()) * figures.stack.rules.period_minutes
            )
            coverage = min(1.0, averaged_minutes / 60 / load.operating_hours)
            measured_kg = load.kg and load.kg * coverage
        found[load.pollutant] = Continuous(
            load.kg, measured_kg, coverage, accidental_kg[load.pollutant], load.method
        )
    return found


def _accidental_kg(figures: StoredFigures, year: Interval, yearly: list[Load]) -> dict[str, float]:
    """The loads of the ranges marked as accidents. One with no rate of its own takes the year's."""
    total = {each.pollutant: 0.0 for each in yearly}
    for accident in accident_intervals(figures.tx, figures.site):
        if yearly and (within := accident.clip(year)).minutes:
            for load, whole in zip(loads(figures, within), yearly, strict=True):
                filled_kg = (whole.mean_rate_kg_h or 0) * load.operating_hours
                total[load.pollutant] += filled_kg if load.kg is None else load.kg
    return total


def sample_loads(store: Store, plant_id: str, year: int, stack: str | None = None) -> list[Part]:
    """What the samples give, whether or not a better source displaces them in the return."""
    with fresh_plant(store, plant_id) as (tx, plant):
        facts = plant_year(tx, plant, year)
    if stack is not None:
        plant.stack(stack)
    return [
        part.model_copy(update={"stack": stack_id})
        for stack_id in ([stack] if stack else plant.stacks)
        for part in sample_parts(facts, stack_id)
    ]
