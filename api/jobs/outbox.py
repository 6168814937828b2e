"""Sends the outbox's messages. Each receiver has a thread of its own, so a dead one holds up no other."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from api.notify import TIMEOUT_SECONDS
from api.notify.sending import serve_receiver
from cems.service.watch.outbox import receivers_due
from cems.store.database import Store

log = logging.getLogger(__name__)

MAX_SENDERS = 256


async def run(store: Store) -> None:
    busy: dict[tuple[str, str], asyncio.Future[None]] = {}
    pool, stop, loop = ThreadPoolExecutor(MAX_SENDERS, "outbox"), Event(), asyncio.get_running_loop()
    try:
        while True:
            for key in [key for key, sender in busy.items() if sender.done()]:
                if error := busy.pop(key).exception():
                    log.error("sending to %s, %s failed: %r", *key, error)
            for key in await asyncio.to_thread(receivers_due, store):
                if key not in busy:
                    busy[key] = loop.run_in_executor(pool, serve_receiver, store, *key, stop)
            await asyncio.sleep(0.25)
    finally:
        # A message that is on its way must be marked as sent before the process ends, or it would go again.
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
        if busy:
            await asyncio.wait(busy.values(), timeout=TIMEOUT_SECONDS + 2)
