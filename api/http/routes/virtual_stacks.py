"""Which virtual stacks a plant has."""

from fastapi import APIRouter, Response

from api.http.access import Viewer
from api.http.common import PLANT, Db, PlantId
from api.http.lists import Listed, listing
from cems.models import Model
from cems.service.sites import load_plant

router = APIRouter(tags=["PRTR"])


class VirtualStackSummary(Model):
    id: str
    name: str
    stacks: list[str]
    """Those that it joins."""


@router.get(PLANT + "/virtual-stacks", **listing(VirtualStackSummary))
def list_virtual_stacks(_: Viewer, store: Db, plant: PlantId, listed: Listed) -> Response:
    with store.read() as tx:
        joined = load_plant(tx, plant).virtual_stacks
    return listed(
        (
            VirtualStackSummary(id=name, name=each.name or name, stacks=each.stacks)
            for name, each in joined.items()
        ),
        VirtualStackSummary,
    )
