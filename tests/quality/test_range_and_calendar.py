from datetime import date

import numpy as np
import pytest

from cems.errors import Conflict, Refused
from cems.service.evaluation import fresh
from cems.service.quality import laboratory
from cems.service.quality.due import due
from cems.service.quality.ranges import range_weeks
from cems.service.quality.requests import AstRequest, Qal2Request
from tests.quality import examples as ex
from tests.quality import kiln
from tests.support.works import KILN, import_batch, minute, steady


def half_hours(store, start, values):
    count = 30 * len(values)
    import_batch(store, {"nox": steady(start, count, np.repeat(values, 30)), "o2": steady(start, count, 10)})


def weeks(store, year):
    with fresh(store, KILN) as figures:
        return range_weeks(figures, year)


@pytest.fixture
def due_on(store, monkeypatch):
    def calendar(day, test):
        monkeypatch.setattr("cems.clock.now_seconds", lambda: minute(f"{day}T12:00") * 60)
        with fresh(store, KILN) as figures:
            return next(each for each in due(figures) if (each.channel, each.test) == ("nox", test))

    return calendar


def ast(store, first, offset=0, **options):
    runs = kiln.campaign(store, "nox", ex.AST_X, [x + offset for x in ex.AST_X], first=first)
    request = AstRequest(channel="nox", runs=runs, conditions="analyser", record=True, **options)
    return laboratory.ast(store, KILN, "operator", request)


def test_the_share_is_of_valid_and_abnormal_periods_with_nothing_subtracted(store):
    kiln.apply(store, kiln.calibration("2025-01-01"))
    # 600 validates to 500, and 1200 is abnormal. Sunday's last half-hour is local, not UTC.
    half_hours(store, "2025-06-08T21:00", [580, 600, 1200, np.nan, 300, 300, 600, 300, 300, 300])
    half_hours(store, "2025-06-23T00:00", [300])
    found = [(each.start.isoformat(), each.share, each.provisional) for each in weeks(store, 2025)]
    assert found == [
        ("2025-06-02T00:00:00+02:00", 2 / 5, False),
        ("2025-06-09T00:00:00+02:00", 1 / 4, False),
        ("2025-06-16T00:00:00+02:00", None, False),
        ("2025-06-23T00:00:00+02:00", 0, True),
    ]
    assert weeks(store, 2024) == []


def test_each_period_is_held_against_the_range_in_force_for_it(store):
    kiln.apply(
        store, kiln.calibration("2025-06-09T01:00:00", 400) + kiln.calibration("2025-06-09T02:00:00", 600)
    )
    half_hours(store, "2025-06-08T23:00", [500] * 10)
    assert [(each.periods, each.over, each.valid_up_to) for each in weeks(store, 2025)] == [(6, 2, 600)]


def test_a_week_counts_by_the_plants_own_share_and_says_which(store):
    kiln.apply(store, "[stacks.kiln.quality.range]\nweek_share = 0.1\n" + kiln.calibration("2025-01-01"))
    half_hours(store, "2025-06-09T00:00", [600] + [300] * 9)
    assert [(each.share, each.week_share, each.weeks_over) for each in weeks(store, 2025)] == [(0.1, 0.1, 0)]


def test_weeks_are_counted_across_the_new_year_and_call_for_a_qal2_until_one_is_accepted(store, due_on):
    kiln.apply(store, kiln.calibration("2024-06-01"))
    for week in range(6):
        half_hours(store, minute("2024-12-02T00:00") + week * 7 * 1440, [600] + [300] * 9)
    found = [(each.start.date(), each.weeks_over, each.qal2_due) for each in weeks(store, 2025)]
    assert found == [(date(2024, 12, 30), 5, False), (date(2025, 1, 6), 6, True)]
    called = due_on("2025-06-01", "qal2")
    assert (called.due, called.status, called.called_for) == (date(2025, 7, 12), "soon", True)

    request = Qal2Request(channel="nox", runs=kiln.wide_campaign(store), conditions="analyser", accept=True)
    laboratory.qal2(store, KILN, "operator", request)
    settled = due_on("2025-06-01", "qal2")
    assert (settled.due, settled.called_for) == (date(2030, 3, 5), False)
    assert due_on("2025-06-01", "ast").due == date(2026, 3, 5)


