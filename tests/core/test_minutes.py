"""Screening, states and standard conditions. Expected values are worked from docs/method.md."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cems.core.screening import Reason
from cems.core.setup import Overlay, State
from cems.readings import Series, Status
from cems.service.loads import loads
from cems.times import Interval
from tests.support.cases import FLOW, MODES, NOX, O2, figures_of, listed, plant_toml
from tests.support.works import minute, steady

DAY = "2025-06-10"
START = minute(DAY)
H2O = {"measures": "H2O", "unit": "%"}
TEMPERATURE = {"measures": "temperature", "unit": "degC"}
PRESSURE = {"measures": "pressure", "unit": "kPa"}


def minutes_of(batch, overlays=(), **stack):
    figures = figures_of(plant_toml(**stack), batch, overlays)
    return next(figures.minutes(figures.span))


def reasons(values, statuses=Status.OK, **keys):
    found = minutes_of({"nox": steady(DAY, len(values), values, statuses)}, channels={"nox": NOX | keys})
    return [Reason(code).name for code in found.reasons("nox")[: len(values)]]


def test_a_value_is_usable_down_to_the_loop_failure_mark_and_without_end_upwards():
    values = [-11.25, -11.26, 901, 1e29, 3.4e38, None]
    assert reasons(values, range=[0, 900]) == [
        "USABLE",
        "UNDER_RANGE",
        "USABLE",
        "USABLE",
        "NO_NUMBER",
        "NO_NUMBER",
    ]


@pytest.mark.parametrize("keys", [{}, {"range": [0, 900]}])
def test_a_mark_of_ten_to_the_thirty_is_no_number_with_either_sign(keys):
    assert reasons([1e30, -1e30, 9.9e29], **keys) == ["NO_NUMBER", "NO_NUMBER", "USABLE"]


def test_a_value_over_range_counts_unchanged_and_is_counted():
    toml = plant_toml(channels={"nox": NOX | {"range": [0, 900]}})
    (period,) = listed(figures_of(toml, {"nox": steady(DAY, 30, [900] * 28 + [930, 960])}), "short")
    assert (period.standardised, period.over_range_minutes) == (903, 2)


def test_a_run_is_frozen_from_its_nth_minute_unless_it_is_saturated_or_broken():
    assert reasons([5, 5, 5, 5, 6, 6], frozen_minutes=3) == ["USABLE"] * 2 + ["FROZEN"] * 2 + ["USABLE"] * 2
    assert reasons([900] * 4, frozen_minutes=3, range=[0, 900]) == ["USABLE"] * 4
    assert "FROZEN" not in reasons([5] * 5, [1, 1, Status.FAULT, 1, 1], frozen_minutes=3)


def test_a_reading_covers_its_minutes_or_up_to_the_next_and_no_further():
    batch = {"nox": Series.of(START + np.array([0, 2, 9]), [1, 2, 3])}
    found = minutes_of(batch, channels={"nox": NOX | {"every_minutes": 4}})
    nan = np.nan
    np.testing.assert_equal(found.calibrated("nox")[:14], [1, 1, 2, 2, 2, 2, nan, nan, nan, 3, 3, 3, 3, nan])
    assert found.setup.span == (START, START + 13)


def test_the_latest_calibration_that_has_begun_holds():
    calibrations = [
        {"channel": "nox", "from": f"{DAY}T00:02:00", "intercept": 0, "slope": 3},
        {"channel": "nox", "from": f"{DAY}T00:01:00", "intercept": 1, "slope": 2},
    ]
    assert minutes_of({"nox": steady(DAY, 3, 10)}, calibrations=calibrations).calibrated("nox")[
        :3
    ].tolist() == [10, 21, 30]


def test_a_signal_in_milliamperes_is_usable_only_under_a_calibration():
    calibrations = [{"channel": "nox", "from": f"{DAY}T00:01:00", "intercept": -250, "slope": 62.5}]
    found = minutes_of(
        {"nox": steady(DAY, 2, 12)}, channels={"nox": NOX | {"signal": "mA"}}, calibrations=calibrations
    )
    assert found.reasons("nox")[0] == Reason.NOT_CALIBRATED
    assert found.calibrated("nox")[1] == 500


@pytest.mark.parametrize(
    ("channel", "reading", "mg_nm3"),
    [
        ({"measures": "NOx", "unit": "ppm"}, 100, 205.38170),
        ({"measures": "NO", "unit": "ppm"}, 100, 205.38170),
        ({"measures": "NO", "unit": "mg/Nm3"}, 100, 153.32049),
        ({"measures": "CO2", "unit": "Vol.-%"}, 20, 392_944.64),
        ({"measures": "SO2", "unit": "g/Nm³"}, 0.05, 50),
        ({"measures": "Hg", "unit": "µg/Nm3"}, 30, 0.03),
    ],
)
def test_units_become_milligrams_a_normal_cubic_metre(channel, reading, mg_nm3):
    toml = plant_toml(channels={"gas": channel | {"basis": "dry"}})
    assert listed(figures_of(toml, {"gas": steady(DAY, 30, reading)}), "short")[
        0
    ].standardised == pytest.approx(mg_nm3)


def wet_stack(order="reading_first", **readings):
    channels = {
        "nox": {"measures": "NOx", "unit": "mg/m3", "basis": "wet"},
        "flow": {"measures": "flow", "unit": "m/s", "basis": "wet"},
        "o2": O2 | {"basis": "wet"},
        "h2o": H2O,
        "temp": TEMPERATURE | {"unit": "K"},
        "pres": PRESSURE | {"unit": "mbar", "gauge": True},
    }
    values = {"nox": 100, "flow": 10, "o2": 12, "h2o": 20, "temp": 546.3, "pres": 13.25} | readings
    toml = plant_toml(
        channels=channels, o2_reference=9, area_m2=5, ambient_kpa=100, overrides={"order": order}
    )
    return figures_of(toml, {name: steady(DAY, 30, value) for name, value in values.items()})


@pytest.mark.parametrize("order", ["reading_first", "average_first"])
def test_every_step_applies_to_a_wet_reading_at_stack_conditions(order):
    figures = wet_stack(order)
    # k = 2, w = 1.25, dry O2 = 15, so the oxygen factor is 12 / 6. The flow is 180,000 / 2.5 Nm3/h.
    assert listed(figures, "short")[0].standardised == pytest.approx(100 * 2 * 1.25 * 2)
    assert loads(figures, figures.span)[0].kg == pytest.approx(250 * 72_000 * 1e-6 / 2)


@pytest.mark.parametrize(
    ("channel", "possible", "impossible"),
    [("temp", 0.01, 0), ("pres", -999.9, -1000), ("o2", 15.99, 16), ("h2o", 99.9, 100)],
)
def test_an_impossible_peripheral_leaves_no_result(channel, possible, impossible):
    statuses = [
        listed(wet_stack(**{"o2": 0, channel: value}), "short")[0].status for value in (possible, impossible)
    ]
    assert statuses[0] != "invalid"
    assert statuses[1] == "invalid"


def test_a_substitute_stands_in_uncalibrated_and_marks_the_period():
    toml = plant_toml(
        channels={"nox": NOX | {"basis": "wet"}, "h2o": H2O | {"substitute": 20}},
        calibrations=[{"channel": "h2o", "from": "2020-01-01", "slope": 2}],
    )
    periods = listed(figures_of(toml, {"nox": steady(DAY, 60, 80), "h2o": steady(DAY, 30, 25)}), "short")
    assert [(each.standardised, each.substituted) for each in periods] == [(160, False), (100, True)]


@pytest.mark.parametrize(
    ("nox", "flow", "kg_h"), [(False, False, 10), (True, False, 5), (False, True, 20), (True, True, 10)]
)
def test_a_load_undoes_an_oxygen_correction_that_only_one_side_has(nox, flow, kg_h):
    channels = {"nox": NOX | {"o2_corrected": nox}, "flow": FLOW | {"o2_corrected": flow}, "o2": O2}
    batch = {"nox": steady(DAY, 60, 100), "flow": steady(DAY, 60, 100_000), "o2": steady(DAY, 60, 15)}
    figures = figures_of(plant_toml(channels=channels, o2_reference=9), batch)
    assert loads(figures, figures.span)[0].kg == pytest.approx(kg_h)


@pytest.mark.parametrize("order", ["reading_first", "average_first"])
def test_a_standby_stands_in_where_the_duty_analyser_has_no_value_and_results_say_so(order):
    channels = {
        "nox": NOX,
        "spare": NOX | {"standby_for": "nox"},
        "o2": O2,
        "o2b": O2 | {"standby_for": "o2"},
    }
    batch = {
        "nox": steady(DAY, 90, 100, [Status.OK] * 45 + [Status.FAULT] * 15 + [Status.OK] * 30),
        "spare": steady(DAY, 90, 200),
        "o2": steady(DAY, 60, 10),
        "o2b": steady(DAY, 90, 15.5),
    }
    figures = figures_of(plant_toml(channels=channels, o2_reference=10, overrides={"order": order}), batch)
    found = [(each.standardised, each.standby) for each in listed(figures, "short")]
    assert found == [(100, False), (150, True), (200, True)]
    assert listed(figures, "day")[0].standby


def by_the_table(fan, feed, settle, longest):
    """The state table of docs/method.md, a minute at a time. None is an unusable minute."""
    last = fed_since = stable_since = None
    for now, (fan_now, feed_now) in enumerate(zip(fan, feed, strict=True)):
        if fan_now is not None and fan_now <= 10:
            last, fed_since, stable_since = "OFF", None, None
        elif fan_now is None or feed_now is None:
            yield "UNKNOWN"
            continue
        elif feed_now <= 5:
            last, fed_since, stable_since = (
                "SHUTDOWN" if last in ("NORMAL", "SHUTDOWN") else "STARTUP",
                None,
                None,
            )
        elif last in ("NORMAL", None):
            last = "NORMAL"
        else:
            fed_since = now if fed_since is None else fed_since
            if stable_since is None and feed_now >= 160:
                stable_since = now
            settled = stable_since is not None and now >= stable_since + settle
            last = "NORMAL" if settled or now >= fed_since + longest else "STARTUP"
        yield last


@given(
    runs=st.lists(
        st.tuples(
            st.sampled_from([None, 0, 80, 80, 80]), st.sampled_from([None, 0, 100, 200]), st.integers(1, 400)
        ),
        min_size=1,
        max_size=20,
    ),
    settle=st.sampled_from([0, 1, 120]),
    hours=st.sampled_from([0.1, 5, 24]),
)
def test_states_follow_the_table_minute_by_minute_also_across_midnights(runs, settle, hours):
    fan, feed = ([run[place] for run in runs for _ in range(run[2])] for place in (0, 1))
    state = {"running": ["fan > 10"], "feeding": ["feed > 5"], "stable": ["feed >= 160"]}
    toml = plant_toml(
        channels={"fan": {"unit": "%"}, "feed": {"unit": "t/h"}},
        state=state | {"settle_minutes": settle, "startup_max_hours": hours},
    )
    figures = figures_of(
        toml, {"fan": steady(START - 200, len(fan), fan), "feed": steady(START - 200, len(fan), feed)}
    )
    # Each day by itself, so that the carry is what joins them.
    days = [next(figures.minutes(Interval(at, at + 1))) for at in range(START - 1440, figures.span.end, 1440)]
    states = np.concatenate([day.operation.states for day in days])[1240:][: len(fan)]
    assert [State(code).name for code in states] == list(by_the_table(fan, feed, settle, round(hours * 60)))


@pytest.mark.parametrize(
    ("rules", "waste", "status"),
    [
        ("oficemen-waste", 1, "valid"),
        ("oficemen-waste", None, "valid"),
        ("oficemen-waste", 0, "startup"),
        ("oficemen", 1, "startup"),
    ],
)
def test_a_start_up_is_assessed_while_waste_may_be_fed_if_the_rules_say_so(rules, waste, status):
    channels = {"nox": NOX, "mode": {"unit": "code"}, "waste": {"unit": "t/h"}}
    toml = plant_toml(rules=rules, channels=channels, state=MODES | {"waste": ["waste > 0"]})
    batch = {"nox": steady(DAY, 30, 100), "mode": steady(DAY, 30, 1), "waste": steady(DAY, 30, waste)}
    assert listed(figures_of(toml, batch), "short")[0].status == status


def test_a_dead_state_signal_does_not_hide_an_exceedance():
    toml = plant_toml(channels={"nox": NOX, "mode": {"unit": "code"}}, state=MODES)
    figures = figures_of(toml, {"nox": steady(DAY, 1440, 700), "mode": steady(DAY, 10, 7)})
    assert listed(figures, "day")[0].status == "exceeded"
    assert loads(figures, figures.span)[0].unknown_hours == 24


def test_a_declared_stop_extends_the_span_and_a_trial_is_operating_but_not_assessed():
    overlays = [
        Overlay("declare", Interval(START - 60, START), state=State.OFF),
        Overlay("declare", Interval(START, START + 30), state=State.TRIAL),
    ]
    toml = plant_toml(channels={"nox": NOX, "flow": FLOW})
    figures = figures_of(toml, {"nox": steady(DAY, 60, 100), "flow": steady(DAY, 60, 1e5)}, overlays)
    found = [(each.status, each.corrected) for each in listed(figures, "short")]
    assert found == [("off", True), ("off", True), ("trial", True), ("valid", False)]
    assert loads(figures, figures.span)[0].measured_by_state_kg["trial"] == pytest.approx(5)
