"""What a collector needs of a protocol."""

import math
import os
import socket
from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from cems.errors import Unavailable
from cems.plant.points import Point


class Unreachable(Unavailable):
    """The source gave no answer. The message names the cause."""


class Raw(NamedTuple):
    """What a source gave for one point, before scaling."""

    value: float | None
    """Whole numbers and booleans keep their type."""
    problem: str | None = None
    """Why it cannot be trusted."""
    pattern: int | None = None
    """A register's bits as an unsigned number, which is how manuals give their "no data" marks."""


class Record(NamedTuple):
    """An entry of a server's history."""

    seconds: float
    raw: Raw


class Reader(Protocol):
    """A source. It connects when it is read, and drops the connection on any failure."""

    clock_seconds: float | None
    """What the source's clock said in the last read, if it has one."""

    async def read(self, points: Sequence[Point]) -> dict[Point, Raw]:
        """One fresh answer for every point, or `Unreachable`."""

    async def close(self) -> None: ...


@runtime_checkable
class Historian(Protocol):
    """A source that may keep a history. Times are seconds since 1970 by its own clock."""

    started_seconds: float
    """Since when it has been running; infinity if it does not say."""

    async def history(self, point: Point, start: float, end: float) -> list[Record] | None:
        """The last record before `start` and all up to `end`, in order; None if none are kept."""


def shortest_float32(value: float) -> float:
    """12.3 for the float32 that is nearest to 12.3, not 12.300000190734863."""
    return float(str(np.float32(value))) if math.isfinite(value) else value


def network_cause(error: BaseException) -> str:
    """A failure of a socket or a serial port, in words."""
    if isinstance(error, TimeoutError):
        return "no answer in time; check the cable, the firewall and the address"
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused; check the port, and that the server is running"
    if isinstance(error, socket.gaierror):
        return "the host's name is not known"
    if isinstance(error, ConnectionError):
        return "the connection was closed"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno)
    return str(error) or type(error).__name__
