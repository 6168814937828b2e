from datetime import date

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from cems.annual.ets.checks import category_of, class_limit, tier_reached
from cems.annual.ets.inputs import Delivery, Note, Stock
from cems.annual.ets.law import law_for
from cems.errors import Refused
from tests.ets import coke
from tests.ets.works import MEASURED, analysis, delivery, hourly, plant_with, report, said

LAW = law_for(2025)


def fuel(name="s", keys="", stacks='["kiln"]'):
    """A tonne of it gives a tonne of CO2."""
    head = f'[ets.streams.{name}]\nkind = "fuel"\namount = "metered"\nstacks = {stacks}\n'
    return f"{head}ncv = 10\nemission_factor = 100\n{keys}\n"


def check(found, kind, subject):
    (one,) = [each for each in found.checks if (each.check, each.subject) == (kind, subject)]
    return one.value, one.limit, one.verdict


@pytest.mark.parametrize(
    ("tonnes", "category"), [(50_000, "A"), (50_001, "B"), (500_000, "B"), (500_001, "C")]
)
def test_a_category_includes_its_upper_bound(tonnes, category):
    assert category_of(tonnes, LAW) == category


def test_emissions_over_the_categorys_bound_are_pointed_out():
    found = report("[ets]\nreference_tonnes = 45000\n" + fuel(), [delivery(60_000)])
    assert check(found, "category", "A") == (60_000, 50_000, "fail")


@pytest.mark.parametrize(
    ("total", "minor", "de_minimis"), [(20_000, 5000, 1000), (400_000, 40_000, 8000), (2e6, 100_000, 20_000)]
)
def test_a_class_is_bound_by_fixed_tonnes_or_a_capped_share(total, minor, de_minimis):
    assert (class_limit(LAW.minor, total), class_limit(LAW.de_minimis, total)) == (minor, de_minimis)


@pytest.mark.parametrize(
    ("year", "second", "verdict"), [(2025, 1999, "pass"), (2025, 2000, "fail"), (2012, 2000, "pass")]
)
def test_minor_streams_are_held_together_against_their_bound(year, second, verdict):
    text = fuel() + fuel("a", 'class = "minor"') + fuel("b", 'class = "minor"')
    rows = [delivery(n, f"{year}-05-01", stream=s) for s, n in (("s", 20_000), ("a", 3000), ("b", second))]
    assert check(report(text, rows, year=year), "class", "minor") == (approx(3000 + second), 5000, verdict)


@pytest.mark.parametrize(
    ("percent", "kind", "tier"),
    [
        (1.5, "fuel", 4),
        (1.51, "fuel", 3),
        (7.6, "fuel", 0),
        (1, "clinker", 2),
        (None, "kiln_dust", 1),
        (None, "fuel", None),
    ],
)
def test_the_uncertainty_gives_the_tier(percent, kind, tier):
    assert tier_reached(percent, kind, LAW) == tier


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", (2, 4, "fail")),
        ('surveys = "correlated"', (4, 4, "pass")),
        ("approved_tiers.amount = 2", (2, 2, "pass")),
    ],
)
def test_the_guides_coke_reaches_tier_4_only_with_correlated_surveys(keys, expected):
    text = f"""[ets]
reference_tonnes = 600000
[ets.streams.s]
kind = "fuel"
fuel = "petroleum_coke"
stacks = []
basis = "dry"
ncv = 32.5
tiers.ncv = "2a"
{keys}"""
    found = report(
        text, [*(Delivery(**row) for row in coke.DELIVERIES), *(Stock(**row) for row in coke.STOCKS)]
    )
    assert check(found, "tier", "amount") == expected
    assert check(found, "tier", "ncv") == (2, 3, "fail")
    assert check(found, "tier", "emission_factor") == (1, 3, "fail")


def test_an_unstated_uncertainty_reaches_no_verdict():
    assert check(report(fuel(), [delivery(60_000)]), "tier", "amount") == (None, 4, "unknown")


def test_a_measurements_tier_comes_from_its_concentration_and_flow():
    text = "[ets]\nreference_tonnes = 1e5\n[ets.stacks.kiln]\n"
    text += "co2_uncertainty_percent = 3\nflow_uncertainty_percent = 4"
    assert check(report(MEASURED + text, co2=hourly(1), flow=hourly(1)), "tier", "CO2") == (3, 4, "fail")


