from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cems.annual.detection import Result, treat
from cems.plant.prtr import DetectionRule


def results(text):
    return [Result(float(each.lstrip("<")), each.startswith("<")) for each in text.split()]


@pytest.mark.parametrize(
    ("rule", "written", "mean", "estimated"),
    [
        # The worked examples of the Guide's Annexes III and V.
        ("guide", "<2.5 <2.7 8", 3.522, False),
        ("madrid", "<2.5 <2.7 8", 3.522, False),
        ("guide", "<2 <3 <8 10 4 5", 4.0, False),
        ("guide", "<2 <3 <8", 0, False),
        ("andalusia", "8 15 <5", 7.667, False),
        ("galicia", "5 4 5 6 8 4 4 5 <3 <3 <3 <3", 4.167, False),
        ("galicia", "<3 " * 12, 0.25, True),
        # (2 × 1/3 + 4 × 1/3 + 10) / 3
        ("catalonia", "<2 <4 10", 4.0, False),
        ("catalonia", "<2 <4", 0, False),
        ("andalusia", "<5 <5", 0, True),
        ("castilla-la-mancha", "<2 <4 9", 5.0, False),
        ("valencia", "<2 <4 9", 4.0, False),
        ("valencia", "<2 <4", 1.5, False),
        ("asturias", "<2 <4 9", 4.0, False),
        # Half is no majority: (3 × 2/2 + 5) / 2.
        ("galicia", "<3 5", 4.0, False),
        # A mean on the lowest limit stays: (1 + 3) / 2.
        ("guide", "<2 3", 2.0, False),
        # A result on a limit is not under it: (2 × 2/3 + 2 + 8) / 3.
        ("guide", "<2 2 8", 3.778, False),
    ],
)
def test_each_rule_gives_its_mean_and_class(rule, written, mean, estimated):
    treated = treat(results(written), rule)
    assert treated.mean == pytest.approx(mean, abs=5e-4)
    assert treated.estimated is estimated


def test_asturias_does_not_report_a_substance_that_was_never_detected():
    assert treat(results("<2 <4"), "asturias").mean is None


def test_the_detection_limit_of_a_quantified_result_can_be_the_lowest():
    assert treat([Result(4, True), Result(3)], "guide").mean == 0
    assert treat([Result(4, True), Result(3, detection_limit=1)], "guide").mean == 1.5


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.builds(Result, st.integers(1, 30).map(float), st.booleans()), min_size=1, max_size=12),
    st.sampled_from(get_args(DetectionRule)),
)
def test_no_rule_exceeds_what_was_written_or_depends_on_order_or_unit(series, rule):
    mean = treat(series, rule).mean
    in_grams = treat([each._replace(value=each.value * 1e-3) for each in reversed(series)], rule).mean
    if mean is None:
        assert in_grams is None
    else:
        assert 0 <= mean <= sum(each.value for each in series) / len(series) + 1e-12
        assert in_grams == pytest.approx(mean * 1e-3)
