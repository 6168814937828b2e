"""A plant's annual emissions report, from the store."""

from collections.abc import Iterator
from contextlib import contextmanager

from cems import clock
from cems.annual.ets.amounts import produced_in
from cems.annual.ets.calculation import Books
from cems.annual.ets.document import EtsReport
from cems.annual.ets.report import report_of
from cems.annual.ets.year import StackRecord, TradingYear
from cems.annual.facts import Co2
from cems.plant.ets import measured_gases
from cems.plant.model import Plant
from cems.service.annual.activity import PRODUCTION
from cems.service.ets.hours import hours_over
from cems.service.ets.inputs import ANALYSES, DELIVERIES, FLOWS, NOTES, STOCKS
from cems.service.evaluation import fresh_transaction
from cems.service.figures import StoredFigures
from cems.service.sites import StackRef, load_plant, site_of
from cems.store.database import Store, Transaction
from cems.times import year_interval


def measuring_stacks(plant: Plant) -> list[StackRef]:
    return [StackRef(plant.id, name) for name in plant.stacks if measured_gases(plant, name)]


@contextmanager
def fresh_plant(store: Store, plant_id: str) -> Iterator[Transaction]:
    """A transaction in which no stack that measures a greenhouse gas is stale."""
    with store.read() as tx:
        refs = measuring_stacks(load_plant(tx, plant_id))
    with fresh_transaction(store, refs) as tx:
        yield tx


def trading_year(tx: Transaction, plant_id: str, year: int) -> TradingYear:
    """Everything that the report rests on. In `tx`, none of the `measuring_stacks` may be stale."""
    plant = load_plant(tx, plant_id)
    interval = year_interval(year, plant.zone)
    records = {}
    for ref in measuring_stacks(plant):
        figures = StoredFigures(tx, site_of(tx, ref))
        records[ref.stack] = StackRecord(hours_over(figures, interval), figures.span)
    books = Books(
        DELIVERIES.of_year(tx, plant, year),
        STOCKS.of_year(tx, plant, year),
        # A batch may be analysed in the year before or after it is used.
        [kept.item for kept in ANALYSES.shelf.current(tx, plant_id)],
        produced_in(PRODUCTION.of_year(tx, plant, year), year),
    )
    flows, notes = FLOWS.of_year(tx, plant, year), NOTES.of_year(tx, plant, year)
    return TradingYear(plant, year, clock.now_minute(), records, books, flows, notes)


def worked_year(store: Store, plant_id: str, year: int) -> TradingYear:
    with fresh_plant(store, plant_id) as tx:
        return trading_year(tx, plant_id, year)


def ets_report(store: Store, plant_id: str, year: int) -> EtsReport:
    return report_of(worked_year(store, plant_id, year))


def ets_report_in(tx: Transaction, plant_id: str, year: int) -> EtsReport:
    """For a caller that has a transaction in which the plant's stacks are fresh."""
    return report_of(trading_year(tx, plant_id, year))


def co2_of(report: EtsReport) -> Co2 | None:
    """The reported CO2 for the pollutant register; None while it is not known."""
    totals = report.totals
    reported = [item for item in report.items if item.reported and item.gas == "CO2"]
    if not reported or totals.co2_with_biomass_tonnes is None or totals.biomass_co2_tonnes is None:
        return None
    stacks = {item.source for item in reported if item.approach == "measurement"}
    measured = [each for each in report.measurements if each.gas == "CO2" and each.source in stacks]
    return Co2(
        totals.co2_with_biomass_tonnes * 1000,
        totals.biomass_co2_tonnes * 1000,
        sum(each.known_tonnes - each.substituted_tonnes for each in measured) * 1000 if measured else None,
        incomplete=not report.ready,
    )
