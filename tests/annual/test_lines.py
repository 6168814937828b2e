import re
from datetime import UTC

import pytest

from cems.annual.activity import Production, Release, Total, production_totals, year_total
from cems.annual.factors import sector_factors
from cems.annual.facts import Co2, Continuous, PlantYear, StackYear
from cems.annual.lines import all_lines, for_register
from cems.annual.questionnaire import kiln_answers
from cems.annual.review import review
from cems.annual.sample_loads import standardised
from cems.annual.samples import Sample, settled
from cems.annual.specific import specific_emissions
from cems.errors import Refused
from cems.plant.model import parse_plant
from cems.plant.substances import substances

PLANT = """
[plant]
id = "{id}"
timezone = "UTC"
[stacks.kiln]
rules = "oficemen"
channels.nox = {{ measures = "NOx", unit = "mg/Nm3", basis = "dry" }}
channels.flow = {{ measures = "flow", unit = "Nm3/h", basis = "dry" }}
[stacks.mill]
rules = "oficemen"
"""


def sampled(pollutant, *results, flow=100_000, **fields):
    runs = (
        Sample(
            stack="x",
            pollutant=pollutant,
            start=f"2025-0{n}-01",
            result=r,
            unit="mg/Nm3",
            flow=flow,
            **fields,
        )
        for n, r in enumerate(results, 1)
    )
    return standardised([settled(each, None, UTC) for each in runs], None)


def kiln(nox_kg=500_000.0, samples=(), recorded=1.0):
    loads = {"NOx": Continuous(nox_kg, nox_kg and nox_kg * 0.8, 0.8)}
    return StackYear(recorded=recorded, recorded_hours=8000, loads=loads, samples=samples)


def year(stack=None, mill=None, clinker=None, toml="", plant_id="valle", number=2025, **more):
    stacks = {"kiln": stack or kiln(), "mill": mill or StackYear(entered_hours=Total(0))}
    production = {("clinker", "kiln"): Total(clinker)} if clinker else {}
    return PlantYear(parse_plant(PLANT.format(id=plant_id) + toml), number, stacks, production, **more)


def lines(*args, **kwargs):
    return {line.pollutant: line for line in all_lines(year(*args, **kwargs))}


def release(kind, pollutant, kg, **fields):
    return Release(kind=kind, year=2025, pollutant=pollutant, name="yard", kg=kg, **fields)


def findings(facts, last_year=None):
    return {(each.check, each.pollutant) for each in review(facts, all_lines(facts), last_year or {})}


@pytest.mark.parametrize(
    ("pollutant", "kg"), [("NOx", 1_313_414.4), ("CO", 2_285_929.4), ("Hg", 24.9), ("PCDD/F", 2.68730655e-5)]
)
def test_a_million_tonnes_of_clinker_times_the_sectors_factor(pollutant, kg):
    line = lines(kiln(None), clinker=1e6)[pollutant]
    assert (line.unrounded_kg, line.determination, line.calculated_share) == (pytest.approx(kg), "C", 1)


def test_every_substance_of_the_sectors_list_but_co2_has_a_factor():
    assert {name for name, each in substances().items() if each.cement} - set(sector_factors()) == {"CO2"}


def test_the_factors_are_those_printed_in_the_guide(shared):
    text = (shared / "sources/oficemen-guide-2021.txt").read_text(encoding="utf-8")
    printed = re.findall(r"SECTOR CEMENTERO ESPAÑOL \([kn]g/t clínker\)\s+([\d,]+)", text)
    assert [each.value for each in sector_factors().values()] == [float(n.replace(",", ".")) for n in printed]


def test_a_substance_with_no_source_is_a_gap_and_never_zero():
    gap = lines()["Hg"]
    assert (gap.kg, gap.determination, gap.over_threshold, gap.status) == (None, None, None, "gap")
    assert ("no_source", "Hg") in findings(year())


