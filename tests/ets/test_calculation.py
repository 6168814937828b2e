import re
from datetime import date

import pytest
from pydantic import ValidationError
from pytest import approx  # noqa: PT013

from cems.annual.ets.amounts import Produced
from cems.annual.ets.inputs import Delivery, Stock, month_end
from cems.errors import Refused
from cems.plant.ets_factors import default_fuels
from tests.ets import coke
from tests.ets.works import analysis, delivery, plant_with, stock, stream

METERED = 'kind = "fuel"\namount = "metered"\n'
COKE = 'kind = "fuel"\nfuel = "petroleum_coke"\n'
DRY_COKE = COKE + 'basis = "dry"\nncv = 32.5\n'
TYRES = (
    METERED + 'ncv = 31.39\nemission_factor = 85\nfactor_type = "preliminary"\nbiomass_fraction = 0.2472\n'
)
COKE_ROWS = [*(Delivery(**row) for row in coke.DELIVERIES), *(Stock(**row) for row in coke.STOCKS)]
YEAR_OF_CLINKER = [Produced("kiln", date(2025, 1, 1), date(2025, 12, 31), 1000)]


def monthly(*tonnes):
    days = [date(2025, month, 1) for month in range(1, 13)]
    return [Produced("kiln", day, month_end(day), each) for day, each in zip(days, tonnes, strict=False)]


def test_the_guides_coke_gives_35000_tonnes():
    assert round(stream(METERED + "ncv = 32.5\nemission_factor = 98.3", delivery(10_955.47)).tonnes) == 35_000


def test_the_guides_fuel_oil_gives_3054_tonnes():
    assert round(stream(METERED + "ncv = 40.18\nemission_factor = 76", delivery(1000)).tonnes) == 3054


def test_the_tyre_notes_thousand_tonnes_give_2008_58():
    tyres = stream(TYRES, delivery(1000, "2011-06-01"), year=2011)
    assert tyres.tonnes == approx(2008.58, abs=0.005)
    assert tyres.biomass_tonnes == approx(2668.15 * 0.2472)


def test_since_2022_only_sustainable_biomass_is_deducted():
    assert stream(TYRES, delivery(1000)).tonnes == approx(2668.15)
    assert stream(TYRES + "sustainable_fraction = 1", delivery(1000)).tonnes == approx(2008.58, abs=0.005)


def test_every_row_of_the_guides_coke_tables_is_reproduced():
    entries = stream(DRY_COKE, *COKE_ROWS).amount.entries
    table = [coke.OPENING, *coke.RECEIVED, *coke.SENT, coke.CLOSING]
    assert len(table) == 19
    for entry, (*_, dry_kg, uncertainty_kg) in zip(entries, table, strict=True):
        assert entry.amount * 1000 == approx(dry_kg, abs=0.51)
        assert entry.uncertainty * 1000 == approx(uncertainty_kg, abs=0.011)


def test_the_guides_coke_balance_is_151555_kg_within_320_if_the_surveys_are_correlated():
    amount = stream(DRY_COKE + 'surveys = "correlated"', *COKE_ROWS).amount
    terms = [amount.of(role) * 1000 for role in ("received", "sent", "opening", "closing")]
    # The guide sums rows that it has rounded to the kilogram.
    assert terms == approx([224_564, 93_085, 98_800, 78_724], abs=1)
    assert amount.total * 1000 == approx(151_555, abs=1)
    assert amount.uncertainty * 1000 == approx(320.47, abs=0.05)
    assert round(amount.uncertainty_percent, 2) == 0.21


def test_surveys_are_independent_by_default_which_gives_5588_kg():
    amount = stream(DRY_COKE, *COKE_ROWS).amount
    assert (round(amount.uncertainty * 1000), round(amount.uncertainty_percent, 1)) == (5588, 3.7)


def test_ncv_is_weighted_by_mass_and_the_factor_by_energy():
    result = stream(
        METERED,
        delivery(100, batch="A"),
        delivery(300, batch="b"),
        analysis(batch="a", ncv=20, emission_factor=100),
        analysis(batch="B", ncv=30, emission_factor=90),
    )
    assert (result.rates.ncv, result.rates.emission_factor) == approx((27.5, 1010 / 11))
    assert result.tonnes == approx(200 + 810)


def test_a_factor_comes_from_the_batch_then_the_period_then_the_plan_then_the_law():
    result = stream(
        COKE + 'amount = "metered"\nncv = 30',
        delivery(1000, batch="a"),
        delivery(100),
        delivery(10, "2025-04-01"),
        analysis(batch="a", ncv=33),
        analysis(batch="a", ncv=35),
        analysis("2025-03-31", ncv=31),
    )
    assert result.tonnes == approx((34 + 3.1 + 0.3) * 97.5)


def test_a_batch_number_that_is_used_again_next_year_keeps_its_own_analysis():
    rows = delivery(1000, batch="1"), analysis("2026-01-10", batch="1", ncv=20)
    assert stream(COKE + 'amount = "metered"', *rows, analysis(batch="1", ncv=30)).rates.ncv == approx(30)
    assert stream(COKE + 'amount = "metered"', *rows).rates.ncv == approx(20)


