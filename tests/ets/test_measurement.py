import statistics
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from cems.annual.ets.amounts import Produced
from cems.annual.ets.inputs import BalanceFlow, Note
from cems.times import to_minute
from tests.ets.works import MEASURED, delivery, hourly, report, said

FLOW = 100_000
STOPS = '[stacks.kiln.state]\nrunning = ["feed > 5"]\n'
LINE = '[ets.stacks.kiln]\nflow_balance = { channel = "feed", intercept = 20000, slope = 500 }\n'


def four_hours(good_minutes, year=2025):
    co2 = hourly(400, 420, 440, 300)
    co2[180 + good_minutes :] = np.nan
    return report(MEASURED, year=year, co2=co2, flow=hourly(*[FLOW] * 4))


@pytest.mark.parametrize(
    ("year", "good_minutes", "fourth_hour", "substituted"),
    [
        (2025, 48, 300, 0),
        (2025, 47, 420 + 2 * 20, 1),
        (2013, 47, 420 + 2 * 20, 1),
        (2012, 47, 300, 0),
        (2012, 30, 300, 0),
        (2012, 29, 420 + 20, 1),
    ],
)
def test_an_hour_needs_48_good_minutes_and_until_2012_needed_30(year, good_minutes, fourth_hour, substituted):
    (item,) = four_hours(good_minutes, year).items
    assert (item.source, item.approach, item.gas) == ("kiln", "measurement", "CO2")
    assert item.tonnes == approx((400 + 420 + 440 + fourth_hour) * FLOW * 1e-6)
    assert item.substituted_hours == substituted


def test_a_gap_is_listed_with_its_time_reason_substitute_and_tonnes():
    (gap,) = four_hours(47).gaps
    assert (gap.start.isoformat(), gap.end.hour) == ("2025-01-01T03:00:00+01:00", 4)
    assert (gap.parameter, gap.filling, gap.reason) == ("CO2", "mean_plus_deviations", "fault")
    assert (gap.value, gap.tonnes) == approx((460, 46))


def test_a_note_gives_its_words_to_the_gaps_that_it_overlaps():
    notes = [
        Note(reference=text, kind="gap", source="kiln", date=day, text=text)
        for day, text in (("2025-01-01", "lamp failed"), ("2025-01-02", "another day"))
    ]
    found = report(MEASURED, notes=notes, co2=hourly(400, 420, np.nan), flow=hourly(1, 1, 1))
    assert [gap.reason for gap in found.gaps] == ["fault; lamp failed"]


def test_the_hour_is_the_product_of_the_means_and_not_the_mean_of_the_products():
    found = report(MEASURED, co2=np.repeat([300.0, 500], 30), flow=np.repeat([50_000.0, 150_000], 30))
    assert found.items[0].tonnes == approx(40)


def test_an_hour_with_a_stop_is_judged_and_weighed_by_its_operating_minutes():
    feed, co2 = hourly(100, 100), hourly(400, 200)
    feed[90:], co2[84:90], co2[90:] = 0, np.nan, 1
    found = report(MEASURED + STOPS, feed=feed, co2=co2, flow=hourly(FLOW, FLOW))
    assert (found.items[0].tonnes, found.items[0].substituted_hours) == (approx(40 + 10), 0)
    figures = found.measurements[0]
    assert (figures.operating_hours, figures.mean_flow_nm3_h) == approx((1.5, FLOW))
    assert figures.mean_concentration_g_nm3 == approx(50e6 / 150_000)


def test_co_counts_as_its_molar_equivalent_and_neither_oxygen_nor_a_limit_changes_the_tonnes():
    text = """
co2 = { measures = "CO2", unit = "%", basis = "wet" }
co = { measures = "CO", unit = "ppm", basis = "dry" }
flow = { measures = "flow", unit = "Nm3/h", basis = "wet" }
h2o = { measures = "H2O", unit = "%" }
[[stacks.kiln.limits]]
pollutant = "CO"
value = 1000
"""
    found = report(text, co2=hourly(18), co=hourly(1000), flow=hourly(FLOW), h2o=hourly(10))
    # 18,000 Nm3 of CO2 and 90 Nm3 of CO, each mole giving one of CO2.
    assert found.items[0].tonnes == approx(18_090 / 22.4 * 44.0098 / 1000)
    assert found.measurements[0].co_as_co2_tonnes == approx(90 / 22.4 * 44.0098 / 1000)


