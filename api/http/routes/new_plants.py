"""Beginning a plant: an example file, and applying the first version of one."""

from fastapi import APIRouter
from pydantic import Field

from api.http.access import ServiceAdmin, ServiceViewer
from api.http.common import Db
from cems.errors import Conflict
from cems.models import Input, Model
from cems.plant.parse import MAX_FILE_BYTES
from cems.plant.starter import starter_toml
from cems.service.plants import Applied, apply_plant

router = APIRouter(tags=["Plants"])


class StarterFile(Model):
    toml: str


class NewPlant(Input):
    toml: str = Field(max_length=MAX_FILE_BYTES)
    """The text of the plant file, which gives the plant's id."""


@router.get("/v1/starter-file")
def get_starter_file(_: ServiceViewer) -> StarterFile:
    """A commented plant file to begin from."""
    return StarterFile(toml=starter_toml())


@router.post("/v1/plants")
def create_plant(caller: ServiceAdmin, store: Db, body: NewPlant, dry_run: bool = False) -> Applied:
    """Check a new plant's file and, unless this is a dry run, put it in force."""
    try:
        return apply_plant(store, body.toml, caller.name, dry_run=dry_run, replacing=0)
    except Conflict:
        raise Conflict(
            "plant.id: a plant has this id already; choose another, or edit that plant's file"
        ) from None
