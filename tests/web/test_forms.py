"""Setting up, and entering things."""

from playwright.sync_api import expect

from cems.service.plants import apply_plant
from cems.service.tokens import create_token
from tests.quality import kiln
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
    expect(row(page, "Day", "10 Jun 2025", "464.9 mg/Nm³")).to_contain_text("458.0 mg/Nm³")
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


def test_a_qal2_is_worked_out_from_a_file_and_kept_only_when_it_is_accepted(store, visit):
    kiln.apply(store)
    runs = kiln.wide_campaign(store)
    page = visit(f"{PLANT}/stacks/kiln/quality")
    button(page, "+ QAL2").click()
    box = page.get_by_role("dialog")
    upload(box, "runs.csv", kiln.as_csv(runs))
    box.get_by_label("Channel").select_option("nox")
    box.get_by_label("Conditions of the values").select_option("analyser")
    button(box, "Work it out").click()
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
