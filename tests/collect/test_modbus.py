import asyncio
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cems.plant.points import Register
from cems.readings import Status
from ingest.collect.samples import Sampler
from ingest.modbus.client import Lines, ModbusReader
from ingest.modbus.decode import decode
from ingest.modbus.requests import plan_requests
from ingest.reader import Unreachable
from tests.collect.link import Link
from tests.collect.rig import Device, crc, modbus, plan_of, until, word
from tests.support import free_port

FIRST, SECOND = Register("holding", 0), Register("holding", 10)


def reader_of(port, more="", lines=None):
    return ModbusReader(plan_of(modbus(port, more), {}).source, lines or Lines())


async def sampled(words, **channels):
    async with Device(words) as device:
        plan = plan_of(modbus(device.port), channels)
        sampler = Sampler(plan)
        samples = sampler.sample(await ModbusReader(plan.source, Lines()).read(sampler.points), 0)
    return {name.removeprefix("kiln/"): sample for name, sample in samples.items()}


@pytest.mark.parametrize(
    ("data_type", "value", "abcd", "cdab", "badc", "dcba"),
    [
        ("uint16", 0x1234, "1234", "1234", "3412", "3412"),
        ("int16", -2, "FFFE", "FFFE", "FEFF", "FEFF"),
        ("uint32", 0xAE415652, "AE41 5652", "5652 AE41", "41AE 5256", "5256 41AE"),
        ("int32", -1371449774, "AE41 5652", "5652 AE41", "41AE 5256", "5256 41AE"),
        ("float32", 123.456, "42F6 E979", "E979 42F6", "F642 79E9", "79E9 F642"),
        (
            "uint64",
            0x8102030405060708,
            *("8102 0304 0506 0708", "0708 0506 0304 8102", "0281 0403 0605 0807", "0807 0605 0403 0281"),
        ),
        (
            "int64",
            -2,
            "FFFF FFFF FFFF FFFE",
            "FFFE FFFF FFFF FFFF",
            "FFFF FFFF FFFF FEFF",
            "FEFF FFFF FFFF FFFF",
        ),
        (
            "float64",
            3.141592653589793,
            *("4009 21FB 5444 2D18", "2D18 5444 21FB 4009", "0940 FB21 4454 182D", "182D 4454 FB21 0940"),
        ),
    ],
)
def test_every_type_is_read_in_all_four_byte_orders(data_type, value, abcd, cdab, badc, dcba):
    for order, wire in {"ABCD": abcd, "CDAB": cdab, "BADC": badc, "DCBA": dcba}.items():
        words = [int(each, 16) for each in wire.split()]
        assert decode(Register("input", 0, data_type, order), words).value == value


async def test_a_word_swapped_fifty_is_a_fault_and_not_a_compliant_zero():
    place = 'table = "input", address = 0, type = "float32", order = '
    found = await sampled({0: 0x0000, 1: 0x4248}, wrong=place + '"ABCD"', right=place + '"CDAB"')
    assert found["right"][:2] == (50, Status.OK)
    assert found["wrong"][:2] == (None, Status.FAULT)
    assert "2.4e-41" in found["wrong"].problem


@pytest.mark.parametrize(("table", "function"), [("coil", 1), ("discrete", 2), ("holding", 3), ("input", 4)])
async def test_address_zero_goes_on_the_wire_as_zero_with_a_read_function(table, function):
    async with Device({0: 1}) as device:
        answers = await reader_of(device.port, "unit_id = 17").read([Register(table, 0)])
    assert [frame[2:] for frame in device.frames] == [bytes([0, 0, 0, 6, 17, function, 0, 0, 0, 1])]
    assert answers[Register(table, 0)].value == 1


async def test_rtu_over_tcp_sends_the_frame_of_the_specification():
    async with Device({107: 0x022B, 108: 0, 109: 0x64}, rtu=True) as device:
        reader = reader_of(device.port, 'transport = "rtu_over_tcp"\nunit_id = 17')
        answers = await reader.read([Register("holding", address) for address in (107, 108, 109)])
    assert device.frames == [bytes.fromhex("1103006B00037687")]
    assert [raw.value for raw in answers.values()] == [555, 0, 100]


@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp"])
async def test_a_late_reply_is_not_taken_for_the_next_requests(transport):
    async with Device({0: 111, 10: 222}, rtu=transport != "tcp") as device:
        lines, may_answer = Lines(), asyncio.Event()

        async def late(*request):
            await may_answer.wait()
            return await device.normal_answer(*request)

        device.answer = late
        hasty = reader_of(device.port, f'transport = "{transport}"\ntimeout_seconds = 0.3', lines)
        patient = reader_of(device.port, f'transport = "{transport}"', lines)
        with pytest.raises(Unreachable):
            await hasty.read([FIRST])
        second = asyncio.create_task(patient.read([SECOND]))
        await until(lambda: device.connections == 2)
        may_answer.set()
        assert (await second)[SECOND].value == 222


@pytest.mark.parametrize("asks", ["afterwards", "meanwhile"])
async def test_a_late_reply_that_a_serial_gateway_passes_to_the_next_connection_is_not_taken_either(asks):
    async with Device({0: 111, 10: 222}, rtu=True) as device:
        lines, rtu = Lines(), 'transport = "rtu_over_tcp"\n'
        device.answer = lambda *_: asyncio.sleep(0)
        hasty, patient = (reader_of(device.port, rtu + more, lines) for more in ("timeout_seconds = 0.4", ""))
        first = asyncio.create_task(hasty.read([FIRST]))
        await until(first.done if asks == "afterwards" else lambda: device.frames or first.done())
        second = asyncio.create_task(patient.read([SECOND]))
        with pytest.raises(Unreachable, match="does not answer"):
            await first
        for _ in range(20):  # Turns enough for a connection to be made, if it were to be.
            await asyncio.sleep(0)
        late = bytes([1, 3, 2, 0, 111])
        device.send_to_all(late + crc(late))
        device.answer = device.normal_answer
        assert (await second)[SECOND].value == 222


