"""Reports as PDFs and workbooks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Query, Response

from api.http.access import Editor, Viewer
from api.http.common import PLANT, STACK, Db, PlantId, Ref, Year, download
from api.reports import workbook
from api.reports.printed import pdf
from api.reports.printed.files import co2_file, quality_file, stack_file
from cems.models import Input
from cems.plant.reports import FileFormat, LanguageCode
from cems.service.ets.report import AnnualEmissions
from cems.service.evidence.issued import File, IssuedReport
from cems.service.reports import making
from cems.service.reports.emissions import EmissionsReport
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
TestId = Annotated[int, Path(alias="id", ge=1, le=2**31, examples=[1])]
Draft = Annotated[bool, Query(description="Work it out anew, though it was issued.")]


class ReportIssue(Input):
    """The file that is frozen with the figures."""

    format: FileFormat = "pdf"
    language: LanguageCode | None = None
    """By default the plant file's, or else English."""


@dataclass
class _Delivery:
    """Answers with a report in the format and the language that the request asks for."""

    store: Db
    plant: PlantId
    form: Annotated[
        Literal["pdf", "xlsx", "json"],
        Query(alias="format", description="`json` gives the figures and the stamp."),
    ] = "pdf"
    language: Annotated[
        LanguageCode | None, Query(description="By default the plant file's, or else English.")
    ] = None

    def __call__(
        self, stamped: Stamped[Any], file_of: Callable[[Any, FileFormat, LanguageCode], File]
    ) -> Response:
        if self.form == "json":
            return Response(stamped.model_dump_json(by_alias=True), media_type="application/json")
        file = file_of(stamped, self.form, making.language_of(self.store, self.plant, self.language))
        return download(file.data, file.media_type, file.name)


Deliver = Annotated[_Delivery, Depends()]


@router.get(STACK + "/reports/{period}", response_model=Stamped[EmissionsReport], responses=_FILES)
def get_stack_report(
    _: Viewer, store: Db, ref: Ref, period: Period, deliver: Deliver, draft: Draft = False
) -> Response:
    """The daily, monthly or yearly report: as it was last issued, or else as it stands."""
    return deliver(making.stack_report(store, ref, period, draft), partial(stack_file, store))


@router.post(STACK + "/reports/{period}/issues", status_code=201)
def issue_stack_report(
    caller: Editor, store: Db, ref: Ref, period: Period, body: ReportIssue | None = None
) -> IssuedReport:
    """Freeze the report of a period that has ended, with its file. Issuing it again supersedes it."""
    asked = body or ReportIssue()
    language = making.language_of(store, ref.plant, asked.language)
    return making.issue_stack_report(
        store, caller.name, ref, period, lambda made: stack_file(store, made, asked.format, language)
    )


@router.get(STACK + "/qal/tests/{id}/report", response_model=Stamped[making.QualityReport], responses=_FILES)
def get_quality_report(_: Viewer, store: Db, ref: Ref, test_id: TestId, deliver: Deliver) -> Response:
    """The report of a stored QAL2, AST or linearity test."""
    return deliver(making.quality_report(store, ref, test_id), quality_file)


@router.get(PLANT + "/ets/report", response_model=Stamped[AnnualEmissions], responses=_FILES)
def get_ets_report(
    _: Viewer, store: Db, plant: PlantId, year: Year, deliver: Deliver, draft: Draft = False
) -> Response:
    """The year's CO2 as last issued, or else as it stands. The workbook is the verifier's, in English."""
    return deliver(making.co2_report(store, plant, year, draft), partial(co2_file, store))
