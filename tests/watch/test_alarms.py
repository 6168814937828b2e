"""Alarms that come from a stack's readings."""

import json

import pytest

from cems.errors import Refused
from cems.plant.model import parse_plant
from cems.service.recording import record_readings
from cems.service.watch import looks, raising
from tests.support import run_cems
from tests.support.works import KILN, minute, steady
from tests.watch.rig import OFF, STARTUP, UNKNOWN, Kiln, batch, hook_to, plant_toml


def test_a_good_day_raises_nothing(kiln):
    for _ in range(10):
        kiln.feed(157, 590)
    assert kiln.alarms() == []


def test_a_bad_day_is_foreseen_then_seen_then_judged(kiln):
    kiln.feed(360, 500).feed(30, 700)
    assert kiln.active() == {"day_forecast"}
    assert kiln.one("day_forecast").message == (
        "NOx is heading for a daily mean of 550 mg/Nm3, over 500. "
        "It runs at 700 standardised; headroom: 631.42."
    )
    assert kiln.feed(330, 700).active() == {"day_forecast"}
    assert kiln.feed(30, 700).active() == {"day_forecast", "day_over_limit"}
    kiln.feed(690, 700).feed(35, 500).feed(10, 500)
    assert kiln.active() == {"day_exceeded"}
    assert kiln.one("day_exceeded").values == {
        "pollutant": "NOx",
        "day": "2025-06-10",
        "validated": 550,
        "limit": 500,
    }
    assert kiln.feed(1400, 500).active() == set()
    assert len(kiln.alarms(kind="day_exceeded")) == 1


def test_a_forecast_that_hovers_about_the_limit_is_one_alarm(kiln):
    for value in (604, 596) * 4:
        kiln.feed(30, value)
    assert kiln.one("day_forecast").active
    kiln.feed(30, 400).feed(9, 400).feed(30, 900).feed(30, 400).feed(9, 400)
    assert kiln.one("day_forecast").active
    assert not kiln.feed(1, 400).one("day_forecast").active


def test_abnormal_operation_is_foreseen_and_warned_of_at_half_its_four_hours(kiln):
    assert kiln.feed(60, 300).feed(5, 1300).active() == {"short_forecast"}
    assert "abnormal" not in kiln.feed(24, 1300).active()
    assert "abnormal" in kiln.feed(1, 1300).active()
    assert "day_with_abnormal" in kiln.active()
    assert "abnormal_run_near" not in kiln.feed(89, 1300).active()
    assert kiln.feed(1, 1300).one("abnormal_run_near").values["used"] == 2
    assert "abnormal_run_spent" not in kiln.feed(30, None).feed(119, 1300).active()
    assert kiln.feed(1, 1300).one("abnormal_run_spent").severity == "critical"
    assert not {kind for kind in kiln.feed(30, 300).active() if kind.startswith("abnormal")}
    assert kiln.one("abnormal").values["start"] == "2025-06-10T01:00:00+02:00"


def test_a_run_over_midnight_is_one_alarm(new_kiln):
    kiln = new_kiln("2025-06-10T22:30").feed(30, 300)
    for _ in range(8):
        kiln.feed(20, 1300)
    assert kiln.one("abnormal").active
    assert kiln.one("abnormal_run_near").raised_at.isoformat()[:16] == "2025-06-11T01:00"


def test_what_came_and_went_while_the_link_was_down_is_still_told_once(new_kiln, hook):
    kiln = new_kiln(toml=plant_toml(hook_to(hook.url, more='kinds = ["abnormal"]'))).feed(60, 300)
    kiln.feed(120, [1300] * 60 + [300] * 60).feed(1, 300).restart()
    kiln.feed(1, 300).deliver()
    assert hook.events == [("alarm.raised", "abnormal"), ("alarm.cleared", "abnormal")]


def test_silence_does_not_clear_abnormal_operation(kiln):
    assert {"abnormal", "stack_silent"} <= kiln.feed(60, 300).feed(70, 1300).wait(minutes=90).active()
    kiln.feed(90, 1300)
    assert kiln.one("abnormal").active
    assert not kiln.one("stack_silent").active


