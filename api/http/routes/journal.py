"""The journal, the check of the record, and backups."""

import tempfile
from collections.abc import Iterator
from typing import IO, Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse

from api.http.access import ServiceAdmin, ServiceViewer, Viewer
from api.http.common import PLANT, Db, End, PlantId, Start
from api.http.lists import Listed, listing
from cems.service.evidence.backup import note_backup, write_backup
from cems.service.evidence.journal import JournalEntry, list_journal
from cems.service.evidence.verify import Verification, verify

router = APIRouter(tags=["Evidence"])

_BACKUP_TYPE = "application/zstd"

Only = Annotated[str | None, Query(max_length=200, description="Only entries with exactly this.")]
Head = Annotated[
    str | None, Query(max_length=200, description="A journal head that a report printed, as NUMBER:HASH.")
]


async def _filters(
    stack: Only = None,
    act: Only = None,
    author: Only = None,
    start: Start = None,
    end: End = None,
    newest_first: bool = False,
) -> dict[str, Any]:
    return {
        "stack": stack,
        "act": act,
        "author": author,
        "start": start,
        "end": end,
        "newest_first": newest_first,
    }


Filters = Annotated[dict[str, Any], Depends(_filters)]


@router.get(PLANT + "/journal", **listing(JournalEntry))
def list_plant_journal(
    caller: Viewer, store: Db, plant: PlantId, filters: Filters, listed: Listed
) -> Response:
    """A plant's acts. Those on tokens and users show only to an administrator."""
    with store.read() as tx:
        return listed(list_journal(tx, plant, with_access=caller.has("admin"), **filters), JournalEntry)


@router.get("/v1/journal", **listing(JournalEntry))
def list_whole_journal(caller: ServiceViewer, store: Db, filters: Filters, listed: Listed) -> Response:
    """The acts of all plants and of the service itself, with times in UTC."""
    with store.read() as tx:
        return listed(list_journal(tx, with_access=caller.has("admin"), **filters), JournalEntry)


@router.post(PLANT + "/verification")
def verify_plant(_: Viewer, store: Db, plant: PlantId, head: Head = None) -> Verification:
    """Check the journal's chain and a plant's record. Nothing is stored; see `intact` in the answer."""
    return verify(store, plant, head)


@router.post("/v1/verification")
def verify_store(_: ServiceViewer, store: Db, head: Head = None) -> Verification:
    """Check the whole record. Nothing is stored; see `intact` in the answer."""
    return verify(store, None, head)


@router.get(
    "/v1/backup",
    response_class=Response,
    responses={200: {"content": {_BACKUP_TYPE: {"schema": {"type": "string", "format": "binary"}}}}},
)
def get_backup(caller: ServiceAdmin, store: Db) -> Response:
    """One moment of the whole store, for `cems restore`."""
    # Written out first, so that a slow client holds no transaction open.
    file = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        backup = write_backup(store, file)
        note_backup(store, caller.name, backup)
    except BaseException:
        file.close()
        raise
    headers = {
        "Content-Disposition": f'attachment; filename="cems-{backup.made_at:%Y%m%d-%H%M}.backup"',
        "Content-Length": str(file.tell()),
        "Cache-Control": "no-store",
    }
    return StreamingResponse(_from_the_start(file), media_type=_BACKUP_TYPE, headers=headers)


def _from_the_start(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(1 << 20), b"")
