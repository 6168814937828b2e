"""A plant's annual emissions report, from the store."""

from collections.abc import Callable

from pydantic import Field, PrivateAttr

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
from cems.service.ets.hours import hours_over
from cems.service.ets.inputs import ANALYSES, DELIVERIES, FLOWS, NOTES, STOCKS
from cems.service.evaluation import fresh_transaction
from cems.service.evidence.issued import (
    ChangedFigure,
    File,
    IssuedReport,
    changed_reports,
    issue_report,
    issued_document,
    list_issued,
)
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


class AnnualEmissions(EtsReport):
    """A plant's annual emissions report, as a draft or as it was issued."""

    issued: IssuedReport | None = None
    """Null for a draft. Otherwise the figures are frozen as they were issued."""
    changes: list[ChangedFigure] = Field(default_factory=list)
    """Of an issued report: the figures that the record would now give otherwise."""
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


def _frozen(tx: Transaction, issued: IssuedReport) -> AnnualEmissions:
    report = AnnualEmissions.model_validate_json(issued_document(tx, issued.plant, issued.id))
    report.issued = issued
    return report


def _last_issued(tx: Transaction, plant_id: str, year: int) -> AnnualEmissions | None:
    issued = [each for each in list_issued(tx, plant_id, "ets") if each.year == year]
    return _frozen(tx, issued[-1]) if issued else None


def ets_report_in(tx: Transaction, plant_id: str, year: int) -> AnnualEmissions:
    """As it was last issued, or else the draft, for a caller in whose transaction the stacks are fresh."""
    return _last_issued(tx, plant_id, year) or draft_report(tx, plant_id, year)


def ets_report(store: Store, plant_id: str, year: int, draft: bool = False) -> AnnualEmissions:
    """As it was last issued; if it never was, or with `draft`, as the record gives it now."""
    with store.read() as tx:
        frozen = None if draft else _last_issued(tx, plant_id, year)
        refs = measuring_stacks(load_plant(tx, plant_id))
    if frozen and frozen.issued:
        changed = {each.report.id: each.changes for each in changed_reports(store, plant_id)}
        frozen.changes = changed.get(frozen.issued.id, [])
        return frozen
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
        return _frozen(tx, issued)
