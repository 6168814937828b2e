"""The Modbus client against a server made with libmodbus."""

import os
import select
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from cems.readings import Status
from ingest.collect.probe import probe_registers
from tests.collect.rig import Lockstep, Recorder, modbus, plan_of, plant_text, running
from tests.support import missing, need

# 123.456 as a float32 is 42 F6 E9 79; pi as a float64 is 40 09 21 FB 54 44 2D 18.
INPUTS = "42F6 E979  E979 42F6  F642 79E9  79E9 F642  2D18 5444 21FB 4009".split()  # noqa: SIM905
WORDS = [f"i:{address}:{word}" for address, word in enumerate(INPUTS)]
WORDS += ["h:0:FF85", "h:1:0007", "h:199:0004", "c:9:1", "d:3:1"]
FLOAT = 'table = "input", type = "float32"'
CHANNELS = {
    "abcd": (f'{FLOAT}, address = 0, order = "ABCD"', 123.456),
    "cdab": (f'{FLOAT}, address = 2, order = "CDAB"', 123.456),
    "badc": (f'{FLOAT}, address = 4, order = "BADC"', 123.456),
    "dcba": (f'{FLOAT}, address = 6, order = "DCBA"', 123.456),
    "wide": ('table = "input", type = "float64", address = 8, order = "CDAB"', 3.141592653589793),
    "first": ('table = "holding", type = "int16", address = 0, scale = 0.1', -12.3),
    "second": ('table = "holding", type = "uint16", address = 1', 7),
    "last": ('table = "holding", address = 199, bit = 2', 1),
    "beyond": ('table = "holding", type = "uint16", address = 200', None),
    "coil8": ('table = "coil", address = 8', 0),
    "coil9": ('table = "coil", address = 9', 1),
    "contact": ('table = "discrete", address = 3', 1),
}


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    program = tmp_path_factory.mktemp("libmodbus") / "modbus_server"
    source = Path(__file__).with_name("modbus_server.c")
    built = subprocess.run([need("cc"), source, "-lmodbus", "-o", program], capture_output=True, text=True)
    if "modbus/modbus.h" in built.stderr:
        missing("libmodbus-dev")
    assert built.returncode == 0, built.stderr
    return program


@contextmanager
def serving(program, where):
    with subprocess.Popen([program, where, *WORDS], stdout=subprocess.PIPE) as process:
        try:
            yield int(process.stdout.readline())
        finally:
            process.kill()


@contextmanager
def null_modem():
    """The names of two pseudo-terminals that are wired to each other."""
    import tty

    (near, near_end), (far, far_end) = os.openpty(), os.openpty()
    tty.setraw(near_end)
    tty.setraw(far_end)
    done = threading.Event()

    def carry():
        while not done.is_set():
            for ready in select.select([near, far], [], [], 0.05)[0]:
                with suppress(OSError):
                    os.write(far if ready == near else near, os.read(ready, 1024))

    wire = threading.Thread(target=carry)
    wire.start()
    try:
        yield os.ttyname(near_end), os.ttyname(far_end)
    finally:
        done.set()
        wire.join()
        for handle in (near, near_end, far, far_end):
            os.close(handle)


async def assert_a_minute_is_collected(source, folder):
    service = Recorder(plant_text(source, {name: place for name, (place, _) in CHANNELS.items()}))
    async with running(service, folder, clock := Lockstep()):
        await clock.run_for(60)
    assert {name: service.of(name) for name in CHANNELS} == {
        name: [(0, value, Status.FAULT if value is None else Status.OK)]
        for name, (_, value) in CHANNELS.items()
    }


async def test_every_table_and_order_is_collected_over_tcp(program, tmp_path):
    with serving(program, "tcp") as port:
        await assert_a_minute_is_collected(modbus(port), tmp_path)


async def test_every_table_and_order_is_collected_over_a_serial_line(program, tmp_path):
    with null_modem() as (ours, theirs), serving(program, theirs):
        source = f'protocol = "modbus"\ntransport = "rtu"\nserial_port = "{ours}"\nparity = "none"\n'
        await assert_a_minute_is_collected(source + "unit_id = 7\ntimeout_seconds = 30", tmp_path)


async def test_a_probe_shows_all_four_orders(program):
    with serving(program, "tcp") as port:
        found = await probe_registers(plan_of(modbus(port), {}).source, "input", 0, 8, "float32")
    assert [found[0].abcd, found[2].cdab, found[4].badc, found[6].dcba] == ["123.456"] * 4
    assert (found[0].word, found[0].cdab) == ("0x42F6", "-1.883367e+25")
