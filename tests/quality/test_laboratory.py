import pytest

from cems.errors import Conflict, Refused
from cems.readings import Status
from cems.service.averages import averages
from cems.service.evaluation import fresh
from cems.service.quality import laboratory
from cems.service.quality.register import get_test, list_tests, withdraw_test
from cems.service.quality.requests import (
    AstRequest,
    LinearityRequest,
    Material,
    Qal2Request,
    Run,
    with_exclusions,
)
from cems.times import Interval
from tests.evidence.plants import correct
from tests.quality import examples as ex
from tests.quality import kiln
from tests.support.works import KILN, import_batch, minute, steady


def qal2(store, runs, channel="nox", conditions="analyser", **options):
    request = Qal2Request(channel=channel, runs=runs, conditions=conditions, **options)
    return laboratory.qal2(store, KILN, "operator", request)


def ast(store, runs, **options):
    request = AstRequest(channel="nox", runs=runs, conditions="analyser", **options)
    return laboratory.ast(store, KILN, "operator", request)


def half_hour(store, pollutant, at):
    with fresh(store, KILN) as figures:
        (found,) = averages(figures, "short", Interval(minute(at), minute(at) + 1), pollutant)
    return found


def stored_tests(store):
    with store.read() as tx:
        return list_tests(tx, KILN)


@pytest.fixture
def runs(store):
    kiln.apply(store)
    return kiln.wide_campaign(store)


def test_the_analysers_side_comes_from_the_stored_minutes_and_a_trial_stores_nothing(store, runs):
    result = qal2(store, runs)
    assert [each.signal for each in result.pairs] == pytest.approx(ex.WIDE_X)
    assert (result.intercept, result.slope) == pytest.approx((1.738401, 1.039709), abs=5e-7)
    assert (result.variability.s_d, result.valid_up_to) == pytest.approx((4.8855, 580.705), abs=5e-4)
    assert (result.line[1].x, result.line[1].y) == pytest.approx((497, 1.738401 + 497 * 1.039709), abs=1e-3)
    assert (result.id, result.notes, stored_tests(store)) == (None, [], [])


def test_an_accepted_function_holds_from_the_last_run_until_it_is_withdrawn(any_store):
    kiln.apply(any_store)
    runs = kiln.wide_campaign(any_store)
    later = "2025-03-06T00:00"
    import_batch(any_store, {"nox": steady(later, 30, 300), "o2": steady(later, 30, 10)})
    assert half_hour(any_store, "NOx", later).standardised == pytest.approx(300)

    result = qal2(any_store, runs, accept=True)
    assert half_hour(any_store, "NOx", later).standardised == pytest.approx(313.651, abs=1e-3)
    assert half_hour(any_store, "NOx", runs[7].start).standardised == pytest.approx(388)
    with any_store.read() as tx:
        assert get_test(tx, KILN, result.id) == result
        acts = tx.rows("SELECT act, author FROM journal ORDER BY seq")[-2:]
    assert [tuple(each) for each in acts] == [
        ("qal2_recorded", "operator"),
        ("calibration_accepted", "operator"),
    ]
    with pytest.raises(Conflict, match="already stored, as number 1"):
        qal2(any_store, runs, accept=True)

    withdraw_test(any_store, KILN, "approver", 1, "wrong report")
    assert half_hour(any_store, "NOx", later).standardised == pytest.approx(300)
    assert [(each.author, each.withdrawn) for each in stored_tests(any_store)] == [
        ("operator", "wrong report")
    ]
    assert qal2(any_store, runs, accept=True).id == 2


def test_the_fit_is_of_readings_as_they_came_whatever_function_was_in_force(store):
    kiln.apply(store, kiln.calibration("2025-01-01", intercept=50, slope=2))
    assert qal2(store, kiln.wide_campaign(store)).slope == pytest.approx(1.039709, abs=5e-7)


def test_a_signal_in_milliamps_becomes_usable_with_its_function(store):
    kiln.apply(store)
    runs = kiln.campaign(store, "dust", ex.CLUSTER_MA, ex.CLUSTER_Y)
    assert half_hour(store, "dust", runs[2].start).status == "invalid"
    result = qal2(store, runs, "dust", accept=True, start="2025-03-01")
    assert (result.procedure, result.signal_unit) == ("b", "mA")
    assert (result.intercept, result.slope) == pytest.approx((-10.046512, 2.511628), abs=5e-7)
    assert half_hour(store, "dust", runs[2].start).standardised == pytest.approx(4 * 2.511628, abs=1e-5)


