"""Which requests read a set of registers."""

from collections.abc import Iterable
from typing import NamedTuple

from cems.plant.points import Register, Table


class Request(NamedTuple):
    table: Table
    address: int
    length: int
    registers: tuple[Register, ...]


def plan_requests(registers: Iterable[Register], max_length: int) -> list[Request]:
    """Merge only values that touch, since a device may refuse a read over a hole, and never cut one."""
    requests: list[Request] = []
    for register in sorted(set(registers)):
        if requests:
            last = requests[-1]
            touches = last.table == register.table and register.address <= last.address + last.length
            length = max(last.length, register.address + register.width - last.address)
            if touches and length <= max_length:
                requests[-1] = last._replace(length=length, registers=(*last.registers, register))
                continue
        requests.append(Request(register.table, register.address, register.width, (register,)))
    return requests
