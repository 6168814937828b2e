"""What staff do, on the worked day, whose figures are worked out in its plant file."""

import re

from playwright.sync_api import expect

from cems.service.evaluation import refresh
from cems.service.plants import apply_plant
from cems.service.recording import record_readings
from cems.service.sites import StackRef
from cems.service.watch.looks import look_at_stack
from tests.reports.reading import PLANT, plain_kiln
from tests.support import WORKED_DAY
from tests.support.works import KILN, import_batch, load_worked_day, steady, worked_day_batch, worked_day_toml
from tests.web.browsing import (
    button,
    card,
    downloaded,
    link,
    row,
    serious_violations,
    settled,
    tile,
    upload,
)

STACK = "/plants/works/stacks/kiln"
DAY_CHART = f"{STACK}/chart?from=2025-06-10&to=2025-06-11"


def feed_this_morning(store, nox):
    """From midnight to 08:10, at the reference oxygen."""
    values = {"nox": nox, "o2": 10, "flow": 200_000, "mode": 2}
    record_readings(
        store, KILN, {name: steady("2025-06-11", 490, value) for name, value in values.items()}, "dcs"
    )
    refresh(store, KILN)
    look_at_stack(store, KILN)


def test_the_morning_review_shows_yesterday_and_today_and_takes_an_acknowledgement(store, visit):
    load_worked_day(store)
    feed_this_morning(store, nox=650)
    page = visit("/")
    expect(tile(page, "Yesterday")).to_contain_text("Compliant")
    expect(tile(page, "Today's forecast")).to_contain_text("Exceeded")
    expect(card(page, "Kiln")).to_contain_text("Readings up to 08:10")
    # Yesterday 17,200 / 37. Today 650 - 100. Headroom (600 x 1,440 - 650 x 490) / 950 = 574.2.
    cells = row(card(page, "Kiln"), "NOx").locator("td")
    expect(cells).to_have_text(
        ["500", "464.9Compliant", "550.0", "550.0Exceeded", "550.0", "650.0", "650.0", "574.2"]
    )

    alarm = row(card(page, "Open alarms"), "The day is heading over its limit: NOx")
    expect(alarm).to_contain_text("Forecast 550 mg/Nm³, over 500")
    button(alarm, "Acknowledge").click()
    assert serious_violations(page) == []
    page.get_by_label("Comment").fill("More urea")
    button(page.get_by_role("dialog"), "Acknowledge").click()
    expect(alarm).to_contain_text("operator, 11 Jun 2025, 08:10More urea")
    assert serious_violations(settled(page)) == []


def test_the_overview_follows_the_service_and_says_when_it_is_not_current(store, visit, set_clock):
    load_worked_day(store)
    feed_this_morning(store, nox=400)
    page = visit("/", role="viewer")
    page.clock.install()
    page.reload()
    expect(tile(page, "Readings")).to_contain_text("Up to date")

    set_clock("2025-06-11T11:10")
    page.clock.fast_forward(10_000)
    expect(card(page, "Kiln")).to_contain_text("No reading for 3.0 h, since 11 Jun 2025, 08:10")
    expect(tile(page, "Today's forecast")).to_contain_text("No data")

    page.context.set_offline(True)
    page.clock.fast_forward(10_000)
    expect(page.get_by_role("alert")).to_contain_text("The service does not answer")
    page.context.set_offline(False)
    page.clock.resume()
    page.clock.fast_forward(10_000)
    expect(page.get_by_role("alert")).to_be_empty()
    page.errors[:] = [error for error in page.errors if "ERR_INTERNET_DISCONNECTED" not in error]


def test_the_drill_down_goes_from_the_year_to_the_minutes_of_a_half_hour(store, visit):
    load_worked_day(store)
    page = visit(f"{STACK}/calendar", role="viewer")
    link(page, "10 Jun 2025: Compliant").click()
    expect(page).to_have_url(f"{STACK}/days/2025-06-10")
    expect(row(card(page, "Verdicts"), "NOx").locator("td")).to_contain_text(
        ["Compliant", "464.9", "500", "37", "1", "2"]
    )
    expect(row(page, "11:00–11:30")).to_contain_text("InvalidLost")
    link(page, "10:00–10:30").click()

    expect(tile(page, "Validated")).to_contain_text("450.0 mg/Nm³")
    page.reload()
    expect(row(page, "Reference oxygen")).to_contain_text("× 1.222222550 mg/Nm³")
    expect(row(page, "Confidence interval")).to_contain_text("− 100450 mg/Nm³")
    expect(row(card(page, "Minutes"), "Left out", "Calibration")).to_have_count(15)
    expect(row(page, "Counted")).to_have_count(15)
    expect(button(page, "Propose a correction")).to_have_count(0)
    assert downloaded(page, "Workbook with formulas").startswith(b"PK")
    page.go_back()
    expect(page.get_by_role("heading", name="Tuesday 10 June 2025")).to_be_visible()


