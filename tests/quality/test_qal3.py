import numpy as np
import pytest

from cems.errors import Conflict, Refused
from cems.readings import Series, Status
from cems.service.averages import averages
from cems.service.evaluation import fresh
from cems.service.evidence.corrections import approve_correction, list_corrections, reject_correction
from cems.service.quality import qal3
from cems.service.quality.checks import withdraw_check
from cems.service.quality.requests import CheckEntry, ChecksRequest
from cems.times import ALWAYS, Interval
from tests.quality import kiln
from tests.quality.examples import DRIFTING
from tests.support.works import KILN, import_batch, minute, steady

JUNE = minute("2025-06-01T00:00")


def daily_checks(store, span_differences, first_day=1):
    """Whole days of June, with zero and then span gas from 23:55, so that each check crosses midnight."""
    for place, difference in enumerate(span_differences):
        start = JUNE + (first_day - 1 + place) * 1440 + 720
        gases = [110, 0, 0, 0, 240, *[400 + difference] * 3, 330, 262]
        nox = [
            steady(start, 715, 250),
            steady(start + 715, 10, gases, Status.CALIBRATION),
            steady(start + 725, 715, 250),
        ]
        import_batch(store, {"nox": Series.joined(nox), "o2": steady(start, 1440, 10)})


def chart(store, interval=ALWAYS):
    with fresh(store, KILN) as figures:
        return qal3.control_charts(figures, interval)[0]


def enter(store, *checks, channel="nox"):
    request = ChecksRequest(channel=channel, checks=[CheckEntry(**each) for each in checks])
    return qal3.enter_checks(store, KILN, "operator", request)


def proposed(store):
    with store.read() as tx:
        return [(f"{each.start:%d %H:%M}", f"{each.end:%d %H:%M}") for each in list_corrections(tx, "works")]


@pytest.fixture(autouse=True)
def _plant(store):
    kiln.apply(store)


def test_a_drift_is_found_in_the_calibration_minutes_whatever_range_is_asked_for(store):
    daily_checks(store, DRIFTING)
    whole, last_day = chart(store), chart(store, Interval(minute("2025-06-07T00:00"), ALWAYS.end))
    assert [each.span.difference for each in whole.checks] == DRIFTING
    assert (whole.status, whole.out_of_control) == ("drift", True)
    assert (whole.checks[-1].span.cusum_positive, whole.checks[-1].span.drift) == pytest.approx(
        (6.992, 1.925)
    )
    assert (last_day.checks, last_day.failures) == (whole.checks[-1:], whole.failures)
    assert chart(store, Interval(0, minute("2025-06-07T00:00"))).status == "in_control"


def test_the_proposal_reaches_back_to_the_last_good_check_and_counts_once_approved(store):
    daily_checks(store, DRIFTING)
    for _ in range(2):
        (answer,) = qal3.propose_for_failures(store, KILN, "operator", None, None, None)
    assert proposed(store) == [("07 00:05", "08 00:05")]
    assert (answer.failures[0].corrections, answer.failures[0].unproposed) == ([1], False)

    def statuses():
        with fresh(store, KILN) as figures:
            return [
                each.status
                for each in averages(figures, "day", figures.interval("2025-06-06", "2025-06-08"), "NOx")
            ]

    assert statuses() == ["compliant", "compliant"]
    approve_correction(store, "works", 1, "approver")
    assert statuses() == ["compliant", "invalid"]
    assert len(chart(store).checks) == 7


def test_the_service_proposes_when_a_failure_begins_and_when_it_ends_and_takes_no_for_an_answer(
    store, monkeypatch
):
    monkeypatch.setattr("cems.clock.now_seconds", lambda: minute("2025-06-11T00:00") * 60)
    daily_checks(store, DRIFTING)
    qal3.propose_for_recent_failures(store, KILN)
    reject_correction(store, "works", 1, "approver", "the cylinder was empty")
    daily_checks(store, [4], first_day=8)
    qal3.propose_for_recent_failures(store, KILN)
    assert proposed(store) == [("07 00:05", "08 00:05")]
    assert enter(store, {"time": "2025-06-09T09:00", "adjusted": True}).status == "adjusted"
    assert proposed(store) == [("07 00:05", "08 00:05"), ("08 00:05", "09 09:00")]