def test_carbon_content_gives_a_fuels_factor():
    result = stream(METERED + "oxidation_factor = 0.99", delivery(100), analysis(ncv=32, carbon=0.87))
    assert result.tonnes == approx(87 * 3.664 * 0.99)


def test_a_years_own_factors_leave_other_years_alone():
    keys = COKE + 'amount = "metered"\nyears.2025 = { ncv = 30 }'
    assert stream(keys, delivery(1000)).tonnes == approx(2925)
    assert stream(keys, delivery(1000, "2024-01-01"), year=2024).tonnes == approx(3168.75)


def test_default_factors_are_dated():
    keys = METERED + 'fuel = "gas_oil"'
    assert stream(keys, delivery(1000)).tonnes == approx(43 * 74.1)
    assert stream(keys, delivery(1000, "2012-05-01"), year=2012).tonnes == approx(43 * 74.0)


def test_the_default_factors_are_those_of_annex_vi_in_its_order(shared):
    text = (shared / "sources" / "regulation-2018-2066.txt").read_text(encoding="utf-8")
    table = text[
        text.index("Petróleo bruto 73,3") : text.index("Este valor es el factor de emisión preliminar")
    ]
    printed = re.findall(
        r"(—|\d[\d,]*)\s+(?:\(\s*\d\s*\)\s+)?(n\.a\.|\d[\d,]*)\s+(?:Directrices|CSI|J\. Falbe)", table
    )
    expected = [
        [float(cell.replace(",", ".")) if cell[0].isdigit() else None for cell in row] for row in printed
    ]
    assert [[row.get("emission_factor"), row.get("ncv")] for row in default_fuels().values()] == expected


def test_gas_in_normal_cubic_metres_takes_no_default_per_tonne():
    keys = METERED + 'fuel = "natural_gas"\nunit = "Nm3"\n'
    assert "has no ncv" in stream(keys, delivery(1e6)).problem
    assert stream(keys + "ncv = 0.038", delivery(1e6)).tonnes == approx(38 * 56.1)


def test_impregnated_sawdust_is_the_mix_less_its_clean_sawdust():
    keys = METERED + (
        'emission_factor = 75\nfactor_type = "preliminary"\nclean_emission_factor = 96\n'
        "sustainable_fraction = 1"
    )
    result = stream(keys, delivery(1000), analysis(ncv=14, clean_fraction=0.4, clean_ncv=12))
    assert result.tonnes == approx(14 * 75 - 4.8 * 96)
    impossible = stream(keys, delivery(1000), analysis(ncv=14, clean_fraction=0.95, clean_ncv=12))
    assert "a biomass fraction over 1" in impossible.problem


def test_method_a_takes_the_carbonates_and_the_carbon_of_the_raw_meal():
    keys = 'kind = "carbonates"\namount = "clinker"\nper_tonne_clinker = 1.55\nconversion_factor = 0.98'
    meal = analysis(caco3=0.76, mgco3=0.03, feco3=0.01, carbon=0.002)
    result = stream(keys, meal, production=YEAR_OF_CLINKER)
    assert result.tonnes == approx(1550 * (0.3344 + 0.01566 + 0.0038 + 0.007328) * 0.98)


def test_method_b_takes_the_oxides_or_else_0_525():
    assert stream('kind = "clinker"', production=YEAR_OF_CLINKER).tonnes == approx(525)
    result = stream('kind = "clinker"', analysis(cao=0.65, mgo=0.015), production=YEAR_OF_CLINKER)
    assert result.tonnes == approx(510.25 + 16.38)


def test_an_oxide_that_was_not_analysed_is_not_taken_as_zero():
    assert "has no mgo" in stream('kind = "clinker"', analysis(cao=0.65), production=YEAR_OF_CLINKER).problem


def test_clinker_comes_from_the_cement_balance():
    rows = [
        delivery(1000, direction="sent", clinker_ratio=0.8),
        delivery(50, direction="received", clinker_ratio=1),
        delivery(200, direction="sent", clinker_ratio=1),
        stock(100, "2025-01-01", place="cement", clinker_ratio=0.8),
        stock(150, "2025-12-31", place="cement", clinker_ratio=0.8),
        stock(300, "2025-01-01", place="clinker", clinker_ratio=1),
        stock(220, "2025-12-31", place="clinker", clinker_ratio=1),
    ]
    result = stream('kind = "clinker"\namount = "cement_balance"', *rows)
    assert result.amount.total == approx(1050 * 0.8 - 50 + 200 - 80)
    assert result.tonnes == approx(910 * 0.525)


@pytest.mark.parametrize(
    ("calcination", "factor"),
    [("", 0.525), ("calcination = 1", 0.5), ("calcination = 0.6", 0.25), ("calcination = 0", 0)],
)
def test_kiln_dust_follows_its_calcination_and_the_clinkers_own_factor(calcination, factor):
    clinker = '[ets.streams.c]\nkind = "clinker"\nstacks = ["kiln"]\nemission_factor = 0.5'
    keys = f'kind = "kiln_dust"\namount = "metered"\n{calcination}'
    assert stream(keys, delivery(100), production=YEAR_OF_CLINKER, more=clinker).tonnes == approx(
        100 * factor
    )


