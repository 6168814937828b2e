"""The routes that every journalled input of annual reporting has."""

import hashlib
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response, UploadFile
from pydantic import Field, create_model

from api.http.access import Editor, Viewer
from api.http.common import PLANT, Db, PlantId
from api.http.lists import Listed, listing
from api.http.table_files import FormOptions, read_upload, rows_from, upload_name
from cems.models import Input
from cems.service.annual.ledger import MAX_ENTRIES, Entered, Ledger, Read
from cems.times import FIRST_YEAR, LAST_YEAR
from ingest.files.options import ReadOptions

ID_PATTERN = r"^[a-z0-9_-]{1,64}$"
EntryId = Annotated[
    str, Path(alias="id", description="The entry's `id`.", pattern=ID_PATTERN, examples=["3f2a9c1b7d40e5f6"])
]
OnlyYear = Annotated[int | None, Query(description="Only this year.", ge=FIRST_YEAR, le=LAST_YEAR)]


def reader(file: UploadFile, options: ReadOptions) -> Read:
    return lambda model, aliases, ignored: rows_from(file, model, options, aliases, ignored)


def origin(file: UploadFile) -> dict[str, str]:
    """What the journal keeps of a file."""
    return {"file": upload_name(file), "sha256": hashlib.sha256(read_upload(file)).hexdigest()}


def add_ledger_routes(router: APIRouter, name: str, ledger: Ledger[Any], own_upload: bool = False) -> None:
    """`name` is the path under a plant, and gives the operations their ids."""
    path, model = f"{PLANT}/{name}", ledger.shelf.model
    operation = name.replace("/", "_").replace("-", "_")
    items: Any = Annotated[list[model], Field(min_length=1, max_length=MAX_ENTRIES)]  # type: ignore[valid-type]
    batch: Any = create_model(f"{model.__name__}Batch", __base__=Input, items=items)
    only_owner = Query(alias=ledger.owner, description=f"Only this {ledger.owner}.", pattern=ID_PATTERN)

    @router.get(path, name=f"list_{operation}", **listing(ledger.entry))
    def list_entries(
        _: Viewer,
        store: Db,
        plant: PlantId,
        listed: Listed,
        year: OnlyYear = None,
        owner: Annotated[str | None, only_owner] = None,
    ) -> Response:
        """The entries in force. One that bears on two years is listed under both."""
        with store.read() as tx:
            return listed(ledger.entries(tx, plant, year, owner), ledger.entry)

    @router.post(path, name=f"enter_{operation}")
    def enter(caller: Editor, store: Db, plant: PlantId, body: batch) -> Entered:
        """Add entries, all or none. One about the same thing as an earlier one changes it."""
        return ledger.enter(store, caller.name, plant, dict(body)["items"])

    @router.get(path + "/{id}/history", name=f"list_{operation}_history", **listing(ledger.entry))
    def history(_: Viewer, store: Db, plant: PlantId, entry: EntryId, listed: Listed) -> Response:
        """Every version of an entry, oldest first."""
        with store.read() as tx:
            return listed(ledger.history(tx, plant, entry), ledger.entry)

    @router.delete(path + "/{id}", name=f"withdraw_{operation}", response_model=ledger.entry)
    def withdraw(caller: Editor, store: Db, plant: PlantId, entry: EntryId) -> Any:
        """Take an entry out of force. Its versions stay on record."""
        return ledger.withdraw(store, caller.name, plant, entry)

    if not own_upload:

        @router.post(path + "/files", name=f"upload_{operation}")
        def upload(
            caller: Editor, store: Db, plant: PlantId, file: UploadFile, options: FormOptions
        ) -> Entered:
            """Add or change the entries of a CSV, xlsx or JSON table, all or none."""
            return ledger.enter_table(store, caller.name, plant, reader(file, options), **origin(file))
