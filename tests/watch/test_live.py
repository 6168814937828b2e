import json

import pytest

from cems.service.averages import day_averages
from cems.service.compliance import compliance
from cems.service.evaluation import fresh
from tests.support import run_cems
from tests.support.works import KILN, import_batch, load_worked_day, minute, steady
from tests.watch.rig import OFF, STARTUP, batch, plant_toml

LIVE = "/v1/plants/works/stacks/kiln/live"


def left(budgets):
    return {each.budget: each.left for each in budgets}


def test_the_worked_day_seen_from_ten_past_three(store, sqlite_address, client_as):
    load_worked_day(store)
    found = client_as("viewer").get(LIVE, params={"at": "2025-06-10T15:10"}).json()
    (nox,) = found["pollutants"]
    assert (found["state"], found["state_since"]) == ("normal", "2025-06-10T04:00:00+02:00")
    assert (nox["standardised"], nox["limit"], nox["abnormal_above"]) == (pytest.approx(550), 500, 1000)
    assert (nox["last_short"]["status"], nox["last_short"]["validated"]) == ("abnormal", pytest.approx(1110))
    assert nox["short_forecast"]["validated"] == pytest.approx(450)
    # 19 used periods and ten minutes at 450; 17 periods and twenty minutes to come.
    assert nox["headroom"] == pytest.approx(100 + (37 * 500 - (19 + 1 / 3) * 450) / (17 + 2 / 3))
    assert nox["day_so_far"]["warning"]
    assert {each["budget"]: each["left"] for each in nox["budgets"]} == {
        "abnormal_run": 3,
        "abnormal_year": 59,
        "lost_periods": 4,
        "invalid_days": 10,
    }
    command = ("live", "works/kiln", "--at", "2025-06-10T15:10")
    assert json.loads(run_cems(sqlite_address, *command, "--format", "json").stdout) == found
    table = run_cems(sqlite_address, *command).stdout
    assert "654.71" in table
    assert "512.86 with its abnormal periods" in table


def test_a_stack_fed_its_headroom_ends_the_day_on_its_limit(kiln):
    (nox,) = kiln.feed(430, 480).feed(187, 770).live().pollutants
    kiln.feed(1440 - 617, nox.headroom)
    with fresh(kiln.store, KILN) as figures:
        (day,) = day_averages(figures, figures.span)
    assert (day.status, day.validated, day.provisional) == ("compliant", pytest.approx(500, rel=1e-10), False)
    assert kiln.live().pollutants[0].yesterday == day


def test_nothing_is_forecast_from_old_readings(kiln):
    assert not kiln.feed(100, 500).wait(minutes=9).live().silent
    found = kiln.wait(minutes=1).live()
    (nox,) = found.pollutants
    assert (found.silent, found.age_seconds, found.state) == (True, 602, "normal")
    assert {nox.headroom, nox.standardised, nox.day_forecast.status, nox.short_forecast.validated} == {None}
    assert [each.value for each in kiln.wait(minutes=5000).live().channels if each.silent] == [500, 10, 2]


def test_a_stack_with_no_readings_has_an_answer_and_a_wrong_time_a_refusal(kiln, client_as):
    client = client_as("viewer")
    found = client.get(LIVE).json()
    assert (found["silent"], found["state"], found["recorded_until"]) == (True, None, None)
    assert "has not come yet" in client.get(LIVE, params={"at": "2025-06-11"}).json()["detail"]
    assert client.get(LIVE, params={"at": "1990-01-01"}).json()["state"] is None


def test_a_stopped_plant_is_forecast_to_stay_so_and_still_has_a_headroom(kiln):
    (nox,) = kiln.feed(720, 500).feed(60, 3, mode=OFF).live().pollutants
    assert (nox.level, nox.short_forecast.status) == (None, "off")
    assert (nox.day_forecast.status, nox.day_forecast.validated) == ("compliant", 400)
    assert nox.headroom == pytest.approx(100 + (46 * 500 - 24 * 400) / 22)


def test_a_dead_analyser_gives_no_forecast(kiln):
    (nox,) = kiln.feed(60, 500).feed(40, None).live().pollutants
    assert (nox.level, nox.day_forecast.status, nox.short_forecast.status) == (None, None, None)


def test_a_source_that_is_a_minute_behind_makes_no_unknown_state_and_no_lost_minute(kiln):
    before = kiln.feed(100, 500).live()
    after = kiln.record({"nox": steady(kiln.next_minute, 1, 500)}, 1).live()
    assert (after.state, after.state_since) == ("normal", before.state_since)
    assert after.pollutants[0].headroom == before.pollutants[0].headroom


def test_a_state_and_an_abnormal_run_are_followed_back_over_days_and_new_year(new_kiln):
    kiln = new_kiln("2024-12-11T00:00").feed(300, 200, mode=STARTUP).feed(21 * 1440 - 390, 500)
    found = kiln.feed(60, 1300).feed(60, None).feed(40, 1300).live()
    assert found.state_since.isoformat() == "2024-12-11T05:00:00+01:00"
    assert left(found.pollutants[0].budgets) == {
        "abnormal_run": 2.5,
        "abnormal_year": 59.5,
        "lost_periods": 4,
        "invalid_days": 10,
    }


def test_the_years_budgets_follow_late_data_and_agree_with_compliance(kiln):
    assert left(kiln.feed(60, 500).live().budgets) == {"abnormal_year": 60}
    import_batch(kiln.store, batch(minute("2025-06-07T22:00"), 120, 1300))
    found = kiln.live()
    assert left(found.budgets) == {"abnormal_year": 58}
    # Nothing was recorded on the 8th and the 9th, and then the state is unknown.
    assert left(found.pollutants[0].budgets)["invalid_days"] == 8
    with fresh(kiln.store, KILN) as figures:
        checks = {each.check: each.value for each in compliance(figures, 2025)}
    assert (checks["abnormal_hours"], checks["invalid_days"]) == (2, 2)


def test_a_budget_that_the_rules_switch_off_is_left_out(new_kiln):
    found = new_kiln(toml=plant_toml(rules="ied-combustion")).feed(60, 500).live()
    assert (left(found.pollutants[0].budgets), found.budgets) == ({"lost_periods": 3, "invalid_days": 10}, [])


def test_an_hourly_channel_does_not_take_the_present_past_the_other_readings(new_kiln):
    hourly = 'hg = { measures = "Hg", unit = "mg/Nm3", basis = "dry", every_minutes = 60 }\nmode = '
    kiln = new_kiln(toml=plant_toml().replace("mode = ", hourly)).feed(720, 500)
    kiln.record(batch(kiln.next_minute, 1, 500) | {"hg": steady(kiln.next_minute, 1, 0.01)}, 1)
    found = kiln.wait(minutes=5).live()
    assert (found.state, found.recorded_until.isoformat()) == ("normal", "2025-06-10T12:01:00+02:00")
    assert found.pollutants[0].headroom == pytest.approx(100 + (1440 * 500 - 721 * 400) / 719)
    assert kiln.wait(minutes=5).active() == {"stack_silent"}
