from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from cems.plant.quality import Quality
from cems.quality import schedule
from cems.quality.weekly import Averages, check_weeks, week_of, weeks_in
from cems.times import Interval, to_minute

MADRID, DEFAULTS, WEEK = ZoneInfo("Europe/Madrid"), Quality(), 7 * 1440
MONDAY = to_minute(date(2025, 4, 7), MADRID)


def checked(percents, calibrations=(), asts=(), now=10**9):
    """Weeks of 100 averages each, of which the first so many are over the range and the rest on its top."""
    weeks = list(weeks_in(Interval(MONDAY, MONDAY + len(percents) * WEEK), MADRID))
    starts = np.concatenate([week.start + 100 * np.arange(100) for week in weeks])
    values = np.concatenate([np.where(np.arange(100) < each, 581.0, 580.0) for each in percents])
    averages = Averages(starts, values, np.full(len(starts), 580.0))
    return check_weeks(averages, weeks, calibrations, asts, now, DEFAULTS.range)


def test_the_sixth_week_over_five_percent_calls_for_a_qal2_though_they_are_not_consecutive():
    weeks = checked([6, 5, 6, 6, 0, 6, 6, 6, 0])
    assert [each.weeks_over for each in weeks] == [1, 1, 2, 3, 3, 4, 5, 6, 6]
    assert [each.qal2_due for each in weeks] == [False] * 7 + [True] * 2


def test_one_week_over_forty_percent_calls_for_a_qal2():
    assert [each.qal2_due for each in checked([40, 41])] == [False, True]


def test_an_ast_restarts_the_count_but_only_a_calibration_ends_the_call():
    weeks = checked([50, 6, 6, 0], asts=[MONDAY + 2 * WEEK + 5], calibrations=[MONDAY + 3 * WEEK + 5])
    assert [(each.weeks_over, each.qal2_due) for each in weeks] == [
        (1, True),
        (2, True),
        (1, True),
        (0, False),
    ]


def test_averages_from_before_a_new_calibration_do_not_count_against_it():
    (week,) = checked([50], calibrations=[MONDAY + 5000])
    assert (week.over, week.periods, week.qal2_due) == (50, 100, False)


def test_a_week_is_not_judged_before_it_is_over():
    assert not checked([90], now=MONDAY + WEEK - 1)[0].qal2_due


def test_the_week_in_which_clocks_go_forward_is_an_hour_short():
    week = week_of(to_minute(date(2025, 3, 30), MADRID), MADRID)
    assert (week.start, week.minutes) == (to_minute(date(2025, 3, 24), MADRID), WEEK - 60)


def test_the_earliest_deadline_holds_and_keeps_to_the_end_of_a_short_month():
    assert schedule.next_qal2(date(2024, 2, 29), [], DEFAULTS).day == date(2029, 2, 28)
    calls = [(date(2025, 8, 31), "an AST failed")]
    assert schedule.next_qal2(date(2024, 2, 29), calls, DEFAULTS) == (date(2026, 2, 28), "an AST failed")
    assert schedule.next_qal2(None, [], DEFAULTS) is None


@pytest.mark.parametrize(("day", "status"), [(7, "ok"), (8, "soon"), (10, "soon"), (11, "overdue")])
def test_a_test_is_overdue_from_the_day_after_its_deadline(day, status):
    assert schedule.status_on(date(2025, 6, day), schedule.Deadline(date(2025, 6, 10), ""), 2) == status


@pytest.mark.parametrize(("dust", "high", "allowed"), [(False, 1, True), (False, 2, False), (True, 0, False)])
def test_an_ast_may_replace_a_qal2_when_95_percent_of_days_were_low(dust, high, allowed):
    means = np.array([50.0] * high + [49.0] * (20 - high))
    share = schedule.low_day_share(means, np.full(20, 100.0), dust, DEFAULTS)
    assert schedule.ast_may_replace_qal2(share, DEFAULTS) is allowed
