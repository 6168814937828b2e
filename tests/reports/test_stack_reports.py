"""The worked day's figures are those in the comment of its plant file."""

import re
from datetime import datetime

import pytest

from api.reports.printed.average_charts import charts_of
from api.reports.printed.wording import Wording
from cems import clock
from cems.errors import Refused
from cems.plant.units import POLLUTANTS
from cems.service.evidence.corrections import approve_correction, propose_correction, withdraw_correction
from cems.service.evidence.issued import issue_report
from cems.service.evidence.proposals import Proposal
from cems.service.plants import apply_plant
from cems.service.reports.emissions import subject_of
from cems.service.reports.making import stack_report
from cems.store import journal
from tests.reports.reading import PLANT, cells_of, made, pages_of, plain_kiln, sheets_of, text_of
from tests.support.works import KILN, import_batch, load_worked_day, minute, steady, worked_day_toml

MARKUP = '#read("page.typ") *bold* $x$ <b>@ref</b> {0} \\ ] // =cmd'


def invalidate(store, reason="the probe leaked", start="2025-06-10T14:00", end="2025-06-10T15:00"):
    proposal = Proposal(kind="invalidate", channel="nox", start=start, end=end, reason=reason)
    return propose_correction(store, KILN, "operator", proposal).id


def test_a_daily_report_has_the_verdict_the_load_the_exclusions_and_the_rules(store):
    load_worked_day(store)
    text = text_of(made(store, "2025-06-10"))
    for expected in (
        "Tuesday 10 June 2025 · Kiln · Worked example",
        "NOx 564.9 464.9 500 Compliant 37 1 2",
        "NOx 2,014 1,967 47 91.5 22.0 97.7 %",
        "00:00 – Off",
        "02:00 – Start-up",
        "11:00 – Lost",
        "14:00 1,210.0 1,110.0 A",
        "16:00 1,100.0 1,000.0 16:30",
        "NOx 18.5 1.0 0.5 0.5 97.5 %",
        "10 Jun 2025, 02:00 10 Jun 2025, 04:00 Start-up 2.00",
        "10 Jun 2025, 11:00 10 Jun 2025, 11:30 Invalid NOx 0.50 0.50",
        "10 Jun 2025, 14:00 10 Jun 2025, 15:00 Abnormal NOx 1.00",
        "Lost periods allowed in a valid day 5 Oficemen guide (2021), 8.1.2.5",
        "The software is not certified",
    ):
        assert expected in text


def test_every_page_has_its_number_and_the_journals_head(store):
    load_worked_day(store)
    with store.read() as tx:
        head = journal.head(tx)
    pages = pages_of(made(store, "2025-06"))
    assert len(pages) > 1
    for number, page in enumerate(pages, 1):
        assert f"Journal head {head.seq}:{head.hash}" in page
        assert f"Page {number} of {len(pages)}" in page
        assert "Draft" in page


def test_spanish_has_its_own_words_numbers_and_dates(store):
    load_worked_day(store)
    text = text_of(made(store, "2025-06-10", language="es"))
    for expected in (
        "Martes, 10 de junio de 2025",
        "564,9 464,9 500 Cumple",
        "1.110,0 A",
        "Guía de Oficemen",
    ):
        assert expected in text
    assert not {"the", "and", "of", "is"} & set(text.split())


def test_a_workbook_has_unrounded_numbers_real_dates_and_empty_gaps(store):
    load_worked_day(store)
    book = sheets_of(made(store, "2025-06", "xlsx"))
    (day,) = [row for row in book["Daily means"].values if row[1] == "NOx"]
    assert day[:5] == (
        datetime.fromisoformat("2025-06-10"),
        "NOx",
        *map(pytest.approx, (20900 / 37, 17200 / 37)),
        500,
    )
    shorts = {f"{row[0]:%H:%M}": row[3:6] for row in book["Means of 30 minutes"].values if row[2] == "NOx"}
    assert len(shorts) == 48
    assert shorts["11:00"] == ("Invalid · Lost", None, None)
    assert shorts["14:00"] == ("Abnormal", pytest.approx(1210), pytest.approx(1110))


def test_time_outside_the_record_is_marked_and_is_not_taken_for_a_stop(store):
    load_worked_day(store)
    report = stack_report(store, KILN, "2025-06").report
    assert (report.state_hours["no_record"], report.state_hours["off"]) == (29 * 24, 2)
    assert sum(report.state_hours.values()) == 30 * 24
    text = text_of(made(store, "2025-06"))
    for expected in ("Incomplete. The record covers 3.3 %", "Provisional.", "9 Jun 2025 – No record"):
        assert expected in text
    assert "No daily mean that could be judged is exceeded" not in text


