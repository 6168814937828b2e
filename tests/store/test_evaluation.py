"""Stored results equal those of one evaluation from scratch, however the readings came."""

from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cems import clock
from cems.core.evaluate import slices
from cems.readings import Status
from cems.service.evaluation import evaluate_again, fresh, refresh, stale_stacks
from cems.service.evidence.verify import verify
from cems.service.evidence.what_if import what_if
from cems.service.loads import loads
from cems.service.plants import apply_plant
from cems.service.recording import record_readings, seal
from cems.service.sites import StackRef
from cems.times import Interval
from tests.support.cases import FLOW, NOX, O2, everything, figures_of, listed, plant_toml
from tests.support.works import KILN, import_batch, minute, steady

START = minute("2025-10-25T19:00")
STACK = {
    "o2_reference": 10,
    "channels": {
        "nox": NOX | {"frozen_minutes": 25},
        "o2": O2 | {"every_minutes": 10, "substitute": 11},
        "flow": FLOW,
        "fan": {"unit": "%"},
        "feed": {"unit": "t/h", "every_minutes": 3},
    },
    "state": {
        "running": ["fan > 10"],
        "feeding": ["feed > 5"],
        "stable": ["feed >= 160"],
        "settle_minutes": 200,
    },
}
_PLANTS = count()


def random_batch(seed, start, minutes, run_minutes):
    chance = np.random.default_rng(seed)

    def in_runs(choices):
        lengths = chance.integers(1, run_minutes, minutes)
        return np.repeat(chance.choice(choices, minutes), lengths)[:minutes]

    values = {
        "nox": in_runs([300.0, 700, 1500]) + in_runs([0, 1, 1]) * chance.normal(0, 9, minutes).round(2),
        "o2": chance.uniform(8, 13, minutes),
        "flow": chance.normal(2e5, 1e3, minutes).round(),
        "fan": in_runs([0.0, 80, 80, 80]),
        "feed": in_runs([0.0, 100, 200, 200]),
    }
    statuses = [Status.OK] * 6 + [Status.CALIBRATION]
    present = {
        name: in_runs([True] * 5 + [False]) & (chance.random(minutes) < (0.15 if name == "o2" else 0.98))
        for name in values
    }
    return {
        name: steady(start, minutes, each, in_runs(statuses))[present[name]] for name, each in values.items()
    }


def within(batch, part):
    return {
        name: series[(series.minutes >= part[0]) & (series.minutes < part[1])]
        for name, series in batch.items()
    }


def new_stack(store, toml):
    name = f"works{next(_PLANTS)}"
    apply_plant(store, toml.replace('"works"', f'"{name}"'), "operator")
    return StackRef(name, "kiln")


def stored(store, ref=KILN):
    with fresh(store, ref) as figures:
        return everything(figures)


@settings(max_examples=20)
@given(seed=st.integers(0, 2**32), data=st.data(), rules=st.sampled_from(["oficemen-waste", "ied-cement"]))
def test_any_split_and_order_of_batches_gives_the_results_of_one(any_store, seed, data, rules):
    toml = plant_toml(rules=rules, **STACK)
    batch, ref = random_batch(seed, START, 5000, 500), new_stack(any_store, toml)
    cuts = sorted({START, START + 5000, *data.draw(st.lists(st.integers(START, START + 5000), max_size=4))})
    groups = (["nox", "feed"], ["o2", "flow", "fan"])
    parts = [(names, cuts[place : place + 2]) for place in range(len(cuts) - 1) for names in groups]
    for names, part in data.draw(st.permutations(parts + parts[:1])):
        piece = within({name: batch[name] for name in names}, part)
        if data.draw(st.booleans()):
            recorded = import_batch(any_store, piece, ref)
        else:
            recorded = record_readings(any_store, ref, piece, "dcs")
        assert recorded.conflicting == 0
        data.draw(st.sampled_from([refresh, refresh, seal, lambda *_: None]))(any_store, ref)
    assert stored(any_store, ref) == pytest.approx(everything(figures_of(toml, batch)))


