import math

import pytest

from cems.readings import Status
from cems.times import Interval
from ingest.collect.backfill import recover, replay
from ingest.reader import Raw, Record
from tests.collect.rig import plan_of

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