@pytest.mark.parametrize("period", ["2024", "2024-02", "2025-06-11"])
def test_a_period_with_no_record_has_no_figure_and_no_verdict(store, period):
    load_worked_day(store)
    assert stack_report(store, KILN, period).report.loads == []
    text = text_of(made(store, period))
    assert "The record covers 0.0 %" in text
    assert "Nothing is recorded in this period." in text
    assert "Compliant" not in text
    assert "Pass " not in text
    assert cells_of(made(store, period, "xlsx"))


def test_a_yearly_report_has_the_checks_with_their_marks_and_sources(store):
    load_worked_day(store)
    text = text_of(made(store, "2025"))
    assert "NOx Availability 97.5 % ≥ 90 % Pass · Incomplete · Provisional Oficemen guide" in text
    assert "June 2025 · Incomplete 2,014" in text


def test_a_chart_has_no_bar_where_there_is_no_mean(store):
    load_worked_day(store)
    (chart,) = charts_of(Wording("en"), stack_report(store, KILN, "2025-06-10").report)
    styles = [shape["style"] for shape in chart.shapes]
    counts = [
        styles.count(style) for style in ("value", "abnormal", "abnormal_mark", "invalid", "startup", "off")
    ]
    assert counts == [37, 2, 2, 1, 1, 1]


@pytest.mark.parametrize("period", ["2025-06-10", "2025-06", "2025"])
def test_a_warning_stands_beside_the_days_verdict(store, period):
    plain_kiln(store, [400] * 1200 + [1300] * 240)
    expected = "Compliant · Warning: 550.0 with the abnormal periods"
    assert expected in text_of(made(store, period))
    cell = next(cell for cell in cells_of(made(store, period, "xlsx")) if cell.value == expected)
    assert cell.parent.row_dimensions[cell.row].height == 30


def test_an_issued_report_is_out_of_date_if_only_a_standardised_mean_has_changed(store):
    # 20 and 40 are both under the confidence interval of 100, so both are validated as 0.
    subtracting = PLANT.format(overrides="", limit="").replace('"none"', '"fixed"')
    apply_plant(store, subtracting, "operator")
    import_batch(store, {"nox": steady("2025-06-10", 1440, 20)})
    issue_report(store, "operator", subject_of(KILN, "2025-06"))
    doubled = 'calibrations = [{ channel = "nox", from = 2025-01-01, intercept = 0, slope = 2 }]'
    apply_plant(store, subtracting + doubled, "operator")
    changes = {each.figure: (each.issued, each.now) for each in stack_report(store, KILN, "2025-06").changes}
    assert changes == {"NOx 2025-06 standardised": (20, 40), "NOx 2025-06-10 standardised": (20, 40)}


@pytest.mark.parametrize("period", ["2025-06-10", "2025-06"])
def test_a_day_with_no_verdict_that_is_over_its_limit_is_not_put_down_to_abnormal_periods(store, period):
    plain_kiln(store, 600, minutes=120)
    text = text_of(made(store, period))
    assert "600.0 500 Insufficient data · Warning: above the limit" in text
    assert "mean is above the limit: NOx" in text
    assert not re.search("with the(ir)? abnormal periods", text)


def test_a_year_marks_the_load_of_its_running_month(store, monkeypatch):
    monkeypatch.setattr(clock, "now_seconds", lambda: minute("2025-06-02") * 60.0)
    plain_kiln(store, 100, start="2025-05-31T00:00", minutes=2 * 1440)
    assert "May 2025 · Incomplete – June 2025 · Provisional –" in text_of(made(store, "2025"))


@pytest.mark.parametrize(
    ("value", "settings", "expected"),
    [
        (500.004, {}, "500.004 500 Exceeded"),
        (499.996, {}, "499.996 500 Compliant"),
        (500, {}, "500.0 500 Compliant"),
        (550.02, {"overrides": ", day_factor = 1.1"}, "550.02 500 550 Exceeded"),
        (500.46, {"limit": ", decimals = 0"}, "500.5 500 500 Compliant"),
        (500.5, {"limit": ", decimals = 0"}, "500.5 500 Exceeded"),
    ],
)
def test_a_rounded_mean_agrees_with_its_verdict(store, value, settings, expected):
    plain_kiln(store, value, **settings)
    assert expected in text_of(made(store, "2025-06-10"))


def test_corrections_are_listed_with_who_approved_them_and_only_approved_ones_count(store):
    load_worked_day(store)
    number = invalidate(store)
    pending = text_of(made(store, "2025-06-10"))
    assert "do not count yet: no. 1" in pending
    assert "14:00 1,210.0 1,110.0 A" in pending
    approve_correction(store, "works", number, "approver")
    approved = text_of(made(store, "2025-06-10"))
    for expected in (
        "14:00 – Lost c",
        "bear on this period: no. 1",
        "“the probe leaked”",
        "Proposed by operator",
        "Approved by approver",
        "No password proved that name.",
    ):
        assert expected in approved
    withdraw_correction(store, "works", number, "approver", "it was tight")
    assert "“it was tight”" in text_of(made(store, "2025-06-10"))
    assert stack_report(store, KILN, "2025-06-11").report.corrections == []


