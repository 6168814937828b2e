"""Sources: their health, and the leases by which collectors hold them."""

from fastapi import APIRouter, Response

from api.http.access import Ingest, Viewer
from api.http.common import PLANT, Db, PlantId
from api.http.lists import Listed, listing
from cems.service.check_in import Assignment, CheckIn
from cems.service.leases import check_in
from cems.service.sources import SourceHealth, source_health

router = APIRouter(tags=["Sources"])


@router.get(PLANT + "/sources", **listing(SourceHealth))
def list_sources(_: Viewer, store: Db, plant: PlantId, listed: Listed) -> Response:
    """Each source's health, as its collector last reported it."""
    with store.read() as tx:
        return listed(source_health(tx, plant), SourceHealth)


# With defaults left out, an older collector can follow any plant file that uses no newer key.
@router.post(PLANT + "/leases", response_model_exclude_defaults=True)
def renew_leases(_: Ingest, store: Db, plant: PlantId, body: CheckIn) -> Assignment:
    """What `cems collect` calls every 5 s: it reports on its sources, and learns which to read and how."""
    return check_in(store, plant, body, remote=True)