def test_a_warning_stands_beside_the_verdict_wherever_the_day_is_shown(store, visit):
    load_worked_day(store)
    # Under a limit of 495 the day is 451, and with its abnormal periods (36 x 451 + 1,001 + 2 x 1,111) / 39.
    apply_plant(store, worked_day_toml().replace("value = 500", "value = 495"), "operator")
    page = visit("/")
    for path in (
        "/",
        f"{STACK}/calendar",
        f"{STACK}/days/2025-06-10",
        f"{STACK}/explanation?pollutant=NOx&period=day&at=2025-06-10",
        f"{STACK}/explanation?pollutant=NOx&check=daily&year=2025",
    ):
        page.goto(path)
        expect(page.locator("#content")).to_contain_text("Compliant498.9 mg/Nm³ with abnormal periods")


def test_a_mean_has_the_digits_that_its_verdict_turns_on(store, visit):
    # The days are exceeded above 550, and the half-hours are abnormal above 1,000.
    plain_kiln(
        store, [549.996] * 1440 + [550.004] * 1410 + [1000.3] * 30, "2025-06-09", 2880, ", day_factor = 1.1"
    )
    page = visit("/")
    expect(row(page, "NOx")).to_contain_text("500exceeded above 550550.004Exceeded")
    page.goto(f"{STACK}/days/2025-06-10")
    expect(row(page, "23:30–00:00")).to_contain_text("Abnormal1,000.3")
    page.goto(f"{STACK}/explanation?pollutant=NOx&period=month&at=2025-06-10")
    expect(row(card(page, "Parts"), "9 Jun 2025")).to_contain_text("Compliant549.996")

    rounded = PLANT.format(overrides="", limit=", decimals = 0").replace("500", "549.999")
    apply_plant(store, rounded, "operator")
    page.goto(f"{STACK}/calendar")
    expect(row(page, "9 Jun 2025")).to_contain_text("550549.999mean rounded to 1Exceeded")


def test_time_with_no_record_has_no_load_and_a_day_with_no_verdict_no_abnormal_periods(store, visit):
    plain_kiln(store, 600, "2025-05-31T22:00", 120)
    page = visit(f"{STACK}/days/2025-05-31")
    expect(row(card(page, "Verdicts"), "NOx")).to_contain_text("Insufficient dataOver the limit600.0")
    link(page, "Loads").click()
    expect(row(card(page, "Month by month")).locator("th")).to_have_text(["May"])
    link(page, "Earlier").click()
    expect(page.locator("#content")).to_contain_text("Nothing is recorded in this time.")
    expect(row(page)).to_have_count(0)


