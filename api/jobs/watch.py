"""Raises and clears alarms, following the job `evaluation`. A second process raises none twice."""

import asyncio
from collections.abc import Callable

from cems.service.watch.rounds import Watch
from cems.store.database import Store


async def run(store: Store) -> None:
    watch = Watch(store)
    # The slow round rests even with work left, so that it never takes more than a third of a core.
    rounds = [
        asyncio.create_task(_repeat(watch.quick_round, idle_seconds=0.5, busy_seconds=0)),
        asyncio.create_task(_repeat(watch.slow_round, idle_seconds=1, busy_seconds=1)),
    ]
    try:
        await asyncio.gather(*rounds)
    finally:
        for each in rounds:
            each.cancel()


async def _repeat(one_round: Callable[[], bool], idle_seconds: float, busy_seconds: float) -> None:
    while True:
        await asyncio.sleep(busy_seconds if await asyncio.to_thread(one_round) else idle_seconds)
