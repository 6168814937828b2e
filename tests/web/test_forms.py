"""Setting up, and entering things."""

import re

from playwright.sync_api import expect

from cems.service.plants import apply_plant
from cems.service.tokens import create_token
from tests.quality import examples, kiln
from tests.reports.reading import coke_boiler
from tests.support.works import load_worked_day, worked_day_toml
from tests.web.browsing import PASSWORD, button, card, link, row, serious_violations, tile, upload

PLANT = "/plants/works"
MARKUP = "<img src=x onerror=alert(1)></script><b id=injected>"


def test_an_empty_service_shows_how_to_begin_and_takes_its_first_plant(store, visit):
    page = visit("/", role=None)
    expect(page.get_by_text("cems user create NAME --role admin")).to_be_visible()
    assert serious_violations(page) == []
    page.get_by_text("Use a token instead").click()
    page.get_by_label("Token").fill(create_token(store, "operator", "setup", "admin"))
    button(page, "Sign in with the token").click()
    expect(card(page, "How to begin")).to_be_visible()
    assert serious_violations(page) == []
    link(page, "Write the plant file").click()
    button(page, "Check the changes").click()
    button(page, "Apply as version 1").click()
    expect(page.get_by_text("This stack has no readings yet.").first).to_be_visible()

    link(page, "Users and tokens").click()
    button(page, "Add a user").click()
    page.get_by_label("Name").fill("approver")
    page.get_by_label("Role").select_option("editor")
    page.get_by_label("Password").fill(PASSWORD)
    button(page, "Add").click()
    expect(row(page, "approver")).to_contain_text("EditorAll plants")
    button(row(page, "setup"), "Revoke").click()
    button(page.get_by_role("dialog"), "Revoke").click()
    expect(button(page, "Sign in")).to_be_visible()
    page.errors[:] = [error for error in page.errors if "401" not in error]


def test_a_plant_file_shows_its_errors_differences_and_effect_before_it_is_applied(store, visit):
    load_worked_day(store)
    page = visit(f"{PLANT}/file", role="admin")
    editor = page.get_by_role("textbox", name="Plant file")
    editor.fill(worked_day_toml().replace("o2_reference", "o2_referense"))
    button(page, "Check the changes").click()
    expect(page.get_by_role("alert")).to_contain_text("did you mean 'o2_reference'?")
    assert "422" in page.errors.pop()

    # With 20 % of 460 subtracted the half-hours are 458, and those over 920 are left out.
    edited = worked_day_toml().replace("value = 500", "value = 460")
    editor.fill(edited)
    button(page, "Check the changes").click()
    expect(page.get_by_role("group", name="Differences")).to_contain_text("-value = 500 +value = 460")
    day = row(page, "Day", "10 Jun 2025", "464.9 mg/Nm³")
    expect(day).to_contain_text("458.0 mg/Nm³")
    expect(day).to_contain_text("Over the limit with abnormal periods")
    assert serious_violations(page) == []
    editor.fill(edited + "\n")
    expect(button(page, "Apply as version 2")).to_have_count(0)
    button(page, "Check the changes").click()
    button(page, "Apply as version 2").click()
    expect(page.get_by_role("heading", name="Version 2")).to_be_visible()


def test_inputs_are_added_changed_uploaded_and_withdrawn_and_an_unclear_number_is_refused(store, visit):
    apply_plant(store, worked_day_toml(), "operator")
    page = visit(f"{PLANT}/prtr?part=production", locale="es-ES")
    button(page, "Añadir").click()
    box = page.get_by_role("dialog")
    box.get_by_label("Foco").select_option("kiln")
    box.get_by_label("Producto").select_option("clinker")
    box.get_by_label("Periodo").fill("2025-03")
    box.get_by_label("Masa (t)").fill("85.000")
    button(box, "Guardar").click()
    expect(box.get_by_role("alert")).to_contain_text("sin separador de miles")
    assert serious_violations(page) == []
    box.get_by_label("Masa (t)").fill("85000,125")
    button(box, "Guardar").click()
    expect(row(page, "2025-03")).to_contain_text("85.000,125")

    button(page, "Modificar").click()
    expect(box.get_by_label("Masa (t)")).to_have_value("85000,125")
    box.get_by_label("Masa (t)").fill("86000")
    button(box, "Guardar").click()
    expect(row(page, "2025-03")).to_have_text(["2025-03Clínkerkiln86.000operatorHistorialModificarRetirar"])

    button(page, "Subir un archivo").click()
    upload(box, "made.csv", "stack,product,period,tonnes\nkiln,clinker,2025-04,90000\n")
    button(box, "Subir").click()
    expect(row(page, "2025-04")).to_contain_text("90.000")
    button(row(page, "2025-03"), "Retirar").click()
    button(box, "Retirar").click()
    expect(row(page, "2025-03")).to_have_count(0)
    link(page, "Notificación").click()
    expect(tile(page, "Clínker")).to_contain_text("90.000 t")


