"""Samples, production, operating hours and entered releases."""

import hashlib
from typing import Annotated, Any

from fastapi import APIRouter, Form, Path, Query, Response, UploadFile
from pydantic import Field, create_model

from api.http.access import Editor, Viewer
from api.http.common import PLANT, Db, PlantId, Year
from api.http.lists import Listed, listing
from api.http.table_files import FormOptions, read_upload, rows_from, upload_name
from cems.annual.parts import Part
from cems.annual.sample_limits import SampleVerdict
from cems.models import Input
from cems.service.annual.activity import HOURS, PRODUCTION, RELEASES
from cems.service.annual.ledger import MAX_ENTRIES, Entered, Ledger, Read
from cems.service.annual.samples import SAMPLES, import_samples, sample_verdicts
from cems.service.annual.years import sample_loads
from cems.times import FIRST_YEAR, LAST_YEAR
from ingest.files.options import ReadOptions

router = APIRouter(tags=["Annual inputs"])

_ID = r"^[a-z0-9_-]{1,64}$"
EntryId = Annotated[str, Path(description="The entry's `id`.", pattern=_ID, examples=["3f2a9c1b7d40"])]
OnlyStack = Annotated[str | None, Query(description="Only this stack.", pattern=_ID)]
OnlyYear = Annotated[int | None, Query(description="Only this year.", ge=FIRST_YEAR, le=LAST_YEAR)]


def _reader(file: UploadFile, options: ReadOptions) -> Read:
    return lambda model, aliases: rows_from(file, model, options, aliases)


def _origin(file: UploadFile) -> dict[str, str]:
    return {"file": upload_name(file), "sha256": hashlib.sha256(read_upload(file)).hexdigest()}


def _add_routes(name: str, ledger: Ledger[Any]) -> None:
    path, model = f"{PLANT}/{name}", ledger.shelf.model
    items: Any = Annotated[list[model], Field(min_length=1, max_length=MAX_ENTRIES)]  # type: ignore[valid-type]
    batch: Any = create_model(f"{model.__name__}Batch", __base__=Input, items=items)

    @router.get(path, name=f"list_{name}", **listing(ledger.entry))
    def list_entries(
        _: Viewer, store: Db, plant: PlantId, listed: Listed, year: OnlyYear = None, stack: OnlyStack = None
    ) -> Response:
        """The entries in force."""
        with store.read() as tx:
            return listed(ledger.entries(tx, plant, year, stack), ledger.entry)

    about = f"Add entries, all or none. The same {', '.join(ledger.identity)} again is a change."

    @router.post(path, name=f"enter_{name}", description=about)
    def enter(caller: Editor, store: Db, plant: PlantId, body: batch) -> Entered:
        return ledger.enter(store, caller.name, plant, dict(body)["items"])

    @router.get(path + "/{entry}/history", name=f"list_{name}_history", **listing(ledger.entry))
    def history(_: Viewer, store: Db, plant: PlantId, entry: EntryId, listed: Listed) -> Response:
        """Every version of an entry, oldest first."""
        with store.read() as tx:
            return listed(ledger.history(tx, plant, entry), ledger.entry)

    @router.delete(path + "/{entry}", name=f"withdraw_{name}", response_model=ledger.entry)
    def withdraw(caller: Editor, store: Db, plant: PlantId, entry: EntryId) -> Any:
        """Take an entry out of force. Its versions stay on record."""
        return ledger.withdraw(store, caller.name, plant, entry)

    if ledger is not SAMPLES:

        @router.post(path + "/files", name=f"upload_{name}")
        def upload(
            caller: Editor, store: Db, plant: PlantId, file: UploadFile, options: FormOptions
        ) -> Entered:
            """Add or change the entries of a CSV, xlsx or JSON table, all or none."""
            return ledger.enter_table(store, caller.name, plant, _reader(file, options), **_origin(file))


@router.post(PLANT + "/samples/files")
def upload_samples(
    caller: Editor,
    store: Db,
    plant: PlantId,
    file: UploadFile,
    options: FormOptions,
    stack: Annotated[str | None, Form(description="The stack, where the file names none.")] = None,
    o2_corrected: Annotated[bool | None, Form(description="Results are at the oxygen reference.")] = None,
    flow_o2_corrected: Annotated[bool, Form(description="Flows are at the oxygen reference.")] = False,
) -> Entered:
    """Add or change the samples of a laboratory's CSV, xlsx or JSON table, all or none."""
    defaults = {"stack": stack, "o2_corrected": o2_corrected, "flow_o2_corrected": flow_o2_corrected}
    return import_samples(store, caller.name, plant, _reader(file, options), defaults, **_origin(file))


_add_routes("samples", SAMPLES)
_add_routes("production", PRODUCTION)
_add_routes("hours", HOURS)
_add_routes("releases", RELEASES)


@router.get(PLANT + "/sample-verdicts", **listing(SampleVerdict))
def list_sample_verdicts(
    _: Viewer, store: Db, plant: PlantId, year: Year, listed: Listed, stack: OnlyStack = None
) -> Response:
    """Each sampling run against its limits, sums included."""
    with store.read() as tx:
        return listed(sample_verdicts(tx, plant, year, stack), SampleVerdict)


@router.get(PLANT + "/sample-loads", **listing(Part))
def list_sample_loads(
    _: Viewer, store: Db, plant: PlantId, year: Year, listed: Listed, stack: OnlyStack = None
) -> Response:
    """The year's loads that the samples give, whether or not the return has a better source."""
    return listed(sample_loads(store, plant, year, stack), Part)
