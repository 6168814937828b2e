"""Alarms about analysers, sources and issued reports."""

import pytest

from cems.readings import Status
from cems.service.check_in import CheckIn, SourceReport
from cems.service.evidence.issued import issue_report
from cems.service.evidence.stamps import Subject
from cems.service.leases import check_in
from cems.service.quality.qal3 import enter_checks
from cems.service.quality.requests import CheckEntry, ChecksRequest
from tests.support.works import KILN, minute, steady
from tests.watch.rig import batch, hook_to, plant_toml

QAL3 = "[stacks.kiln.quality.channels.nox]\nspan = 400\ns_zero = 3\ns_span = 6\nevery_days = 7\n"
SOURCE = '[sources.dcs]\nprotocol = "modbus"\nhost = "127.0.0.1"\nremote = true\n'
SOURCED = plant_toml(SOURCE).replace(
    '"code" }', '"code", source = { name = "dcs", table = "input", address = 0, type = "uint16" } }'
)


def calibrated(day, more=""):
    return f'[[stacks.kiln.calibrations]]\nchannel = "nox"\nfrom = {day}\n{more}\n'


def test_a_failed_check_is_an_alarm_at_once_and_an_adjustment_clears_it(new_kiln):
    kiln = new_kiln(toml=plant_toml(QAL3)).feed(60, 300)
    kiln.feed(6, [0, 0, 0, 400, 400, 400], status=Status.CALIBRATION).feed(20, 300)
    assert kiln.active() == set()
    kiln.feed(6, [0, 0, 0, 460, 460, 460], status=Status.CALIBRATION).feed(1, 300)
    assert kiln.one("qal3_out_of_control").values["since"] == "2025-06-10T01:06:00+02:00"
    enter_checks(
        kiln.store, KILN, "operator", ChecksRequest(channel="nox", checks=[CheckEntry(adjusted=True)])
    )
    assert kiln.look().active() == set()


def test_a_test_falls_due_and_then_overdue_as_the_days_pass(new_kiln):
    kiln = new_kiln("2025-01-10T00:00", plant_toml(calibrated("2024-06-15"))).look()
    assert kiln.active() == set()
    assert (
        kiln.wait(minutes=150 * 1440)
        .one("test_due")
        .message.startswith("The AST of nox is due by 2025-06-15")
    )
    assert kiln.wait(minutes=10 * 1440).active() == {"test_due", "test_overdue"}
    kiln.apply(plant_toml(calibrated("2024-06-15") + calibrated("2025-06-18")))
    assert kiln.look().active() == set()


def test_a_due_test_is_sent_only_once_the_stack_is_live(new_kiln, hook):
    kiln = new_kiln(toml=plant_toml(calibrated("2024-06-15") + hook_to(hook.url))).look()
    assert (kiln.one("test_due").notified, kiln.messages()) == (False, [])
    kiln.feed(1, 300).deliver()
    assert hook.events == [("alarm.raised", "test_due")]


def test_a_week_over_the_valid_range_calls_for_a_qal2(new_kiln):
    kiln = new_kiln("2025-06-09T00:00", plant_toml(calibrated("2025-06-01", "valid_up_to = 400")))
    assert kiln.feed(6 * 1440, 450).active() == set()
    assert "2025-06-15" in kiln.feed(1440, 450).one("qal2_called_for").message


def test_an_outage_of_co2_over_five_days(new_kiln):
    channels = 'co2 = { measures = "CO2", unit = "%", basis = "dry" }\n'
    channels += 'flow = { measures = "flow", unit = "Nm3/h", basis = "dry" }\nmode = '
    kiln = new_kiln(toml=plant_toml().replace("mode = ", channels))

    def hours(count, status):
        start, minutes = kiln.next_minute, count * 60
        more = {"co2": steady(start, minutes, 20, status), "flow": steady(start, minutes, 200_000)}
        return kiln.record(batch(start, minutes, 300) | more, minutes).active()

    assert hours(120, Status.FAULT) == set()
    assert hours(1, Status.FAULT) == {"co2_outage"}
    assert hours(1, Status.OK) == set()


def report(kiln, minutes, **health):
    """A collector that checks in for so many minutes."""
    for _ in range(minutes + 1):
        reports = {"dcs": SourceReport(**{"reachable": True, **health})}
        for _ in range(2):
            check_in(kiln.store, "works", CheckIn(collector_id="a", name="a", reports=reports), remote=True)
        kiln.look().seconds += 60
    return kiln.active()


def test_a_source_is_silent_only_once_it_has_been_for_a_while_and_stays_so_over_a_restart(new_kiln):
    kiln = new_kiln(toml=SOURCED)
    assert report(kiln, 9, reachable=False, last_error="refused") == report(kiln, 0) == set()
    assert report(kiln, 10, reachable=False, last_error="refused") == {"source_silent"}
    kiln.restart()
    assert kiln.look().active() == report(kiln, 0, reachable=None) == {"source_silent"}
    assert report(kiln, 0) == set()
    assert kiln.one("source_silent").message == "The source dcs gives no readings: refused"


@pytest.mark.parametrize(
    ("health", "minutes", "kind"),
    [
        ({"clock_skew_seconds": 300.0}, 0, "clock_skew"),
        ({"spool_full": True}, 0, "spool_full"),
        ({"disk_error": "No space left on device"}, 0, "disk_full"),
        ({"dropped_readings": 5}, 0, "readings_dropped"),
        ({"set_aside_files": 1}, 0, "batch_set_aside"),
        ({"delivery_error": "503", "spool_readings": 9}, 10, "readings_waiting"),
        ({"failing_channels": {"kiln/mode": "illegal address"}}, 10, "source_failing"),
    ],
)
def test_each_trouble_of_a_collector_is_an_alarm_while_it_lasts(new_kiln, health, minutes, kind):
    kiln = new_kiln(toml=SOURCED)
    assert report(kiln, minutes, **health) == {kind}
    assert report(kiln, 10) == set()


def test_late_data_that_changes_an_issued_report_is_an_alarm_until_it_is_issued_again(new_kiln, hook):
    kiln = new_kiln("2025-06-12T00:00", plant_toml(hook_to(hook.url)))
    subject = Subject(kind="emissions", plant="works", stack="kiln", period="2025-06-10")
    kiln.import_file(batch(minute("2025-06-10T00:00"), 1200, 300))
    issue_report(kiln.store, "operator", subject)
    assert kiln.look().active() == set()
    kiln.import_file(batch(minute("2025-06-10T20:00"), 240, 500)).deliver()
    assert "report for 2025-06-10 (number 1)" in kiln.one("report_changed").message
    assert hook.events == [("alarm.raised", "report_changed")]
    issue_report(kiln.store, "operator", subject)
    assert kiln.look().active() == set()


def test_after_a_start_a_fleets_analysers_are_looked_at_a_few_at_a_time(new_kiln):
    rest = plant_toml(calibrated("2024-06-15")).partition("[stacks.kiln]")[2]
    stacks = (f"[stacks.kiln]{rest}".replace("stacks.kiln", f"stacks.k{place}") for place in range(27))
    kiln = new_kiln(toml=plant_toml() + "".join(stacks))
    assert len(kiln.look().alarms(kind="test_due")) == 19
    assert len(kiln.wait(seconds=2).alarms(kind="test_due")) == 27