def accept(store, start):
    runs = kiln.wide_campaign(store)
    request = Qal2Request(channel="nox", runs=runs, conditions="analyser", accept=True, start=start)
    laboratory.qal2(store, KILN, "operator", request)


def test_weeks_under_the_old_function_call_for_nothing_once_the_new_one_holds(store, due_on):
    kiln.apply(store, kiln.calibration("2024-06-01"))
    half_hours(store, "2025-03-18T00:00", [600] * 4)
    accept(store, "2025-04-02")
    half_hours(store, "2025-04-03T00:00", [300])
    assert [each.qal2_due for each in weeks(store, 2025)] == [False, False, True, True, False]
    after = due_on("2025-06-01", "qal2")
    assert (after.due, after.called_for) == (date(2030, 3, 5), False)


def test_a_qal2_ends_a_call_from_before_it_though_its_function_is_dated_back(store, due_on):
    kiln.apply(store)
    half_hours(store, "2025-02-18T00:00", [600] * 4)
    accept(store, "2025-02-01")
    assert [each.qal2_due for each in weeks(store, 2025)] == [True, True, False]
    assert not due_on("2025-06-01", "qal2").called_for


def test_with_no_test_on_record_the_calendar_says_so(store, due_on):
    kiln.apply(store)
    assert {due_on("2025-06-01", test).status for test in ("qal2", "ast", "qal3")} == {"no_record"}


def test_the_plant_file_gives_earlier_tests_and_the_permits_interval(store, due_on):
    more = "last_ast = 2024-05-20\n[stacks.kiln.quality.qal2]\nevery_years = 3\n"
    kiln.apply(store, more + kiln.calibration("2023-05-10"))
    assert due_on("2025-06-01", "qal2").due == date(2026, 5, 10)
    late = due_on("2025-06-01", "ast")
    assert (late.due, late.days_left, late.status) == (date(2025, 5, 20), -12, "overdue")


def test_a_failed_ast_calls_for_a_qal2_within_six_months(store, due_on):
    kiln.apply(store, kiln.calibration("2024-03-01"))
    assert not ast(store, "2025-03-03T09:00", offset=70).passed
    called = due_on("2025-03-04", "qal2")
    assert (called.due, called.reason) == (date(2025, 9, 3), "the AST of 2025-03-03 failed")


def test_an_ast_replaces_one_qal2_where_days_were_low(store, due_on):
    kiln.apply(store, kiln.calibration("2020-04-01"))
    half_hours(store, "2025-02-01T00:00", [249] * 48)
    assert due_on("2025-03-04", "qal2").ast_may_replace
    result = ast(store, "2025-03-03T09:00", replaces_qal2=True)
    assert result.replaces_qal2
    assert result.notes == [
        "It stands for a QAL2: of the 1797 days since the last, 1 had a verdict; "
        "100.0 % of the daily means were low, and 95 % are needed."
    ]
    after = due_on("2025-03-04", "qal2")
    assert (after.due, after.ast_may_replace) == (date(2030, 3, 3), False)


def test_an_ast_replaces_no_qal2_where_days_were_high(store):
    kiln.apply(store, kiln.calibration("2020-04-01"))
    half_hours(store, "2025-02-01T00:00", [249] * 48 + [250] * 48)
    with pytest.raises(Conflict, match=r"50\.0 % of the daily means"):
        ast(store, "2025-03-03T09:00", replaces_qal2=True)


@pytest.mark.parametrize(
    ("more", "refusal"),
    [
        ("[stacks.kiln.quality.channels.nx]", "did you mean 'nox'"),
        ("[stacks.kiln.quality.channels.hcl]\nspan = 8", r"hcl\.s_zero.*together"),
        (
            "[stacks.kiln.quality.channels.dust]\nspan = 3\ns_zero = 1\ns_span = 1",
            r"span \(3\) must be over zero \(4\)",
        ),
        ("references = [{ from = 2025-01-01, zero = 400 }]", r"nox\.references.*must be over zero"),
    ],
)
def test_a_quality_table_that_cannot_work_is_refused(store, more, refusal):
    with pytest.raises(Refused, match=refusal):
        kiln.apply(store, more)