def test_abnormal_operation_at_the_end_of_a_late_backlog_is_told_and_held_for_a_day(kiln):
    kiln.feed(60, 300).wait(minutes=300).feed(130, 1300)
    assert {"stack_silent", "abnormal", "abnormal_run_near"} <= kiln.active()
    assert kiln.one("abnormal").notified
    assert kiln.wait(minutes=1200).one("abnormal").active
    assert not kiln.wait(minutes=120).one("abnormal").active


def test_an_hour_over_twice_the_limit_of_a_combustion_plant(new_kiln):
    kiln = new_kiln(toml=plant_toml(rules="ied-combustion")).feed(60, 300).feed(60, 1100)
    assert "short_exceeded" not in kiln.active()
    assert kiln.feed(60, 1101).feed(60, 1400).one("short_exceeded").values["validated"] == 1001
    assert not kiln.feed(60, 300).one("short_exceeded").active


def test_what_a_days_last_period_brings_is_not_lost_at_midnight(new_kiln):
    kiln = new_kiln("2025-06-10T18:00", plant_toml(rules="ied-combustion")).feed(60, 300).feed(240, None)
    assert kiln.feed(60, 1400).one("short_exceeded").active
    assert not kiln.feed(60, 300).feed(60, 300).one("short_exceeded").active
    assert len(kiln.feed(1080, 300).feed(239, None).alarms(kind="lost_periods_spent")) == 1
    assert kiln.feed(1, None).alarms(kind="lost_periods_spent")[1].values["day"] == "2025-06-11"


def test_abnormal_operation_in_a_backlog_of_days_is_told(kiln):
    kiln.feed(60, 300).feed(3000, [1300] * 60 + [300] * 2940).feed(1440, 300)
    assert (kiln.one("abnormal").values["used"], kiln.one("abnormal").notified) == (1, True)


def test_a_month_over_its_limit(new_kiln):
    kiln = new_kiln("2025-06-30T12:00", plant_toml(limit="monthly = 300")).feed(720, 500)
    assert (
        kiln.one("month_exceeded").message
        == "NOx exceeded its monthly limit of 300 mg/Nm3 in 2025-06, with 400."
    )


def test_lost_periods_and_invalid_days_near_their_end(new_kiln):
    kiln = new_kiln(toml=plant_toml(overrides="max_invalid_days = 1")).feed(30, 300)
    assert kiln.feed(119, None).active() == set()
    assert kiln.feed(1, None).feed(59, None).active() == {"lost_periods_near"}
    assert kiln.feed(1, None).active() == {"lost_periods_near", "lost_periods_spent", "invalid_days_near"}
    assert kiln.feed(1230, 300).active() == {"invalid_days_near"}
    assert kiln.feed(180, None).one("invalid_days_spent").values["used"] == 2


def test_the_years_abnormal_hours_near_their_end(new_kiln):
    kiln = new_kiln(toml=plant_toml(overrides="abnormal_year_hours = 2.5")).feed(30, 300)
    assert "abnormal_year_near" not in kiln.feed(90, 1300).feed(30, 300).active()
    assert kiln.feed(30, 1300).one("abnormal_year_near").values["used"] == 2
    assert kiln.feed(30, 1300).one("abnormal_year_spent").active


def test_a_silent_stack_and_a_silent_channel(kiln):
    assert kiln.feed(30, 300).wait(minutes=9).active() == set()
    assert kiln.wait(minutes=1).one("stack_silent").message.endswith("since 2025-06-10 00:30.")
    readings = batch(kiln.next_minute, 10, 300)
    del readings["o2"]
    assert kiln.record(readings, 10).active() == {"channel_silent"}
    assert kiln.feed(1, 300).active() == set()


def test_after_its_own_stop_the_service_waits_for_the_backlog(kiln):
    kiln.feed(30, 300).seconds += 3600
    kiln.restart()
    assert kiln.look().wait(seconds=20).active() == set()
    assert kiln.wait(seconds=20).active() == {"stack_silent"}