def test_an_analysers_own_oxygen_correction_is_undone(monkeypatch):
    monkeypatch.setattr("tests.ets.works.HEAD", '[plant]\nid = "w"\ntimezone = "UTC"\n')
    text = """
[stacks.kiln]
rules = "oficemen"
o2_reference = 10
channels.co2 = { measures = "CO2", unit = "g/Nm3", basis = "dry", o2_corrected = true }
channels.flow = { measures = "flow", unit = "Nm3/h", basis = "dry" }
channels.o2 = { measures = "O2", unit = "%", basis = "dry" }
"""
    found = report(text, co2=hourly(440), flow=hourly(FLOW), o2=hourly(12))
    assert found.items[0].tonnes == approx(44 * 9 / 11)


def test_n2o_counts_265_times_and_each_gas_is_rounded_before_the_sum():
    text = MEASURED + 'n2o = { measures = "N2O", unit = "mg/Nm3", basis = "dry" }\n'
    readings = {"co2": hourly(404), "n2o": hourly(90), "flow": hourly(FLOW)}
    found = report(text, **readings)
    assert (found.items[1].tonnes, found.items[1].tonnes_co2e) == approx((0.009, 2.385))
    assert (found.totals.co2_tonnes, found.totals.n2o_tonnes_co2e, found.totals.tonnes_co2e) == (40, 2, 42)
    assert report(text + "[ets]\nreport_n2o = false", **readings).totals.tonnes_co2e == 40


def test_a_missing_flow_without_a_balance_is_an_open_gap_that_blocks_the_report():
    found = report(MEASURED, co2=hourly(400, 400), flow=hourly(FLOW, np.nan))
    assert (found.items[0].tonnes, found.items[0].open_hours, found.totals.co2_tonnes) == (None, 1, None)
    assert found.measurements[0].known_tonnes == approx(40)
    assert "open gap: 1 h without a valid flow" in said(found, "blocker")
    assert not found.ready


def test_a_missing_flow_takes_a_supplied_value_before_the_line_and_a_valid_flow_takes_neither():
    value = BalanceFlow(
        stack="kiln",
        start="2025-01-01T00:00",
        end="2025-01-01T02:00",
        flow_nm3_h=90_000,
        method="heat",
    )
    readings = {"co2": hourly(400, 400, 400), "flow": hourly(FLOW, np.nan, np.nan), "feed": hourly(1, 1, 120)}
    found = report(MEASURED + LINE, flows=[value], **readings)
    assert (found.items[0].tonnes, found.items[0].substituted_hours) == (approx(40 + 36 + 32), 2)
    assert [(gap.filling, gap.reason) for gap in found.gaps] == [
        ("balance_value", "fault; heat"),
        ("balance_line", "fault"),
    ]


def test_the_line_fills_nothing_while_its_own_channel_is_lacking():
    found = report(MEASURED + LINE, co2=hourly(400), flow=hourly(np.nan), feed=hourly(np.nan))
    assert found.items[0].open_hours == 1


def test_one_valid_hour_gives_no_substitute_and_no_record_gives_no_zero():
    assert report(MEASURED, co2=hourly(400, np.nan), flow=hourly(1, 1)).items[0].tonnes is None
    assert report(MEASURED).items[0].tonnes is None


@pytest.mark.parametrize(("lost", "alarms"), [(120, 0), (121, 1)])
def test_an_outage_of_more_than_five_days_is_raised(lost, alarms):
    co2 = hourly(400, 410, *[np.nan] * lost, 400)
    found = report(MEASURED, co2=co2, flow=np.ones(len(co2)))
    assert [(each.parameter, each.hours, each.ongoing) for each in found.outages] == [
        ("CO2", 121, False)
    ] * alarms


def test_a_stop_neither_ends_an_outage_nor_adds_to_it():
    def outages(before, after):
        feed = hourly(*[100] * before, *[0] * 200, *[100] * after)
        found = report(MEASURED + STOPS, feed=feed, co2=feed * np.nan, flow=feed)
        return [(each.hours, each.ongoing) for each in found.outages]

    assert outages(1, 1) == []
    assert outages(60, 61) == [(121, True)]


