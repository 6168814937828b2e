"""The PRTR return, emission factors, the sector's questionnaire and virtual stacks."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field

from api.http.access import Editor, ServiceViewer, Viewer
from api.http.common import PLANT, Db, PlantId, Year
from api.http.formats import FORMAT, accepted, also, answer, as_csv
from api.http.lists import Listed, listing
from api.reports.prtr_workbook import issued_workbook, prtr_workbook
from api.reports.prtr_xml import prtr_xml
from api.reports.questionnaire_workbook import questionnaire_workbook
from cems.annual.lines import FlatLine
from cems.annual.questionnaire import Questionnaire
from cems.annual.specific import SpecificEmission
from cems.models import Input
from cems.plant.prtr import Register
from cems.service.annual import factors
from cems.service.annual.prtr import PrtrReturn, issue_return, prtr_return
from cems.service.annual.virtual import VirtualAverage, VirtualPeriod, virtual_averages
from cems.times import FIRST_YEAR, LAST_YEAR

router = APIRouter(tags=["PRTR"])


@router.get(PLANT + "/prtr", response_model=PrtrReturn, responses=also("csv", "xml", "xlsx"))
def get_prtr(
    _: Viewer,
    store: Db,
    request: Request,
    plant: PlantId,
    year: Year,
    register: Annotated[Register | None, Query(description="By default the plant file's, or spain.")] = None,
    draft: Annotated[bool, Query(description="Work it out anew, though it was issued.")] = False,
    asked: Annotated[Literal["json", "csv", "xml", "xlsx"] | None, FORMAT] = None,
) -> Response:
    """A year's releases to air: as last issued, or else as the record gives them now."""
    document = prtr_return(store, plant, year, register, draft)
    form = asked or accepted(request, "csv", "xml", "xlsx")
    if form == "csv":
        data = as_csv(document.items, FlatLine)
    elif form == "json":
        data = document.model_dump_json().encode()
    else:
        data = prtr_xml(document) if form == "xml" else prtr_workbook(document)
    return answer(form, data, f"{plant}-prtr-{year}")


class PrtrIssue(Input):
    year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR, examples=[2025])
    register_name: Register | None = Field(None, alias="register")
    """By default the plant file's, or spain."""
    accept_findings: bool = False
    """Without it, a return that has findings is refused with their list."""


@router.post(PLANT + "/prtr/issues", status_code=201)
def issue_prtr(caller: Editor, store: Db, plant: PlantId, body: PrtrIssue) -> PrtrReturn:
    """Freeze the return of a year that has ended. Issuing it again supersedes it; the earlier one stays."""
    return issue_return(
        store, caller.name, plant, body.year, body.register_name, body.accept_findings, issued_workbook
    )


@router.get(PLANT + "/factors", **listing(factors.FactorInForce))
def list_factors(_: Viewer, store: Db, plant: PlantId, listed: Listed) -> Response:
    """The emission factors in force, each with its source."""
    with store.read() as tx:
        return listed(factors.list_factors(tx, plant), factors.FactorInForce)


@router.get(PLANT + "/specific-emissions", **listing(SpecificEmission))
def list_specific_emissions(_: Viewer, store: Db, plant: PlantId, year: Year, listed: Listed) -> Response:
    """Measured kg per tonne of clinker by kiln and for the works, with the five-year mean."""
    return listed(factors.list_specific_emissions(store, year, plant), SpecificEmission)


@router.get("/v1/specific-emissions", **listing(SpecificEmission))
def list_all_specific_emissions(_: ServiceViewer, store: Db, year: Year, listed: Listed) -> Response:
    """The same for every plant, and over all of them."""
    return listed(factors.list_specific_emissions(store, year), SpecificEmission)


@router.get(PLANT + "/questionnaire", response_model=Questionnaire, responses=also("xlsx"))
def get_questionnaire(
    _: Viewer,
    store: Db,
    request: Request,
    plant: PlantId,
    year: Year,
    asked: Annotated[Literal["json", "xlsx"] | None, FORMAT] = None,
) -> Response:
    """The cement sector's yearly questionnaire on kiln emissions."""
    answers, form = factors.questionnaire(store, plant, year), asked or accepted(request, "xlsx")
    data = questionnaire_workbook(answers) if form == "xlsx" else answers.model_dump_json().encode()
    return answer(form, data, f"{plant}-questionnaire-{year}")


@router.get(PLANT + "/virtual-stacks/{id}/averages", **listing(VirtualAverage))
def list_virtual_averages(
    _: Viewer,
    store: Db,
    plant: PlantId,
    virtual_stack: Annotated[
        str, Path(alias="id", description="The virtual stack's id.", max_length=64, examples=["mills"])
    ],
    year: Year,
    listed: Listed,
    period: VirtualPeriod = "month",
) -> Response:
    """The flow-weighted mean of several stacks, against the virtual stack's limit."""
    return listed(virtual_averages(store, plant, virtual_stack, year, period), VirtualAverage)
