"""The plant of the fault run. Every reading is a function of its time, so it is known what must be stored."""

import asyncio
import logging
import struct
import threading
import zlib

from asyncua import Server, ua

from cems.times import to_time
from tests.collect.rig import START, Device
from tests.support import free_port

PLANT = "works"
POLLED, PUSHED = ("kiln", "mill"), ("boiler", "dryer")
POLL_SECONDS = 15
# What each measures, its unit, and its lowest value.
CHANNELS = {
    "nox": ("NOx", "ppm", 150),
    "so2": ("SO2", "mg/Nm3", 20),
    "dust": ("dust", "mg/m3", 4),
    "o2": ("O2", "%", 8),
    "h2o": ("H2O", "%", 10),
    "temperature": ("temperature", "degC", 120),
    "pressure": ("pressure", "hPa", 800),
    "flow": ("flow", "Nm3/h", 200_000),
}


def true_value(stack, channel, minute):
    """A whole number, so that the mean of its samples is exact."""
    lowest = CHANNELS[channel][2]
    share = zlib.crc32(f"{stack} {channel} {minute}".encode()) % 100 / 400
    return float(round(lowest * (1 + share)))


def true_status(minute):
    return "calibration" if minute % 200 < 12 else "ok"


def _sample(stack, channel, seconds):
    """The samples of a minute lie evenly about its value, so a poll missed or doubled would show."""
    return true_value(stack, channel, int(seconds // 60)) + seconds % 60 // POLL_SECONDS - 1.5


def posted(stack, minutes):
    return [
        {
            "channel": channel,
            "time": to_time(START + minute).isoformat(),
            "value": true_value(stack, channel, minute),
            "status": true_status(minute),
        }
        for minute in minutes
        for channel in CHANNELS
    ]


class Analysers:
    """The kiln's on an OPC UA server and the mill's on a Modbus one. `dial` tells them the time."""

    def __init__(self):
        self.dial = None
        self._opcua_port, self._device = free_port(), Device()
        self._device.answer = self._answer
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)

    def __enter__(self):
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()
        return self

    def __exit__(self, *_):
        for stop in (self._server.stop(), self._device.__aexit__()):
            asyncio.run_coroutine_threadsafe(stop, self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)

    def plant_file(self):
        common = f'poll_seconds = {POLL_SECONDS}\ntimeout_seconds = 60\nstatus = [{{ means = "calibration", '
        text = f'[plant]\nid = "{PLANT}"\ntimezone = "Europe/Madrid"\n'
        text += f'[sources.dcs]\nprotocol = "opcua"\nurl = "opc.tcp://127.0.0.1:{self._opcua_port}"\n'
        text += f'security = "none"\nremote = true\n{common}node = "ns=2;s=calibrating" }}]\n'
        text += f'[sources.plc]\nprotocol = "modbus"\nhost = "127.0.0.1"\nport = {self._device.port}\n'
        text += f'remote = true\n{common}table = "coil", address = 0 }}]\n'
        for stack in (*POLLED, *PUSHED):
            text += f'[stacks.{stack}]\nrules = "oficemen-waste"\no2_reference = 10\n'
            text += 'limits = [{ pollutant = "NOx", value = 300 }, { pollutant = "dust", value = 10 }]\n'
            for place, (channel, (measures, unit, _)) in enumerate(CHANNELS.items()):
                text += f'[stacks.{stack}.channels.{channel}]\nmeasures = "{measures}"\nunit = "{unit}"\n'
                text += 'basis = "wet"\n' * (measures not in ("temperature", "pressure"))
                register = f'table = "input", address = {2 * place}, type = "float32", order = "ABCD"'
                text += {
                    "kiln": f'source = {{ name = "dcs", node = "ns=2;s={channel}" }}\n',
                    "mill": f'source = {{ name = "plc", {register} }}\n',
                }.get(stack, "")
        return text

    def _value(self, stack, name):
        seconds = self.dial["now"]
        return true_status(seconds // 60) != "ok" if name == "calibrating" else _sample(stack, name, seconds)

    async def _answer(self, unit, function, address, length):
        if function == 1:
            return bytes([1, 1, self._value("mill", "calibrating")])
        data = b"".join(struct.pack(">f", self._value("mill", channel)) for channel in CHANNELS)
        return bytes([function, 2 * length]) + data[2 * address :][: 2 * length]

    async def _start(self):
        await self._device.__aenter__()
        server = self._server = Server()
        await server.init()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self._opcua_port}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        index = await server.register_namespace("urn:works:dcs")
        for name in (*CHANNELS, "calibrating"):
            node = await server.nodes.objects.add_variable(ua.NodeId(name, index), name, 0.0)
            server.set_attribute_value_callback(
                node.nodeid, lambda node_id, _: ua.DataValue(self._value("kiln", node_id.Identifier))
            )
        await server.start()
