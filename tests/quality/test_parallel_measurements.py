from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cems.errors import Refused
from cems.plant.quality import LinearitySettings, Quality
from cems.quality import qal2
from cems.quality.linearity import linearity
from cems.quality.parallel import Pairs, Requirement
from cems.quality.statistics import Line, grubbs_critical, grubbs_outliers, kv
from cems.quality.surveillance import survey
from tests.quality import examples as ex

DEFAULTS = Quality()
NOX = Requirement(500, 0.2)
FUNCTION = Line(1.738401, 1.039709)


def pairs(x, y, o2=10.0):
    factor = np.broadcast_to(11 / (21 - np.array(o2)), len(x))
    return Pairs(np.array(x, float), np.array(y, float), np.array(y) * factor, factor)


def test_a_wide_spread_is_fitted_by_least_squares():
    fit = qal2.calibrate(pairs(ex.WIDE_X, ex.WIDE_Y, ex.WIDE_O2), NOX, DEFAULTS)
    assert (fit.procedure, fit.passed, fit.outliers) == ("a", True, [])
    assert fit.line == pytest.approx(FUNCTION, abs=5e-7)
    assert fit.variability.s_d == pytest.approx(4.8855, abs=5e-5)
    assert fit.variability.allowed == pytest.approx(49.80, abs=5e-3)
    assert fit.valid_up_to == pytest.approx(580.705, abs=5e-4)


def test_a_cluster_in_milliamps_is_fitted_through_the_live_zero():
    fit = qal2.calibrate(pairs(ex.CLUSTER_MA, ex.CLUSTER_Y), Requirement(30, 0.3), DEFAULTS, zero_signal=4)
    assert fit.procedure == "b"
    assert fit.line == pytest.approx((-10.046512, 2.511628), abs=5e-7)
    assert (fit.variability.s_d, fit.valid_up_to) == pytest.approx((0.3249, 13.2614), abs=5e-5)


def test_a_low_cluster_is_fitted_with_materials_that_stay_out_of_variability_and_range():
    fit = qal2.calibrate(pairs(ex.LOW_X, ex.LOW_Y), Requirement(10, 0.4), DEFAULTS, materials=ex.MATERIALS)
    assert fit.procedure == "c"
    assert fit.line == pytest.approx((0.065566, 1.025787), abs=5e-7)
    assert (fit.variability.s_d, fit.valid_up_to) == pytest.approx((0.1412, 2.0), abs=5e-5)


def test_a_low_cluster_without_materials_is_refused_unless_another_procedure_is_asked_for():
    low, need = pairs(ex.LOW_X, ex.LOW_Y), Requirement(10, 0.4)
    with pytest.raises(Refused, match="reference materials at zero and near the limit"):
        qal2.calibrate(low, need, DEFAULTS)
    fit = qal2.calibrate(low, need, DEFAULTS, procedure="b")
    assert fit.line.slope == pytest.approx(sum(ex.LOW_Y) / sum(ex.LOW_X))
    assert "the rule gives c" in fit.reason


@pytest.mark.parametrize(
    ("lowest", "highest", "procedure"), [(10, 110, "a"), (75, 174.9, "b"), (74.9, 174, "c")]
)
def test_the_bounds_between_procedures_belong_to_the_earlier_one(lowest, highest, procedure):
    assert qal2.choose_procedure(pairs([1, 2], [lowest, highest]), NOX, DEFAULTS.qal2)[0] == procedure


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(5, 60), st.sampled_from([1e-3, 1, 1e4]))
def test_fits_agree_with_scipy(seed, count, scale):
    random = np.random.default_rng(seed)
    x = random.uniform(4, 20, count) * scale
    y = 30 * x / scale - 100 + random.normal(0, 20, count)
    fit, theirs = qal2.calibrate(pairs(x, y), NOX, DEFAULTS, procedure="a"), stats.linregress(x, y)
    assert (*fit.line, fit.r_squared) == pytest.approx((theirs.intercept, theirs.slope, theirs.rvalue**2))
    assert fit.variability.kv == pytest.approx((stats.chi2.median(count - 1) / (count - 1)) ** 0.5)


def test_kv_and_grubbs_match_their_tables():
    assert (kv(5), kv(15)) == pytest.approx((0.9161, 0.9761), abs=5e-5)
    assert [grubbs_critical(n, 0.05) for n in (5, 10, 15, 20)] == pytest.approx(
        [1.715, 2.290, 2.549, 2.709], abs=1e-3
    )


def test_an_outlier_is_proposed_and_stays_in_the_fit():
    y = [*ex.WIDE_Y[:6], 487, *ex.WIDE_Y[7:]]
    fit = qal2.calibrate(pairs(ex.WIDE_X, y), NOX, DEFAULTS)
    assert fit.outliers == [6]
    assert fit.line.slope == pytest.approx(stats.linregress(ex.WIDE_X, y).slope)