def test_reference_materials_reach_procedure_c(store):
    kiln.apply(store)
    materials = [Material(signal=x, value=y) for x, y in ex.MATERIALS]
    result = qal2(store, kiln.campaign(store, "hcl", ex.LOW_X, ex.LOW_Y), "hcl", materials=materials)
    assert (result.intercept, result.slope, result.valid_up_to) == pytest.approx(
        (0.065566, 1.025787, 2), abs=5e-7
    )


@pytest.mark.parametrize("conditions", ["analyser", "dry", "standardised"])
def test_each_side_is_standardised_with_its_own_peripherals(store, conditions):
    wet = """nox = { measures = "NOx", unit = "mg/m3", basis = "wet" }
h2o = { measures = "H2O", unit = "%" }
t = { measures = "temperature", unit = "K" }
p = { measures = "pressure", unit = "hPa" }
#"""
    kiln.apply(store, toml=kiln.PLANT.replace("nox = ", wet))
    runs = kiln.campaign(store, "nox", ex.WIDE_X, ex.WIDE_Y, h2o=20, t=546.3, p=1013.25)
    # The plant's factor is 2 × 1.25 × 1. The laboratory's is 1.5 × (1 / 0.9) × 1.1.
    given = {"analyser": 1, "dry": 1.5 / 0.9, "standardised": 1.5 / 0.9 * 1.1}[conditions]
    theirs = {"o2_percent": 11, "h2o_percent": 10, "temperature_c": 136.575, "pressure_kpa": 101.325}
    runs = [each.model_copy(update={**theirs, "value": each.value * given}) for each in runs]
    first = qal2(store, runs, conditions=conditions).pairs[0]
    assert (first.reference, first.reference_standardised) == pytest.approx((226, 226 * 1.5 / 0.9 * 1.1))
    assert first.calibrated_standardised == pytest.approx((1.738401 + 1.039709 * 212) * 2.5, abs=1e-3)


def test_only_a_peripheral_that_the_pollutant_needs_can_be_missed(store):
    more = """t = { measures = "temperature", unit = "degC" }
h2o = { measures = "H2O", unit = "%", substitute = 12 }
o2 = """
    kiln.apply(store, toml=kiln.PLANT.replace("o2 = ", more))
    runs = kiln.wide_campaign(store)
    result = qal2(store, runs)
    assert (result.variability.s_d, result.notes) == (pytest.approx(4.8855, abs=5e-5), [])
    correct(store, KILN, "invalidate", runs[1].start, runs[1].end, channel="o2")
    with pytest.raises(Refused, match=r"run 2 .*the plant's O2, which standard conditions need, has too few"):
        qal2(store, runs)


def test_a_run_in_which_the_analyser_was_over_its_range_is_pointed_out(store):
    kiln.apply(store, toml=kiln.PLANT.replace("[0, 1000]", "[0, 483]"))
    assert qal2(store, kiln.wide_campaign(store)).notes == [
        "The analyser was over its range in run 14, 15. If it saturates, the signal there is too low."
    ]


def test_a_linearity_test_that_leaves_out_the_top_of_the_range_says_so(store):
    kiln.apply(store)

    def notes(top):
        levels = [top * share for share in (0, 0.2, 0.4, 0.6, 0.8, 0)] * 3
        readings = [{"reference": each, "reading": each} for each in levels]
        return laboratory.linearity(store, KILN, "", LinearityRequest(channel="nox", readings=readings)).notes

    assert notes(1000) == []
    assert "reach only 16 % of the range" in notes(200)[0]


def test_the_plants_oxygen_stands_in_for_the_laboratorys_with_a_note(store, runs):
    result = qal2(store, [each.model_copy(update={"o2_percent": None}) for each in runs])
    assert result.variability.s_d == pytest.approx(4.8855, abs=5e-5)
    assert "the laboratory gave no O2" in result.notes[0]


def test_a_peripheral_is_calibrated_against_a_limit_of_its_own(store):
    kiln.apply(store)
    runs = [each.model_copy(update={"value": each.o2_percent * 1.02}) for each in kiln.wide_campaign(store)]
    with pytest.raises(Refused, match=r"'o2' has no limit on 2025-03-05.*quality\.channels\.o2"):
        qal2(store, runs, "o2")
    kiln.apply(store, "[stacks.kiln.quality.channels.o2]\nlimit = 21\nconfidence_percent = 10")
    result = qal2(store, runs, "o2")
    assert (result.slope, result.valid_up_to) == (pytest.approx(1.02), None)


