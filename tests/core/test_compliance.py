"""The year's checks, on both sides of each boundary in docs/method.md."""

import numpy as np
import pytest

from cems import clock
from cems.service.compliance import compliance
from cems.service.loads import loads
from cems.times import year_interval
from tests.support.cases import FLOW, MODES, NOX, checks, figures_of, listed, plant_toml
from tests.support.works import MADRID, minute, steady

START = "2025-04-01"


def of_periods(values, minutes=30, start=START, channel="nox", **stack):
    series = np.repeat(np.array(values, dtype=float), minutes)
    return figures_of(plant_toml(**stack), {channel: steady(start, len(series), series)})


@pytest.mark.parametrize(
    ("rules", "half_hours", "verdict"),
    [
        ("oficemen-waste", 119, "pass"),
        ("oficemen-waste", 120, "fail"),
        ("ied-cement", 120, "pass"),
        ("ied-cement", 121, "fail"),
    ],
)
def test_exactly_sixty_abnormal_hours_fail_only_the_strict_rule(rules, half_hours, verdict):
    figures = of_periods([2000, 300] * half_hours, rules=rules)
    for pollutant in ("NOx", None):
        assert checks(figures, pollutant=pollutant)["abnormal_hours"] == (half_hours / 2, verdict)


@pytest.mark.parametrize(
    ("values", "hours", "verdict"),
    [
        ([2000] * 8, 4, "pass"),
        ([2000] * 9, 4.5, "fail"),
        ([2000] * 4 + [None] * 3 + [2000] * 5, 4.5, "fail"),
        ([2000] * 4 + [300] + [2000] * 5, 2.5, "pass"),
        ([300], 0, "pass"),
    ],
)
def test_an_invalid_period_neither_ends_an_abnormal_run_nor_adds_to_it(values, hours, verdict):
    assert checks(of_periods(values))["abnormal_run"] == (hours, verdict)


def test_a_stop_ends_an_abnormal_run_and_so_does_the_new_year():
    toml = plant_toml(channels={"nox": NOX, "mode": {"unit": "code"}}, state=MODES)
    start = "2024-12-31T22:00"
    mode = [2] * 300 + [0] * 30 + [2] * 60
    figures = figures_of(toml, {"nox": steady(start, 390, 2000), "mode": steady(start, 390, mode)})
    assert [checks(figures, year)["abnormal_run"][0] for year in (2024, 2025)] == [2, 3]


def test_the_stack_counts_a_period_once_however_many_pollutants_are_abnormal():
    toml = plant_toml(
        channels={"nox": NOX, "so2": NOX | {"measures": "SO2"}},
        limits=[{"pollutant": "NOx", "value": 500}, {"pollutant": "SO2", "value": 50}],
    )
    batch = {
        "nox": steady(START, 90, [2000] * 60 + [0] * 30),
        "so2": steady(START, 90, [0] * 30 + [200] * 60),
    }
    assert checks(figures_of(toml, batch), pollutant=None)["abnormal_hours"] == (1.5, "pass")


@pytest.mark.parametrize(("exceeded", "verdict"), [(3, "pass"), (4, "fail")])
def test_ninety_seven_days_in_a_hundred_are_enough_by_the_guide(exceeded, verdict):
    figures = of_periods([700] * exceeded + [300] * (100 - exceeded), 1440, rules="oficemen")
    assert checks(figures)["daily"] == (pytest.approx(1 - exceeded / 100), verdict)
    assert "invalid_days" not in checks(figures)


@pytest.mark.parametrize(("days", "verdict"), [(10, "pass"), (11, "fail")])
def test_a_year_may_have_ten_invalid_days(days, verdict):
    found = checks(of_periods(([None] * 6 + [300] * 42) * days))
    assert found["invalid_days"] == (days, verdict)
    assert found["daily"] == (None, "insufficient")


@pytest.mark.parametrize(("lost", "verdict"), [(10, "pass"), (11, "fail")])
def test_availability_may_be_exactly_ninety_per_cent(lost, verdict):
    assert checks(of_periods([None] * lost + [300] * (100 - lost)))["availability"] == (
        pytest.approx(1 - lost / 100),
        verdict,
    )


def test_a_year_with_no_data_passes_nothing():
    figures = of_periods([300] * 48, channels={"nox": NOX, "flow": FLOW})
    found = compliance(figures, 2024)
    assert len(found) == 7
    assert {each.verdict for each in found} == {"insufficient"}
    assert [each.value for each in found] == [None] * 6 + [0]
    (load,) = loads(figures, year_interval(2024, MADRID))
    assert (load.recorded, load.incomplete, load.coverage) == (0, True, None)


