"""A collector, a device on a real socket, and a clock that does not wait."""

import asyncio

import pytest

from cems.errors import Unavailable
from cems.readings import Status
from tests.collect.rig import START, Device, Lockstep, Recorder, modbus, plant_text, running, until, word
from tests.support import free_port

OK, UNREACHABLE = Status.OK, Status.UNREACHABLE


@pytest.fixture
async def device():
    async with Device({0: 10, 1: 0}) as device:
        yield device


@pytest.fixture
def service(device):
    return Recorder(plant_text(modbus(device.port), {"a": word(0)}))


async def test_a_minute_is_the_mean_of_its_polls_and_is_sent_as_it_ends(device, service, tmp_path):
    async with running(service, tmp_path, clock := Lockstep()):
        await clock.run_for(25)
        device.words[0] = 20
        await clock.run_for(35)
        await until(lambda: service.rows)
        assert service.of("a") == [(0, 15, OK)]


@pytest.mark.parametrize(("second", "minutes"), [(31, [0, 1]), (36, [1])])
async def test_the_minute_of_starting_is_kept_only_with_half_of_its_polls(service, tmp_path, second, minutes):
    async with running(service, tmp_path, clock := Lockstep(START * 60 + second)):
        await clock.run_for(120 - second)
    assert service.of("a") == [(minute, 10, OK) for minute in minutes]


async def test_a_dead_devices_last_value_is_never_carried_forward(tmp_path):
    device = await Device({0: 10}).__aenter__()
    service = Recorder(plant_text(modbus(device.port), {"a": word(0)}))
    async with running(service, tmp_path, clock := Lockstep()) as collector:
        await clock.run_for(55)
        await device.__aexit__()
        await clock.run_for(120)
        report = collector.reports("valle")["src"]
        async with device:
            await clock.run_for(65)
    assert service.of("a") == [(0, 10, OK), (1, None, UNREACHABLE), (2, None, UNREACHABLE), (3, 10, OK)]
    assert (report.reachable, report.last_good_age_seconds) == (False, pytest.approx(120, abs=1))
    assert "refused" in report.last_error


async def test_attempts_on_a_failing_source_back_off(device, service, tmp_path):
    device.answer = lambda *_: asyncio.sleep(0, b"\x83\x0b")
    async with running(service, tmp_path, clock := Lockstep()):
        await clock.run_for(300)
    assert 12 <= len(device.frames) <= 20  # of 61 polls


async def test_one_dead_device_does_not_stop_the_rest(device, tmp_path):
    async with Device() as silent:
        silent.answer = lambda *_: asyncio.sleep(0)
        more = f'[stacks.kiln.channels.b]\nunit = "t"\nsource = {{ name = "dead", {word(0)} }}\n'
        more += f"[sources.dead]\n{modbus(silent.port, 'timeout_seconds = 60')}"
        service = Recorder(plant_text(modbus(device.port, "poll_seconds = 1"), {"a": word(0)}, more))
        async with running(service, tmp_path, clock=None):
            await until(lambda: len(device.frames) >= 2 and silent.frames)
            assert len(silent.frames) == 1


async def test_a_clock_stepped_back_doubles_no_minute(device, service, tmp_path):
    async with running(service, tmp_path, clock := Lockstep()) as collector:
        await clock.run_for(180)
        clock.offset -= 120
        device.words[0] = 20
        await clock.run_for(10)
        assert "stepped by -120 s" in collector.reports("valle")["src"].last_error
        await clock.run_for(170)
    assert service.of("a") == [(0, 10, OK), (1, 10, OK), (2, 10, OK), (3, 20, OK)]


async def test_a_clock_stepped_forward_invents_no_minute(service, tmp_path):
    async with running(service, tmp_path, clock := Lockstep()):
        await clock.run_for(60)
        clock.offset += 600
        await clock.run_for(60)
    assert service.of("a") == [(0, 10, OK), (11, 10, OK)]


async def test_a_clock_that_leaps_years_ahead_and_comes_back_does_not_end_collection(service, tmp_path):
    async with running(service, tmp_path, clock := Lockstep()):
        for step_minutes in (10_000_000, -10_000_000, 0):
            await clock.run_for(60)
            clock.offset += step_minutes * 60
    assert [minute for minute, *_ in service.of("a")] == [0, 10_000_001, 2]