@pytest.mark.parametrize("seed", range(4))
def test_where_a_record_is_cut_into_slices_changes_nothing(store, monkeypatch, seed):
    toml, batch = plant_toml(**STACK), random_batch(seed, START, 7000, 500)
    in_one = everything(figures_of(toml, batch))
    monkeypatch.setattr(slices, "__defaults__", (1,))
    import_batch(store, batch, ref := new_stack(store, toml))
    assert everything(figures_of(toml, batch)) == pytest.approx(in_one)
    assert stored(store, ref) == pytest.approx(in_one)


@settings(max_examples=3)
@given(seed=st.integers(0, 2**32))
def test_evaluating_each_live_minute_equals_evaluating_from_scratch(any_store, seed):
    toml = plant_toml(**STACK | {"state": STACK["state"] | {"settle_minutes": 15}})
    start = minute("2025-10-25T23:20")
    batch, ref = random_batch(seed, start, 100, 40), new_stack(any_store, toml)
    for now in range(start, start + 100):
        record_readings(any_store, ref, within(batch, (now, now + 1)), "dcs")
        refresh(any_store, ref)
        if now % 9 == 0:
            so_far = figures_of(toml, within(batch, (start, now + 1)))
            assert stored(any_store, ref) == pytest.approx(everything(so_far))
        if now % 31 == 0:
            seal(any_store, ref)


def days_evaluated_by(store, act):
    """The days of June 2025 whose results an act makes anew."""

    def revisions():
        with fresh(store, KILN) as figures:
            days = range(minute("2025-06-01"), figures.span.end, 1440)
            return [figures.revision(Interval(day, day + 1)) for day in days]

    before = revisions()
    act()
    return [day for day, pair in enumerate(zip(before, revisions(), strict=True), 1) if pair[0] != pair[1]]


@pytest.fixture
def ten_days(any_store):
    apply_plant(any_store, plant_toml(), "operator")
    nox = steady("2025-06-01", 14_400, 550)
    import_batch(any_store, {"nox": nox[nox.minutes != minute("2025-06-04T12:00")]})
    return any_store


def test_a_late_reading_evaluates_its_own_day_and_a_repeated_one_none(ten_days):
    def send():
        record_readings(ten_days, KILN, {"nox": steady("2025-06-04T12:00", 1, 900)}, "dcs")

    assert days_evaluated_by(ten_days, send) == [4]
    assert days_evaluated_by(ten_days, send) == []


@pytest.mark.parametrize(
    ("change", "days"),
    [
        ({"name": "Kiln 1"}, []),
        ({"limits": [{"pollutant": "NOx", "value": 500, "monthly": 400}]}, []),
        (
            {
                "limits": [
                    {"pollutant": "NOx", "value": 500},
                    {"pollutant": "NOx", "value": 400, "from": "2025-06-09"},
                ]
            },
            [9, 10],
        ),
        (
            {"calibrations": [{"channel": "nox", "from": "2025-06-08T23:59:00", "slope": 1.2}]},
            [8, 9, 10],
        ),
        ({"overrides": {"period_minutes": 60}}, list(range(1, 11))),
        ({"timezone": "Europe/Helsinki"}, list(range(1, 11))),
    ],
)
def test_a_new_plant_file_evaluates_just_what_it_touches(ten_days, change, days):
    toml = plant_toml(**change)
    assert days_evaluated_by(ten_days, lambda: apply_plant(ten_days, toml, "operator")) == days
    with fresh(ten_days, KILN) as figures:
        batch = {
            "nox": figures.read(figures.span, ["nox"]).track("nox", figures.span).series(figures.span.start)
        }
    assert stored(ten_days) == pytest.approx(everything(figures_of(toml, batch)))


