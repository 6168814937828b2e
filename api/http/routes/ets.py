"""Emissions trading: the annual report and its inputs."""

import hashlib
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response, UploadFile
from pydantic import Field, create_model

from api.http.access import Editor, Viewer
from api.http.common import PLANT, Db, PlantId, Year, download
from api.http.lists import Listed, Lister, listing
from api.http.table_files import FormOptions, read_upload, rows_from, upload_name
from api.reports.ets_workbook import issued_workbook, workbook_of
from api.reports.workbook import MEDIA_TYPE
from cems.annual.ets.document import EtsItem
from cems.models import Input
from cems.service.annual.ledger import MAX_ENTRIES, Entered
from cems.service.ets.inputs import ANALYSES, DELIVERIES, FLOWS, NOTES, STOCKS, EtsLedger
from cems.service.ets.report import AnnualEmissions, ets_report, issue_ets_report
from cems.times import FIRST_YEAR, LAST_YEAR

router = APIRouter(tags=["Emissions trading"])

ETS = PLANT + "/ets"
_ID = r"^[a-z0-9_-]{1,64}$"
_FORMS = {
    "text/csv": {"schema": {"type": "string"}},
    MEDIA_TYPE: {"schema": {"type": "string", "format": "binary"}},
}

EntryId = Annotated[str, Path(description="The entry's `id`.", pattern=_ID, examples=["3f2a9c1b7d40e5f6"])]
OnlyYear = Annotated[int | None, Query(description="Only this year.", ge=FIRST_YEAR, le=LAST_YEAR)]


@router.get(ETS, response_model=AnnualEmissions, responses={200: {"content": _FORMS}})
def get_ets_report(
    _: Viewer,
    store: Db,
    plant: PlantId,
    year: Year,
    request: Request,
    form: Annotated[
        Literal["json", "xlsx"], Query(alias="format", description="`xlsx` gives the verifier's workbook.")
    ] = "json",
    draft: Annotated[bool, Query(description="Work it out anew, though it was issued.")] = False,
) -> Response:
    """The annual report as last issued, or else as it stands. `Accept: text/csv` gives its items."""
    report = ets_report(store, plant, year, draft)
    if form == "xlsx":
        return download(workbook_of(store, report), MEDIA_TYPE, f"{plant}-ets-{year}.xlsx")
    if (lister := Lister(request, len(report.items), 0)).whole:
        return lister(report.items, EtsItem)
    return Response(
        report.model_dump_json(by_alias=True), media_type="application/json", headers={"Vary": "Accept"}
    )


class EtsIssue(Input):
    year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR, examples=[2025])


@router.post(ETS + "/issues", status_code=201)
def issue_ets(caller: Editor, store: Db, plant: PlantId, body: EtsIssue) -> AnnualEmissions:
    """Freeze a report that has no blocker, with its workbook. Issuing it again supersedes it."""
    return issue_ets_report(store, caller.name, plant, body.year, issued_workbook)


def _add_routes(name: str, ledger: EtsLedger[Any], about: str = "stream") -> None:
    path, model, operation = f"{ETS}/{name}", ledger.shelf.model, f"ets_{name}"
    items: Any = Annotated[list[model], Field(min_length=1, max_length=MAX_ENTRIES)]  # type: ignore[valid-type]
    batch: Any = create_model(f"{model.__name__}Batch", __base__=Input, items=items)

    @router.get(path, name=f"list_{operation}", **listing(ledger.entry))
    def in_force(
        _: Viewer,
        store: Db,
        plant: PlantId,
        listed: Listed,
        year: OnlyYear = None,
        source: Annotated[
            str | None, Query(alias=about, description=f"Only this {about}.", pattern=_ID)
        ] = None,
    ) -> Response:
        """The entries in force. One that bears on two years is listed under both."""
        with store.read() as tx:
            return listed(ledger.entries(tx, plant, year, source), ledger.entry)

    @router.post(path, name=f"enter_{operation}")
    def enter(caller: Editor, store: Db, plant: PlantId, body: batch) -> Entered:
        """Add entries or change them, all or none."""
        return ledger.enter(store, caller.name, plant, dict(body)["items"])

    @router.post(path + "/files", name=f"upload_{operation}")
    def upload(caller: Editor, store: Db, plant: PlantId, file: UploadFile, options: FormOptions) -> Entered:
        """The same from a CSV, xlsx or JSON table."""
        ignored: list[str] = []
        entered = ledger.enter_table(
            store,
            caller.name,
            plant,
            lambda checked, aliases: rows_from(file, checked, options, aliases, ignored),
            file=upload_name(file),
            sha256=hashlib.sha256(read_upload(file)).hexdigest(),
        )
        return entered.model_copy(update={"ignored_columns": ignored})

    @router.get(path + "/{entry}/history", name=f"list_{operation}_history", **listing(ledger.entry))
    def versions(_: Viewer, store: Db, plant: PlantId, entry: EntryId, listed: Listed) -> Response:
        """An entry's versions, oldest first."""
        with store.read() as tx:
            return listed(ledger.history(tx, plant, entry), ledger.entry)

    @router.delete(path + "/{entry}", name=f"withdraw_{operation}", response_model=ledger.entry)
    def withdraw(caller: Editor, store: Db, plant: PlantId, entry: EntryId) -> Any:
        """Withdraw an entry; its versions are kept."""
        return ledger.withdraw(store, caller.name, plant, entry)


_add_routes("deliveries", DELIVERIES)
_add_routes("stocks", STOCKS)
_add_routes("analyses", ANALYSES)
_add_routes("flows", FLOWS, "stack")
_add_routes("notes", NOTES, "source")
