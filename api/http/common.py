"""The parameters that many routes share."""

import re
from typing import Annotated

from fastapi import Depends, Path, Query, Request, Response

from cems.service.sites import StackRef
from cems.store.database import Store
from cems.times import FIRST_YEAR, LAST_YEAR

PLANT = "/v1/plants/{plant}"
STACK = PLANT + "/stacks/{stack}"

PlantId = Annotated[str, Path(description="The plant's id.", max_length=64, examples=["valle"])]


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


async def _stack_ref(
    plant: PlantId,
    stack: Annotated[str, Path(description="The stack's id.", max_length=64, examples=["kiln"])],
) -> StackRef:
    return StackRef(plant, stack)


Db = Annotated[Store, Depends(_store)]
Ref = Annotated[StackRef, Depends(_stack_ref)]
Start = Annotated[
    str | None,
    Query(
        alias="from",
        description="A date or a time in ISO 8601, local with no offset. By default, the record's start.",
        examples=["2025-06-10"],
    ),
]
End = Annotated[
    str | None,
    Query(alias="to", description="Not included. By default, the record's end.", examples=["2025-06-11"]),
]
Year = Annotated[int, Query(ge=FIRST_YEAR, le=LAST_YEAR, description="The calendar year.", examples=[2025])]


def download(data: bytes, media_type: str, file_name: str) -> Response:
    """A file for the browser to save."""
    plain_name = re.sub(r"[^A-Za-z0-9._-]+", "_", file_name)
    return Response(
        data, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{plain_name}"'}
    )
