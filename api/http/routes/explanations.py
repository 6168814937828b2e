"""Why a figure is what it is."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from api.http.access import Viewer
from api.http.common import STACK, Db, End, Ref, Start, Year, download
from api.reports.explanation import explanation_workbook
from api.reports.workbook import MEDIA_TYPE
from cems.core.compliance import CheckName
from cems.plant.stack import LoadMethod, Stack
from cems.service.averages import Period
from cems.service.evaluation import fresh
from cems.service.evidence.explain import averages, checks, loads
from cems.service.evidence.explain.answers import Explanation

router = APIRouter(tags=["Evidence"])

Pollutant = Annotated[str, Query(max_length=20, examples=["NOx"])]
Form = Annotated[
    Literal["json", "xlsx"], Query(alias="format", description="`xlsx` is a workbook of live formulas.")
]

_EITHER: dict[str, Any] = {
    "response_model": Explanation,
    "responses": {200: {"content": {MEDIA_TYPE: {"schema": {"type": "string", "format": "binary"}}}}},
}


def _answer(found: Explanation, stack: Stack, form: str) -> Response:
    if form == "json":
        return Response(found.model_dump_json(by_alias=True), media_type="application/json")
    subject = f"{found.plant}-{found.stack}-{found.pollutant or 'stack'}"
    name = f"{subject}-{found.figure}-{found.start:%Y%m%d-%H%M}.xlsx"
    return download(explanation_workbook(found, stack), MEDIA_TYPE, name)


@router.get(STACK + "/explanation", **_EITHER)
def explain_average(
    _: Viewer,
    store: Db,
    ref: Ref,
    pollutant: Pollutant,
    at: Annotated[str, Query(max_length=40, description="Any time in it.", examples=["2025-06-10T14:10"])],
    period: Period = "short",
    form: Form = "json",
) -> Response:
    """The steps from the readings to an average, and why it has its status."""
    with fresh(store, ref) as figures:
        found = averages.explain_average(figures, pollutant, at, period, all_minutes=form == "xlsx")
    return _answer(found, figures.stack, form)


@router.get(STACK + "/explanation/check", **_EITHER)
def explain_check(
    _: Viewer,
    store: Db,
    ref: Ref,
    year: Year,
    check: CheckName,
    pollutant: Annotated[
        str | None,
        Query(max_length=20, description="Left out for a check of the whole stack.", examples=["NOx"]),
    ] = None,
    form: Form = "json",
) -> Response:
    """The days, months or runs that make up one of a year's checks."""
    with fresh(store, ref) as figures:
        found = checks.explain_check(figures, year, check, pollutant)
    return _answer(found, figures.stack, form)


@router.get(STACK + "/explanation/load", **_EITHER)
def explain_load(
    _: Viewer,
    store: Db,
    ref: Ref,
    pollutant: Pollutant,
    start: Start = None,
    end: End = None,
    method: LoadMethod | None = None,
    form: Form = "json",
) -> Response:
    """A load by its days or, over a day or less, by its hours and minutes."""
    with fresh(store, ref) as figures:
        found = loads.explain_load(figures, pollutant, figures.interval(start, end), method)
    return _answer(found, figures.stack, form)
