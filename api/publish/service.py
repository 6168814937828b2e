"""Keeps the endpoints that the plant files ask for, and their values."""

import asyncio
import logging
import time
from threading import Event

from api.publish.server import Endpoint
from cems.errors import Refused
from cems.plant.alarms import Publish
from cems.service.watch.points import Point, Publisher
from cems.store.database import Store
from ingest.collect.folder import data_folder
from ingest.collect.tasks import end

log = logging.getLogger(__name__)

RETRY_SECONDS = 15
STALE_AFTER_SECONDS = 30


class _Endpoints:
    def __init__(self, store: Store, publisher: Publisher) -> None:
        self._publisher, self._folder = publisher, data_folder(store.name) / "publish"
        self.running: dict[Publish, Endpoint] = {}
        self._failed: dict[Publish, tuple[float, str]] = {}

    async def refresh(self) -> None:
        """Plants whose `publish` tables are alike share an endpoint."""
        wanted = await asyncio.to_thread(self._read)
        for settings in self.running.keys() - wanted.keys():
            await self.running.pop(settings).stop()
        for settings, points in wanted.items():
            if settings not in self.running:
                await self._start(settings)
            if settings in self.running:
                await self.running[settings].show(points)

    def _read(self) -> dict[Publish, dict[str, Point]]:
        wanted: dict[Publish, dict[str, Point]] = {}
        for plant, settings in self._publisher.settings().items():
            wanted.setdefault(settings, {}).update(self._publisher.points(plant))
        return wanted

    async def _start(self, settings: Publish) -> None:
        again_at, said = self._failed.get(settings, (0, ""))
        if time.monotonic() >= again_at:
            endpoint = Endpoint(settings)
            try:
                await endpoint.start(self._folder)
                self.running[settings] = endpoint
            except (Refused, OSError) as error:
                self._failed[settings] = time.monotonic() + RETRY_SECONDS, str(error)
                if str(error) != said:
                    log.error("the OPC UA server does not start, and is tried again: %s", error)


async def publish(store: Store, publisher: Publisher, stop: Event) -> None:
    """While the store cannot be read, every value has a bad status."""
    endpoints, said, work = _Endpoints(store, publisher), "", None
    try:
        while not stop.is_set():
            if work is None:
                work, begun = asyncio.create_task(endpoints.refresh()), time.monotonic()
            await asyncio.wait([work], timeout=0.5)
            error = work.exception() if work.done() else None
            if error and str(error) != said:
                log.error("the published values cannot be read: %r", error)
            if error or (not work.done() and time.monotonic() - begun > STALE_AFTER_SECONDS):
                for endpoint in list(endpoints.running.values()):
                    await endpoint.show_silence()
            if work.done():
                work, said = None, str(error)
                await asyncio.sleep(0.5)
    finally:
        await end(work)
        for endpoint in endpoints.running.values():
            await endpoint.stop()
