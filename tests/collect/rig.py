"""What the collectors' tests share: a clock that does not wait, a Modbus device, and plant files."""

import asyncio
import heapq
import struct
import time
from contextlib import asynccontextmanager, suppress
from itertools import count

from cems.plant.model import parse_plant
from cems.plant.sources import source_plans
from cems.service.check_in import Assignment, Lease
from ingest.collect.clock import Clock
from ingest.collect.collector import Collector
from ingest.collect.spool import Spool

START = 29_000_000  # a minute of February 2025
PATIENCE_SECONDS = 60


class Lockstep(Clock):
    """Jumps to the next alarm once every poller is asleep, so no poll is missed however slow the machine.

    It stands still at `limit`, a time on the steady clock.
    """

    def __init__(self, seconds=START * 60):
        self.offset, self.elapsed, self.limit = seconds, 0.0, 0.0
        self._pollers, self._alarms, self._order = set(), [], count()

    def now(self):
        return self.offset + self.elapsed

    def steady(self):
        return self.elapsed

    async def sleep(self, seconds):
        if (task := asyncio.current_task()) not in self._pollers:
            self._pollers.add(task)
            task.add_done_callback(self._gone)
        alarm = asyncio.get_running_loop().create_future()
        heapq.heappush(self._alarms, (self.elapsed + seconds, next(self._order), alarm))
        asyncio.get_running_loop().call_soon(self.advance)
        await alarm

    async def run_for(self, seconds):
        """Returns when all polls up to then are done."""
        self.limit += seconds
        self.advance()
        await until(lambda: self._all_asleep() and self._alarms[0][0] > self.limit + 0.5)

    def advance(self):
        if self._all_asleep() and self._alarms[0][0] <= self.limit + 0.5:
            due, _, alarm = heapq.heappop(self._alarms)
            self.elapsed = max(self.elapsed, due)
            alarm.set_result(None)

    def _gone(self, task):
        self._pollers.discard(task)
        self.advance()

    def _all_asleep(self):
        self._alarms = sorted(each for each in self._alarms if not each[2].done())
        return bool(self._alarms) and len(self._alarms) >= len(self._pollers)


async def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        await asyncio.sleep(0.002)


def crc(frame):
    """CRC-16 of the Modbus serial line specification."""
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


class Device:
    """A Modbus device on raw frames, written from the specification. All tables show `words`."""

    def __init__(self, words=None, rtu=False):
        self.words = dict(words or {})
        self.rtu = rtu
        self.frames = []
        self.connections = 0
        self.answer = self.normal_answer
        self.port = 0
        self._writers = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for writer in self._writers:
            writer.close()
        await until(lambda: not self._writers)

    @property
    def unread_bytes(self):
        return len(self._reader._buffer)

    def send_to_all(self, frame):
        for writer in self._writers:
            writer.write(frame)

    async def normal_answer(self, unit, function, address, length):
        addresses = range(address, address + length)
        if not all(each in self.words for each in addresses):
            return bytes([function | 0x80, 2])
        if function in (1, 2):
            bits = sum(self.words[each] << place for place, each in enumerate(addresses))
            data = bits.to_bytes((length + 7) // 8, "little")
        else:
            data = b"".join(self.words[each].to_bytes(2) for each in addresses)
        return bytes([function, len(data)]) + data

    async def _serve(self, reader, writer):
        self.connections += 1
        self._reader = reader
        self._writers.add(writer)
        with suppress(asyncio.IncompleteReadError, OSError):
            while True:
                frame = await reader.readexactly(8 if self.rtu else 12)
                self.frames.append(frame)
                unit, *request = struct.unpack(">BBHH", frame[:6] if self.rtu else frame[6:])
                if (pdu := await self.answer(unit, *request)) is not None:
                    body = bytes([unit]) + pdu
                    writer.write(body + crc(body) if self.rtu else frame[:4] + len(body).to_bytes(2) + body)
        writer.close()
        self._writers.discard(writer)


def plant_text(source, channels, more=""):
    """The plant "valle" with one source, "src", and a stack, "kiln", of process signals."""
    text = f'[plant]\nid = "valle"\ntimezone = "UTC"\n[sources.src]\n{source}\n'
    text += '[stacks.kiln]\nrules = "oficemen-waste"\n'
    for name, place in channels.items():
        text += f'[stacks.kiln.channels.{name}]\nunit = "t/h"\nsource = {{ name = "src", {place} }}\n'
    return text + more


def plan_of(source, channels, more=""):
    return source_plans(parse_plant(plant_text(source, channels, more)))["src"]


def modbus(port, more=""):
    timeout = "" if "timeout_seconds" in more else "timeout_seconds = 30"
    return f'protocol = "modbus"\nhost = "127.0.0.1"\nport = {port}\n{timeout}\n{more}'


def word(address, more=""):
    return f'table = "holding", address = {address}, type = "uint16"' + (f", {more}" if more else "")


class Recorder:
    """A service that hands out the sources of a plant file and keeps what it is sent, repeats too."""

    def __init__(self, text):
        self.text = text
        self.rows = []
        self.failure = None
        self.check_ins = 0
        self.last_minute = None

    async def plants(self):
        return ["valle"]

    async def check_in(self, plant_id, request):
        if self.failure:
            raise self.failure
        self.check_ins += 1
        plans = source_plans(parse_plant(self.text))
        return Assignment(
            leases={name: Lease(plan=plan, last_minute=self.last_minute) for name, plan in plans.items()},
            held_by_others={},
        )

    async def record(self, plant_id, stack_id, rows):
        if self.failure:
            raise self.failure
        self.rows += rows

    def of(self, channel):
        """(minutes after START, value, status), in the order of arrival."""
        return [
            (minute - START, value, status) for name, minute, value, status in self.rows if name == channel
        ]


@asynccontextmanager
async def running(service, folder, clock, plant_id="valle", **options):
    """A collector with this data folder, which holds a source. On leaving, it stops as it does on Ctrl-C."""
    spool = Spool(folder / "spool")
    collector = Collector(service, spool, clock=clock, check_in_seconds=0.05, **options)
    task = asyncio.create_task(collector.run())
    try:
        await until(lambda: collector.reports(plant_id) or (task.done() and task.result()))
        yield collector
    finally:
        task.cancel()
        await until(task.done)
        spool.close()
