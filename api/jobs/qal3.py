"""Proposes corrections for the QAL3 checks that fail in the analysers' calibration minutes."""

import asyncio

from api.jobs import attempt
from cems.service.quality.qal3 import propose_for_recent_failures, stacks_with_checks
from cems.store.database import Store

_EVERY_SECONDS = 900


async def run(store: Store) -> None:
    while True:
        for ref in await asyncio.to_thread(stacks_with_checks, store):
            await attempt(f"QAL3 of {ref}", propose_for_recent_failures, store, ref)
        await asyncio.sleep(_EVERY_SECONDS)
