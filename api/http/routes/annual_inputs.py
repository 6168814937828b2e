"""Samples, production, operating hours and entered releases."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Response, UploadFile

from api.http.access import Editor, Viewer
from api.http.common import PLANT, Db, PlantId, Year
from api.http.ledgers import ID_PATTERN, add_ledger_routes, origin, reader
from api.http.lists import Listed, listing
from api.http.table_files import FormOptions
from cems.annual.parts import Part
from cems.annual.sample_limits import SampleVerdict
from cems.service.annual.activity import HOURS, PRODUCTION, RELEASES
from cems.service.annual.ledger import Entered
from cems.service.annual.samples import SAMPLES, import_samples, sample_verdicts
from cems.service.annual.years import sample_loads

router = APIRouter(tags=["Annual inputs"])

OnlyStack = Annotated[str | None, Query(description="Only this stack.", pattern=ID_PATTERN)]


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
    return import_samples(store, caller.name, plant, reader(file, options), defaults, **origin(file))


add_ledger_routes(router, "samples", SAMPLES, own_upload=True)
add_ledger_routes(router, "production", PRODUCTION)
add_ledger_routes(router, "hours", HOURS)
add_ledger_routes(router, "releases", RELEASES)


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
