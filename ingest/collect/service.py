"""What a collector needs of the service, whether that is in its own process or far away."""

from collections.abc import Sequence
from typing import Protocol

from cems.service.check_in import Assignment, CheckIn
from ingest.collect.minutes import Row


class Service(Protocol):
    """Every method may raise `Unavailable`, after which the same call is made again later."""

    async def plants(self) -> list[str]:
        """The ids of the plants to collect for."""

    async def check_in(self, plant_id: str, request: CheckIn) -> Assignment: ...

    async def record(self, plant_id: str, stack_id: str, rows: Sequence[Row]) -> None:
        """Returns once the readings are durable. Any other `Refused` says that they will never be taken."""
