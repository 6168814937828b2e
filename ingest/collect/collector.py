"""A collector: it holds sources by lease, polls them, and sends their readings."""

import asyncio
import hashlib
import logging
import secrets
import socket
from collections.abc import Sequence
from contextlib import suppress

from pydantic import ValidationError

from cems.errors import Refused
from cems.service.check_in import CHECK_IN_SECONDS, Assignment, CheckIn, Lease, SourceReport
from cems.store.spool import Queue
from ingest.collect.clock import Clock
from ingest.collect.health import short
from ingest.collect.poller import Poller
from ingest.collect.readers import Readers
from ingest.collect.sender import Sender
from ingest.collect.service import Service
from ingest.collect.spool import Spool
from ingest.collect.tasks import end

_FIRST_ANSWER_SECONDS = 5
_FAREWELL_SECONDS = 3

log = logging.getLogger(__name__)


class Collector:
    """While the service is away it goes on with the sources that it last held, also after a restart."""

    def __init__(
        self,
        service: Service,
        spool: Spool,
        name: str | None = None,
        sources: Sequence[str] | None = None,
        clock: Clock | None = None,
        check_in_seconds: float = CHECK_IN_SECONDS,
    ) -> None:
        """`sources` are the ids of those to ask for; by default all."""
        self._service, self._spool = service, spool
        self._wanted = None if sources is None else list(sources)
        self._clock = clock or Clock()
        self._check_in_seconds = check_in_seconds
        self._name = name or socket.gethostname()[:100] or "collector"
        self._readers = Readers(spool.folder.parent)  # The data folder, as for `cems probe`.
        self._sender = Sender(service, spool, self._is_collected)
        self._pollers: dict[str, dict[str, Poller]] = {}
        self._plants: list[str] | None = None
        self._said: dict[str, str] = {}
        if "seed" not in spool.notes:
            spool.put({}, {"seed": secrets.token_hex(16)})
        # With the host's name, so that a cloned machine is another collector.
        self._id = hashlib.sha256(f"{spool.notes['seed']} {socket.gethostname()}".encode()).hexdigest()[:32]

    async def run(self) -> None:
        """Until it is cancelled."""
        loops = [asyncio.create_task(self._sender.run()), asyncio.create_task(self._keep_leases())]
        try:
            failed, _ = await asyncio.wait(loops, return_when=asyncio.FIRST_COMPLETED)
            failed.pop().result()
        finally:
            await end(*loops)
            await asyncio.gather(*(each.stop() for held in self._pollers.values() for each in held.values()))
            farewell = asyncio.create_task(self._say_farewell())
            await asyncio.wait([farewell], timeout=_FAREWELL_SECONDS)
            await end(farewell)

    def reports(self, plant_id: str) -> dict[str, SourceReport]:
        """By source."""
        spool, sender, depths = self._spool, self._sender, self._spool.depths()
        reports = {}
        for source_id, poller in self._pollers.get(plant_id, {}).items():
            own = (plant_id, source_id)
            files = spool.aside.count(*own)
            errors = [*sender.errors.items(), *(sender.refusals.items() if files else ())]
            reports[source_id] = poller.report().model_copy(
                update={
                    "spool_readings": sum(count for queue, count in depths.items() if queue[:2] == own),
                    "spool_full": spool.full,
                    "disk_error": short(spool.disk_error),
                    "dropped_readings": sum(n for queue, n in spool.dropped.items() if queue[:2] == own),
                    "set_aside_files": files,
                    "delivery_error": short(next((text for queue, text in errors if queue[:2] == own), None)),
                }
            )
        return reports

    async def _keep_leases(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_ANSWER_SECONDS):
                await self._check_in()
        await self._resume()
        while True:
            await asyncio.sleep(self._check_in_seconds)
            await self._check_in()

    async def _check_in(self) -> None:
        try:
            plants = self._plants = await self._service.plants()
        except Exception as error:
            self._say("", f"the service cannot be asked for its plants: {error}", error)
            return
        for plant_id in dict.fromkeys([*plants, *(name for name, held in self._pollers.items() if held)]):
            try:
                assignment = await self._service.check_in(plant_id, self._request(plant_id, self._wanted))
                await self._follow(plant_id, assignment.leases)
            except Exception as error:
                self._say(plant_id, f"{plant_id}: no word from the service: {error}", error)
            else:
                self._say(plant_id, _in_words(plant_id, assignment))

    def _request(self, plant_id: str, wanted: list[str] | None) -> CheckIn:
        return CheckIn(
            collector_id=self._id,
            name=self._name,
            sources=wanted,
            clock_seconds=self._clock.now(),
            reports=self.reports(plant_id),
        )

    async def _follow(self, plant_id: str, leases: dict[str, Lease]) -> None:
        pollers = self._pollers.setdefault(plant_id, {})
        for source_id in pollers.keys() - leases.keys():
            await pollers[source_id].stop()
            del pollers[source_id]
        for source_id, lease in leases.items():
            if source_id not in pollers:
                pollers[source_id] = Poller(
                    plant_id, source_id, lease, self._readers, self._spool, self._sender.spooled, self._clock
                )
            pollers[source_id].next_plan = lease.plan
        plans = {name: lease.plan.model_dump_json(exclude_defaults=True) for name, lease in leases.items()}
        if self._spool.notes.get(f"plant {plant_id}") != plans:
            self._spool.put({}, {f"plant {plant_id}": plans})

    async def _resume(self) -> None:
        """Take up what was held before, for each plant that the service has said nothing of."""
        plants = self._plants
        for key, plans in list(self._spool.notes.items()):
            kind, _, plant_id = key.partition(" ")
            if (
                kind != "plant"
                or plant_id in self._pollers
                or (plants is not None and plant_id not in plants)
            ):
                continue
            try:
                leases = {
                    name: Lease.model_validate_json(f'{{"plan": {plan}}}')
                    for name, plan in plans.items()
                    if self._wanted is None or name in self._wanted
                }
            except ValidationError:
                log.error("%s: the cached plant file is of another version of cems", plant_id)
                continue
            if leases:
                log.info("%s: collecting %s by the cached plant file", plant_id, ", ".join(leases))
                await self._follow(plant_id, leases)

    async def _say_farewell(self) -> None:
        """Send what can be sent, and let a standby take over at once."""
        with suppress(Exception):
            await self._sender.send_all()
            for plant_id in (name for name, held in self._pollers.items() if held):
                await self._service.check_in(plant_id, self._request(plant_id, []))

    def _is_collected(self, queue: Queue, channel_id: str) -> bool:
        if queue.plant not in self._pollers:
            return True
        poller = self._pollers[queue.plant].get(queue.source)
        channels = poller.next_plan.channels if poller else []
        return any((each.stack, each.channel) == (queue.stack, channel_id) for each in channels)

    def _say(self, topic: str, text: str, error: Exception | None = None) -> None:
        """Log a change, not every check-in."""
        if self._said.get(topic) != text:
            unexpected = error is not None and not isinstance(error, Refused)
            log.log(logging.INFO if error is None else logging.WARNING, text, exc_info=unexpected)
        self._said[topic] = text


def _in_words(plant_id: str, assignment: Assignment) -> str:
    parts = [f"collecting {', '.join(assignment.leases)}"] if assignment.leases else []
    parts += [
        f"standing by for {name}, which '{who}' holds" for name, who in assignment.held_by_others.items()
    ]
    parts += [f"no channel has the source '{name}'" for name in assignment.unknown]
    return f"{plant_id}: {'; '.join(parts) or 'there is no source to collect'}"
