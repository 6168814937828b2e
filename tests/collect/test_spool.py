import subprocess
import sys

import pytest

from cems.errors import Conflict, NotFound, Refused, Unavailable
from cems.readings import Status
from cems.store.spool import Damaged, Queue, SpoolFile
from ingest.collect import spool as spool_module
from ingest.collect.sender import MAX_CRASHES, Sender
from ingest.collect.spool import DEFAULT_MEGABYTES, Spool
from tests.collect.rig import START, Recorder

KILN, MILL = Queue("valle", "src", "kiln"), Queue("valle", "src", "mill")


def rows(minutes, channels=("nox",)):
    return [(channel, START + minute, minute + 0.5, 1) for minute in minutes for channel in channels]


@pytest.fixture
def spool(tmp_path):
    spool = Spool(tmp_path)
    yield spool
    spool.close()


def sender_of(service, spool, collected=True):
    return Sender(service, spool, lambda *_: collected)


class Choosy(Recorder):
    """Refuses a whole batch for one reading, as the store does."""

    def __init__(self, is_bad, error=None):
        super().__init__("")
        self.is_bad, self.error, self.calls = is_bad, error or Refused("not this one"), 0

    async def record(self, plant_id, stack_id, rows):
        self.calls += 1
        if any(self.is_bad(stack_id, row) for row in rows):
            raise self.error
        self.rows += rows