def test_the_service_proposes_nothing_for_old_history(store):
    daily_checks(store, DRIFTING)
    qal3.propose_for_recent_failures(store, KILN)
    assert proposed(store) == []


def test_an_entered_check_that_fails_proposes_the_correction_and_an_adjustment_resets_the_charts(store):
    import_batch(store, {"nox": steady(JUNE, 5 * 1440, 250)})
    checks = [
        {"time": f"2025-06-0{day}T08:00", "zero": d, "span": 400} for day, d in enumerate([3, -3, 4], 1)
    ]
    answer = enter(
        store, *checks[:2], {**checks[2], "adjusted": True}, {"time": "2025-06-04T08:00", "zero": 3}
    )
    assert [each.zero.cusum_precision for each in answer.checks] == pytest.approx([0, 10.6, 27.7, 0])
    assert (answer.status, answer.last_check.day) == ("in_control", 3)
    assert "a loss of precision at zero (CUSUM)" in answer.failures[0].reason
    assert proposed(store) == [("02 08:00", "03 08:00")]


def test_a_good_zero_says_nothing_of_the_span(store):
    import_batch(store, {"nox": steady(JUNE, 5 * 1440, 250)})
    levels = [{"zero": 0, "span": 400}, {"zero": 0}, {"span": 420}, {"zero": 0}]
    answer = enter(store, *({"time": f"2025-06-0{day}T08:00", **each} for day, each in enumerate(levels, 1)))
    assert answer.out_of_control
    assert proposed(store) == [("01 08:00", "04 08:00")]


def test_an_entry_takes_the_place_of_the_picked_check_until_it_is_withdrawn(store):
    daily_checks(store, [0, 50])
    aside = enter(store, {"time": "2025-06-03T00:00", "comment": "the cylinder was empty"})
    assert (aside.status, aside.checks[0].status) == ("in_control", "unread")
    withdraw_check(store, KILN, "operator", aside.checks[0].id, "it was full")
    assert chart(store).out_of_control


def test_a_new_cylinder_changes_the_reference_from_its_day_on(store):
    kiln.apply(store, 'references = [{ from = 2025-06-02, span = 420 }]\nchart = "shewhart"')
    daily_checks(store, [1, 25])
    assert [(each.span.difference, each.status) for each in chart(store).checks] == [
        (1, "in_control"),
        (5, "warning"),
    ]


def test_a_check_at_the_very_end_of_an_old_record_is_read(store):
    import_batch(store, {"nox": steady(JUNE, 6, np.repeat([1, 402], 3), Status.CALIBRATION)})
    assert [(each.zero.reading, each.span.reading) for each in chart(store).checks] == [(1, 402)]


def test_the_same_check_twice_is_one_and_a_bad_batch_stores_nothing(store):
    good = {"time": "2025-06-01T08:00", "zero": 1, "span": 401}
    enter(store, good, {**good, "time": "2025-06-01T06:00Z"})
    later = {**good, "time": "2025-06-02T08:00"}
    with pytest.raises(Conflict, match="another check at 2025-06-01 08:00"):
        enter(store, later, {**good, "zero": 2})
    with pytest.raises(Refused, match="no zero, no span and no adjustment"):
        enter(store, later, {"time": "2025-06-03"})
    with pytest.raises(Refused, match="in the future"):
        enter(store, {**good, "time": "2125-06-03"})
    with pytest.raises(Refused, match="QAL3 is not set up for 'hcl'"):
        enter(store, good, channel="hcl")
    assert len(chart(store).checks) == 1


def test_checks_that_arrive_late_for_a_stretch_that_was_charted_are_picked_too(store):
    daily_checks(store, [1, 2])
    assert [each.span.difference for each in chart(store).checks] == [1, 2]
    daily_checks(store, [-1], first_day=3)
    assert [each.span.difference for each in chart(store).checks] == [1, 2, -1]
