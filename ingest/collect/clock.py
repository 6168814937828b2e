"""The time by which polls are made and stamped."""

import asyncio
import time

from cems import clock


class Clock:
    """The host's. Another can be given to a collector, to replay or to simulate."""

    def now(self) -> float:
        """Seconds since 1970, UTC. It may be stepped."""
        return clock.now_seconds()

    def steady(self) -> float:
        """Seconds since some moment. It is never stepped."""
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
