"""Runs the read-only OPC UA server, once a plant file asks for one."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from cems.service.watch.points import Publisher
from cems.store.database import Store


async def run(store: Store) -> None:
    publisher, stop = Publisher(store), Event()
    while not await asyncio.to_thread(publisher.settings):
        await asyncio.sleep(2)

    def serve() -> None:
        from api.publish.service import publish

        asyncio.run(publish(store, publisher, stop))

    # It has a loop of its own: building an address space would halt the API for seconds.
    thread = ThreadPoolExecutor(1, "publish")
    serving = asyncio.get_running_loop().run_in_executor(thread, serve)
    try:
        await asyncio.shield(serving)
    finally:
        stop.set()
        thread.shutdown(wait=False)
        await asyncio.wait([serving], timeout=5)
