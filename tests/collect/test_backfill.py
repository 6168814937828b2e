import math

import pytest

from cems.readings import Status
from cems.times import Interval
from ingest.collect import collector
from ingest.collect.backfill import recover, replay
from ingest.reader import Raw, Record, Unreachable
from tests.collect.rig import START, Lockstep, Recorder, plan_of, plant_text, running, until

OK, CALIBRATION = Status.OK, Status.CALIBRATION
OPCUA = 'protocol = "opcua"\nurl = "opc.tcp://127.0.0.1:1"\n'
NOX = {"nox": 'node = "s=nox"'}
SIGNAL = 'status = [{ means = "calibration", node = "s=cal", holdoff_seconds = 120 }]'
LONG_AGO = -1e6


def records(*pairs):
    return [Record(seconds, Raw(value)) for seconds, value in pairs]


def minutes(histories, source="", started=LONG_AGO, channels=NOX):
    rows = replay(plan_of(OPCUA + source, channels), histories, Interval(0, 5), started)
    return [row[1:] for row in rows["kiln"]]


def test_history_is_weighted_by_time_and_not_by_its_number_of_records():
    history = records((0, 10), (45, 50), (46, 50), (47, 50), (48, 50), (60, 7))
    assert minutes({"s=nox": history})[:2] == [(0, 20, OK), (1, 7, OK)]


def test_a_measured_value_does_not_stand_through_a_hole_in_the_history():
    history = {"s=nox": records((0, 10), (240, 30))}
    assert minutes(history) == [(0, 10, OK), (4, 30, OK)]
    assert [value for _, value, _ in minutes(history, "history_hold_seconds = 600")] == [10, 10, 10, 10, 30]


def test_a_code_stands_until_it_changes():
    found = minutes({"s=m": records((-9000, 2), (200, 3))}, channels={"m": 'node = "s=m", average = false'})
    assert [value for _, value, _ in found] == [2, 2, 2, 3, 3]


def test_nothing_stands_through_the_time_that_the_server_was_down():
    history = {"s=nox": records((0, 10), (58, 10), (240, 30))}
    assert minutes(history, "history_hold_seconds = 600", started=180) == [(0, 10, OK), (4, 30, OK)]
    assert minutes({"s=nox": records((0, 10), (58, 10))}, "history_hold_seconds = 600", math.inf) == [
        (0, 10, OK)
    ]


def test_a_value_is_not_recovered_without_the_history_of_its_status_signal():
    assert minutes({"s=nox": records((0, 10))}, SIGNAL) == []


class Historian:
    started_seconds = LONG_AGO

    def __init__(self, ahead_seconds):
        ramp = [(seconds, seconds // 60) for seconds in range(0, 900, 10)]
        self.kept = {"s=nox": ramp, "s=cal": [(-5000, False), (200, True), (290, False)]}
        self.ahead_seconds = ahead_seconds

    async def history(self, point, start, end):
        found = records(*((seconds + self.ahead_seconds, value) for seconds, value in self.kept[point]))
        return [each for each in found if each.seconds < start][-1:] + [
            each for each in found if start <= each.seconds <= end
        ]


@pytest.mark.parametrize("ahead_seconds", [0, 3600, -90])
async def test_a_gap_is_recovered_in_the_collectors_time_with_a_hold_off_that_began_before_it(ahead_seconds):
    plan = plan_of(OPCUA + SIGNAL, NOX)
    rows, _ = await recover(Historian(ahead_seconds), plan, Interval(6, 9), ahead_seconds)
    assert [row[1:] for row in rows["kiln"]] == [(6, 6, CALIBRATION), (7, 7, OK), (8, 8, OK)]


class Server:
    """Its value is the number of the minute after START, by its own clock, now and in all of the past."""

    started_seconds = LONG_AGO

    def __init__(self):
        self.clock, self.ahead_seconds, self.failures = None, 0, 0

    async def read(self, points):
        self.clock_seconds = self.clock.now() + self.ahead_seconds
        return {"s=nox": Raw(self.clock_seconds // 60 - START)}

    async def history(self, point, start, end):
        if self.failures:
            self.failures -= 1
            raise Unreachable("busy")
        return records(*((seconds, seconds // 60 - START) for seconds in range(int(start), int(end), 30)))

    async def close(self):
        pass


async def restarted(monkeypatch, folder, source="", down_minutes=150, **changes):
    """A minute of polls, a long stop, and three minutes more. Gives the readings and the last report."""
    server, service = Server(), Recorder(plant_text(OPCUA + source, NOX))
    monkeypatch.setattr(collector, "Readers", lambda _: lambda _: server)
    for first, count in ((0, 1), (1 + down_minutes, 3)):
        server.clock = Lockstep((START + first) * 60)
        async with running(service, folder, server.clock) as running_collector:
            await server.clock.run_for(count * 60)
            await until(lambda: not running_collector.reports("valle")["src"].gap_minutes)
            report = running_collector.reports("valle")["src"]
        vars(server).update(changes)
    return sorted(service.of("nox")), report


async def test_the_time_that_the_collector_was_stopped_is_filled_even_after_a_failure(monkeypatch, tmp_path):
    found, _ = await restarted(monkeypatch, tmp_path, failures=1)
    assert found == [(minute, minute, OK) for minute in range(154)]


async def test_no_more_is_filled_than_history_days(monkeypatch, tmp_path):
    found, _ = await restarted(
        monkeypatch, tmp_path, "history_days = 1\npoll_seconds = 15", down_minutes=2000
    )
    assert [minute for minute, *_ in found] == [0, *range(2002 - 1440, 2004)]


async def test_a_gap_in_which_a_clock_was_stepped_is_not_filled(monkeypatch, tmp_path):
    found, report = await restarted(monkeypatch, tmp_path, ahead_seconds=-3600)
    assert [minute for minute, *_ in found] == [0, 151, 152, 153]
    assert "a clock moved by -3,600 s" in report.history_error
