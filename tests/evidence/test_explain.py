import json
import math
from statistics import fmean

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cems.errors import Conflict, NotFound
from cems.service.averages import averages
from cems.service.compliance import compliance
from cems.service.evaluation import fresh
from cems.service.evidence.explain.averages import explain_average
from cems.service.evidence.explain.checks import explain_check
from cems.service.evidence.explain.loads import explain_load
from cems.service.loads import loads
from cems.service.plants import apply_plant
from tests.evidence.plants import DAYS, correct, random_stack
from tests.support import run_cems
from tests.support.works import KILN, worked_day_toml

S = "/v1/plants/works/stacks/kiln"


def values_of(explanation):
    return {step.name: step.value for step in explanation.steps}


def explained(store, at, period="short"):
    with fresh(store, KILN) as figures:
        return explain_average(figures, "nox", at, period)


def test_the_command_shows_the_way_from_990_to_1210_to_1110_and_why_that_is_abnormal(worked, sqlite_address):
    text = run_cems(
        sqlite_address, "explain", "works/kiln", "--pollutant", "NOx", "--at", "2025-06-10T14:10"
    ).stdout
    assert text.index("990 mg/Nm3") < text.index("1210 mg/Nm3") < text.index("1110 mg/Nm3")
    assert "Abnormal: 1110 is above 1000 (2 x the limit of 500)" in text
    assert "Oficemen guide (2021), 8.1.3.3" in text


def test_the_route_and_the_command_give_the_same_document(worked, sqlite_address, client_as):
    asked = {"pollutant": "NOx", "at": "2025-06-10T14:10", "period": "day"}
    flags = [part for key, value in asked.items() for part in (f"--{key}", value)]
    answer = client_as("viewer").get(f"{S}/explanation", params=asked).json()
    assert (
        json.loads(run_cems(sqlite_address, "explain", "works/kiln", *flags, "--format", "json").stdout)
        == answer
    )
    assert answer["value"] == pytest.approx((36 * 450 + 1000) / 37)


def test_a_value_on_the_mark_is_not_abnormal(worked):
    verdict = explained(worked, "2025-06-10T16:00").steps[-1]
    assert verdict.text == "Valid: 1000 is not above 1000 (2 x the limit of 500)"


def test_an_invalid_day_whose_mean_is_over_the_limit_is_warned_of(worked):
    correct(worked, KILN, "invalidate", "2025-06-10", "2025-06-10T16:00", channel="nox")
    correct(worked, KILN, "invalidate", "2025-06-10T16:30", "2025-06-11", channel="nox")
    day = explained(worked, "2025-06-10", "day")
    assert (day.status, day.value) == ("invalid", pytest.approx(1000))
    assert day.steps[-1].text.endswith("WARNING: its mean is above the limit of 500")


def test_each_minute_that_is_left_out_says_why(worked):
    lost = explained(worked, "2025-06-10T11:29")
    assert [(each.left_out, each.left_out_by) for each in lost.minutes] == [("fault", "nox")] * 16 + [
        (None, None)
    ] * 14
    assert lost.steps[-1].text == "Invalid: it has 14 of the 15 minutes needed; it counts as lost"
    assert "validated" not in values_of(lost)
    assert {each.left_out for each in explained(worked, "2025-06-10T02:00").minutes} == {"not_assessed"}


def test_a_correction_is_shown_with_its_authors_on_the_minutes_that_it_touches(worked):
    correct(worked, KILN, "invalidate", "2025-06-10T14:00", "2025-06-10T14:05", channel="o2")
    found = explained(worked, "2025-06-10T14:10")
    assert [(each.left_out, each.left_out_by) for each in found.minutes[4:6]] == [
        ("invalidated", "o2"),
        (None, None),
    ]
    assert [(each.proposed_by, each.approved_by) for each in found.corrections] == [("operator", "approver")]
    assert explained(worked, "2025-06-10T14:30").corrections == []


def test_the_worked_days_load_and_checks_open_into_their_arithmetic(worked, client_as):
    viewer = client_as("viewer")
    load = viewer.get(f"{S}/explanation/load", params={"pollutant": "NOx"}).json()
    assert {step["name"]: step["value"] for step in load["steps"]} == pytest.approx(
        {
            "operating_hours": 22,
            "measured": 1966.5,
            "mean_rate": 1966.5 * 60 / 1289,
            "load": 1966.5 * 1320 / 1289,
        }
    )
    assert load["minutes"][14 * 60]["rate_kg_h"] == pytest.approx(198)
    asked = {"pollutant": "NOx", "year": 2025, "check": "availability"}
    assert viewer.get(f"{S}/explanation/check", params=asked).json()["steps"][0]["figures"] == {
        "amount": 39,
        "weight": 40,
    }
    missing = viewer.get(f"{S}/explanation/check", params=asked | {"check": "monthly"})
    assert (missing.status_code, "daily, invalid_days" in missing.json()["detail"]) == (404, True)


