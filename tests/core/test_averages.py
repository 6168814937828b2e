"""Periods, days, months and loads, on both sides of each boundary in docs/method.md."""

import pytest

from cems.core.loads import mass_of
from cems.numbers import round_half_up, round_significant
from cems.readings import Series, Status
from cems.service.loads import load_sums, loads
from cems.times import zone_named
from tests.support.cases import FLOW, MODES, NOX, O2, figures_of, listed, plant_toml
from tests.support.works import minute, steady

DAY = "2025-06-10"


def nox_figures(values, start=DAY, **stack):
    return figures_of(plant_toml(**stack), {"nox": steady(start, len(values), values)})


@pytest.mark.parametrize(
    ("overrides", "usable", "status", "lost"),
    [
        ({}, 15, "valid", False),
        ({}, 14, "invalid", True),
        ({"coverage": "2/3"}, 20, "valid", False),
        ({"coverage": "2/3"}, 19, "invalid", True),
        ({"coverage": 0.1}, 3, "valid", False),
        ({"lost_below": 0.3}, 9, "invalid", False),
        ({"lost_below": 0.3}, 8, "invalid", True),
    ],
)
def test_a_period_needs_its_share_of_minutes(overrides, usable, status, lost):
    (period,) = listed(nox_figures([300] * usable + [None] * (30 - usable), overrides=overrides), "short")
    assert (period.status, period.lost, period.minutes) == (status, lost, usable)
    assert (period.validated is None) == (status == "invalid")


@pytest.mark.parametrize(
    ("modes", "status"),
    [
        ([1] * 10 + [3] * 10 + [0] * 10, "startup"),
        ([3] * 8 + [0] * 8 + [2] * 14, "shutdown"),
        ([1] * 7 + [0] * 9 + [2] * 14, "off"),
    ],
)
def test_a_period_that_is_not_assessed_takes_the_commonest_other_state(modes, status):
    toml = plant_toml(channels={"nox": NOX, "mode": {"unit": "code"}}, state=MODES)
    (period,) = listed(
        figures_of(toml, {"nox": steady(DAY, 30, 300), "mode": steady(DAY, 30, modes)}), "short"
    )
    assert (period.status, period.minutes, period.validated, period.lost) == (status, 0, None, False)


@pytest.mark.parametrize(
    ("overrides", "validated"),
    [
        ({}, 400),
        ({"subtraction": "none"}, 500),
        ({"subtraction": "proportional"}, (80 + 800) / 2),
        ({"subtraction": "proportional", "order": "average_first"}, 400),
    ],
)
def test_the_confidence_interval_comes_off_as_the_rules_say(overrides, validated):
    assert listed(nox_figures([100, 900] * 15, overrides=overrides), "short")[0].validated == pytest.approx(
        validated
    )


def test_a_validated_value_is_raised_to_zero_only_after_averaging():
    found = listed(nox_figures([0, 240] * 15 + [-3] * 30), "short")
    assert [(each.standardised, each.validated) for each in found] == [(120, 20), (-3, 0)]


@pytest.mark.parametrize(
    ("order", "standardised"), [("reading_first", (100 + 1100 / 3) / 2), ("average_first", 1100 / 7)]
)
def test_the_order_decides_how_air_ingress_weighs(order, standardised):
    toml = plant_toml(channels={"nox": NOX, "o2": O2}, o2_reference=10, overrides={"order": order})
    figures = figures_of(toml, {"nox": steady(DAY, 30, 100), "o2": steady(DAY, 30, [10, 18] * 15)})
    assert listed(figures, "short")[0].standardised == pytest.approx(standardised)


@pytest.mark.parametrize(("value", "status"), [(1100, "valid"), (1100.001, "abnormal")])
def test_a_period_exactly_at_twice_the_limit_is_not_abnormal(value, status):
    assert listed(nox_figures([value] * 30), "short")[0].status == status


