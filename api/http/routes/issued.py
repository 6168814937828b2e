"""Reports as they were issued."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from api.http.access import Viewer
from api.http.common import PLANT, Db, PlantId, download
from api.http.lists import Listed, listing
from cems.service.evidence import issued
from cems.service.evidence.issued import IssuedReport, ReportChanges

router = APIRouter(tags=["Evidence"])

REPORT = PLANT + "/issued/{id}"

Number = Annotated[int, Path(alias="id", ge=1, le=10**9, description="The report's number.", examples=[1])]

_ANY_FILE: dict[int | str, Any] = {200: {"content": {"*/*": {"schema": {}}}}}


@router.get(PLANT + "/issued", **listing(IssuedReport))
def list_issued_reports(
    _: Viewer,
    store: Db,
    plant: PlantId,
    listed: Listed,
    kind: Annotated[
        str | None, Query(max_length=64, description="Only this kind.", examples=["prtr"])
    ] = None,
) -> Response:
    """Oldest first."""
    with store.read() as tx:
        return listed(issued.list_issued(tx, plant, kind), IssuedReport)


@router.get(REPORT)
def get_issued_report(_: Viewer, store: Db, plant: PlantId, number: Number) -> IssuedReport:
    with store.read() as tx:
        return issued.get_issued(tx, plant, number)


@router.get(REPORT + "/document", response_model=dict[str, Any])
def get_issued_document(_: Viewer, store: Db, plant: PlantId, number: Number) -> Response:
    """The frozen document: the very bytes whose hash is `document_sha256`."""
    with store.read() as tx:
        return Response(issued.issued_document(tx, plant, number), media_type="application/json")


@router.get(REPORT + "/file", response_class=Response, responses=_ANY_FILE)
def get_issued_file(_: Viewer, store: Db, plant: PlantId, number: Number) -> Response:
    """The file as it went out or, if the report was issued without one, its document."""
    with store.read() as tx:
        file = issued.issued_file(tx, plant, number)
    return download(file.data, file.media_type, file.name)


@router.get(REPORT + "/changes")
def get_issued_changes(_: Viewer, store: Db, plant: PlantId, number: Number) -> ReportChanges:
    """The figures that the record now gives otherwise, old beside new."""
    return issued.report_changes(store, plant, number)