def work_out(page, test, text):
    button(page, f"+ {test}").click()
    box = page.get_by_role("dialog")
    upload(box, "laboratory.csv", text)
    box.get_by_label("Channel").select_option("nox")
    if test != "Linearity":
        box.get_by_label("Conditions of the values").select_option("analyser")
    button(box, "Work it out").click()
    return box


def withdraw(page):
    button(page, "Withdraw").click()
    page.get_by_label("Reason").fill("The wrong gas")
    button(page.get_by_role("dialog"), "Withdraw").click()


def test_a_qal2_from_a_file_is_kept_once_it_is_accepted_and_can_be_withdrawn_like_a_check(store, visit):
    kiln.apply(store)
    runs = kiln.wide_campaign(store)
    page = visit(f"{PLANT}/stacks/kiln/quality")
    box = work_out(page, "QAL2", kiln.as_csv(runs))
    expect(box.locator(".plot").first.locator(".marker")).to_have_count(15)
    expect(page.get_by_text("No test is on record.")).to_be_attached()
    button(box, "Accept this calibration").click()
    expect(page.get_by_role("heading", name="QAL2 · nox · 5 Mar 2025 Pass")).to_be_visible()

    link(page, "Quality").click()
    button(page, "Enter a check").click()
    box.get_by_label("Zero", exact=True).fill("0.5")
    box.get_by_label("Span", exact=True).fill("420")
    button(box, "Save").click()
    expect(card(page, "Control charts").locator(".plot .marker.cross").first).to_be_visible()
    card(page, "Control charts").locator("summary").click()
    withdraw(page)
    expect(card(page, "Control charts")).to_contain_text("There is no check in this year.")
    link(page, "QAL2").click()
    expect(button(page, "PDF report")).to_be_visible()
    withdraw(page)
    expect(page.get_by_text("This test was withdrawn: The wrong gas")).to_be_visible()


def test_an_ast_and_a_linearity_test_are_recorded_even_if_they_fail(store, visit):
    kiln.apply(store, kiln.calibration("2025-01-01") + "[stacks.kiln.quality.range]\nweek_share = 0.02\n")
    runs = kiln.campaign(store, "nox", examples.AST_X, examples.AST_Y)
    page = visit(f"{PLANT}/stacks/kiln/quality")
    expect(card(page, "Weekly range check")).to_contain_text("Weeks over 2 %")
    box = work_out(page, "AST", kiln.as_csv(runs))
    # The differences are 17, 9, 22, 16 and 24.
    expect(box).to_contain_text("Mean difference17.6")
    button(box, "Record this result").click()
    expect(page.get_by_role("heading", name="AST · nox · 3 Mar 2025 Pass")).to_be_visible()

    link(page, "Quality").click()
    # The middle level is 60.024 high, which lifts the line by a sixth of that: 5.002 % of the range is left.
    levels = "0,0\n0,0\n200,200\n400,460.024\n800,800\n1000,1000\n" * 3
    box = work_out(page, "Linearity", f"reference,reading\n{levels}")
    expect(row(box, "460.0")).to_contain_text("5.002Fail")
    button(box, "Record this result").click()
    expect(page.get_by_role("heading", level=2, name=re.compile("Linearity · nox .* Fail"))).to_be_visible()