@pytest.mark.parametrize(
    ("rules", "limit", "value", "status"),
    [
        ("oficemen-waste", {"value": 500}, 600, "compliant"),
        ("oficemen-waste", {"value": 500}, 600.001, "exceeded"),
        ("oficemen-waste", {"value": 0.7}, 0.84, "compliant"),
        ("oficemen", {"value": 500}, 650, "compliant"),
        ("oficemen", {"value": 500}, 650.001, "exceeded"),
        ("oficemen-waste", {"value": 20, "decimals": 0}, 24.49, "compliant"),
        ("oficemen-waste", {"value": 20, "decimals": 0}, 24.5, "exceeded"),
        ("oficemen-waste", {"value": 20, "decimals": 1}, 24.04, "compliant"),
        ("oficemen-waste", {"value": 20, "decimals": 1}, 24.05, "exceeded"),
        ("oficemen-waste", {"value": 20.6, "decimals": 0, "confidence_percent": 0}, 20.5, "exceeded"),
        ("oficemen-waste", {"value": 500, "from": "2025-06-11"}, 9000, "no_limit"),
    ],
)
def test_a_day_on_its_limit_complies(rules, limit, value, status):
    figures = nox_figures([value] * 1440, rules=rules, limits=[{"pollutant": "NOx", **limit}])
    assert listed(figures, "day")[0].status == status


@pytest.mark.parametrize(("lost", "status"), [(5, "compliant"), (6, "invalid")])
def test_a_day_may_lose_five_half_hours(lost, status):
    (day,) = listed(nox_figures([None] * 30 * lost + [300] * 30 * (48 - lost)), "day")
    assert (day.status, day.lost, day.validated) == (status, lost, 200)


@pytest.mark.parametrize(("half_hours", "status"), [(24, "compliant"), (23, "insufficient")])
def test_a_day_needs_twelve_used_hours(half_hours, status):
    (day,) = listed(nox_figures([300] * 30 * half_hours), "day")
    assert (day.status, day.provisional) == (status, True)


def test_a_day_that_complies_only_without_its_abnormal_periods_warns():
    (day,) = listed(nox_figures([2100] * 180 + [500] * 1260), "day")
    assert (day.status, day.validated, day.validated_with_abnormal, day.warning) == (
        "compliant",
        400,
        600,
        True,
    )
    assert not listed(nox_figures([1300] * 180 + [500] * 1260), "day")[0].warning


@pytest.mark.parametrize(
    ("zone", "day", "rules", "periods", "minutes"),
    [
        ("Europe/Madrid", "2025-03-30", "oficemen", 46, 1380),
        ("Europe/Madrid", "2025-10-26", "oficemen", 50, 1500),
        ("+01:00", "2025-10-26", "oficemen", 48, 1440),
        ("America/Santiago", "2025-09-07", "oficemen", 46, 1380),
        ("Australia/Lord_Howe", "2025-04-06", "ied-combustion", 25, 1470),
    ],
)
def test_periods_tile_the_days_on_which_clocks_change(zone, day, rules, periods, minutes):
    figures = nox_figures([300] * minutes, minute(day, zone_named(zone)), timezone=zone, rules=rules)
    (found,) = listed(figures, "day")
    assert (found.used, (found.end - found.start).total_seconds() / 60, found.provisional) == (
        periods,
        minutes,
        False,
    )


def test_a_limit_that_changes_in_mid_month_judges_each_day_by_its_own_and_the_month_by_the_last():
    limits = [
        {"pollutant": "NOx", "value": 500, "monthly": 1000},
        {"pollutant": "NOx", "value": 400, "monthly": 450, "from": "2025-06-16"},
    ]
    figures = nox_figures([550] * 1440 * 30, "2025-06-01", limits=limits)
    days = [(day.validated, day.limit, day.status) for day in listed(figures, "day")]
    assert days == [(450, 500, "compliant")] * 15 + [(470, 400, "exceeded")] * 15
    (month,) = listed(figures, "month")
    assert (month.validated, month.limit, month.status) == (460, 450, "exceeded")


