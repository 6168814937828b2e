"""Ending a task for certain.

One cancellation is not enough. Python 3.11's `asyncio.wait_for`, which pymodbus and asyncua use, drops one
that arrives together with the answer, and asyncua catches one while it disconnects. So whatever calls a
library runs in a task of its own, and its owner ends it from outside and does the tidying up.
"""

import asyncio

_AGAIN_SECONDS = 0.05


async def end(*tasks: asyncio.Task[None] | None) -> None:
    """Cancel the tasks until they have ended."""
    while running := [task for task in tasks if task is not None and not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=_AGAIN_SECONDS)
