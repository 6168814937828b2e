"""Whether the service is up."""

from typing import Literal

from fastapi import APIRouter

import cems
from api.http.common import Db
from cems.models import Model

router = APIRouter(tags=["Service"])


class Health(Model):
    status: Literal["ok"]
    version: str


@router.get("/health")
async def health() -> Health:
    """The process answers. No token is needed."""
    return Health(status="ok", version=cems.__version__)


@router.get("/health/ready")
def readiness(store: Db) -> Health:
    """The store answers too; else 503. No token is needed."""
    with store.read():
        return Health(status="ok", version=cems.__version__)