async def test_a_restart_with_the_clock_behind_doubles_no_minute(service, tmp_path):
    for seconds in (120, 180):
        async with running(service, tmp_path, clock := Lockstep()):
            await clock.run_for(seconds)
    assert [minute for minute, *_ in service.of("a")] == [0, 1, 2]


async def test_a_start_with_the_clock_years_ahead_does_not_end_collection(service, tmp_path):
    for minute in (0, 10_000_000, 5):
        async with running(service, tmp_path, clock := Lockstep((START + minute) * 60)):
            await clock.run_for(60)
    assert [minute for minute, *_ in service.of("a")] == [0, 10_000_000, 5]


async def test_minutes_in_which_the_collector_was_frozen_are_null_faults(service, tmp_path):
    async with running(service, tmp_path, clock := Lockstep()):
        await clock.run_for(55)
        clock.elapsed += 125
        await clock.run_for(185)
    assert [status for *_, status in service.of("a")] == [OK, UNREACHABLE, UNREACHABLE, OK]


async def test_a_hold_off_outlives_a_restart(device, tmp_path):
    signal = 'status = [{ means = "calibration", table = "coil", address = 1, holdoff_seconds = 90 }]'
    service = Recorder(plant_text(modbus(device.port, signal), {"a": word(0)}))
    device.words[1] = 1
    async with running(service, tmp_path, clock := Lockstep()):
        await clock.run_for(55)
    device.words[1] = 0
    async with running(service, tmp_path, clock := Lockstep((START + 1) * 60)):
        await clock.run_for(180)
    assert [status for *_, status in service.of("a")] == [Status.CALIBRATION] * 3 + [OK]


async def test_a_hold_off_runs_from_the_first_poll_that_finds_its_signal_clear(device, tmp_path):
    """The calibration may have ended in the last second of the outage."""
    signal = 'status = [{ means = "calibration", table = "coil", address = 1, holdoff_seconds = 30 }]'
    service = Recorder(plant_text(modbus(device.port, signal), {"a": word(0)}))
    device.words[1] = 1
    async with running(service, tmp_path, clock := Lockstep()):
        await clock.run_for(55)
        device.words[1] = 0
        clock.elapsed += 125
        await clock.run_for(240)
    statuses = [Status.CALIBRATION, UNREACHABLE, UNREACHABLE, Status.CALIBRATION, OK]
    assert [status for *_, status in service.of("a")] == statuses


async def test_a_new_plant_file_takes_over_with_the_next_minute_and_no_restart(device, service, tmp_path):
    async with running(service, tmp_path, clock := Lockstep()):
        await clock.run_for(20)
        source = modbus(device.port, "poll_seconds = 2")
        service.text = plant_text(source, {"a": word(0, "scale = 2"), "b": word(1)})
        seen = service.check_ins
        await until(lambda: service.check_ins > seen + 1)
        await clock.run_for(100)
    assert service.of("a") == [(0, 10, OK), (1, 20, OK)]
    assert service.of("b") == [(1, 0, OK)]


async def test_a_wrong_address_is_mended_by_a_new_plant_file(device, tmp_path):
    service = Recorder(plant_text(modbus(free_port()), {"a": word(0)}))
    async with running(service, tmp_path, clock := Lockstep()):
        await clock.run_for(50)
        service.text, seen = plant_text(modbus(device.port), {"a": word(0)}), service.check_ins
        await until(lambda: service.check_ins > seen + 1)
        await clock.run_for(70)
    assert service.of("a") == [(0, None, UNREACHABLE), (1, 10, OK)]


async def test_a_collector_starts_from_its_cached_plant_file_while_the_service_is_down(service, tmp_path):
    async with running(service, tmp_path, Lockstep()):
        pass
    service.failure = Unavailable("down")
    async with running(service, tmp_path, clock := Lockstep()) as collector:
        await clock.run_for(180)
        assert (service.rows, collector.reports("valle")["src"].spool_readings) == ([], 3)
        service.failure = None
        await until(lambda: not collector.reports("valle")["src"].spool_readings)
    assert service.of("a") == [(0, 10, OK), (1, 10, OK), (2, 10, OK)]
