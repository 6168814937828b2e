"""A plant's annual emissions report, from the store."""

from collections.abc import Callable

from pydantic import PrivateAttr

from cems import clock
from cems.annual.ets.amounts import produced_in
from cems.annual.ets.calculation import Books
from cems.annual.ets.document import EtsReport
from cems.annual.ets.report import report_of
from cems.annual.ets.year import StackRecord, TradingYear
from cems.errors import Conflict
from cems.plant.ets import measured_gases
from cems.plant.model import Plant
from cems.service.annual.activity import PRODUCTION
from cems.service.annual.frozen import Issuable, as_issued, last_issued, with_changes
from cems.service.ets.hours import hours_over
from cems.service.ets.inputs import ANALYSES, DELIVERIES, FLOWS, NOTES, STOCKS
from cems.service.evaluation import fresh_transaction
from cems.service.evidence.issued import File, issue_report
from cems.service.evidence.stamps import Stamp, Subject
from cems.service.figures import StoredFigures
from cems.service.sites import StackRef, load_plant, site_of
from cems.store.database import Store, Transaction
from cems.times import year_interval


def measuring_stacks(plant: Plant) -> list[StackRef]:
    return [StackRef(plant.id, name) for name in plant.stacks if measured_gases(plant, name)]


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


class AnnualEmissions(Issuable, EtsReport):
    """A plant's annual emissions report, as a draft or as it was issued."""

    _worked: TradingYear | None = PrivateAttr(None)

    @property
    def worked(self) -> TradingYear | None:
        """Of a draft: the hours and the rows that gave it."""
        return self._worked


def draft_report(tx: Transaction, plant_id: str, year: int) -> AnnualEmissions:
    """As the record gives it now. In `tx`, none of the `measuring_stacks` may be stale."""
    worked = trading_year(tx, plant_id, year)
    report = AnnualEmissions(**dict(report_of(worked)))
    report._worked = worked
    return report


def ets_report_in(tx: Transaction, plant_id: str, year: int) -> AnnualEmissions:
    """As it was last issued, or else the draft, for a caller in whose transaction the stacks are fresh."""
    return last_issued(tx, AnnualEmissions, plant_id, "ets", year) or draft_report(tx, plant_id, year)


def ets_report(store: Store, plant_id: str, year: int, draft: bool = False) -> AnnualEmissions:
    """As it was last issued; if it never was, or with `draft`, as the record gives it now."""
    with store.read() as tx:
        frozen = None if draft else last_issued(tx, AnnualEmissions, plant_id, "ets", year)
        refs = measuring_stacks(load_plant(tx, plant_id))
    if frozen:
        return with_changes(store, frozen)
    with fresh_transaction(store, refs) as tx:
        return draft_report(tx, plant_id, year)


def issue_ets_report(
    store: Store, author: str, plant_id: str, year: int, render: Callable[[AnnualEmissions, Stamp], File]
) -> AnnualEmissions:
    """Freeze the report with the file that `render` makes. Issuing again supersedes it; the old one stays."""

    def unblocked(report: AnnualEmissions, stamp: Stamp) -> File:
        if not report.ready:
            blockers = (each for each in report.findings if each.level == "blocker")
            raise Conflict("the report cannot be issued yet:" + "".join(f"\n- {each}" for each in blockers))
        return render(report, stamp)

    issued = issue_report(store, author, Subject(kind="ets", plant=plant_id, period=str(year)), unblocked)
    with store.read() as tx:
        return as_issued(tx, AnnualEmissions, issued)
