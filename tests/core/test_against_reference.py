"""cems against a plain program written from the method's text. CEMS_EXAMPLES asks for more stacks."""

import json
import math
import os
import random

import pytest

from cems.core.setup import Overlay, State
from cems.readings import STATUS_CODES, batch_of
from cems.service.compliance import compliance
from cems.service.loads import loads
from cems.times import Interval, to_minute
from tests.core.drawn import draw
from tests.core.reference_verdicts import Verdicts
from tests.support.cases import figures_of, listed, plant_toml


def evaluated(stack, zone, readings, declared):
    toml = plant_toml(str(zone), **json.loads(json.dumps(stack, default=str)))
    batch = batch_of(
        (name, minute, value, STATUS_CODES[status])
        for name, series in readings.items()
        for minute, (value, status) in series.items()
    )
    overlays = [Overlay("declare", Interval(a, b), state=State[state.upper()]) for a, b, state in declared]
    return figures_of(toml, batch, overlays)


def agree(found, expected):
    if isinstance(found, float) and expected is not None:
        return math.isclose(found, expected, rel_tol=1e-9, abs_tol=1e-6)
    return found == expected


def assert_agree(item, expected):
    found = {key: getattr(item, key) for key in expected}
    found |= {key: to_minute(found[key]) for key in ("start", "end") if key in found}
    differing = {key: value for key, value in expected.items() if not agree(found[key], value)}
    assert not differing, item


@pytest.mark.parametrize("seed", range(int(os.environ.get("CEMS_EXAMPLES", "30"))))
def test_a_random_stack_has_the_figures_of_the_reference(seed):
    rng = random.Random(seed)
    case = draw(rng)
    reference, figures = Verdicts(*case), evaluated(*case)
    days, span = reference.days(), reference.span
    years = sorted({day.year for day in days})
    ranges = [span, *(range(*sorted(rng.sample(range(span.start - 99, span.stop + 99), 2))) for _ in "ab")]

    for pollutant in reference.pollutants:
        for period, expected in {
            "short": [each for day in days for each in reference.periods(pollutant, day)],
            "day": [reference.day(pollutant, day) for day in days],
            "month": reference.months(pollutant),
            "year": [reference.year(pollutant, year) for year in years],
        }.items():
            items = [each for each in listed(figures, period) if each.pollutant == pollutant]
            for pair in zip(items, expected, strict=True):
                assert_agree(*pair)

    for minutes in ranges:
        for method in ("minute", "hourly"):
            items = loads(figures, Interval(minutes.start, minutes.stop), method)
            for item, pollutant in zip(items, reference.pollutants, strict=True):
                assert_agree(item, reference.load(pollutant, minutes, method))

    for year in (years[0] - 1, *years):
        found = {(each.pollutant, each.check): each for each in compliance(figures, year)}
        expected = reference.checks(year)
        assert found.keys() == expected.keys()
        for key, (value, verdict) in expected.items():
            assert_agree(found[key], {"value": value, "verdict": verdict})