def test_a_month_weighs_periods_alike_and_leaves_out_invalid_days():
    values = [300] * 1440 + [None] * 180 + [900] * 1260 + [600] * 60
    (month,) = listed(nox_figures(values), "month")
    assert (month.used, month.standardised) == (50, pytest.approx((48 * 300 + 2 * 600) / 50))


def load_figures(nox, mode=2, flow=1e6, channels=None):
    channels = channels or {"nox": NOX, "flow": FLOW}
    batch = {
        "nox": steady(DAY, len(nox), nox),
        "flow": steady(DAY, len(nox), flow),
        "mode": steady(DAY, len(nox), mode),
    }
    return figures_of(plant_toml(channels=channels | {"mode": {"unit": "code"}}, state=MODES), batch)


def test_the_two_methods_fill_gaps_differently():
    # A whole hour at 10 kg/h, a good one at 40, and one with too few minutes at 100.
    figures = load_figures([10] * 60 + [40] * 30 + [None] * 30 + [100] * 29 + [None] * 31)
    by_minute, by_hour = (loads(figures, figures.span, method)[0] for method in ("minute", "hourly"))
    assert by_minute.measured_kg == by_hour.measured_kg == pytest.approx(4700 / 60)
    assert by_minute.kg == pytest.approx(4700 / 119 * 3)
    assert (by_hour.kg, by_hour.filled_kg) == pytest.approx((75, 75 - 4700 / 60))


def test_a_part_operating_hour_weighs_by_its_operating_minutes():
    figures = load_figures([10] * 60 + [70] * 60, mode=[2] * 72 + [0] * 48)
    assert loads(figures, figures.span, "hourly")[0].kg == pytest.approx(10 + 70 * 0.2)


@pytest.mark.parametrize(
    ("figures", "kg", "measured_kg", "coverage"),
    [
        (load_figures([10] * 60, mode=0), 0, 0, None),
        (load_figures([None] * 60), None, None, 0),
        (load_figures([-1] * 60), 0, pytest.approx(-1), 1),
        (load_figures([10] * 60, channels={"nox": NOX}), None, None, 0),
        (load_figures([10] * 60, mode=0, channels={"nox": NOX}), None, None, None),
    ],
    ids=["stopped", "no rate", "negative", "no flow", "no flow and stopped"],
)
def test_a_missing_load_is_null_and_never_zero(figures, kg, measured_kg, coverage):
    (load,) = loads(figures, figures.span)
    assert (load.kg, load.measured_kg, load.coverage) == (kg, measured_kg, coverage)


def test_spot_flow_takes_the_valid_and_abnormal_periods_over_all_operating_hours():
    figures = load_figures(
        [400] * 60 + [1600] * 30 + [None] * 30 + [5] * 60, [2] * 120 + [1] * 60, channels={"nox": NOX}
    )
    mass = mass_of(load_sums(figures, figures.span)["NOx"], "spot_flow", False, 100_000)
    assert (mass.kg, mass.measured_kg) == (pytest.approx(800 * 100_000 * 3 * 1e-6), None)


def test_a_status_of_channel_tells_stops_from_silence():
    statuses = [Status.STOPPED] * 30 + [Status.FAULT] * 30
    nox = Series.joined([steady(DAY, 60, 0, statuses), steady(f"{DAY}T01:30", 30, 300)])
    figures = figures_of(plant_toml(state={"status_of": "nox"}), {"nox": nox})
    assert [each.status for each in listed(figures, "short")] == ["off", "invalid", "invalid", "valid"]
    assert loads(figures, figures.span)[0].unknown_hours == 0.5


def test_rounding_goes_half_up_whatever_the_floats_make_of_it():
    assert [
        round_half_up(*each) for each in [(0.5, 0), (2.5, 0), (1.005, 2), (20.499999999999996, 0), (1250, -2)]
    ] == [1, 3, 1.01, 21, 1300]
    assert [round_significant(value, 3) for value in (626_500, 0.00012345, 999.5, 0)] == [
        627_000,
        0.000123,
        1000,
        0,
    ]
