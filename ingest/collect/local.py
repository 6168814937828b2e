"""The service as a collector inside `cems serve` sees it: the store itself."""

import asyncio
from collections.abc import Sequence

from cems.readings import batch_of
from cems.service.check_in import Assignment, CheckIn
from cems.service.leases import PlantsWithSources, check_in
from cems.service.recording import record_readings
from cems.service.sites import StackRef
from cems.store.database import Store
from ingest.collect.minutes import Row

AUTHOR = "collector"


class LocalService:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._plants = PlantsWithSources(store)

    async def plants(self) -> list[str]:
        return await asyncio.to_thread(self._plants)

    async def check_in(self, plant_id: str, request: CheckIn) -> Assignment:
        return await asyncio.to_thread(check_in, self._store, plant_id, request, remote=False)

    async def record(self, plant_id: str, stack_id: str, rows: Sequence[Row]) -> None:
        ref = StackRef(plant_id, stack_id)
        await asyncio.to_thread(record_readings, self._store, ref, batch_of(rows), AUTHOR)