def test_users_text_stays_text(store):
    load_worked_day(store)
    toml = worked_day_toml().replace('"Kiln"', f"'{MARKUP}'").replace("Worked example", "=cmd|' /C calc'!A0")
    apply_plant(store, toml, "operator")
    invalidate(store, f"{MARKUP} {'x' * 300} 窑 " + "long " * 700)
    text = text_of(made(store, "2025-06-10"))
    assert f"Stack {MARKUP} [kiln]" in text
    assert "x" * 300 in text.replace(" ", "")
    assert text.count("long") == 700
    cells = cells_of(made(store, "2025-06-10", "xlsx"))
    assert [cell.data_type for cell in cells if str(cell.value).startswith("=cmd")] == ["s"]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_the_limits_and_calibrations_are_those_of_the_period(store):
    functions = "".join(
        f'[[stacks.kiln.calibrations]]\nchannel = "nox"\nfrom = {day}\nslope = {slope}\n'
        for day, slope in (("2024-01-01", 0.7), ("2025-01-01", 0.9), ("2025-06-11", 1.25), ("2025-07-01", 2))
    )
    later = ' }, { pollutant = "NOx", from = 2025-06-11, value = 450'
    plain_kiln(store, 400, minutes=2880, limit=later, more=functions)
    report = stack_report(store, KILN, "2025-06").report
    assert [(each.slope, each.end and each.end.day) for each in report.calibrations] == [
        (0.9, 11),
        (1.25, None),
    ]
    assert [(each.value, each.first_day.day, each.last_day.day) for each in report.limits] == [
        (500, 1, 10),
        (450, 11, 30),
    ]
    text = text_of(made(store, "2025-06"))
    for expected in (
        "11 Jun 2025 NOx 500.0 450 Exceeded",
        "y = 0 + 1.25 x",
        "none The plant file's overrides",
    ):
        assert expected in text


def test_a_half_hour_above_its_own_limit_is_told_on_a_compliant_day(store):
    plain_kiln(store, [300] * 1410 + [600.01] * 30, limit=", short_a = 600")
    text = text_of(made(store, "2025-06-10"))
    assert "Short periods above their limit A: NOx (1)." in text
    assert "23:30 600.0 600.01 L" in text


def test_the_hour_that_the_clocks_repeat_has_its_offsets(store):
    plain_kiln(store, [100] * 180 + [200] * 1320, start="2025-10-26T00:00", minutes=1500)
    assert "02:30 (UTC+02:00) 100.0 100.0 02:00 (UTC+01:00) 200.0" in text_of(made(store, "2025-10-26"))


def test_a_very_long_list_is_cut_in_the_pdf_and_whole_in_the_workbook(store):
    plain_kiln(store, ([float("nan")] * 30 + [100] * 30) * 240, minutes=14_400)
    assert "the first 200 of 242" in text_of(made(store, "2025-06"))
    rows = list(sheets_of(made(store, "2025-06", "xlsx"))["Exclusions"].values)
    assert sum(row[2:4] == ("Invalid", "NOx") for row in rows) == 240


@pytest.mark.parametrize("names", [(), POLLUTANTS])
def test_a_stack_may_have_no_pollutant_or_all(store, names):
    channels = "".join(
        f'{name.lower()} = {{ measures = "{name}", unit = "mg/Nm3", basis = "dry" }}\n' for name in names
    )
    head = '[plant]\nid = "works"\ntimezone = "+01:00"\n[stacks.kiln]\nrules = "ied-combustion"\n'
    apply_plant(store, f'{head}[stacks.kiln.channels]\nfeed = {{ unit = "t/h" }}\n{channels}', "operator")
    import_batch(store, {name.lower(): steady("2025-06-10T01:00", 1440, 7.25) for name in ("feed", *names)})
    assert text_of(made(store, "2025-06-10")).count("7.25 7.25 – No limit") == len(names)
    assert "Informe anual" in text_of(made(store, "2025", language="es"))


def test_a_running_day_is_provisional_and_its_future_is_no_gap(store, monkeypatch):
    plain_kiln(store, 100, minutes=900)
    monkeypatch.setattr(clock, "now_seconds", lambda: minute("2025-06-10T15:01") * 60)
    report = stack_report(store, KILN, "2025-06-10").report
    assert (report.provisional, report.events, report.state_hours["no_record"]) == (True, [], 0)
    monkeypatch.setattr(clock, "now_seconds", lambda: minute("2025-06-10T17:00") * 60)
    assert stack_report(store, KILN, "2025-06-10").report.state_hours["no_record"] == 2
    with pytest.raises(Refused, match="2025-06-11 has not begun"):
        stack_report(store, KILN, "2025-06-11")