def test_analysers_with_no_readings_in_the_year_are_a_gap():
    assert lines(kiln(0.0, recorded=0))["NOx"].kg is None


def test_no_line_is_complete_before_the_year_has_ended():
    assert (lines()["NOx"].status, lines(over=False)["NOx"].status) == ("complete", "incomplete")


def test_the_best_source_wins_and_the_others_are_set_aside():
    estimates = [release("estimate", name, 7, stack="kiln") for name in ("NOx", "Cd", "HCN")]
    samples = [*sampled("NOx", 900.0), *sampled("Hg", 0.01, 0.03)]
    found = lines(kiln(samples=samples), clinker=1e6, releases=estimates)
    assert [(found[name].kg, found[name].determination) for name in ("NOx", "Hg", "Cd", "HCN")] == [
        (500_000, "M"),
        (16, "M"),
        (2.7, "C"),
        (7, "E"),
    ]
    assert [each.source for each in found["NOx"].set_aside] == ["samples", "factor", "estimate"]
    assert (found["NOx"].measured_share, found["NOx"].filled_share) == pytest.approx((0.8, 0.2))
    assert (found["NOx"].method, found["NOx"].method_details) == ("CEN-ISO", "EN 14792")


def test_a_stack_can_prefer_its_samples():
    toml = '[stacks.kiln.reporting]\nprefer = { NOx = "samples" }'
    assert lines(kiln(samples=sampled("NOx", 900.0)), toml=toml)["NOx"].kg == 720_000


def test_a_stacks_factor_comes_before_the_plants_and_the_sectors():
    toml = """
    [prtr.factors]
    Hg = { value = 10, unit = "mg/t", source = "balance", method = "MAB" }
    Zn = { value = 1, unit = "g/t", source = "tests" }
    [stacks.kiln.reporting.factors]
    zinc = { value = 2, unit = "g/t", source = "tests" }
    """
    found = lines(clinker=1e6, toml=toml)
    assert (found["Hg"].kg, found["Hg"].method, found["Zn"].kg) == (10, "MAB", 2000)


@pytest.mark.parametrize(
    ("standard", "method"), [("UNE-EN 13211:2001", "CEN-ISO"), ("EPA 29", "OTH"), (None, "CEN-ISO")]
)
def test_the_method_follows_the_laboratorys_standard(standard, method):
    assert lines(kiln(samples=sampled("Hg", 0.01, standard=standard)))["Hg"].method == method


def test_diffuse_and_accidental_releases_are_added_and_the_largest_share_gives_the_class():
    mill = StackYear(entered_hours=Total(5000), samples=sampled("dust", 10.0))
    entered = [release("diffuse", "dust", 4000), release("accidental", "dust", 1234.5)]
    dust = lines(mill=mill, releases=entered)["dust"]
    assert (dust.kg, dust.accidental_kg, dust.determination, dust.method) == (10_200, 1230, "E", None)
    assert dust.sampled_share == pytest.approx(5000 / 10_234.5)


@pytest.mark.parametrize(
    ("kg", "reported", "over"),
    [
        (99_960.0, 100_000, False),
        (100_000.0, 100_000, False),
        (100_040.0, 100_000, True),
        (624_500.0, 625_000, True),
    ],
)
def test_the_threshold_is_judged_before_rounding_half_up(kg, reported, over):
    line = lines(kiln(kg))["NOx"]
    assert (line.kg, line.over_threshold) == (reported, over)


def test_dust_is_not_pm10_without_a_stated_ratio():
    mill = StackYear(entered_hours=Total(5000), samples=sampled("dust", 10.0))
    assert lines(mill=mill)["PM10"].kg is None
    toml = '[stacks.mill.reporting.ratios]\nPM10 = { of = "dust", value = 0.8, source = "impactor" }'
    line = lines(mill=mill, toml=toml)["PM10"]
    assert (line.kg, line.determination) == (4000, "C")


