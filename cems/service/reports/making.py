"""Each kind of report from the store, with a stamp that was taken in the same transaction."""

from collections.abc import Callable
from datetime import tzinfo

from cems import clock
from cems.errors import Refused
from cems.plant.reports import LanguageCode
from cems.service.ets.report import AnnualEmissions, draft_report, ets_report, measuring_stacks
from cems.service.evaluation import fresh, fresh_transaction
from cems.service.evidence.issued import (
    File,
    IssuedReport,
    changed_reports,
    issue_report,
    issued_document,
    issued_file,
    list_issued,
)
from cems.service.evidence.stamps import Stamp, Subject, stamp_of
from cems.service.quality.answers import AstResult, LinearityResult, Qal2Result
from cems.service.quality.register import get_test, list_tests
from cems.service.reports.emissions import KIND, EmissionsReport, emissions_report, subject_of
from cems.service.reports.standing import StackHeading, Stamped, as_issued, heading_of
from cems.service.sites import StackRef, load_plant, site_of
from cems.store.database import Store


class QualityReport(StackHeading):
    """A stored QAL2, AST or linearity test."""

    recorded_by: str
    result: Qal2Result | AstResult | LinearityResult
    settings: dict[str, float]
    """Those that bear on this kind of test, by their keys under the stack's `quality`, as they are now."""


def language_of(store: Store, plant: str, asked: LanguageCode | None) -> LanguageCode:
    with store.read() as tx:
        return asked or load_plant(tx, plant).reports.language


def zone_of(store: Store, plant: str) -> tzinfo:
    with store.read() as tx:
        return load_plant(tx, plant).zone


def stack_report(store: Store, ref: StackRef, period: str, draft: bool = False) -> Stamped[EmissionsReport]:
    """As it was last issued; if it never was, or with `draft`, as the record gives it now."""
    with store.read() as tx:
        subject_of(ref, period).interval(site_of(tx, ref).zone)
        own = [
            each
            for each in ([] if draft else list_issued(tx, ref.plant, KIND))
            if (each.stack, each.period) == (ref.stack, period)
        ]
        text = issued_document(tx, ref.plant, own[-1].id) if own else None
    if text:
        changes = {each.report.id: each.changes for each in changed_reports(store, ref.plant)}
        return as_issued(EmissionsReport.model_validate_json(text), own[-1], changes.get(own[-1].id, []))
    with fresh(store, ref) as figures:
        report = emissions_report(figures, period)
        return Stamped(report=report, stamp=stamp_of(figures.tx, subject_of(ref, period)))


def issue_stack_report(
    store: Store, author: str, ref: StackRef, period: str, render: Callable[[Stamped[EmissionsReport]], File]
) -> IssuedReport:
    """Freeze the report with the file that `render` makes. Issuing it again supersedes it."""

    def stamped(report: EmissionsReport, stamp: Stamp) -> File:
        return render(Stamped(report=report, stamp=stamp, issued_by=author))

    return issue_report(store, author, subject_of(ref, period), stamped)


def frozen_file(store: Store, issued: IssuedReport) -> File:
    with store.read() as tx:
        return issued_file(tx, issued.plant, issued.id)


def quality_report(store: Store, ref: StackRef, test_id: int) -> Stamped[QualityReport]:
    with store.read() as tx:
        site, result = site_of(tx, ref), get_test(tx, ref, test_id)
        quality = site.stack.quality
        settings = {f"{result.test}.{key}": value for key, value in getattr(quality, result.test)}
        if result.test != "linearity":
            settings |= quality.model_dump(include={"coverage_factor", "outlier_significance"})
        report = QualityReport(
            **dict(heading_of(site)),
            recorded_by=next(each.author for each in list_tests(tx, ref) if each.id == test_id),
            result=result,
            settings=settings,
        )
        stamp = stamp_of(tx, subject_of(ref, result.time.date().isoformat()))
    # The test was frozen when it was stored, and its runs are on more days than one.
    del stamp.inputs[f"readings of {ref.stack}"]
    return Stamped(report=report, stamp=stamp)


def co2_report(store: Store, plant_id: str, year: int, draft: bool = False) -> Stamped[AnnualEmissions]:
    """The annual report for emissions trading: as it was last issued, or else as it stands."""
    subject = Subject(kind="ets", plant=plant_id, period=str(year))
    with store.read() as tx:
        plant = load_plant(tx, plant_id)
        was_issued = not draft and any(each.year == year for each in list_issued(tx, plant_id, "ets"))
    if subject.interval(plant.zone).start > clock.now_minute():
        raise Refused(f"{year} has not begun, so there is nothing to report")
    if was_issued and (frozen := ets_report(store, plant_id, year)).issued:
        return as_issued(frozen, frozen.issued, frozen.changes)
    with fresh_transaction(store, measuring_stacks(plant)) as tx:
        return Stamped(report=draft_report(tx, plant_id, year), stamp=stamp_of(tx, subject))
