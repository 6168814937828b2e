from datetime import date, datetime

import polars as pl
import pytest

import cems
from tests.support import WORKED_DAY
from tests.support.cases import plant_toml


@pytest.fixture
def plant():
    return cems.read_plant(WORKED_DAY / "plant.toml")


@pytest.fixture
def frame():
    return pl.read_csv(WORKED_DAY / "readings.csv", try_parse_dates=True, infer_schema_length=None)


def test_a_plant_and_a_frame_give_the_worked_day(plant, frame):
    results = cems.evaluate(plant, frame.reverse())
    assert results.averages("day")["validated"].to_list() == pytest.approx([(36 * 450 + 1000) / 37])
    afternoon = results.averages(
        "short", start=datetime.fromisoformat("2025-06-10T14:00"), end="2025-06-10T15:00"
    )
    assert afternoon.select(pl.col("start").dt.hour(), "status").rows() == [(14, "abnormal")] * 2
    assert results.loads(end=date(2025, 6, 11))["measured_kg"][0] == pytest.approx(1966.5)
    assert results.compliance(2025).filter(check="availability")["value"][0] == 0.975
    assert results.states()["state"].to_list() == ["off", "startup", "normal", "abnormal"]
    assert results.averages("day", start="2026-01-01", end="2026-01-02").is_empty()


def test_local_times_at_a_fixed_offset_are_shifted_by_it():
    frame = pl.DataFrame({"time": [datetime.fromisoformat("2025-06-10T00:00")], "nox": [1.0]})
    periods = cems.evaluate(cems.parse_plant(plant_toml("+05:30")), frame).averages("short")
    assert periods["start"][0] == datetime.fromisoformat("2025-06-10T00:00+05:30")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.rename({"flow": "flw"}), "did you mean 'flow'"),
        (lambda frame: frame.with_columns(nox_status=pl.lit("faulty")), "did you mean 'fault'"),
        (lambda frame: frame.with_columns(pl.col("o2").cast(str)), "not numbers"),
        (lambda frame: frame.drop("time"), "needs a 'time' column"),
        (
            lambda frame: frame.with_columns(pl.col("time").dt.offset_by("138d")),
            "clocks change at 2025-10-26 02:00",
        ),
        (lambda frame: frame.with_columns(pl.col("time").dt.offset_by("-55y")), "between the years"),
    ],
)
def test_a_frame_that_cannot_be_read_is_refused_with_the_cause(plant, frame, change, message):
    with pytest.raises(cems.Refused, match=message):
        cems.evaluate(plant, change(frame))


def test_the_public_names_stay():
    assert cems.__all__ == ["Evaluation", "Refused", "evaluate", "parse_plant", "read_plant"]
    assert all(getattr(cems, name) for name in cems.__all__)
