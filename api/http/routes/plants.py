"""Plants, their files, stacks and channels."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from api.http.access import Admin, Viewer
from api.http.common import PLANT, STACK, Db, PlantId, Ref
from api.http.lists import Listed, listing
from cems.models import Input, Model
from cems.plant.parse import MAX_FILE_BYTES
from cems.service import plants
from cems.service.plants import Applied, ChannelSummary, PlantSummary, PlantVersion, StackSummary
from cems.service.sites import plant_text, site_of

router = APIRouter(tags=["Plants"])


class PlantFile(Model):
    version: int
    toml: str


class NewPlantFile(Input):
    toml: str = Field(max_length=MAX_FILE_BYTES)
    """The text of the plant file."""
    replacing: int | None = None
    """The version that was edited. If another is in force by now, nothing is applied."""


@router.get("/v1/plants", **listing(PlantSummary))
def list_plants(caller: Viewer, store: Db, listed: Listed) -> Response:
    """The plants that the caller may see."""
    with store.read() as tx:
        return listed(plants.list_plants(tx, caller.plant), PlantSummary)


@router.get(PLANT)
def get_plant(_: Viewer, store: Db, plant: PlantId) -> PlantSummary:
    with store.read() as tx:
        return plants.describe_plant(tx, plant)


@router.get(PLANT + "/file")
def get_plant_file(
    _: Viewer, store: Db, plant: PlantId, version: Annotated[int | None, Query(ge=1, le=10**9)] = None
) -> PlantFile:
    """The plant file as it was applied; by default the one in force."""
    with store.read() as tx:
        version = version or plants.describe_plant(tx, plant).version
        return PlantFile(version=version, toml=plant_text(tx, plant, version))


@router.put(PLANT + "/file")
def apply_plant_file(
    caller: Admin, store: Db, plant: PlantId, body: NewPlantFile, dry_run: bool = False
) -> Applied:
    """Check a plant file and, unless this is a dry run, put it in force as a new version."""
    return plants.apply_plant(
        store,
        body.toml,
        caller.name,
        dry_run=dry_run,
        plant_id=plant,
        replacing=body.replacing,
        keep_connections=caller.plant is not None,
    )


@router.get(PLANT + "/versions", **listing(PlantVersion))
def list_plant_versions(_: Viewer, store: Db, plant: PlantId, listed: Listed) -> Response:
    with store.read() as tx:
        return listed(plants.list_versions(tx, plant), PlantVersion)


@router.get(PLANT + "/stacks", **listing(StackSummary))
def list_stacks(_: Viewer, store: Db, plant: PlantId, listed: Listed) -> Response:
    with store.read() as tx:
        return listed(plants.list_stacks(tx, plant), StackSummary)


@router.get(STACK)
def get_stack(_: Viewer, store: Db, ref: Ref) -> StackSummary:
    with store.read() as tx:
        return plants.describe_stack(tx, site_of(tx, ref))


@router.get(STACK + "/channels", **listing(ChannelSummary))
def list_channels(_: Viewer, store: Db, ref: Ref, listed: Listed) -> Response:
    with store.read() as tx:
        return listed(plants.list_channels(site_of(tx, ref)), ChannelSummary)