def test_non_carbonate_carbon_counts_3_664_times():
    keys = 'kind = "non_carbonate_carbon"\namount = "metered"\ncarbon = 0.002'
    assert stream(keys, delivery(1e6)).tonnes == approx(7328)


@pytest.mark.parametrize(
    ("keys", "rows", "words"),
    [
        (COKE, [delivery(10), stock(5, "2024-12-31"), stock(16, "2025-12-31")], "negative stock balance"),
        (COKE, [delivery(10), stock(5, "2025-12-31")], "no opening stock"),
        (COKE, [delivery(10), stock(5, "2024-12-31"), stock(5, "2025-11-30")], "no closing stock"),
        (
            COKE,
            [stock(5, "2024-12-31", place="yard"), stock(1, "2025-12-31")],
            "no closing stock is entered for yard",
        ),
        (METERED, [], "no amount is entered"),
        ('kind = "clinker"', [], "clinker production of 'kiln' is not entered"),
        (METERED + 'basis = "dry"', [delivery(10)], "mixed wet and dry bases"),
        (METERED, [delivery(10, basis="dry")], "mixed wet and dry bases"),
        (METERED, [delivery(10), analysis(ncv=30, basis="dry")], "mixed wet and dry bases"),
        (COKE + 'amount = "metered"\nbasis = "dry"', [delivery(10, moisture=0.1)], "mixed wet and dry bases"),
        (
            METERED + 'ncv = 31\nemission_factor = 58.65\nfactor_type = "fossil"',
            [delivery(10), analysis(biomass_fraction=0.2472)],
            "a biomass fraction on a fossil factor",
        ),
        (
            METERED + 'fuel = "wood"\nemission_factor = 20\nfactor_type = "fossil"',
            [delivery(10)],
            "a biomass fraction on a fossil factor",
        ),
        (
            METERED + "ncv = 31\nbiomass_fraction = 0.25",
            [delivery(10), analysis(emission_factor=58.65)],
            "only with a preliminary factor",
        ),
    ],
)
def test_a_stream_with_wrong_or_lacking_inputs_has_no_figure_and_says_why(keys, rows, words):
    result = stream(keys, *rows)
    assert result.tonnes is None
    assert words in result.problem


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            COKE + "biomass_fraction = 24.72",
            "biomass_fraction: a fraction cannot be over 1; for 24.72 % write 0.2472",
        ),
        (TYRES.replace("preliminary", "fossil"), "biomass_fraction: a biomass fraction on a fossil factor"),
        (
            COKE + 'factor_type = "fossil"\nyears.2025.biomass_fraction = 0.1',
            "years.2025.biomass_fraction: a bio",
        ),
        (COKE + "ncv = 0.0325", "ncv: write it in GJ/t"),
        (COKE + "emission_factor = 3.19", "t CO2/TJ"),
        ('kind = "clinker"\nemission_factor = 525', "t CO2/t,"),
        ('kind = "carbonates"\ncaco3 = 0.9\nmgco3 = 0.2', "add up to over 1"),
        ('kind = "fuel"\nfuel = "petroleum_cake"', "did you mean 'petroleum_coke'"),
        ('kind = "clinker"\n[ets.streams.meal]\nkind = "carbonates"\nstacks = ["kiln"]', "counted twice"),
    ],
)
def test_a_wrong_plan_is_refused_by_name(keys, words):
    with pytest.raises(Refused, match=re.escape(words)):
        plant_with(f'[ets.streams.s]\nstacks = ["kiln"]\n{keys}')


def test_a_stock_in_the_middle_of_a_month_is_refused():
    with pytest.raises(ValidationError, match="2025-12-31"):
        stock(5, "2025-12-29")


def test_a_balance_that_closes_exactly_is_zero_whatever_the_arithmetic_leaves():
    assert stream(COKE, delivery(0.1), stock(0.7, "2024-12-31"), stock(0.8, "2025-12-31")).tonnes == 0


def test_fuel_burnt_only_from_stock_takes_the_opening_stocks_factors():
    assert stream(COKE, stock(1000, "2024-12-31"), stock(0, "2025-12-31")).tonnes == approx(3168.75)


def test_months_between_surveys_are_shared_by_clinker_and_add_up_to_the_year():
    rows = delivery(100, "2025-01-05"), delivery(400), stock(20, "2024-12-31"), stock(30, "2025-01-31")
    amount = stream(COKE, *rows, stock(130, "2025-12-31"), production=monthly(9, 0, 2, 1, *[0] * 8)).amount
    assert amount.months == approx([90, 0, 200, 100, *[0] * 8])
    assert amount.apportioned == [False, *[True] * 11]
    assert amount.total == approx(390)


def test_a_running_year_reaches_to_its_latest_survey():
    rows = delivery(100, "2025-01-05"), delivery(400), stock(20, "2024-12-31"), stock(30, "2025-02-28")
    amount = stream(COKE, *rows, months_passed=2).amount
    assert (amount.total, amount.until, amount.months[2]) == (90, date(2025, 2, 28), None)