@pytest.mark.parametrize(
    ("at", "period"), [("2025-06-11T00:00", "short"), ("2025-06-09", "day"), ("2025-07", "month")]
)
def test_a_time_outside_the_record_is_refused_with_the_records_span(worked, at, period):
    with pytest.raises(NotFound, match="runs from 2025-06-10 00:00"):
        explained(worked, at, period)


def test_a_stored_result_that_the_readings_do_not_give_is_not_explained_away(worked):
    explained(worked, "2025-06-10", "day")
    with worked.write() as tx:
        tx.execute("UPDATE day_results SET validated = 400")
    with pytest.raises(Conflict, match="cems verify"):
        explained(worked, "2025-06-10", "day")


def test_a_load_without_a_flow_says_so_and_is_not_zero(worked):
    apply_plant(worked, worked_day_toml().replace('measures = "flow", ', ""), "operator")
    with fresh(worked, KILN) as figures:
        for method in ("minute", "spot_flow"):
            found = explain_load(figures, "NOx", figures.span, method)
            assert (found.value, found.steps[-1].figures["cause"]) == (None, "no_flow")


def by_pencil(explanation):
    """The validated value from the readings, calibrations and factors that are shown, and nothing else."""
    rules = {each.name: each.value for each in explanation.settings}

    def calibrated(minute):
        reading = minute.readings[explanation.pollutant]
        if reading.correction == "supplied":
            return reading.calibrated
        return reading.value if reading.slope is None else reading.intercept + reading.slope * reading.value

    def validated(value):
        limit = rules.get("limit.value")
        base = {"none": 0, "fixed": limit, "proportional": min(value, limit or 0)}[rules["subtraction"]]
        return value if limit is None else value - base * rules["limit.confidence_percent"] / 100

    counted = [minute for minute in explanation.minutes if minute.counted]
    if rules["order"] == "reading_first":
        return max(
            0, fmean(validated(calibrated(each) * math.prod(each.factors.values())) for each in counted)
        )
    return max(
        0, validated(fmean(map(calibrated, counted)) * math.prod(explanation.periods[0].factors.values()))
    )


def assert_steps_follow_one_another(explanation):
    for before, step in zip(explanation.steps, explanation.steps[1:], strict=False):
        if step.operation and step.value is not None:
            result = (
                before.value * step.operand if step.operation == "multiply" else before.value - step.operand
            )
            assert step.value == pytest.approx(result), step


@settings(max_examples=12, suppress_health_check=list(HealthCheck))
@given(seed=st.integers(0, 10**9))
def test_an_explanations_steps_give_the_stored_figure_for_random_plants(store, seed):
    ref, pollutant = random_stack(store, seed)
    with fresh(store, ref) as figures:
        shorts = list(averages(figures, "short", figures.span))
        one_of_each_kind = {
            (each.status, each.lost, each.corrected, each.standby, each.substituted): each for each in shorts
        }
        for short in (*one_of_each_kind.values(), *shorts[::25]):
            found = explain_average(figures, pollutant, short.start.isoformat())
            assert (found.result, values_of(found).get("validated")) == (
                short,
                pytest.approx(short.validated),
            )
            assert all((minute.left_out is None) == minute.counted for minute in found.minutes)
            assert_steps_follow_one_another(found)
            if short.validated is not None:
                assert by_pencil(found) == pytest.approx(short.validated)
                last_factor = found.steps[list(values_of(found)).index("standardised") - 1]
                assert last_factor.value == pytest.approx(short.standardised)

        for period in ("day", "month", "year"):
            for mean in averages(figures, period, figures.span):
                parts = explain_average(figures, pollutant, mean.start.isoformat(), period).parts
                used = [(part.value, part.weight) for part in parts if part.weight]
                assert (fmean(*zip(*used, strict=True)) if used else None) == pytest.approx(mean.validated)

        for check in compliance(figures, 2025):
            found = explain_check(figures, 2025, check.check, check.pollutant)
            assert (found.steps[0].value, found.status) == (pytest.approx(check.value), check.verdict)

        for method in ("minute", "hourly"):
            for interval in (figures.span, figures.interval(f"{DAYS[0]}T18:20", f"{DAYS[1]}T05:45")):
                found = explain_load(figures, pollutant, interval, method)
                rate = sum(part.amount for part in found.parts) / sum(part.weight for part in found.parts)
                hours = sum(part.operating_hours for part in found.parts)
                assert rate * hours == pytest.approx(loads(figures, interval, method)[0].kg)
                assert_steps_follow_one_another(found)