def test_the_chart_draws_gaps_and_bands_and_is_worked_by_keyboard(store, visit):
    load_worked_day(store)
    page = visit(DAY_CHART)
    # The line begins at 04:00, and begins again after the invalid half-hour at 11:00.
    assert page.locator(".plot path.value").get_attribute("d").count("M") == 2
    for shape in ("band.off", "band.startup", "band.abnormal", "gap"):
        expect(page.locator(f".plot rect.{shape}")).to_have_count(1)
    assert downloaded(page, "Download CSV").decode().count("\nNOx,") == 48

    page.get_by_role("application").focus()
    for key in ("End", "ArrowLeft", "Shift+ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator(".tip")).to_contain_text("10 Jun 2025, 22:30 – 23:00450.0 mg/Nm³Valid")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="10 Jun 2025, 22:30 – 23:30")).to_be_visible()
    expect(link(page, "Minutes")).to_have_attribute("aria-current", "true")
    link(page, "Year").click()
    expect(link(page, "Days")).to_have_attribute("aria-current", "true")


def drag_over_hours(page, first, last):
    plot = page.locator(".plot line.axis").first.bounding_box()
    page.mouse.move(plot["x"] + plot["width"] * first / 24, plot["y"] - 100)
    page.mouse.down()
    page.mouse.move(plot["x"] + plot["width"] * last / 24, plot["y"] - 100, steps=3)
    page.mouse.up()


def test_a_correction_is_proposed_from_the_chart_and_counts_once_a_second_user_approves(store, visit):
    load_worked_day(store)
    page = visit(DAY_CHART)
    drag_over_hours(page, 16.1, 16.4)
    button(page, "Propose a correction").click()
    expect(page.get_by_label("From")).to_have_value("2025-06-10T16:00")
    expect(page.get_by_role("dialog").get_by_label("To")).to_have_value("2025-06-10T16:30")
    page.get_by_label("Reason").fill("The sample line was blocked")
    button(page, "See its effect").click()
    # Without its half-hour at 1,000, the day is 36 half-hours at 450.
    expect(row(page, "Day", "10 Jun 2025", "464.9 mg/Nm³")).to_contain_text("450.0 mg/Nm³")
    assert serious_violations(page) == []
    button(page, "Propose").click()
    expect(page.get_by_text("Awaiting approval")).to_be_visible()
    button(page, "Approve").click()
    expect(page.get_by_role("alert")).to_contain_text("second person")
    assert "403" in page.errors.pop()

    other = visit("/", name="approver")
    link(other, "Corrections that await approval: 1").click()
    link(other, "1 · Invalidate a channel").click()
    expect(row(other, "Day", "10 Jun 2025", "464.9 mg/Nm³")).to_contain_text("450.0 mg/Nm³")
    page.goto(f"{STACK}/days/2025-06-10")
    expect(row(card(page, "Verdicts"), "NOx")).to_contain_text("Compliant464.9")
    button(other, "Approve").click()
    expect(other.get_by_text("approver, 11 Jun 2025, 08:10")).to_be_visible()
    page.reload()
    expect(row(card(page, "Verdicts"), "NOx")).to_contain_text("CompliantCorrected450.0")
    link(page, "Journal").click()
    expect(row(page, "Correction approved")).to_contain_text("approver")


def test_an_import_is_previewed_and_stores_nothing_until_it_is_confirmed(store, visit, client_as):
    apply_plant(store, worked_day_toml(), "operator")
    page = visit("/")
    link(page, "Import a file").click()
    upload(page, "bad.csv", "time,nox\n2025-06-10 00:00,1\nyesterday,2\n")
    button(page, "Preview").click()
    expect(page.get_by_role("alert")).to_contain_text(re.compile("bad.csv.*3"))
    assert "422" in page.errors.pop()

    upload(page, "readings.csv", (WORKED_DAY / "readings.csv").read_text())
    page.get_by_text("More options", exact=True).click()
    page.get_by_label("Time zone of the file").fill("+01:00")
    button(page, "Preview").click()
    expect(row(page, "nox", "10 Jun 2025, 01:00")).to_be_visible()
    page.get_by_label("Time zone of the file").clear()
    button(page, "Preview").click()
    expect(tile(page, "New readings")).to_contain_text("5,760")
    assert client_as("viewer").get(f"/v1{STACK}").json()["end"] is None
    assert serious_violations(page) == []
    button(page, "Import the file").click()
    link(page, "Open in the chart").click()
    link(page, "Loads").click()
    # 1,966.5 kg measured in 1,289 of 1,320 operating minutes.
    expect(row(page, "NOx").first.locator("td")).to_contain_text(
        ["2,014", "1,967", "47", "97.7 %", "Incomplete"]
    )


def test_a_virtual_stack_is_shown_with_the_compliance_of_its_members(store, visit):
    load_worked_day(store)
    twin = worked_day_toml().partition("[stacks.kiln]")[2].replace("stacks.kiln", "stacks.twin")
    joined = (
        '[virtual_stacks.both]\nstacks = ["kiln", "twin"]\nlimits = [{ pollutant = "NOx", value = 400 }]\n'
    )
    apply_plant(store, f"{worked_day_toml()}\n[stacks.twin]{twin}\n{joined}", "operator")
    import_batch(store, worked_day_batch(), StackRef("works", "twin"))
    page = visit(f"{STACK}/compliance")
    expect(page.get_by_text("so these figures are incomplete")).to_be_visible()
    expect(row(card(page, "Virtual stack both"), "June")).to_contain_text("464.9400")


def test_spanish_has_its_own_numbers_and_dates_and_the_choice_is_kept(store, visit):
    load_worked_day(store)
    page = visit(f"{STACK}/days/2025-06-10", locale="es-ES")
    expect(page.get_by_role("heading", name="Martes, 10 de junio de 2025")).to_be_visible()
    expect(row(card(page, "Dictámenes"), "NOx")).to_contain_text("Cumple464,9")
    expect(row(page, "14:00–14:30")).to_contain_text("Anormal1.1101.21030")
    link(page, "English").click()
    expect(row(page, "14:00–14:30")).to_contain_text("Abnormal1,1101,21030")
    page.goto(f"{STACK}/compliance")
    expect(page.locator("html")).to_have_attribute("lang", "en")
