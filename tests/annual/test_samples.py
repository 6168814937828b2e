from datetime import UTC

import pytest

from cems.annual.lab_text import concentration_unit, parse_result
from cems.annual.sample_limits import verdicts
from cems.annual.sample_loads import mean_flow_nm3_h, standardised, summarise
from cems.annual.samples import Sample, settled, standardise
from cems.errors import Refused
from cems.plant.prtr import SampleLimit
from cems.plant.section import Mistake
from cems.plant.substances import substance_or_sum


def sample(reference=None, **fields):
    usual = {"stack": "kiln", "pollutant": "Hg", "start": "2025-03-04", "result": 1.0, "unit": "mg/Nm3"}
    return settled(Sample(**usual | fields), reference, UTC)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("<0,002", (True, 0.002)),
        ("< 0.002", (True, 0.002)),
        ("＜2", (True, 2)),
        ("≤ 1,5E-3", (True, 0.0015)),
        ("<LD (0,4)", (True, 0.4)),
        (" 12,5 ", (False, 12.5)),
        (1e-07, (False, 1e-07)),
        ("0", (False, 0)),
    ],
)
def test_results_are_read_as_laboratories_write_them(written, expected):
    assert parse_result(written) == expected


@pytest.mark.parametrize(
    ("written", "why"),
    [
        ("1,234", "ambiguous"),
        (">5", "no upper bound"),
        ("n.d.", "detection_limit"),
        ("-1", "never negative"),
        ("nan", "not a result"),
        ("<0", "detection limit"),
        ("1e999", "cannot be"),
    ],
)
def test_a_result_that_gives_no_sure_number_is_refused(written, why):
    with pytest.raises(Refused, match=why):
        parse_result(written)


def test_not_detected_takes_the_stated_detection_limit():
    assert sample(result="N.D.", detection_limit=0.002).result == "<0.002"


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("µg/Nm³", ("ug/Nm3", None)),
        ("μg/m³N", ("ug/Nm3", None)),
        ("ng I-TEQ/Nm3", ("ng/Nm3", None)),
        ("mg C/Nm3", ("mg/Nm3", None)),
        ("mg/m3", ("mg/m3", None)),
        ("mg/Nm3 al 10% de O₂", ("mg/Nm3", 10)),
        ("mg/Nm3 (11 % O2)", ("mg/Nm3", 11)),
    ],
)
def test_units_are_read_as_laboratories_write_them(written, expected):
    assert concentration_unit(written) == expected


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Mercurio (Hg)", "Hg"),
        ("CO", "CO"),
        ("Co", "Co"),
        ("NOₓ", "NOx"),
        ("Dioxinas y furanos", "PCDD/F"),
        ("PCDD + PCDF", "PCDD/F"),
        ("Σ (Tl + Cd)", "Cd+Tl"),
        ("ZNANDCOMPOUNDS", "Zn"),
    ],
)
def test_substances_are_known_by_their_usual_names(written, expected):
    assert substance_or_sum(written) == expected


@pytest.mark.parametrize("written", ["co", "SB+AS+CO", "Cd+Cd", "Plomo (Hg)", "Cr (VI)", ""])
def test_a_doubtful_substance_is_refused(written):
    with pytest.raises(Mistake):
        substance_or_sum(written)


def test_a_sample_at_stack_conditions_is_made_normal_dry_and_corrected():
    raw = sample(
        10,
        **{"result": 30.0, "unit": "µg/m3", "basis": "wet", "o2_corrected": False, "o2_percent": 15.5},
        **{"temperature_c": 273.15, "pressure_kpa": 101.325, "h2o_percent": 20},
        **{"flow": 500_000, "flow_unit": "m3/h", "flow_basis": "wet"},
    )
    result, flow = standardise(raw, 10)
    # Twice for temperature, 1.25 for water and twice for oxygen; the mass flow does not change.
    assert result.value == pytest.approx(0.15)
    assert flow == pytest.approx(100_000)


def test_a_corrected_result_and_a_real_flow_are_brought_to_one_basis():
    mixed = sample(10, result=2.0, o2_corrected=True, flow=200_000, o2_percent=15.5)
    assert summarise(standardised([mixed], 10), "guide", None).kg_h == pytest.approx(0.2)


