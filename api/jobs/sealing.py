"""Folds live readings into blocks, and seals the days that have ended. Or else compresses old rows."""

import asyncio

from api.jobs import attempt
from cems.service.recording import seal, stacks_to_seal
from cems.service.storage import compress_old_rows
from cems.store.database import Store


async def run(store: Store) -> None:
    while True:
        for ref in await asyncio.to_thread(stacks_to_seal, store):
            await attempt(f"sealing {ref}", seal, store, ref)
        await attempt("compressing", compress_old_rows, store)
        await asyncio.sleep(60)