def test_a_stack_without_hours_leaves_its_line_incomplete():
    facts = year(mill=StackYear(samples=sampled("NOx", 10.0)))
    line = next(each for each in all_lines(facts) if each.code == "NOX")
    assert (line.kg, line.status) == (500_000, "incomplete")
    assert ("missing_part", "NOx") in findings(facts)


def test_asturias_reports_nothing_and_takes_no_factor_for_what_was_never_detected():
    toml = '[prtr]\ndetection_rule = "asturias"'
    line = lines(kiln(samples=sampled("Hg", "<0.01")), clinker=1e6, toml=toml)["Hg"]
    assert (line.kg, line.status) == (None, "not_detected")


@pytest.mark.parametrize(("mill_result", "expected"), [(1.0, "M"), (0.1, "E")])
def test_castilla_la_mancha_weighs_the_whole_works(mill_result, expected):
    # The kiln has 1,200 kg under detection and 800 kg over it; the mill has 800 kg or 80 kg.
    mill = StackYear(entered_hours=Total(8000), samples=sampled("SO2", mill_result))
    toml = '[prtr]\ndetection_rule = "castilla-la-mancha"'
    assert lines(kiln(samples=sampled("SO2", "<3", 2.0)), mill, toml=toml)["SO2"].determination == expected


def test_co2_comes_from_the_trading_report_with_biomass_and_without():
    found = lines(kiln(samples=sampled("CO2", 300_000.0)), co2=[Co2(8e8, 5e7, ["kiln"])])
    assert (found["CO2"].kg, found["CO2"].method, found["CO2"].determination) == (8e8, "ETS", "C")
    assert found["CO2 excl. biomass"].kg == 7.5e8


def test_calculated_co2_beside_measured_is_not_taken_for_filled_in():
    found = lines(co2=[Co2(6e8, 1e8, ["kiln"], filled_kg=1e8), Co2(4e8, 0, [])])
    for name, shares in (("CO2", (0.5, 0.1, 0.4)), ("CO2 excl. biomass", (25 / 54, 5 / 54, 4 / 9))):
        line = found[name]
        assert (line.measured_share, line.filled_share, line.calculated_share) == pytest.approx(shares)
        assert (line.determination, line.method) == ("M", "ETS")


def test_co2_of_a_stack_that_the_trading_report_does_not_cover_is_missed_aloud():
    mill = StackYear(entered_hours=Total(1000), samples=sampled("CO2", 100_000.0))
    for covered, status in ((["kiln"], "incomplete"), (["kiln", "mill"], "complete")):
        works = year(mill=mill, co2=[Co2(8e8, 0, covered)])
        found = [(each.kg, each.status) for each in all_lines(works) if each.code.startswith("CO2")]
        assert found == [(8e8, status)] * 2
        assert (("missing_part", "CO2") in findings(works)) == (status == "incomplete")


def test_a_running_years_specific_emission_is_incomplete_and_stays_out_of_the_mean():
    years = [year(clinker=1e6, number=2024), year(kiln(nox_kg=90_000.0), clinker=1e5, over=False)]
    of_kiln, _ = specific_emissions(years, 2025, over_plants=False)
    assert (of_kiln.incomplete, of_kiln.five_year_kg_per_t, of_kiln.years) == (True, 0.5, 1)


def test_spain_takes_every_release_and_the_eu_those_over_their_threshold():
    every = all_lines(year(clinker=1e6))
    assert {"TSP", "TOC", "TLANDCOMPOUNDS", "N2O"} <= {each.code for each in for_register(every, "spain")}
    european = {each.code: each.kg for each in for_register(every, "eu")}
    assert european == {
        "CO": 2_290_000,
        "CO2": None,
        "NH3": 36_800,
        "NOX": 500_000,
        "HGANDCOMPOUNDS": 24.9,
        "BENZENE": 1560,
    }


