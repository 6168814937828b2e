"""A request to stop is obeyed whenever it comes, and whatever a library makes of it."""

import asyncio
import sqlite3
from contextlib import closing, suppress

import pytest

from cems.service.plants import apply_plant
from cems.store.spool import Queue
from ingest.collect import collector as collector_module
from ingest.collect.collector import Collector
from ingest.collect.spool import Spool
from tests.collect.hurried import hurried
from tests.collect.rig import START, Device, Lockstep, Recorder, modbus, plant_text, running, until, word
from tests.collect.test_leases import stored


async def test_a_collector_stops_at_whichever_turn_of_a_poll_it_is_cancelled(tmp_path):
    """At some of them the answer is just in, and Python 3.11's `wait_for` drops the cancellation."""
    async with Device({0: 10}) as device:
        service, polled = Recorder(plant_text(modbus(device.port), {"a": word(0)})), set()
        with closing(Spool(tmp_path)) as spool:
            for turns in range(30):
                collector = Collector(service, spool, clock=Lockstep())
                task = asyncio.create_task(collector.run())
                for _ in range(turns):
                    await asyncio.sleep(0)
                polled.add(any(each.reachable for each in collector.reports("valle").values()))
                task.cancel()
                await until(task.cancelled)
    assert polled == {False, True}


@pytest.mark.parametrize("call", ["check_in", "record"])
async def test_a_collector_stops_though_every_call_swallows_a_cancellation(call, tmp_path, monkeypatch):
    monkeypatch.setattr(collector_module, "_FAREWELL_SECONDS", 0.05)
    calls = []

    async def deaf_at_first(*_):
        calls.append(call)
        with suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        await asyncio.Event().wait()

    async with Device({0: 10}) as device:
        service = Recorder(plant_text(modbus(device.port), {"a": word(0)}))
        async with running(service, tmp_path, clock := Lockstep()):
            setattr(service, call, deaf_at_first)
            await clock.run_for(60)
            await until(lambda: calls)
    assert len(calls) == 2  # The second was its farewell.


async def test_a_service_whose_store_is_locked_still_stops_and_spools_its_last_minute(store, tmp_path):
    async with Device({0: 10}) as device:
        apply_plant(store, plant_text(modbus(device.port), {"a": word(0)}), "operator")
        arguments = ("serve", "--port", 0, "--jobs", "collectors", "--db", store.name)
        with (
            hurried(tmp_path, 1.75, *arguments, STOP_SECONDS="3") as service,
            closing(sqlite3.connect(store.name, timeout=60)) as other,
        ):
            await until(lambda: stored(store) and len(device.frames) == 22)
            other.execute("BEGIN IMMEDIATE")
            service.terminate()
            await until(service.poll)
    with closing(Spool(tmp_path / "data" / "spool-cems-db")) as spool:
        assert spool.take(Queue("valle", "src", "kiln"), 10).rows == [("a", START + 1, 10, 1)]