def test_the_noise_of_arithmetic_is_no_outlier():
    assert grubbs_outliers(np.array([0] * 14 + [1e-13]), 0.05, noise=1e-9) == []


def test_a_falling_function_and_a_wide_scatter_each_fail():
    assert not qal2.calibrate(pairs(ex.WIDE_X, ex.WIDE_Y[::-1]), NOX, DEFAULTS).passed
    scattered = [y + 70 * (-1) ** place for place, y in enumerate(ex.WIDE_Y)]
    assert not qal2.calibrate(pairs(ex.WIDE_X, scattered), NOX, DEFAULTS).variability.passed


@pytest.mark.parametrize("y", [ex.WIDE_Y, [300 + each for each in ex.LOW_Y]])
def test_a_flat_signal_is_refused_in_any_procedure(y):
    with pytest.raises(Refused, match=r"signal is flat: the analyser read 0\.1 in every run"):
        qal2.calibrate(pairs([0.1] * 15, y), NOX, DEFAULTS)


@pytest.mark.parametrize(
    ("count", "highest", "offsets", "refusal"),
    [
        (15, 400, [0, 1, 27], None),
        (14, 400, [0, 1, 2], "too few pairs"),
        (15, 400, [0, 1], "too few days"),
        (15, 400, [0, 1, 28], "within 28 days"),
        (5, 149, [0], None),
        (5, 150, [0], "too few pairs"),
        (4, 149, [0], "too few pairs"),
        (0, 149, [], "too few pairs"),
    ],
)
def test_a_campaign_needs_its_pairs_and_days(count, highest, offsets, refusal):
    values = np.linspace(highest, 10, count)
    days = [date(2025, 3, 3) + timedelta(days=each) for each in offsets]
    if refusal is None:
        assert qal2.check_campaign(pairs(values, values), days, NOX, DEFAULTS.qal2) is None
    else:
        with pytest.raises(Refused, match=refusal):
            qal2.check_campaign(pairs(values, values), days, NOX, DEFAULTS.qal2)


def test_an_ast_passes_a_function_that_still_holds():
    result = survey(pairs(ex.AST_X, ex.AST_Y), FUNCTION, NOX, DEFAULTS)
    assert result.passed
    assert (result.variability.s_d, result.bias.mean_d) == pytest.approx((4.8849, 0.3276), abs=2e-4)
    assert (result.variability.allowed, result.bias.allowed) == pytest.approx((70.11, 55.68), abs=5e-3)
    assert result.bias.t == pytest.approx(stats.t.ppf(0.95, 4))


@pytest.mark.parametrize("offset", [70, -70])
def test_an_ast_fails_on_an_offset_either_way(offset):
    result = survey(pairs(ex.AST_X, [y + offset for y in ex.AST_Y]), FUNCTION, NOX, DEFAULTS)
    assert (result.variability.passed, result.bias.passed, result.passed) == (True, False, False)


def test_an_ast_refuses_four_pairs_and_a_flat_signal():
    with pytest.raises(Refused, match="needs 5, and there are 4"):
        survey(pairs(ex.AST_X[:4], ex.AST_Y[:4]), FUNCTION, NOX, DEFAULTS)
    with pytest.raises(Refused, match="signal is flat"):
        survey(pairs([380] * 5, ex.AST_Y), FUNCTION, NOX, DEFAULTS)


LEVELS = np.repeat([0.0, 200, 400, 600, 800, 0], 3)


@pytest.mark.parametrize(("bump", "passed"), [(20, True), (70, False)])
def test_linearity_holds_each_level_against_one_line(bump, passed):
    readings = LEVELS + np.tile([-1, 0, 1], 6) + bump * (LEVELS == 400)
    line, levels = linearity(LEVELS, readings, 1000, LinearitySettings())
    theirs = stats.linregress(LEVELS, readings)
    assert line == pytest.approx((theirs.intercept, theirs.slope))
    assert levels[2].residual_percent == pytest.approx(
        (400 + bump - theirs.intercept - 400 * theirs.slope) / 10
    )
    assert [each.passed for each in levels] == [True, True, passed, True, True]


@pytest.mark.parametrize(
    ("references", "readings", "refusal"),
    [
        (LEVELS[:12], LEVELS[:12], "too few levels"),
        (LEVELS[:15], LEVELS[:15], "the level 0 has 3, and needs 6"),
        (LEVELS, LEVELS * 0, "signal is flat"),
    ],
)
def test_linearity_refuses_a_test_that_shows_nothing(references, readings, refusal):
    with pytest.raises(Refused, match=refusal):
        linearity(references, readings, 1000, LinearitySettings())
