"""The SQL views give what the use cases give."""

from datetime import datetime

import pytest

from cems.readings import Series, Status
from cems.service.averages import averages
from cems.service.evaluation import fresh, refresh
from cems.service.evidence.corrections import approve_correction, propose_correction, withdraw_correction
from cems.service.evidence.proposals import Proposal
from cems.service.loads import loads
from cems.service.plants import apply_plant
from cems.service.recording import record_readings
from cems.service.storage import set_sealing
from cems.times import Interval, to_minute
from tests.store.test_evaluation import STACK, random_batch
from tests.support.cases import plant_toml
from tests.support.works import KILN, import_batch, load_worked_day, minute, steady

VIEWS = ("short_averages", "day_averages", "day_loads")


def view(store, name):
    with store.read() as tx:
        cursor = tx.cursor(f"SELECT * FROM {name} ORDER BY start_time")
        names = [column[0] for column in cursor.description]
        rows = [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]
    for row in rows:
        for key in {"start_time", "end_time"} & {*row}:
            row[key] = to_minute(datetime.fromisoformat(str(row[key])))
    return rows


def as_row(average):
    fields = average.model_dump()
    renamed = {
        "start_time": to_minute(fields.pop("start")),
        "end_time": to_minute(fields.pop("end")),
        "limit_value": fields.pop("limit"),
    }
    return {"plant": "works", "stack": "kiln", "stale": False, **fields, **renamed}


def correct(store, **proposal):
    made = propose_correction(store, KILN, "operator", Proposal(reason="A test", **proposal))
    return approve_correction(store, "works", made.id, "approver").id


def stale_days(store):
    found = [{str(row["local_day"])[-2:] for row in view(store, name) if row["stale"]} for name in VIEWS]
    assert found[0] == found[1] == found[2]
    return sorted(found[0])


@pytest.mark.parametrize(
    ("zone", "rules", "start"),
    [
        ("Europe/Madrid", "oficemen-waste", "2025-10-24T19:07"),  # One day has 25 hours,
        ("Australia/Lord_Howe", "ied-combustion", "2025-10-02T19:07"),  # and one a last period that is short.
    ],
)
def test_every_average_and_load_in_the_views_is_the_use_cases(any_store, zone, rules, start):
    apply_plant(any_store, plant_toml(zone, rules=rules, **STACK), "operator")
    import_batch(any_store, random_batch(3, minute(start), 9000, 500))
    day = f"{start[:8]}{int(start[8:10]) + 2:02}"
    correct(any_store, kind="invalidate", channel="nox", start=f"{day}T10:00", end=f"{day}T12:10")
    with fresh(any_store, KILN) as figures:
        expected = {
            period: list(map(as_row, averages(figures, period, figures.span))) for period in ("short", "day")
        }
        days = [Interval(row["start_time"], row["end_time"]) for row in expected["day"]]
        by_method = [[loads(figures, each, method)[0] for method in ("minute", "hourly")] for each in days]
    for period, rows in expected.items():
        found = view(any_store, f"{period}_averages")
        assert [{key: row[key] for key in rows[0]} for row in found] == rows
    for mark in ("provisional", "substituted", "corrected", "lost"):
        assert {row[mark] for row in expected["short"]} == {False, True}, mark
    for row, (by_minute, hourly) in zip(view(any_store, "day_loads"), by_method, strict=True):
        wanted = by_minute.model_dump(include={"operating_hours", "unknown_hours", "coverage"})
        masses = {
            "measured_kg": by_minute.measured_kg,
            "minute_method_kg": by_minute.kg,
            "hourly_method_kg": hourly.kg,
        }
        wanted |= masses if by_minute.operating_hours else dict.fromkeys(masses)
        assert {key: row[key] for key in wanted} == pytest.approx(wanted)


def test_the_views_give_the_worked_days_figures(any_store):
    load_worked_day(any_store)
    refresh(any_store, KILN)
    (day,), (load,) = view(any_store, "day_averages"), view(any_store, "day_loads")
    assert (str(day["local_day"]), day["start_time"]) == ("2025-06-10", minute("2025-06-10T00:00"))
    assert (load["measured_kg"], load["minute_method_kg"]) == pytest.approx((1966.5, 2013.79), abs=0.005)
    assert len(view(any_store, "short_averages")) == 48


@pytest.fixture
def four_days(any_store):
    apply_plant(any_store, plant_toml(), "operator")
    import_batch(any_store, {"nox": steady("2025-06-10T00:00", 5000, 400)})
    refresh(any_store, KILN)
    return any_store


def test_a_change_marks_its_day_and_all_later_ones_until_they_are_evaluated(four_days):
    assert stale_days(four_days) == []
    correct(four_days, kind="invalidate", channel="nox", start="2025-06-12T10:00", end="2025-06-12T11:00")
    assert stale_days(four_days) == ["12", "13"]
    refresh(four_days, KILN)
    assert stale_days(four_days) == []


def test_a_reading_days_later_marks_the_day_that_the_record_ended_in(four_days):
    record_readings(four_days, KILN, {"nox": steady("2025-06-20T12:00", 1, 400)}, "dcs")
    assert stale_days(four_days) == ["13"]


def test_withdrawing_the_stop_that_ended_the_record_marks_the_days_that_will_go(four_days):
    stop = correct(four_days, kind="declare", state="off", start="2025-06-16T00:00", end="2025-06-17T00:00")
    refresh(four_days, KILN)
    withdraw_correction(four_days, "works", stop, "approver", "A test")
    assert {"13", "14", "15", "16"} <= {*stale_days(four_days)}


def test_a_stack_that_left_the_plant_file_is_not_shown(four_days):
    apply_plant(four_days, plant_toml().replace("stacks.kiln", "stacks.mill"), "operator")
    assert [view(four_days, name) for name in VIEWS] == [[], [], []]


def test_minutes_are_shown_only_while_sealing_is_off(any_store):
    apply_plant(any_store, plant_toml(), "operator")
    set_sealing(any_store, "operator", "off")
    noon, statuses = minute("2025-06-10T12:00"), [Status.OK, Status.CALIBRATION, Status.FAULT]
    record_readings(
        any_store, KILN, {"nox": Series.of(range(noon, noon + 3), [1.25, 8, None], statuses)}, "dcs"
    )
    assert [
        (row["stack"], row["channel"], row["start_time"] - noon, row["value"], row["status"])
        for row in view(any_store, "minute_readings")
    ] == [
        ("kiln", "nox", 0, 1.25, "ok"),
        ("kiln", "nox", 1, 8, "calibration"),
        ("kiln", "nox", 2, None, "fault"),
    ]
    set_sealing(any_store, "operator", "on")
    assert view(any_store, "minute_readings") == []
