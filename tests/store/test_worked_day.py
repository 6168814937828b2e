"""The day whose arithmetic is written out in tests/data/worked-day/plant.toml."""

import pytest

from cems.service.averages import averages
from cems.service.evaluation import fresh
from cems.service.loads import loads
from cems.service.states import state_periods
from tests.support.works import KILN, load_worked_day


def test_the_stored_day_and_load_are_those_worked_out_on_paper(any_store):
    load_worked_day(any_store)
    with fresh(any_store, KILN) as figures:
        (day,) = averages(figures, "day", figures.span)
        (load,) = loads(figures, figures.span)
    assert (day.status, day.used, day.lost, day.abnormal) == ("compliant", 37, 1, 2)
    assert day.validated == pytest.approx((36 * 450 + 1000) / 37)
    assert load.measured_kg == pytest.approx(1966.5)
    assert load.kg == pytest.approx(1966.5 * 1320 / 1289)
    assert load.measured_by_state_kg == pytest.approx(
        {"startup": 60, "abnormal": 198, "normal": 90 + 1079 * 1.5, "shutdown": 0, "unknown": 0, "trial": 0}
    )


@pytest.mark.parametrize(
    ("start", "end", "kg"),
    [
        ("2025-06-10T14:10", "2025-06-10T14:30", 198 / 3),
        ("2025-06-01", "2025-06-10T04:10", 60 + 15),
        ("2025-06-10T23:59", "2025-07-01", 1.5),
        ("2025-06-11", "2025-06-12", 0),
    ],
)
def test_a_load_counts_just_the_minutes_asked_for(any_store, start, end, kg):
    load_worked_day(any_store)
    with fresh(any_store, KILN) as figures:
        for method in ("minute", "hourly"):
            assert loads(figures, figures.interval(start, end), method)[0].kg == pytest.approx(kg)


def test_state_periods_list_the_stop_the_start_up_and_the_abnormal_hour(any_store):
    load_worked_day(any_store)
    with fresh(any_store, KILN) as figures:
        found = [(each.state, each.start.hour, each.hours) for each in state_periods(figures, figures.span)]
    assert found == [("off", 0, 2), ("startup", 2, 2), ("normal", 4, 20), ("abnormal", 14, 1)]
