"""Commissioning: one look at a source, through the code that collectors use. Nothing is stored."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from pydantic import Field

from cems import clock
from cems.models import Model
from cems.plant.model import Plant
from cems.plant.points import BIT_TABLES, DataType, Order, Point, Register, Table
from cems.plant.sources import ChannelPlan, ModbusSource, SourcePlan, source_plans
from cems.readings import STATUS_NAMES, StatusName
from ingest.collect.readers import Readers
from ingest.collect.samples import Sample, Sampler
from ingest.modbus.client import Lines, ModbusReader
from ingest.modbus.decode import decode
from ingest.reader import Raw, Unreachable

ORDERS: tuple[Order, ...] = get_args(Order)
# No quantity at a stack lies outside these, and a float with its bytes mixed up nearly always does.
_PLAUSIBLE = (1e-6, 1e9)


class ProbedChannel(Model):
    """One sample of a channel."""

    source: str
    channel: str
    """As stack/channel."""
    point: str
    value: float | None = None
    """Scaled, as it would be stored."""
    unit: str
    status: StatusName = "fault"
    problem: str | None = None


class ProbedRegister(Model):
    """One address of a Modbus device, and the value that begins there in each byte order."""

    address: int
    word: str | None
    """In hexadecimal, or a bit."""
    uint16: int | None = None
    abcd: str | None = Field(default=None, serialization_alias="ABCD")
    cdab: str | None = Field(default=None, serialization_alias="CDAB")
    badc: str | None = Field(default=None, serialization_alias="BADC")
    dcba: str | None = Field(default=None, serialization_alias="DCBA")
    problem: str | None = None


async def probe_channels(
    plant: Plant, source_ids: Sequence[str], folder: Path
) -> tuple[list[ProbedChannel], dict[str, float]]:
    """Read each channel of these sources once. Also how far each source's clock is ahead, in seconds."""
    readers, plans, skews = Readers(folder), source_plans(plant), {}

    async def probe(source_id: str, plan: SourcePlan) -> list[ProbedChannel]:
        reader, sampler = readers(plan.source), Sampler(plan)
        try:
            answers = await reader.read(sampler.points)
        except Unreachable as error:
            return [_described(plant, each, problem=str(error)) for each in plan.channels]
        else:
            if reader.clock_seconds is not None:
                skews[source_id] = reader.clock_seconds - clock.now_seconds()
        finally:
            await reader.close()
        samples = sampler.sample(answers, clock.now_seconds())
        return [
            _judged(plant, each, samples[each.name], answers[each.source.point]) for each in plan.channels
        ]

    found = await asyncio.gather(*(probe(source_id, plans[source_id]) for source_id in source_ids))
    return [each for channels in found for each in channels], skews


async def probe_registers(
    source: ModbusSource, table: Table, first: int, count: int, data_type: DataType
) -> list[ProbedRegister]:
    """`count` addresses from `first` on. One that the device does not have spoils no other."""
    width = 1 if table in BIT_TABLES else Register(table, first, data_type).width
    registers = [Register(table, address) for address in range(first, min(first + count + width - 1, 65536))]
    reader = ModbusReader(source, Lines())
    try:
        answers: dict[Point, Raw] = await reader.read(registers)
    finally:
        await reader.close()
    probed = []
    for place, register in enumerate(registers[:count]):
        value, problem, _ = answers[register]
        if value is None or table in BIT_TABLES:
            word = None if value is None else str(int(value))
            probed.append(ProbedRegister(address=register.address, word=word, problem=problem))
            continue
        found = (answers[each].pattern for each in registers[place : place + width])
        words = [word for word in found if word is not None]
        whole = register._replace(type=data_type)
        orders = {order.lower(): _in_order(whole, order, words) for order in ORDERS if len(words) == width}
        probed.append(
            ProbedRegister(address=register.address, word=f"0x{words[0]:04X}", uint16=words[0], **orders)
        )
    return probed


def _in_order(register: Register, order: Order, words: Sequence[int]) -> str:
    value = decode(register._replace(order=order), words).value
    return "denormal" if value is None else str(value) if isinstance(value, int) else f"{value:.7g}"


def _described(plant: Plant, plan: ChannelPlan, problem: str | None) -> ProbedChannel:
    channel = plant.stacks[plan.stack].channels[plan.channel]
    return ProbedChannel(
        source=plan.source.name,
        channel=plan.name,
        point=str(plan.source.point),
        unit=channel.signal or channel.unit,
        problem=problem,
    )


def _judged(plant: Plant, plan: ChannelPlan, sample: Sample, raw: Raw) -> ProbedChannel:
    stack, value, problem = plant.stacks[plan.stack], sample.value, sample.problem
    span = stack.channels[plan.channel].range
    if problem is None and value is not None and STATUS_NAMES[sample.status] == "ok":
        codes = stack.state.codes if stack.state and stack.state.channel == plan.channel else {}
        if codes and value not in map(float, codes):
            problem = f"{value:g} is not among the stack's state codes"
        elif value and not _PLAUSIBLE[0] < abs(value) < _PLAUSIBLE[1]:
            problem = f"{value:g} is not a plausible value"
        elif span and not span[0] - (span[1] - span[0]) / 20 <= value <= span[1]:
            problem = f"{value:g} is outside the channel's range, {span[0]:g} to {span[1]:g}"
    register = plan.source.point
    if problem and isinstance(register, Register) and register.width > 1 and raw.pattern is not None:
        problem += "; the four orders give " + _all_orders(register, raw.pattern)
    found = {"value": None if value is None else float(value), "status": STATUS_NAMES[sample.status]}
    return _described(plant, plan, problem).model_copy(update=found)


def _all_orders(register: Register, pattern: int) -> str:
    words = [pattern >> 16 * place & 0xFFFF for place in reversed(range(register.width))]
    # Each order is its own inverse, so applying it again gives the words as they came.
    unsigned = register._replace(type="uint32" if register.width == 2 else "uint64")
    on_wire = decode(unsigned, words).pattern or 0
    words = [on_wire >> 16 * place & 0xFFFF for place in reversed(range(register.width))]
    return ", ".join(f"{order} {_in_order(register, order, words)}" for order in ORDERS)
