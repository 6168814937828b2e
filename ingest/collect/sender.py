"""From the spool to the service, at least once. The store takes a repeat as a duplicate."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

from cems.errors import NotFound, Refused, Unavailable
from cems.readings import Status
from cems.store.spool import Queue
from ingest.collect.minutes import Row
from ingest.collect.service import Service
from ingest.collect.spool import Spool

PARCEL_READINGS = 5000
MAX_BACKOFF_SECONDS = 10
MAX_CRASHES = 30
"""Readings are set aside once the service has failed on them so many times in a row, with no reason."""

log = logging.getLogger(__name__)


def without_repeats(rows: Sequence[Row]) -> list[Row]:
    """One reading for each channel and minute: the first, unless it only says that there was none."""
    kept: dict[tuple[str, int], Row] = {}
    for row in rows:
        if row[:2] not in kept or kept[row[:2]][3] == Status.UNREACHABLE:
            kept[row[:2]] = row
    return list(kept.values())


class Sender:
    def __init__(self, service: Service, spool: Spool, is_collected: Callable[[Queue, str], bool]) -> None:
        """`is_collected` says whether a channel is still in the plant file, as far as is known."""
        self._service, self._spool, self._is_collected = service, spool, is_collected
        self._crashes: Counter[Queue] = Counter()
        self.spooled = asyncio.Event()
        self.errors: dict[Queue, str] = {}
        self.refusals: dict[Queue, str] = {}

    async def run(self) -> None:
        backoff_seconds = 0.0
        while True:
            self.spooled.clear()
            if await self.send_all():
                backoff_seconds = 0
                with suppress(TimeoutError):
                    async with asyncio.timeout(MAX_BACKOFF_SECONDS):
                        await self.spooled.wait()
            else:
                backoff_seconds = min(2 * backoff_seconds or 0.25, MAX_BACKOFF_SECONDS)
                await asyncio.sleep(backoff_seconds)

    async def send_all(self) -> bool:
        """Queues take turns, so that a backlog or a failure holds up no other. False if any is left."""
        stuck: set[Queue] = set()
        while waiting := [queue for queue in self._spool.depths() if queue not in stuck]:
            for queue in waiting:
                if not await self._send_parcel(queue):
                    stuck.add(queue)
        self._spool.flush()
        return not stuck

    async def _send_parcel(self, queue: Queue) -> bool:
        crashed_often = self._crashes[queue] >= MAX_CRASHES
        parcel = self._spool.take(queue, 1 if crashed_often else PARCEL_READINGS)
        if not parcel.rows:
            return False
        try:
            await self._deliver(queue, without_repeats(parcel.rows))
        except Exception as error:
            expected = isinstance(error, Refused | OSError)
            if str(error) != self.errors.get(queue):
                log.warning(
                    "%s: readings wait in the spool: %s", "/".join(queue), error, exc_info=not expected
                )
            self.errors[queue] = str(error)
            self._crashes[queue] += not expected
            return False
        self._spool.settle(parcel)
        if self.errors.pop(queue, None):
            log.info("%s: readings are sent again", "/".join(queue))
        if self._crashes[queue] > MAX_CRASHES or self._spool.is_empty(queue):
            del self._crashes[queue]
        return True

    async def _deliver(self, queue: Queue, rows: list[Row]) -> None:
        """What is refused is split, by channel and then by time, down to the readings at fault."""
        try:
            return await self._service.record(queue.plant, queue.stack, rows)
        except Unavailable:
            raise
        except Refused as error:
            refusal = error
        except Exception as error:
            if self._crashes[queue] < MAX_CRASHES:
                raise
            self._crashes[queue] += 1  # The count starts again after this parcel.
            refusal = Refused(str(error))
        channels = list(dict.fromkeys(row[0] for row in rows))
        if len(channels) > 1:
            parts = [[row for row in rows if row[0] == channel] for channel in channels]
        elif not self._is_collected(queue, channels[0]):
            return self._set_aside(queue, rows, refusal)
        elif isinstance(refusal, NotFound):
            raise refusal  # As when the service was started on an empty store, to be restored.
        elif len(rows) == 1:
            return self._set_aside(queue, rows, refusal)
        else:
            parts = [rows[: len(rows) // 2], rows[len(rows) // 2 :]]
        for part in parts:
            await self._deliver(queue, part)
        return None

    def _set_aside(self, queue: Queue, rows: list[Row], refusal: Refused) -> None:
        if self._spool.aside.used_bytes() >= self._spool.limit_bytes / 2:
            self._spool.dropped[queue] += len(rows)
        else:
            self._spool.aside.keep(queue, rows)
        if queue not in self.refusals:
            log.error(
                "%s: refused readings are kept in %s: %s", "/".join(queue), self._spool.aside.folder, refusal
            )
        self.refusals[queue] = str(refusal)