def test_a_long_start_up_and_a_long_unknown_state(kiln):
    assert kiln.feed(719, 900, mode=STARTUP).active() == set()
    assert kiln.feed(1, 900, mode=STARTUP).active() == {"long_startup"}
    assert kiln.feed(1, 300).feed(59, 300, mode=UNKNOWN).active() == set()
    assert "declare the state" in kiln.feed(1, 300, mode=UNKNOWN).one("long_unknown").message


def test_a_value_over_range_counts_only_while_the_plant_runs(kiln):
    assert kiln.feed(10, 3500, mode=OFF).feed(10, 3000, mode=STARTUP).active() == set()
    assert kiln.feed(1, 3001, mode=STARTUP).one("over_range").values["value"] == 3001


def test_an_ignored_kind_and_a_removed_stack_have_no_alarms(kiln):
    assert kiln.feed(60, 700).wait(minutes=10).active() == {"day_forecast", "stack_silent"}
    kiln.apply(plant_toml('[alarms]\nignore = ["stack_silent"]'))
    assert kiln.look().active() == {"day_forecast"}
    kiln.apply(plant_toml().replace("stacks.kiln", "stacks.mill"))
    kiln.watch.quick_round()
    kiln.seconds += 600
    kiln.watch.quick_round()
    assert kiln.active() == set()


def test_importing_history_raises_and_sends_nothing_even_up_to_this_minute(new_kiln, hook):
    kiln = new_kiln("2025-06-10T12:00", plant_toml(hook_to(hook.url)))
    kiln.import_file(batch(minute("2025-06-06T00:00"), 4 * 1440 + 721, 1300))
    assert kiln.wait(minutes=1).wait(minutes=600).alarms() == kiln.messages() == []


def test_old_readings_that_are_posted_are_history_too(new_kiln, hook):
    kiln = new_kiln(toml=plant_toml(hook_to(hook.url)))
    record_readings(kiln.store, KILN, batch(minute("2025-06-08T00:00"), 2000, 900), "dcs")
    assert kiln.look().alarms() == kiln.messages() == []


def test_what_an_import_adds_to_a_live_stack_is_listed_and_not_sent(new_kiln, hook):
    kiln = new_kiln(toml=plant_toml(hook_to(hook.url))).feed(600, 300)
    kiln.import_file(batch(minute("2025-06-06T00:00"), 4 * 1440, [1300] * 2 * 1440 + [900] * 2 * 1440))
    assert kiln.feed(1, 300).active() == {"day_exceeded", "abnormal_year_near"}
    assert kiln.messages() == []
    kiln.feed(59, 1300).deliver()
    assert ("alarm.raised", "abnormal_year_near") in hook.events
    assert ("alarm.raised", "day_exceeded") not in hook.events


def test_the_first_live_reading_after_an_import_is_watched(new_kiln, hook):
    kiln = new_kiln("2025-06-10T12:00", plant_toml(hook_to(hook.url)))
    kiln.import_file(batch(minute("2025-06-10T00:00"), 720, 650)).feed(1, 650).deliver()
    assert hook.events == [("alarm.raised", "day_forecast")]


def test_two_processes_that_see_the_same_cause_raise_one_alarm(any_store, monkeypatch, hook):
    kiln = Kiln(any_store, monkeypatch, toml=plant_toml(hook_to(hook.url))).feed(30, 300)
    kiln.seconds += 600

    def overtaken(store, verdict):
        monkeypatch.setattr(looks, "carry_out", raising.carry_out)
        looks.look_at_stack(store, KILN)
        return raising.carry_out(store, verdict)

    monkeypatch.setattr(looks, "carry_out", overtaken)
    looks.look_at_stack(any_store, KILN)
    kiln.wait(seconds=5).deliver()
    assert [alarm.kind for alarm in kiln.alarms()] == ["stack_silent"]
    assert hook.events == [("alarm.raised", "stack_silent")]


