import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cems.plant.quality import Qal3Settings
from cems.quality.charts import Charts, chart_limits
from cems.quality.picking import pick, sessions
from cems.readings import Series, Status
from tests.quality.examples import DRIFTING

DEFAULTS = Qal3Settings()


def charted(differences):
    charts = Charts(2, DEFAULTS)
    return [charts.add(400 + each, 400) for each in differences]


@pytest.mark.parametrize("sign", [1, -1])
def test_cusum_finds_a_slow_drift_before_the_other_charts(sign):
    *earlier, last = charted([sign * each for each in DRIFTING])
    assert {each.findings["cusum"] for each in earlier} == {"in_control"}
    assert last.findings == {"cusum": "drift", "shewhart": "in_control", "ewma": "in_control"}
    assert (last.cusum_positive if sign > 0 else last.cusum_negative) == pytest.approx(6.992)
    assert last.drift == pytest.approx(sign * 1.925)
    assert (last.ewma, chart_limits(2, DEFAULTS).ewma) == pytest.approx((sign * 2.4842, 2.7123), abs=5e-5)


def test_cusum_finds_a_loss_of_precision():
    points = charted([3, -3, 4])
    assert [each.cusum_precision for each in points] == pytest.approx([0, 10.6, 27.7])
    assert [each.findings["cusum"] for each in points] == ["in_control", "in_control", "precision"]


def test_precision_is_tested_before_drift():
    (point,) = charted([20])
    assert point.cusum_positive > 5.7
    assert (point.findings["cusum"], point.drift) == ("precision", None)


def test_shewhart_warns_over_two_s_and_fails_over_three():
    findings = [each.findings["shewhart"] for each in charted([4, 4.1, -6, -6.1])]
    assert findings == ["in_control", "warning", "warning", "drift"]


def test_ewma_fails_on_a_lasting_offset():
    # 4 × (1 − 0.65ⁿ) is 1.4, 2.31, 2.90.
    assert [each.findings["ewma"] for each in charted([4, 4, 4])] == ["in_control", "in_control", "drift"]


def picked(*stretches, process=250, rules=DEFAULTS):
    """Stretches of calibration minutes with a minute of process gas around each; zero is 0 and span 400."""
    rows = [(process, Status.OK)]
    for stretch in stretches:
        rows += [*((value, Status.CALIBRATION) for value in stretch), (process, Status.OK)]
    (session,) = sessions(Series.of(range(len(rows)), *zip(*rows, strict=True)), 15)
    return pick(session, 0, 400, 4, rules)[:2]


@pytest.mark.parametrize(
    ("values", "process", "expected"),
    [
        pytest.param([1, 1, 1, 403, 403, 403], 250, (1, 403), id="clean steps"),
        pytest.param([120, 7, 1, 1, 1, 230, 396, 403, 403, 403, 330], 250, (1, 403), id="transitions"),
        pytest.param([340, 403, 403, 200, 1, 1, 90], 250, (1, 403), id="span first"),
        pytest.param([380, 380, 1, 1, 430, 430, 380, 380], 380, (1, 430), id="held process near span"),
        pytest.param([1, 1, 1, 402, 402, 402], 401, (1, 402), id="process equal to span"),
        pytest.param([15, 15, 15, 403, 403], 15, (15, 403), id="drifted zero equal to a clean process"),
        pytest.param([12, 12, 0, 0, 430, 430, 400, 400], 250, (12, 430), id="as found, not as left"),
        pytest.param([1, 1, 1, 150, 150, 150], 250, (1, 150), id="span far too low"),
        pytest.param([130, 130, 403, 403], 250, (130, 403), id="zero far too high"),
        pytest.param([1, 1, 1, 200, 262, 262], 250, (1, None), id="zero alone, then the purge"),
        pytest.param([1, 1, 1, 200, 350, 350], 352, (1, None), id="zero alone, process near span"),
        pytest.param([1, None, 1, 1, 403, 403, None], 250, (1, 403), id="nulls"),
        pytest.param([250] * 8, 250, (None, None), id="output held throughout"),
        pytest.param([395] * 8, 395, (None, None), id="output held near span"),
        pytest.param([None] * 8, 250, (None, None), id="only nulls"),
        pytest.param([90, 20, 300, 380], 250, (None, None), id="never steady"),
        pytest.param([0, 0, 100, 100, 200, 200, 300, 300, 400, 400], 250, (None, None), id="linearity"),
    ],
)
def test_zero_and_span_are_picked_from_steady_minutes(values, process, expected):
    assert picked(values, process=process) == expected


def test_zero_and_span_with_process_gas_between_them_are_one_check():
    assert picked([60, 1, 1], [350, 403, 403]) == (1, 403)


def test_a_single_minute_is_enough_where_the_settings_say_so():
    assert picked([60, 1, 350, 403], rules=Qal3Settings(settled_minutes=1)) == (1, 403)


def test_a_check_that_is_still_running_is_left_for_later():
    statuses = [Status.CALIBRATION, Status.OK, Status.OK, Status.CALIBRATION]
    found = sessions(Series.of([0, 1, 99, 100], [1, 250, 250, 1], statuses), 15)
    assert [each.interval for each in found] == [(0, 1)]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(-20, 20), st.floats(370, 430), st.floats(60, 330), st.floats(0, 0.25), st.integers(5, 12))
def test_a_lagging_analyser_is_read_within_half_of_s(zero, span, process, lag, minutes):
    value, values = process, []
    for gas in np.repeat([zero, span, process], [minutes, minutes, 3]):
        values.append(value := gas + lag * (value - gas))
    assert picked(values, process=process) == pytest.approx((zero, span), abs=2)