def test_the_annual_reports_are_issued_and_a_later_change_is_listed_beside_them(store, visit, set_clock):
    set_clock("2026-02-01T09:00")
    coke_boiler(store)
    page = visit(f"{PLANT}/co2?year=2025")
    box = page.get_by_role("dialog")
    button(page, "Issue").click()
    button(box, "Issue").click()
    expect(page.get_by_text("Issued on 1 Feb 2026, 09:00 by operator")).to_be_visible()

    page.goto(f"{PLANT}/prtr?year=2025")
    button(page, "Issue").click()
    box.get_by_label("I have read the findings").check()
    button(box, "Issue").click()
    expect(tile(page, "Status")).to_contain_text("Issued")
    expect(row(page, "Carbon dioxide").first).to_contain_text("38,000,000")

    page.goto(f"{PLANT}/co2?year=2025&part=deliveries")
    button(row(page, "15 Jan 2025"), "Withdraw").click()
    button(box, "Withdraw").click()
    expect(row(page, "15 Jan 2025")).to_have_count(0)
    link(page, "Report").click()
    expect(tile(page, "Reported emissions")).to_contain_text("38,025")
    # Eleven twelfths are left.
    expect(row(card(page, "Changed since it was issued"), "tonnes co2e")).to_contain_text("38,02534,856")


def test_a_password_is_changed_only_with_the_present_one(visit):
    page = visit("/", role="viewer")
    button(page, "Change password").click()
    present, new = page.locator("[name=password]"), "another long phrase"
    present.fill("not the present one")
    page.get_by_label("New password").fill(new)
    button(page, "Save and sign in again").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("password")
    assert "403" in page.errors.pop()
    present.fill(PASSWORD)
    button(page, "Save and sign in again").click()
    page.locator("#name").fill("operator")
    page.locator("#password").fill(new)
    page.keyboard.press("Enter")
    expect(card(page, "How to begin")).to_be_visible()


def test_a_result_is_read_with_either_decimal_mark_unless_it_could_be_thousands(store, visit):
    apply_plant(store, worked_day_toml(), "operator")
    page = visit(f"{PLANT}/prtr?part=samples")
    button(page, "Add").click()
    box = page.get_by_role("dialog")
    for name, text in {
        "pollutant": "Hg",
        "start": "2025-03-12",
        "result": "<1,250",
        "unit": "ug/Nm3",
    }.items():
        box.locator(f"[name={name}]").fill(text)
    box.get_by_label("Corrected to the reference O₂").select_option("Yes")
    button(box, "Save").click()
    expect(box.get_by_role("alert")).to_contain_text("no thousands mark")
    box.get_by_label("Result").fill("<1,25")
    button(box, "Save").click()
    expect(row(page, "Hg")).to_contain_text("<1.25 µg/Nm³")


def test_markup_in_names_and_comments_stays_text(store, visit, client_as):
    load_worked_day(store)
    named = worked_day_toml().replace("Worked example", MARKUP).replace('"Kiln"', f'"{MARKUP}"')
    apply_plant(store, named, MARKUP)
    proposal = {"kind": "accident", "from": "2025-06-10T14:00", "to": "2025-06-10T15:00", "reason": MARKUP}
    client_as("editor").post(f"/v1{PLANT}/stacks/kiln/corrections", json=proposal).raise_for_status()
    page = visit("/", role="admin", name=MARKUP)
    for path in ("/", "/access", f"{PLANT}/journal", f"{PLANT}/file", f"{PLANT}/stacks/kiln/corrections/1"):
        page.goto(path)
        expect(page.locator("#content")).to_contain_text(MARKUP)
        expect(page.locator("#injected, img[src=x]")).to_have_count(0)

    refusal = page.evaluate(
        "() => { try { document.body.innerHTML = '<b>'; } catch (error) { return error.message; } }"
    )
    assert "TrustedHTML" in refusal
    page.errors[:] = [error for error in page.errors if "TrustedHTML" not in error]


def test_the_api_documentation_works_under_its_policy_with_no_outside_host(visit):
    page = visit("/docs", role=None)
    page.locator("[data-path='/health/ready']").click()
    button(page, "Try it out").click()
    button(page, "Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