def test_the_review_asks_about_coverage_the_record_last_year_and_the_sector():
    assert {("low_coverage", "NOx"), ("last_year", "NOx")} <= findings(year(), {"NOX": 300_000})
    assert ("last_year", "NOx") not in findings(year(), {"NOX": 400_000})
    assert ("incomplete_record", None) in findings(year(kiln(recorded=0.9)))
    assert ("sector_factor", "NOx") in findings(year(clinker=50_000))
    assert ("sector_factor", "NOx") not in findings(year(clinker=500_000))


def test_a_year_counts_once_though_its_months_are_entered_too():
    assert year_total({"2025": 100, "2025-01": 10, "2024": 5}, 2025) == Total(100)
    assert year_total({"2025": 100, "2025-01": 110}, 2025).sum_of_months == 110
    assert year_total({"2025-01": 10, "2025-03": 5}, 2025, months_over=4) == Total(15, (2, 4))
    assert year_total({"2024": 5}, 2025) is None


def test_the_works_cement_is_its_own_entry_or_else_its_mills_sum():
    mills = [Production(stack=name, product="cement", period=2025, tonnes=10) for name in ("a", "b")]
    assert production_totals(mills, 2025)["cement", None].amount == 20
    works = Production(product="cement", period="2025", tonnes=25)
    assert production_totals([*mills, works], 2025)["cement", None].amount == 25


def test_specific_emissions_are_weighted_by_production_over_plants_and_five_years():
    years = [
        year(kiln(100.0), clinker=100),
        year(kiln(900.0), clinker=300, plant_id="monte"),
        year(kiln(None), clinker=5000, plant_id="unmeasured"),
        year(kiln(3000.0), clinker=600, number=2021),
        year(kiln(9e9), clinker=1, number=2020),
        year(kiln(1.0, recorded=0.1), clinker=1000, number=2023),
    ]
    found = {(each.plant, each.stack): each for each in specific_emissions(years, 2025, over_plants=True)}
    assert found["valle", "kiln"].kg_per_t == 1
    assert found["valle", None].five_year_kg_per_t == pytest.approx(3100 / 700)
    assert (found[None, None].kg_per_t, found[None, None].five_year_kg_per_t) == (2.5, 4)


def test_the_questionnaire_takes_the_guides_rule_and_never_both_kinds_of_measurement():
    samples = [*sampled("Cd", "<2", "<3", "<8", 10.0, 4.0, 5.0), *sampled("NOx", 900.0)]
    toml = '[prtr]\ndetection_rule = "valencia"\n[stacks.kiln.reporting]\nabatement = ["sncr_urea"]'
    answers = kiln_answers(year(kiln(samples=samples), clinker=1e6, toml=toml), "kiln", {"NOx": 450})
    rows = {each.pollutant: each for each in answers.concentrations}
    assert (rows["Cd"].detection_limit, rows["Cd"].periodic, rows["Cd"].samples) == (2, pytest.approx(4), 6)
    assert (rows["NOx"].continuous, rows["NOx"].periodic) == (450, None)
    assert answers.volume_nm3 == 8e8
    assert [label for label, yes in answers.abatement.items() if yes] == ["NOx, secondary 2: SNCR with urea"]


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('[virtual_stacks.all]\nstacks = ["kiln", "mil"]', r"virtual_stacks.all.stacks\[2\].*'mill'"),
        ('[virtual_stacks.kiln]\nstacks = ["kiln", "mill"]', "a stack has this id"),
        ('[prtr.factors]\nHgg = { value = 1, source = "x" }', r"prtr.factors.Hgg.*'Hg'"),
        ('[prtr.factors]\nHg = {value = 1, source = "x"}\nmercury = {value = 2, source = "x"}', "twice"),
        ("[prtr.factors]\nHg = { value = 1 }", "prtr.factors.Hg.source"),
        ('[prtr]\ndetection_rule = "galiza"', "galicia"),
    ],
)
def test_a_mistake_in_the_settings_is_refused_with_its_key(toml, message):
    with pytest.raises(Refused, match=message):
        year(toml=toml)
