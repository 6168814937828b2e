"""Emissions trading: the annual report and its inputs."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from api.http.access import Editor, Viewer
from api.http.common import PLANT, Db, PlantId, Year
from api.http.formats import FORMAT, accepted, also, answer, as_csv
from api.http.ledgers import add_ledger_routes
from api.reports.ets_workbook import issued_workbook, workbook_of
from cems.annual.ets.document import EtsItem
from cems.models import Input
from cems.service.ets.inputs import ANALYSES, DELIVERIES, FLOWS, NOTES, STOCKS
from cems.service.ets.report import AnnualEmissions, ets_report, issue_ets_report
from cems.times import FIRST_YEAR, LAST_YEAR

router = APIRouter(tags=["Emissions trading"])


@router.get(PLANT + "/ets", response_model=AnnualEmissions, responses=also("csv", "xlsx"))
def get_ets(
    _: Viewer,
    store: Db,
    request: Request,
    plant: PlantId,
    year: Year,
    draft: Annotated[bool, Query(description="Work it out anew, though it was issued.")] = False,
    asked: Annotated[Literal["json", "csv", "xlsx"] | None, FORMAT] = None,
) -> Response:
    """The annual report as last issued, or else as it stands. CSV has its items; xlsx is for a verifier."""
    report, form = ets_report(store, plant, year, draft), asked or accepted(request, "csv", "xlsx")
    if form == "json":
        data = report.model_dump_json(by_alias=True).encode()
    else:
        data = as_csv(report.items, EtsItem) if form == "csv" else workbook_of(store, report)
    return answer(form, data, f"{plant}-ets-{year}")


class EtsIssue(Input):
    year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR, examples=[2025])


@router.post(PLANT + "/ets/issues", status_code=201)
def issue_ets(caller: Editor, store: Db, plant: PlantId, body: EtsIssue) -> AnnualEmissions:
    """Freeze a report that has no blocker, with its workbook. Issuing it again supersedes it."""
    return issue_ets_report(store, caller.name, plant, body.year, issued_workbook)


add_ledger_routes(router, "ets/deliveries", DELIVERIES)
add_ledger_routes(router, "ets/stocks", STOCKS)
add_ledger_routes(router, "ets/analyses", ANALYSES)
add_ledger_routes(router, "ets/balance-flows", FLOWS)
add_ledger_routes(router, "ets/notes", NOTES)