def test_a_result_at_another_reference_is_converted_without_the_measured_oxygen():
    assert standardise(sample(10, unit="mg/Nm3 @ 11% O2"), 10).result.value == pytest.approx(1.1)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({}, "o2_corrected"),
        ({"o2_corrected": False}, "o2_percent"),
        ({"o2_corrected": True, "flow": 1000}, "flow_o2_corrected"),
        ({"o2_corrected": True, "unit": "mg/m3"}, "temperature_c"),
        ({"o2_corrected": True, "basis": "wet"}, "h2o_percent"),
        ({"o2_corrected": True, "unit": "ppm"}, "molar mass"),
        ({"o2_corrected": False, "o2_percent": 21}, "air"),
        ({"o2_corrected": True, "o2_reference": 20.95}, "air"),
        ({"o2_corrected": True, "end": "2025-03-03"}, "end"),
        ({"o2_corrected": True, "result": None}, "result"),
        ({"unit": "mg/Nm3 at 11 % O2", "o2_reference": 10}, "different oxygen"),
    ],
)
def test_a_sample_whose_conditions_are_not_enough_is_refused_with_the_field(fields, field):
    with pytest.raises(Refused, match=field):
        sample(10, **fields)


def test_the_load_is_the_mean_of_the_products_not_the_product_of_the_means():
    runs = [sample(result=1.0, flow=100_000), sample(result=3.0, flow=300_000, start="2025-09-01")]
    assert summarise(standardised(runs, None), "guide", None).kg_h == pytest.approx((0.1 + 0.9) / 2)


def test_a_sample_without_a_flow_takes_its_runs_then_the_years_or_has_no_load():
    alone = standardised([sample()], None)
    assert summarise(alone, "guide", None).kg_h is None
    assert summarise(alone, "guide", 50_000).kg_h == pytest.approx(0.05)
    assert standardised([sample(), sample(pollutant="Cd", flow=70_000)], None)[0].flow_nm3_h == 70_000


def test_a_run_with_many_substances_counts_once_in_the_mean_flow():
    runs = [sample(pollutant=name, flow=100) for name in ("Cd", "Tl", "Pb")]
    runs.append(sample(pollutant=None, result=None, unit=None, flow=200, start="2025-09-01"))
    assert mean_flow_nm3_h(standardised(runs, None)) == 150


@pytest.mark.parametrize(("quantified", "estimated"), [(2.9, True), (3.0, False)])
def test_castilla_la_mancha_estimates_when_over_half_the_mass_was_not_detected(quantified, estimated):
    runs = [sample(result="<3", flow=100), sample(result=quantified, flow=100, start="2025-09-01")]
    assert summarise(standardised(runs, None), "castilla-la-mancha", None).estimated is estimated


@pytest.mark.parametrize(
    ("run", "verdict", "value"),
    [
        ({"Cd": "20", "Tl": "30"}, "compliant", 0.05),
        ({"Cd": "20", "Tl": "31"}, "exceeded", 0.051),
        ({"Cd": "20", "Tl": "<31"}, "inconclusive", 0.051),
        ({"Cd": "20"}, "incomplete", None),
        ({"Cd": "60"}, "exceeded", None),
        ({"Tl+Cd": "<4"}, "compliant", 0.004),
    ],
)
def test_a_sum_is_held_against_its_limit(run, verdict, value):
    samples = [sample(pollutant=name, result=result, unit="ug/Nm3") for name, result in run.items()]
    (found,) = verdicts(standardised(samples, None), [SampleLimit(pollutant="Cd + Tl", value=0.05)])
    assert (found.verdict, found.value) == (verdict, pytest.approx(value))


def test_a_sample_meets_the_limit_of_its_day_in_that_limits_unit():
    limits = [
        SampleLimit.model_validate({"pollutant": "dioxins", "value": 0.1, "unit": "ng/Nm³"}),
        SampleLimit.model_validate(
            {"pollutant": "PCDD/F", "value": 0.05, "unit": "ng/Nm3", "from": "2025-07-01"}
        ),
    ]
    days = ("2025-06-30", "2025-07-01")
    samples = [sample(pollutant="PCDD/F", result=80.0, unit="pg/Nm3", start=day) for day in days]
    found = verdicts(standardised(samples, None), limits)
    assert [each.verdict for each in found] == ["compliant", "exceeded"]
    assert found[0].value == pytest.approx(0.08)