def test_a_stack_is_not_read_again_until_it_changes(kiln, monkeypatch):
    kiln.feed(30, 300)
    seen, look = [], looks.look_at_stack
    monkeypatch.setattr(looks, "look_at_stack", lambda *given, **more: seen.append(1) or look(*given, **more))
    kiln.wait(minutes=1).wait(minutes=1)
    assert seen == []
    kiln.record({"nox": steady(kiln.next_minute, 1, 300)}, 1)
    assert seen == [1]


def test_an_alarm_is_acknowledged_once_with_a_comment_that_is_journalled(kiln, client_as, sqlite_address):
    kiln.feed(60, 700).wait(minutes=10)
    editor, url = client_as("editor", "operator"), "/v1/plants/works/alarms"
    assert client_as("viewer").post(f"{url}/1/acknowledgement", json={"comment": "x"}).status_code == 403
    assert editor.post(f"{url}/1/acknowledgement", json={"comment": " "}).status_code == 422
    assert editor.post(f"{url}/9/acknowledgement", json={"comment": "x"}).status_code == 404
    done = editor.post(f"{url}/1/acknowledgement", json={"comment": "More ammonia."}).json()
    assert (done["active"], done["acknowledged_by"], done["comment"]) == (True, "operator", "More ammonia.")
    assert editor.post(f"{url}/1/acknowledgement", json={"comment": "Else."}).status_code == 409
    with kiln.store.read() as tx:
        ((author, detail),) = tx.rows("SELECT author, detail FROM journal WHERE act = 'alarm_acknowledged'")
    assert (author, json.loads(detail)["comment"]) == ("operator", "More ammonia.")

    def listed(**filters):
        return [each["id"] for each in editor.get(url, params=filters).json()["items"]]

    assert (listed(), listed(status="unacknowledged"), listed(status="cleared")) == ([2, 1], [2], [])
    assert listed(to="2025-06-10T01:05") == listed(kind="day_forecast", stack="kiln") == [1]
    assert "More ammonia." in editor.get(url, headers={"Accept": "text/csv"}).text
    run_cems(sqlite_address, "alarms", "acknowledge", "works", 2, "--comment", "Link down.")
    printed = run_cems(sqlite_address, "alarms", "list", "works/kiln", "--format", "json").stdout
    assert json.loads(printed) == editor.get(url).json()
    assert kiln.feed(1, 700).one("stack_silent").comment == "Link down."


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ('[[alarms.email]]\nto = ["a@example.com"]', "alarms.smtp"),
        ('[[alarms.email]]\nto = ["a@example.com\\r\\nBcc: b@example.com"]', "one plain e-mail address"),
        ('[alarms.webhooks.a]\nurl = "https://example.com"', "secret_env"),
        ('[alarms.webhooks.a]\nurl = "example.com"\nsecret_env = "A"', "write the address"),
        ('[alarms.webhooks.a]\nurl = "https://a:b@example.com"\nsecret_env = "A"', "keep passwords out"),
        ('[alarms.webhooks.a]\nurl = "https://example.com"\nsecret_env = "CEMS_DB"', "this secret alone"),
        (hook_to("https://example.com", more='stacks = ["kil"]'), "did you mean 'kiln'"),
        ('[alarms]\nignore = ["stack_silnt"]', "stack_silent"),
        ('[publish]\nsecurity = "none"\nusername = "a"\npassword_env = "A"', "cannot be used"),
    ],
)
def test_a_mistake_in_the_plant_file_is_named(table, said):
    with pytest.raises(Refused, match=said):
        parse_plant(plant_toml(table))


def test_the_headroom_of_a_small_limit_keeps_its_digits_and_is_rounded_down(new_kiln):
    kiln = new_kiln(toml=plant_toml().replace("value = 500", "value = 0.005"))
    alarm = kiln.feed(360, 0.005).feed(30, 0.007).one("day_forecast")
    assert alarm.message.endswith("headroom: 0.006314.")