def test_only_neighbours_are_merged_into_one_request():
    registers = [Register("input", 0, "float32"), Register("input", 2), Register("input", 4), FIRST]
    assert [each[:3] for each in plan_requests(registers, 125)] == [
        ("holding", 0, 1),
        ("input", 0, 3),
        ("input", 4, 1),
    ]


def test_a_float_is_not_cut_at_register_125():
    floats = [Register("input", address, "float32") for address in range(0, 130, 2)]
    assert [each[1:3] for each in plan_requests(floats, 125)] == [(0, 124), (124, 6)]
    assert [each[1:3] for each in plan_requests(floats[:3], 5)] == [(0, 4), (4, 2)]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.sets(st.tuples(st.integers(0, 40), st.sampled_from(["int16", "float32", "float64"]))),
    st.integers(4, 30),
)
def test_requests_hold_every_value_whole_and_no_hole(places, most):
    registers = [Register("input", *place) for place in places]
    requests = plan_requests(registers, most)
    assert sorted(each for request in requests for each in request.registers) == sorted(registers)
    for request in requests:
        used = {each.address + place for each in request.registers for place in range(each.width)}
        assert used == set(range(request.address, request.address + request.length))
        assert request.length <= most


async def test_marks_for_no_data_are_compared_before_scaling():
    found = await sampled(
        {0: 0xFFFF, 1: 0x8000, 2: 0, 3: 123},
        unsigned=word(0, "scale = 0.1, no_data = [0xFFFF]"),
        signed='table = "input", address = 0, type = "int16", no_data = [0xFFFF]',
        wide='table = "input", address = 1, type = "int32", order = "ABCD", no_data = [0x80000000]',
        minus_zero='table = "input", address = 1, type = "float32", order = "ABCD", no_data = [0x80000000]',
        good=word(3, "scale = 0.1, offset = -2, no_data = [0xFFFF]"),
    )
    assert found.pop("good")[:2] == (10.3, Status.OK)
    assert {sample[:2] for sample in found.values()} == {(None, Status.FAULT)}


@pytest.mark.parametrize("value", [float("nan"), float("inf"), float("-inf"), 3.4028234e38])
async def test_nan_infinity_and_the_largest_float_become_a_null_fault(value):
    words = dict(enumerate(struct.unpack(">HH", struct.pack(">f", value))))
    found = await sampled(words, x='table = "input", address = 0, type = "float32", order = "ABCD"')
    assert found["x"][:2] == (None, Status.FAULT)


async def test_coils_and_bits_of_a_word_are_read():
    found = await sampled(
        {0: 1, 1: 0, 2: 0b1000_0000_0000_0100},
        on='table = "coil", address = 0',
        off='table = "coil", address = 1',
        **{f"bit{bit}": f'table = "input", address = 2, bit = {bit}' for bit in (0, 2, 15)},
    )
    assert [each.value for each in found.values()] == [1, 0, 0, 1, 1]


async def test_an_error_reply_is_a_fault_of_that_channel_and_not_of_its_neighbours():
    found = await sampled({0: 5, 2: 7}, a=word(0), b=word(1), c=word(2))
    assert [each[:2] for each in found.values()] == [(5, Status.OK), (None, Status.FAULT), (7, Status.OK)]
    assert "no such address" in found["b"].problem


@pytest.mark.parametrize(
    ("pdu", "cause"), [(b"\x83\x0b", "gateway gets no answer"), (b"\x03\x04\0\1\0\2", "got 2")]
)
async def test_a_gateway_without_its_device_or_a_reply_of_the_wrong_length_is_no_answer(pdu, cause):
    async with Device() as device:
        device.answer = lambda *_: asyncio.sleep(0, pdu)
        with pytest.raises(Unreachable, match=cause):
            await reader_of(device.port).read([FIRST])


async def test_a_closed_port_and_a_black_hole_are_told_apart():
    with pytest.raises(Unreachable, match="refused"):
        await reader_of(free_port()).read([FIRST])
    async with Device({0: 1}) as device:
        with Link(device.port) as link:
            link.set("hole")
            with pytest.raises(Unreachable, match=r"not answer|no answer"):
                await reader_of(link.port, "timeout_seconds = 0.2").read([FIRST])
            await until(lambda: not link.open_connections)


async def test_units_behind_one_gateway_share_a_connection_with_one_request_in_flight():
    async with Device() as device:
        waiting_while_busy = []

        async def slowly(unit, function, *_):
            await asyncio.sleep(0.02)
            waiting_while_busy.append(device.unread_bytes)
            return bytes([function, 2, 0, unit])

        device.answer, lines = slowly, Lines()
        readers = [reader_of(device.port, f"unit_id = {unit}", lines) for unit in (1, 2, 3)]
        answers = await asyncio.gather(*(reader.read([FIRST]) for reader in readers))
    assert [each[FIRST].value for each in answers] == [1, 2, 3]
    assert (device.connections, waiting_while_busy) == (1, [0, 0, 0])


async def test_a_missing_serial_port_is_named(tmp_path):
    source = plan_of(
        f"protocol = 'modbus'\ntransport = 'rtu'\nserial_port = '{tmp_path / 'tty9'}'", {}
    ).source
    with pytest.raises(Unreachable, match="tty9: "):
        await ModbusReader(source, Lines()).read([FIRST])