def test_a_late_stop_is_carried_into_the_days_after_it(any_store):
    state = {"running": ["fan > 10"], "stable": ["fan > 90"], "startup_max_hours": 50}
    apply_plant(any_store, plant_toml(channels={"nox": NOX, "fan": {"unit": "%"}}, state=state), "operator")
    fan = steady("2025-06-01", 14_400, 80)
    stop = minute("2025-06-02T12:00")
    import_batch(any_store, {"nox": steady("2025-06-01", 14_400, 550), "fan": fan[fan.minutes != stop]})
    assert days_evaluated_by(any_store, lambda: import_batch(any_store, {"fan": steady(stop, 1, 0)})) == [
        2,
        3,
        4,
    ]
    with fresh(any_store, KILN) as figures:
        assert [day.used for day in listed(figures, "day")][:5] == [48, 24, 0, 20, 48]


def test_a_stack_or_a_channel_that_is_taken_out_keeps_its_readings_for_its_return(ten_days):
    before = stored(ten_days)
    gone = apply_plant(ten_days, plant_toml().replace("stacks.kiln", "stacks.mill"), "operator")
    assert "stack 'kiln' is gone" in gone.warnings[0]
    assert stale_stacks(ten_days) == []
    apply_plant(ten_days, plant_toml(channels={"other": NOX}), "operator")
    with fresh(ten_days, KILN) as figures:
        assert listed(figures, "day") == []
    apply_plant(ten_days, plant_toml(), "operator")
    assert stored(ten_days) == before


def test_results_can_be_rebuilt_from_the_readings(ten_days):
    before = stored(ten_days)
    with ten_days.write() as tx:
        tx.execute("DELETE FROM day_results")
    evaluate_again(ten_days, KILN)
    assert stored(ten_days) == before


def test_results_can_be_rebuilt_after_the_time_zone_database_has_moved_their_days(ten_days):
    before = stored(ten_days)
    with ten_days.write() as tx:
        for table in ("stack_days", "day_results", "short_results"):
            tx.execute(f"UPDATE {table} SET day_start = day_start + 60")
    evaluate_again(ten_days, KILN)
    assert stored(ten_days) == before


def test_a_gap_between_two_files_is_lost_time_and_not_a_stop(any_store):
    apply_plant(any_store, plant_toml(), "operator")
    for day in ("2025-06-04", "2025-06-01"):
        import_batch(any_store, {"nox": steady(day, 1440, 550)})
        refresh(any_store, KILN)
    with fresh(any_store, KILN) as figures:
        assert [day.status for day in listed(figures, "day")] == [
            "compliant",
            "invalid",
            "invalid",
            "compliant",
        ]


def test_a_daily_reading_does_not_take_the_record_into_the_future(any_store, monkeypatch):
    """400 mg/Nm3 in 100,000 Nm3/h is 40 kg an hour."""
    midnight = minute("2025-06-10T00:00")
    toml = plant_toml(channels={"nox": NOX, "flow": FLOW, "clinker": {"unit": "t", "every_minutes": 1440}})
    ref = new_stack(any_store, toml)

    def at(hours):
        monkeypatch.setattr(clock, "now_seconds", lambda: (midnight + hours * 60) * 60 + 5)
        with fresh(any_store, ref) as figures:
            (day,), (load,) = listed(figures, "day"), loads(figures, Interval(midnight, midnight + 1440))
            assert what_if(figures, figures.span, rules=figures.stack.preset) == []
        assert not verify(any_store, ref.plant).findings
        return day.lost, day.provisional, load.operating_hours, round(load.kg, 6)

    batch = {"nox": steady(midnight, 120, 400), "flow": steady(midnight, 120, 1e5)}
    record_readings(any_store, ref, batch | {"clinker": steady(midnight, 1, 3000)}, "dcs")
    assert at(2) == (0, True, 2, 80)
    # No more comes. The record follows the clock for as long as the daily reading lasts.
    assert at(5) == (6, True, 5, 200)
    assert at(30) == (44, False, 24, 960)