async def test_spooled_readings_outlive_a_killed_process(tmp_path):
    script = f"""
import sys, pathlib
from ingest.collect.spool import Queue, Spool
spool = Spool(pathlib.Path(sys.argv[1]))
spool.put({{{KILN!r}: {rows(range(3))!r}}}, {{"note": 3}})
print("spooled", flush=True)
sys.stdin.read()
"""
    command = [sys.executable, "-c", script, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"spooled"
        with pytest.raises(Conflict, match="another collector"):
            Spool(tmp_path)
        process.kill()
    spool, service = Spool(tmp_path), Recorder("")
    assert await sender_of(service, spool).send_all()
    assert (service.rows, spool.notes["note"]) == (rows(range(3)), 3)


async def test_readings_leave_the_spool_only_after_the_service_has_them(spool):
    service = Recorder("")
    spool.put({KILN: rows(range(3))}, {})
    service.failure = Unavailable("down")
    assert not await sender_of(service, spool).send_all()
    assert spool.depths() == {KILN: 3}
    service.failure = None
    assert await sender_of(service, spool).send_all()
    spool.close()
    assert (service.rows, Spool(spool.folder).depths()) == (rows(range(3)), {})


async def test_a_key_that_is_twice_in_a_batch_is_sent_once_and_the_real_reading_wins(spool):
    service, unreachable = Recorder(""), ("nox", START, None, Status.UNREACHABLE)
    spool.put({KILN: [unreachable, *rows([0, 1]), unreachable, ("nox", START + 1, 99.0, 1)]}, {})
    await sender_of(service, spool).send_all()
    assert service.rows == rows([0, 1])


async def test_a_refused_reading_is_set_aside_and_blocks_nothing(spool):
    service = Choosy(lambda _, row: row[:2] == ("so2", START + 5))
    spool.put({KILN: rows(range(9), ["nox", "so2"])}, {})
    assert await sender_of(service, spool).send_all()
    assert len(set(service.rows)) == 17
    assert spool.aside.count("valle", "src") == 1
    kept = (spool.aside.folder / "valle.src.kiln.so2.csv").read_text()
    assert kept == "time,so2,so2_status\n2025-02-19T21:25:00+00:00,5.5,ok\n"


async def test_the_backlog_of_a_channel_that_was_removed_is_set_aside_in_one_piece(spool):
    service = Choosy(lambda _, row: row[0] == "so2", NotFound("no such channel"))
    spool.put({KILN: rows(range(1000), ["nox", "so2"])}, {})
    assert await sender_of(service, spool, collected=False).send_all()
    assert (service.rows, service.calls) == (rows(range(1000)), 3)


async def test_a_service_that_does_not_know_a_collected_stack_yet_gets_it_later_and_the_others_now(spool):
    service = Choosy(lambda stack, _: stack == "kiln", NotFound("no such stack"))
    spool.put({KILN: rows([0]), MILL: rows([1])}, {})
    assert not await sender_of(service, spool).send_all()
    assert (service.rows, spool.depths(), spool.aside.count("valle", "src")) == (rows([1]), {KILN: 1}, 0)


async def test_a_reading_on_which_the_service_always_crashes_is_set_aside_in_the_end(spool):
    service = Choosy(lambda _, row: row[1] == START + 1, RuntimeError("a bug"))
    for minute in range(4):
        spool.put({KILN: rows([minute])}, {})
    sender = sender_of(service, spool)
    assert [await sender.send_all() for _ in range(MAX_CRASHES + 1)] == [False] * MAX_CRASHES + [True]
    assert (service.rows, spool.aside.count("valle", "src")) == (rows([0, 2, 3]), 1)


async def test_a_full_spool_keeps_its_oldest_readings_and_counts_those_that_it_drops(tmp_path, monkeypatch):
    monkeypatch.setattr(spool_module, "MEMORY_READINGS", 1000)
    spool, service = Spool(tmp_path, megabytes=0.1), Recorder("")
    for start in range(0, 10_000, 500):
        spool.put({KILN: rows(range(start, start + 500))}, {})
    kept = spool.depths()[KILN]
    assert (spool.full, kept + spool.dropped[KILN]) == (True, 10_000)
    assert 2000 < kept < 6000
    await sender_of(service, spool).send_all()
    assert (service.rows, spool.full) == (rows(range(kept)), False)


def test_the_default_spool_holds_128_days_of_the_largest_stack(spool):
    channels = [f"channel_{number:03}" for number in range(200)]
    for minute in range(50):
        spool.put({KILN: [(name, START + minute, 123.4567, 1) for name in channels]}, {})
    spool.close()
    assert (spool.folder / "spool.db").stat().st_size / 50 * 128 * 1440 < DEFAULT_MEGABYTES * 1e6


FULL_DISK = """
import asyncio, pathlib, resource, sys
from ingest.collect.sender import Sender
from ingest.collect.spool import Queue, Spool
from tests.collect.rig import Recorder

queue, unlimited = Queue("valle", "src", "kiln"), resource.getrlimit(resource.RLIMIT_FSIZE)
spool, service = Spool(pathlib.Path(sys.argv[1])), Recorder("")
put = lambda minutes: [spool.put({queue: [("nox", minute, 1.0, 1)]}, {}) for minute in minutes]
put(range(10))
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, unlimited[1]))
put(range(10, 20))
assert spool.disk_error and spool.depths()[queue] == 20
assert asyncio.run(Sender(service, spool, lambda *_: True).send_all())
put(range(20, 30))
assert spool.disk_error
resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
put([30])
assert not spool.disk_error
spool.close()
assert asyncio.run(Sender(service, Spool(spool.folder), lambda *_: True).send_all())
print([row[1] for row in service.rows])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="file sizes are limited through setrlimit")
def test_a_disk_that_takes_no_more_is_reported_and_loses_nothing(tmp_path, pytestconfig):
    command = [sys.executable, "-c", FULL_DISK, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert done.stdout.strip() == str(list(range(31))), done.stderr


async def test_a_folder_that_cannot_be_made_does_not_stop_collection(tmp_path):
    (tmp_path / "file").touch()
    spool, service = Spool(tmp_path / "file" / "spool"), Recorder("")
    spool.put({KILN: rows([0])}, {})
    await sender_of(service, spool).send_all()
    assert service.rows == rows([0])
    assert spool.disk_error


def test_a_damaged_spool_is_kept_for_repair_and_a_new_one_begun(tmp_path):
    (tmp_path / "spool.db").write_bytes(b"not a database" * 100)
    spool = Spool(tmp_path)
    spool.put({KILN: rows([0])}, {})
    spool.close()
    assert (spool.disk_error, spool.aside.count("valle", "src")) == (None, 1)
    assert Spool(tmp_path).depths() == {KILN: 1}


def test_a_parcel_from_a_spool_that_was_then_found_damaged_takes_nothing_out_of_the_new_one(
    spool, monkeypatch
):
    def damaged(*_):
        raise Damaged("malformed")

    spool.put({KILN: rows([0])}, {})
    on_its_way = spool.take(KILN, 10)
    with monkeypatch.context() as patch:
        patch.setattr(SpoolFile, "write", damaged)
        spool.put({KILN: rows([1])}, {})
    spool.flush()
    spool.settle(on_its_way)
    assert spool.take(KILN, 10).rows == rows([1])


def test_readings_that_wait_in_memory_at_a_stop_are_written_past_the_bound(tmp_path):
    spool = Spool(tmp_path, megabytes=0.001)
    spool.put({KILN: rows(range(3))}, {})
    assert spool.full
    spool.close()
    assert Spool(tmp_path).take(KILN, 10).rows == rows(range(3))
