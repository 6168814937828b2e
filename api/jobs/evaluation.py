"""Evaluates stale stacks. Any number of processes may run this: each skips a stack that another has."""

import asyncio
import time

from api.jobs import attempt
from cems.service.evaluation import stale_stacks, work_on
from cems.service.sites import StackRef
from cems.store.database import Store

_RETRY_SECONDS = 60


async def run(store: Store) -> None:
    resting_until: dict[StackRef, float] = {}
    while True:
        for ref in await asyncio.to_thread(stale_stacks, store):
            if resting_until.get(ref, 0) < time.monotonic() and not await attempt(
                f"evaluating {ref}", work_on, store, ref
            ):
                resting_until[ref] = time.monotonic() + _RETRY_SECONDS
        await asyncio.sleep(0.25)
