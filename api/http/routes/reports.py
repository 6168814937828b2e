"""Reports as PDFs and workbooks."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Response

from api.http.access import Editor, Viewer
from api.http.common import PLANT, STACK, Db, PlantId, Ref, Year, download
from api.reports import workbook
from api.reports.printed import pdf
from api.reports.printed.files import co2_file, quality_file, stack_file
from cems.models import Input
from cems.plant.reports import FileFormat, LanguageCode
from cems.service.ets.report import AnnualEmissions
from cems.service.evidence.issued import File, IssuedReport
from cems.service.reports.emissions import EmissionsReport
from cems.service.reports.making import (
    QualityReport,
    co2_report,
    issue_stack_report,
    language_of,
    quality_report,
    stack_report,
)
from cems.service.reports.standing import Stamped

router = APIRouter(tags=["Reports"])

_BINARY = {"schema": {"type": "string", "format": "binary"}}
_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {pdf.MEDIA_TYPE: _BINARY, workbook.MEDIA_TYPE: _BINARY}}
}

Period = Annotated[
    str,
    Path(
        description="A local day, month or year: 2025-06-10, 2025-06 or 2025.",
        pattern=r"^[0-9]{4}(-[0-9]{2}){0,2}$",
        examples=["2025-06"],
    ),
]
Form = Annotated[
    Literal["pdf", "xlsx", "json"],
    Query(alias="format", description="`json` gives the figures and the stamp."),
]
Language = Annotated[LanguageCode | None, Query(description="By default the plant file's, or else English.")]
Draft = Annotated[bool, Query(description="Work it out anew, though it was issued.")]


class ReportIssue(Input):
    """The file that is frozen with the figures."""

    format: FileFormat = "pdf"
    language: LanguageCode | None = None
    """By default the plant file's, or else English."""


def _json(stamped: Stamped[Any]) -> Response:
    return Response(stamped.model_dump_json(by_alias=True), media_type="application/json")


def _download(file: File) -> Response:
    return download(file.data, file.media_type, file.name)


@router.get(STACK + "/reports/{period}", response_model=Stamped[EmissionsReport], responses=_FILES)
def get_stack_report(
    _: Viewer,
    store: Db,
    ref: Ref,
    period: Period,
    form: Form = "pdf",
    language: Language = None,
    draft: Draft = False,
) -> Response:
    """The daily, monthly or yearly report: as it was last issued, or else as it stands."""
    stamped = stack_report(store, ref, period, draft)
    if form == "json":
        return _json(stamped)
    return _download(stack_file(store, stamped, form, language_of(store, ref.plant, language)))


@router.post(STACK + "/reports/{period}/issues", status_code=201)
def issue_report_of_stack(
    caller: Editor, store: Db, ref: Ref, period: Period, body: ReportIssue | None = None
) -> IssuedReport:
    """Freeze the report of a period that has ended, with its file. Issuing it again supersedes it."""
    asked = body or ReportIssue()
    language = language_of(store, ref.plant, asked.language)
    return issue_stack_report(
        store, caller.name, ref, period, lambda made: stack_file(store, made, asked.format, language)
    )


@router.get(STACK + "/qal/tests/{id}/report", response_model=Stamped[QualityReport], responses=_FILES)
def get_quality_report(
    _: Viewer,
    store: Db,
    ref: Ref,
    test_id: Annotated[int, Path(alias="id", ge=1, le=2**31, examples=[1])],
    form: Form = "pdf",
    language: Language = None,
) -> Response:
    """The report of a stored QAL2, AST or linearity test."""
    stamped = quality_report(store, ref, test_id)
    if form == "json":
        return _json(stamped)
    return _download(quality_file(stamped, form, language_of(store, ref.plant, language)))


@router.get(PLANT + "/ets/report", response_model=Stamped[AnnualEmissions], responses=_FILES)
def get_co2_report(
    _: Viewer,
    store: Db,
    plant: PlantId,
    year: Year,
    form: Form = "pdf",
    language: Language = None,
    draft: Draft = False,
) -> Response:
    """The year's CO2 as last issued, or else as it stands. The workbook is the verifier's, in English."""
    stamped = co2_report(store, plant, year, draft)
    if form == "json":
        return _json(stamped)
    return _download(co2_file(store, stamped, form, language_of(store, plant, language)))
