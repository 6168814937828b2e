"""Polls the sources of every plant in the store, but for those marked `remote`."""

import asyncio
import logging
from contextlib import closing, suppress
from pathlib import Path
from threading import Event

from cems.errors import Conflict
from cems.service.leases import PlantsWithSources
from cems.store.database import Store
from ingest.collect.folder import spool_folder

_IDLE_SECONDS = 1

log = logging.getLogger(__name__)


async def run(store: Store) -> None:
    folder, plants = spool_folder(store.name), PlantsWithSources(store)
    # A service that only takes files and posts loads no protocol and makes no folder.
    while not folder.exists() and not await asyncio.to_thread(plants):
        await asyncio.sleep(_IDLE_SECONDS)
    # On a loop of its own: requests cannot make a poll late, nor the spool's disk a request.
    stop = Event()
    try:
        await asyncio.to_thread(lambda: asyncio.run(_collect(store, folder, stop)))
    finally:
        stop.set()  # The service's loop waits for its threads as it closes.


async def _collect(store: Store, folder: Path, stop: Event) -> None:
    from ingest.collect.collector import Collector
    from ingest.collect.local import LocalService
    from ingest.collect.spool import Spool

    spool, said = None, False
    while spool is None:
        try:
            spool = Spool(folder)
        except Conflict as error:
            if not said:
                log.info("%s; this process will take over when that one ends", error)
            said = True
            if await asyncio.to_thread(stop.wait, _IDLE_SECONDS):
                return
    with closing(spool):
        task = asyncio.create_task(Collector(LocalService(store), spool).run())
        while not stop.is_set() and not task.done():
            await asyncio.wait([task], timeout=0.2)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
