"""The live figures."""

from typing import Annotated

from fastapi import APIRouter, Query

from api.http.access import Viewer
from api.http.common import STACK, Db, Ref
from cems.service.watch.live import Live, live

router = APIRouter(tags=["Live watch"])


@router.get(STACK + "/live")
def get_live(
    _: Viewer,
    store: Db,
    ref: Ref,
    at: Annotated[
        str | None,
        Query(description="A past time to look from; by default the present.", examples=["2025-06-10T15:10"]),
    ] = None,
) -> Live:
    """The state and the latest readings; by pollutant the forecast, the headroom and the budgets left."""
    return live(store, ref, at)
