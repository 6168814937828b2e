"""The Modbus connection: TCP, RTU over TCP, or RTU on a serial port."""

import asyncio
import logging
import time
from collections.abc import Sequence
from typing import Any
from weakref import WeakValueDictionary

from pymodbus import FramerType, ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.pdu import ModbusPDU

from cems.plant.points import BIT_TABLES, Point, Register
from cems.plant.sources import ModbusSource
from ingest.modbus.decode import decode
from ingest.modbus.requests import Request, plan_requests
from ingest.reader import Raw, Unreachable, network_cause

# It logs every failure with a dump of frames; the collector logs each cause once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_EXCEPTIONS = {
    1: "the device does not have this table",
    2: "the device has no such address; addresses count from 0, so 40001 and 30001 are 0",
    3: "the device refuses the request's length; lower max_registers",
    4: "the device reports a failure of its own",
    6: "the device is busy",
}
_NO_DEVICE_BEHIND_GATEWAY = (10, 11)
_ABOUT_THE_RANGE = (2, 3)


class Line:
    """One connection, with one request in flight, for all the devices at an address or on a serial port."""

    def __init__(self, source: ModbusSource) -> None:
        self._source = source
        self._client: ModbusBaseClient | None = None
        self._turn = asyncio.Lock()
        self._quiet_until: dict[int, float] = {}
        self.readers: set[int] = set()

    async def ask(self, request: Request, unit_id: int, timeout_seconds: float) -> ModbusPDU:
        """A late reply to a request that failed is never taken for a later one's."""
        while True:
            await asyncio.sleep(self._quiet_seconds(unit_id))
            async with self._turn:
                if self._quiet_seconds(unit_id):
                    continue  # Another source's request to this unit failed while this one waited its turn.
                client = None
                try:
                    client = await self._connected(timeout_seconds)
                    return await self._exchange(client, request, unit_id, timeout_seconds)
                except BaseException:
                    self.drop()
                    if client is not None and self._source.transport != "tcp":
                        # A serial line cannot be hung up, and RTU does not number its replies.
                        self._quiet_until[unit_id] = time.monotonic() + timeout_seconds
                    raise

    def _quiet_seconds(self, unit_id: int) -> float:
        return max(0, self._quiet_until.get(unit_id, 0) - time.monotonic())

    async def _exchange(
        self, client: ModbusBaseClient, request: Request, unit_id: int, timeout_seconds: float
    ) -> ModbusPDU:
        read = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[request.table]
        try:
            async with asyncio.timeout(timeout_seconds):
                reply = await read(request.address, count=request.length, device_id=unit_id)
        except TimeoutError:
            if not client.connected:
                raise ConnectionError from None
            raise Unreachable(
                f"{self._source.location}: unit {unit_id} does not answer; "
                "check unit_id, transport, the cable and a serial line's settings"
            ) from None
        found, expected = len(_words(request, reply)), request.length
        if request.table in BIT_TABLES:
            expected = -(-expected // 8) * 8
        if found != expected and not reply.isError():
            raise Unreachable(f"{self._source.location}: asked for {request.length} values, and got {found}")
        return reply

    async def _connected(self, timeout_seconds: float) -> ModbusBaseClient:
        if self._client is not None and self._client.connected:
            return self._client
        self.drop()
        client = self._client = _new_client(self._source)
        async with asyncio.timeout(timeout_seconds):
            # What `client.connect` does, but that it hides why it failed.
            client.ctx.transport, _ = await client.ctx.call_create()
        return client

    def drop(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None


def _words(request: Request, reply: ModbusPDU) -> Sequence[int]:
    return reply.bits if request.table in BIT_TABLES else reply.registers


def _new_client(source: ModbusSource) -> ModbusBaseClient:
    # Deadlines, retries and reconnection have one owner, and it is not pymodbus.
    passive: dict[str, Any] = {"reconnect_delay": 0, "retries": 0, "timeout": 3600}
    if source.serial_port:
        parity = source.parity[0].upper()
        return AsyncModbusSerialClient(
            source.serial_port, baudrate=source.baud, parity=parity, stopbits=source.stop_bits, **passive
        )
    framer = FramerType.SOCKET if source.transport == "tcp" else FramerType.RTU
    return AsyncModbusTcpClient(source.host or "", port=source.port, framer=framer, **passive)


class Lines:
    """The lines that one collector has open."""

    def __init__(self) -> None:
        self._lines: WeakValueDictionary[tuple[object, ...], Line] = WeakValueDictionary()

    def to(self, source: ModbusSource) -> Line:
        settings = (source.location, source.transport, source.baud, source.parity, source.stop_bits)
        return self._lines.setdefault(settings, Line(source))


class ModbusReader:
    clock_seconds: float | None = None

    def __init__(self, source: ModbusSource, lines: Lines) -> None:
        self._source = source
        self._line = lines.to(source)
        self._line.readers.add(id(self))

    async def read(self, points: Sequence[Point]) -> dict[Point, Raw]:
        registers = (point for point in points if isinstance(point, Register))
        answers: dict[Point, Raw] = {}
        for request in plan_requests(registers, self._source.max_registers):
            answers |= await self._read(request)
        return answers

    async def close(self) -> None:
        self._line.readers.discard(id(self))
        if not self._line.readers:
            self._line.drop()

    async def _read(self, request: Request) -> dict[Point, Raw]:
        source = self._source
        try:
            reply = await self._line.ask(request, source.unit_id, source.timeout_seconds)
        except Unreachable:
            raise
        except ModbusException as error:
            raise Unreachable(f"{source.location}: the reply makes no sense ({error})") from None
        except Exception as error:  # Serial drivers have errors of their own kinds.
            raise Unreachable(f"{source.location}: {network_cause(error)}") from None
        if reply.isError():
            return await self._refused(request, reply.exception_code)
        words = _words(request, reply)
        return {
            each: decode(each, words[each.address - request.address :][: each.width])
            for each in request.registers
        }

    async def _refused(self, request: Request, code: int) -> dict[Point, Raw]:
        if code in _NO_DEVICE_BEHIND_GATEWAY:
            raise Unreachable(
                f"{self._source.location}: the gateway gets no answer from unit {self._source.unit_id}"
            )
        if code in _ABOUT_THE_RANGE and len(request.registers) > 1:
            # One wrong address must not cost its neighbours their readings.
            answers: dict[Point, Raw] = {}
            for each in request.registers:
                answers |= await self._read(Request(each.table, each.address, each.width, (each,)))
            return answers
        problem = f"{_EXCEPTIONS.get(code, 'the device refuses the read')} (Modbus exception {code})"
        return dict.fromkeys(request.registers, Raw(None, problem))