@pytest.mark.parametrize(
    ("now", "recorded", "verdict"),
    [
        ("2026-03-01", (181 * 24 - 1) / 8760, "insufficient"),
        ("2025-07-01T04:00", 4343 / 4347, "pass"),
        ("2025-07-01T05:00", 4343 / 4348, "insufficient"),
    ],
)
def test_a_record_that_stops_in_june_is_incomplete_and_not_a_stopped_plant(
    monkeypatch, now, recorded, verdict
):
    monkeypatch.setattr(clock, "now_seconds", lambda: minute(now) * 60)
    figures = of_periods([300] * (181 * 24 - 1), 60, "2025-01-01")
    assert checks(figures, pollutant=None)["record"] == (pytest.approx(recorded), verdict)
    assert loads(figures, year_interval(2025, MADRID))[0].incomplete == (verdict != "pass")
    assert listed(figures, "year")[0].provisional


def test_a_pollutant_whose_limit_begins_next_year_has_no_checks():
    assert checks(of_periods([300], limits=[{"pollutant": "NOx", "value": 500, "from": "2026-01-01"}])) == {}


def test_monthly_and_annual_limits_give_the_share_that_complies():
    limits = [{"pollutant": "NOx", "value": 500, "monthly": 300, "annual": 310}]
    found = checks(of_periods([400] * 30 + [420] * 30, 1440, limits=limits))
    assert (found["monthly"], found["annual"]) == ((0.5, "fail"), (1, "pass"))


def test_a_check_does_not_vanish_when_a_later_limit_of_the_year_leaves_its_key_out():
    limit = {"pollutant": "NOx", "value": 500}
    found = checks(of_periods([400] * 48, limits=[limit | {"annual": 250}, limit | {"from": "2025-07-01"}]))
    assert found["annual"] == (None, "insufficient")


def test_a_short_b_that_begins_later_does_not_hide_half_hours_above_short_a():
    limit = {"pollutant": "NOx", "value": 200, "short_a": 400}
    limits = [limit, limit | {"from": "2025-07-01", "short_b": 200}]
    found = checks(of_periods([900] + [100] * 3, rules="ied-incineration", limits=limits))
    assert found["short"] == (0.75, "fail")


@pytest.mark.parametrize(("high_hours", "value", "verdict"), [(5, 0.95, "pass"), (6, 0.94, "fail")])
def test_combustion_wants_ninety_five_per_cent_of_hours_within_twice_the_limit(high_hours, value, verdict):
    figures = of_periods([1101] * high_hours + [1100] + [200] * (99 - high_hours), 60, rules="ied-combustion")
    assert checks(figures)["short"] == (pytest.approx(value), verdict)


@pytest.mark.parametrize(("value", "verdict"), [(600, "pass"), (601, "fail")])
def test_combustion_holds_months_against_the_limit_itself(value, verdict):
    found = checks(of_periods([value] * 24, 60, rules="ied-combustion"))
    assert (found["daily"][1], found["monthly"][1]) == ("pass", verdict)
    assert set(found) == {"daily", "invalid_days", "monthly", "short"}


@pytest.mark.parametrize(
    ("high", "value", "verdict", "abnormal_hours"),
    [
        ([440] * 50, 1, "pass", 0),
        ([441] * 3 + [240], 0.97, "pass", 1.5),
        ([441] + [241] * 3, 0.96, "fail", 0.5),
    ],
)
def test_incineration_wants_all_half_hours_within_a_or_nearly_all_within_b(
    high, value, verdict, abnormal_hours
):
    limits = [{"pollutant": "NOx", "value": 200, "short_a": 400, "short_b": 200}]
    found = checks(of_periods(high + [100] * (100 - len(high)), rules="ied-incineration", limits=limits))
    assert found["short"] == (pytest.approx(value), verdict)
    assert found["abnormal_hours"][0] == abnormal_hours


def co_checks(ten_minute_means):
    limits = [{"pollutant": "CO", "value": 50, "short_a": 100, "ten_minute": 150}]
    channels = {"co": NOX | {"measures": "CO"}}
    figures = of_periods(
        ten_minute_means, 10, channel="co", rules="ied-incineration", channels=channels, limits=limits
    )
    return checks(figures, pollutant="CO")


@pytest.mark.parametrize(
    ("first_day", "value"),
    [
        ([400] * 7 + [155] + [10] * 136, 1),  # 137 of 144 means are within 150
        ([400] * 8 + [10] * 136, 0.5),
        ([200, 10, 10] * 48, 1),  # a third of the means are over, but no half-hour is
    ],
)
def test_co_wants_each_day_within_its_half_hourly_or_its_ten_minute_limit(first_day, value):
    assert co_checks(first_day + [10] * 144)["short"] == (value, "pass" if value == 1 else "fail")


@pytest.mark.parametrize(("exceeded", "verdict"), [(3, "pass"), (4, "fail")])
def test_co_may_exceed_on_three_days_in_a_hundred(exceeded, verdict):
    assert co_checks([60] * 144 * exceeded + [10] * 144 * (100 - exceeded))["daily"][1] == verdict