def test_an_outlier_counts_until_it_is_excluded_and_is_reported_even_then(store):
    kiln.apply(store)
    runs = kiln.campaign(store, "nox", [*ex.WIDE_X, 300], [*ex.WIDE_Y, 420], [*ex.WIDE_O2, 10])
    lost = Run(start="2024-01-01T10:00", end="2024-01-01T10:30", value=1, excluded="no analyser yet")
    assert [each.run for each in qal2(store, [lost, *runs]).pairs if each.outlier] == [17]
    result = qal2(store, with_exclusions([lost, *runs], ["17=the probe leaked"]))
    assert result.slope == pytest.approx(1.039709, abs=5e-7)
    assert (result.pairs[16].excluded, result.pairs[16].reference) == ("the probe leaked", 420)
    assert (result.pairs[0].excluded, result.pairs[0].signal) == ("no analyser yet", None)


def test_a_wider_range_is_kept_with_its_ground(store, runs):
    result = qal2(store, runs, valid_up_to=1000, range_reason="agreed with the authority", accept=True)
    with fresh(store, KILN) as figures:
        assert figures.setup.functions["nox"][0].valid_up_to == 1000
    assert result.measured_up_to == pytest.approx(580.705, abs=5e-4)


def moved(start, end):
    return lambda runs: [runs[0].model_copy(update={"start": start, "end": end}), *runs[1:]]


@pytest.mark.parametrize(
    ("change", "options", "refusal"),
    [
        (lambda runs: runs[:14], {}, "too few pairs: a QAL2 needs 15"),
        (lambda runs: [], {}, "too few pairs"),
        (
            moved("2025-03-02 09:00", "2025-03-02 09:30"),
            {},
            r"run 1 \(2025-03-02 09:00.*no minutes of 'nox' are",
        ),
        (
            moved("2025-03-03 08:00", "2025-03-03 09:30"),
            {},
            r"31 usable minutes of 90, and needs 60 \(59 no reading",
        ),
        (moved("2025-03-03 10:15", "2025-03-03 10:45"), {}, "runs 2 and 1 overlap"),
        (moved("2025-03-03 09:30", "2025-03-03 09:00"), {}, "run 1 goes from"),
        (moved("yesterday", "today"), {}, "run 1: 'yesterday' is not a time"),
        (list, {"conditions": None}, "say at which conditions"),
        (list, {"unit": "ppm"}, "values are in ppm, but the conditions 'analyser' mean mg/Nm3"),
        (list, {"channel": "nx"}, "did you mean 'nox'"),
        (list, {"valid_up_to": 900}, "recorded with its reason"),
        (list, {"valid_up_to": 500, "range_reason": "agreed"}, "an agreed one is wider"),
        (
            lambda runs: [each.model_copy(update={"value": 900 - each.value}) for each in runs],
            {},
            "QAL2 failed",
        ),
    ],
)
def test_a_campaign_that_will_not_do_is_refused_and_nothing_is_stored(store, runs, change, options, refusal):
    with pytest.raises(Refused, match=refusal):
        qal2(store, change(runs), accept=True, **options)
    assert stored_tests(store) == []


def test_a_stuck_analyser_is_refused(store):
    kiln.apply(store)
    with pytest.raises(Refused, match="signal is flat: the analyser read 300 in every run"):
        qal2(store, kiln.campaign(store, "nox", [300] * 15, ex.WIDE_Y))


def test_calibration_minutes_are_no_part_of_a_run(store):
    kiln.apply(store)
    import_batch(store, {"nox": steady("2025-03-03T09:00", 10, 0, Status.CALIBRATION)})
    first = qal2(store, kiln.wide_campaign(store)).pairs[0]
    assert (first.minutes, first.signal) == (20, pytest.approx(212))


def test_an_ast_tests_the_accepted_function(store, runs):
    qal2(store, runs, accept=True)
    later = kiln.campaign(store, "nox", ex.AST_X, ex.AST_Y, first="2026-03-02T09:00")
    result = ast(store, later, record=True)
    assert (result.passed, result.id) == (True, 2)
    assert (result.variability.s_d, result.bias.mean_d) == pytest.approx((4.8849, 0.3276), abs=5e-5)
    assert not ast(store, [each.model_copy(update={"value": each.value + 70}) for each in later]).passed


def test_an_ast_across_two_functions_is_refused(store):
    kiln.apply(store, kiln.calibration("2025-03-04"))
    with pytest.raises(Refused, match="calibration changed between these runs"):
        ast(store, kiln.wide_campaign(store))
