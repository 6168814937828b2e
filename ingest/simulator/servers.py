"""The simulated works on real OPC UA and Modbus servers, on loopback."""

import asyncio
import socket
import struct
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.server.server import Server
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from cems import clock
from cems.plant.sources import source_plans
from cems.readings import Series
from cems.times import Interval
from ingest.simulator.works import Works

_LOOPBACK = "127.0.0.1"

Now = Callable[[str, str], Series]
"""A stack's channel in the minute that is running."""


class Ports(NamedTuple):
    opcua: int
    modbus: int


def free_ports() -> Ports:
    with socket.create_server((_LOOPBACK, 0)) as one, socket.create_server((_LOOPBACK, 0)) as other:
        return Ports(one.getsockname()[1], other.getsockname()[1])


@contextmanager
def serving(works: Works, ports: Ports) -> Iterator["Future[None]"]:
    """Run both servers in a thread of their own. The future is done once they listen."""

    @lru_cache(maxsize=1)
    def readings(minute: int) -> dict[str, dict[str, Series]]:
        return works.readings(Interval(minute, minute + 1))

    def now(stack: str, channel: str) -> Series:
        return readings(clock.now_minute())[stack][channel]

    listening: Future[None] = Future()
    stopping = threading.Event()

    async def run() -> None:
        try:
            opcua, modbus = (
                await _opcua_server(works, now, ports.opcua),
                _modbus_server(works, now, ports.modbus),
            )
            await modbus.serve_forever(background=True)
            await opcua.start()
        except Exception as error:
            listening.set_exception(error)
            return
        listening.set_result(None)
        while not stopping.is_set():
            await asyncio.sleep(0.1)
        await modbus.shutdown()  # type: ignore[no-untyped-call]
        await opcua.stop()

    thread = threading.Thread(target=lambda: asyncio.run(run()), name="simulator", daemon=True)
    thread.start()
    try:
        yield listening
    finally:
        stopping.set()
        thread.join(5)


async def _opcua_server(works: Works, now: Now, port: int) -> Server:
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://{_LOOPBACK}:{port}")
    server.set_server_name("cems demo (simulated data)")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    namespace = await server.register_namespace("urn:cems:demo")
    kiln = await server.nodes.objects.add_object(namespace, "Kiln")

    def value(channel: str, *_: Any) -> ua.DataValue:
        return ua.DataValue(ua.Variant(float(now("kiln", channel).values[0])))

    def analyser_status(*_: Any) -> ua.DataValue:
        return ua.DataValue(ua.Variant(int(now("kiln", "nox").statuses[0])))

    readers: dict[str, Callable[..., ua.DataValue]] = {
        each.channel: partial(value, each.channel) for each in source_plans(works.plant)["dcs"].channels
    }
    readers["analyser"] = analyser_status
    for name, reader in readers.items():
        node = await kiln.add_variable(
            ua.NodeId.from_string(f"ns={namespace};s={name}"), f"{namespace}:{name}", reader().Value
        )
        server.set_attribute_value_callback(node.nodeid, reader)
    return server


def _modbus_server(works: Works, now: Now, port: int) -> ModbusTcpServer:
    channels = source_plans(works.plant)["monitors"].channels

    async def fill(
        function: int, first: int, address: int, count: int, registers: list[int], written: Any
    ) -> None:
        for each in channels:
            high, low = struct.unpack(">HH", struct.pack(">f", now(each.stack, each.channel).values[0]))
            place = (each.source.address or 0) - first
            registers[place : place + 2] = low, high

    memory = SimData(0, count=2 * len(channels), datatype=DataType.REGISTERS, readonly=True)
    return ModbusTcpServer(SimDevice(1, [memory], action=fill), address=(_LOOPBACK, port))