def test_the_day_on_which_the_clocks_go_back_has_25_hours():
    found = report(MEASURED, start=date(2025, 10, 26), co2=hourly(*[400] * 25), flow=hourly(*[FLOW] * 25))
    assert (found.items[0].tonnes, found.measurements[0].operating_hours) == (approx(1000), 25)


def test_a_running_year_is_provisional_and_a_part_of_the_record_is_a_blocker():
    readings = {"co2": hourly(400), "flow": hourly(FLOW)}
    assert report(MEASURED, now=to_minute(date(2025, 12, 31)), **readings).items[0].provisional
    ended = report(MEASURED, **readings)
    assert not ended.items[0].provisional
    assert "of the time is recorded" in said(ended, "blocker")
    assert ended.installation.category is None


@pytest.mark.parametrize(
    ("year", "proof", "tonnes"),
    [(2021, "", 30), (2022, "", 40), (2022, "sustainable_fraction = 0.6", 34)],
)
def test_biomass_is_deducted_and_since_2022_only_its_sustainable_share(year, proof, tonnes):
    text = f"{MEASURED}[ets.stacks.kiln]\nbiomass_fraction = 0.25\n{proof}"
    found = report(text, year=year, co2=hourly(400), flow=hourly(FLOW))
    item = found.items[0]
    assert (item.tonnes, item.biomass_tonnes, item.tonnes_with_biomass) == approx((tonnes, 10, 40))
    assert ("counts as fossil" in said(found)) == (tonnes == 40)


def test_two_stacks_share_the_biomass_of_one_stream_and_do_not_each_deduct_it():
    text = f"""{MEASURED}
[stacks.bypass]
rules = "oficemen"
[stacks.bypass.channels]
{MEASURED}
[ets]
approach = "measurement"
[ets.streams.s]
kind = "fuel"
stacks = ["kiln", "bypass"]
amount = "metered"
ncv = 10
emission_factor = 100
factor_type = "preliminary"
biomass_fraction = 1
sustainable_fraction = 1
"""
    found = report(text, [delivery(12)], co2=hourly(400), flow=hourly(FLOW))
    assert [item.tonnes for item in found.items if item.reported] == approx([34, 34])


@pytest.mark.parametrize(("factors", "tonnes"), [("biomass_fraction = 0.25", None), ("", approx(40))])
def test_biomass_that_a_stream_lacks_the_amount_for_is_not_taken_as_none(factors, tonnes):
    stream = f'kind = "fuel"\nfuel = "waste_tyres"\nstacks = ["kiln"]\n{factors}'
    text = f'{MEASURED}[ets]\napproach = "measurement"\n[ets.streams.s]\n{stream}'
    item = report(text, year=2021, co2=hourly(400), flow=hourly(FLOW)).items[0]
    assert (item.tonnes, item.tonnes_with_biomass) == (tonnes, approx(40))


def test_totals_that_have_no_source_are_not_zero():
    only_n2o = report(MEASURED.replace('"CO2"', '"N2O"'), co2=hourly(1), flow=hourly(FLOW))
    assert (only_n2o.totals.co2_tonnes, only_n2o.totals.tonnes_co2e) == (None, None)
    assert "no CO2 is reported" in said(only_n2o, "blocker")
    assert report(MEASURED, co2=hourly(400), flow=hourly(FLOW)).totals.biomass_tj is None


def test_a_kiln_that_is_neither_measured_nor_calculated_blocks_the_report():
    made = [Produced("second", date(2025, 1, 1), date(2025, 12, 31), 500_000)]
    text = MEASURED + '[stacks.second]\nrules = "oficemen"'
    found = report(text, production=made, co2=hourly(400), flow=hourly(FLOW))
    assert "it made clinker" in said(found, "blocker")


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(100, 600), st.floats(1e4, 5e5), st.integers(40, 60)), max_size=12))
def test_any_hours_give_what_a_plain_loop_gives(drawn):
    hours = [(400, 1e5, 60), (450, 2e5, 60), *drawn]
    valid = [value for value, _, good in hours if good >= 48]
    substitute = statistics.mean(valid) + 2 * statistics.stdev(valid)
    expected = sum((value if good >= 48 else substitute) * flow for value, flow, good in hours) / 1e6
    co2 = np.concatenate([[value] * good + [np.nan] * (60 - good) for value, _, good in hours])
    found = report(MEASURED, co2=co2, flow=hourly(*(flow for _, flow, _ in hours)))
    assert found.items[0].tonnes == approx(expected)