@pytest.mark.parametrize(
    ("tonnes", "expected"), [(1000, (6, 6, "pass")), (120_000, (6, 6, "pass")), (120_001, (6, 7, "fail"))]
)
def test_coke_is_analysed_six_times_a_year_and_every_20000_tonnes(tonnes, expected):
    analyses = [analysis(ncv=30 + number) for number in range(6)]
    found = report(fuel(keys='fuel = "petroleum_coke"'), [delivery(tonnes), *analyses])
    assert check(found, "analyses", "ncv") == expected


def test_a_lot_that_no_analysis_covers_lowers_the_tier_and_is_a_gap():
    rows = [delivery(60_000), analysis(ncv=10), delivery(50, "2025-06-02", estimated="Weighbridge down")]
    found = report(fuel(), rows)
    assert check(found, "tier", "ncv") == (1, 3, "fail")
    assert [(gap.parameter, gap.filling, gap.tonnes) for gap in found.gaps] == [
        ("amount", "estimate", approx(50)),
        ("ncv", "plan", approx(50)),
    ]


@pytest.mark.parametrize(
    ("reference", "left_out", "expected"),
    [
        (35_000, 3054, (approx(8.7, abs=0.05), 5, "fail")),
        (35_000, 1750, (approx(5), 5, "pass")),
        (600_000, -1050, (approx(3), 2, "fail")),
    ],
)
def test_the_guides_fuel_oil_left_out_is_material(reference, left_out, expected):
    note = Note(reference="oil", kind="misstatement", date="2025-12-31", text="Left out", tonnes=left_out)
    found = report(f"[ets]\nreference_tonnes = {reference}\n" + fuel(), [delivery(35_000)], notes=[note])
    assert check(found, "materiality", "oil") == expected


@pytest.mark.parametrize(("approach", "total"), [("measurement", 40 + 7), ("calculation", 41 + 7)])
def test_only_the_reported_approach_is_counted_and_a_stream_with_no_stack_always_is(approach, total):
    text = f'{MEASURED}[ets]\napproach = "{approach}"\n{fuel()}{fuel("dryer", stacks="[]")}'
    found = report(text, [delivery(41), delivery(7, stream="dryer")], co2=hourly(400), flow=hourly(100_000))
    assert [item.tonnes for item in found.items] == approx([40, 41, 7])
    assert found.totals.co2_tonnes == total


def test_a_plan_must_say_which_approach_it_reports():
    with pytest.raises(Refused, match=r"ets\.approach: .* both measured and calculated"):
        plant_with(MEASURED + fuel())


def test_a_stream_cannot_be_partly_measured_and_wholly_calculated():
    text = f'{MEASURED}[stacks.mill]\nrules = "oficemen"\n[ets]\napproach = "measurement"\n'
    with pytest.raises(Refused, match="counted twice"):
        plant_with(text + fuel(stacks='["kiln", "mill"]'))


def test_a_calculated_stack_without_a_stream_is_not_left_out_in_silence():
    text = f'{MEASURED}[ets]\napproach = "calculation"\n{fuel(stacks="[]")}'
    found = report(text, [delivery(7)], co2=hourly(400), flow=hourly(100_000))
    assert found.totals.co2_tonnes is None
    assert "no stream names it" in said(found, "blocker")


def test_measured_stands_beside_calculated_by_month_and_only_whole_months_are_judged():
    minutes = (28 + 10) * 1440
    found = report(
        f'{MEASURED}[ets]\napproach = "calculation"\n{fuel()}',
        [delivery(24_000, "2025-02-10"), delivery(30_000)],
        start=date(2025, 2, 1),
        co2=np.full(minutes, 400),
        flow=np.full(minutes, 100_000),
    )
    january, february, march, *_, whole, year = found.corroboration
    assert (january.measured_tonnes, february.complete, march.complete, year.complete) == (
        None,
        True,
        False,
        False,
    )
    assert (february.measured_tonnes, february.calculated_tonnes) == approx((26_880, 24_000))
    assert (whole.period, whole.difference_percent) == ("whole_months", approx(12))
    assert (year.measured_tonnes, year.calculated_tonnes) == approx((36_480, 54_000))
    assert (march.difference_percent, year.difference_percent) == (None, None)
    assert "differs from calculated by +12.0 %" in said(found)
