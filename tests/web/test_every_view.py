"""Every view of the simulated works: accessible, free of errors, and fit for a phone."""

import re
from contextlib import closing
from datetime import date
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from api.demo import load_history, load_paperwork, new_works
from cems import clock
from cems.service.evidence.corrections import propose_correction
from cems.service.evidence.proposals import Proposal
from cems.service.plants import apply_plant
from cems.service.sites import StackRef
from cems.service.users import create_user
from cems.store.opening import open_store
from ingest.simulator.works import works_toml
from tests.support.works import minute, worked_day_toml
from tests.web.browsing import (
    DESKTOP,
    PASSWORD,
    PHONE,
    button,
    downloaded,
    link,
    new_page,
    row,
    serious_violations,
    served,
    settled,
    sign_in,
)
from tests.web.views import KILN, PLANT, correction_on, views

TODAY = date(2026, 2, 24)
VIEWS = views(TODAY)
# These differ from another view only in how much data they ask for.
ALIKE = {
    "chart of a month",
    "chart of a channel's year",
    "calendar",
    "PRTR return",
    "CO2 report of this year",
}


@pytest.fixture(scope="module")
def works(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as patch,
        closing(open_store(tmp_path_factory.mktemp("web") / "cems.db")) as store,
    ):
        patch.setattr(clock, "now_seconds", lambda: minute(f"{TODAY}T09:10") * 60.0)
        simulated, history = new_works()
        apply_plant(store, works_toml(), "operator")
        load_history(store, simulated, history)
        load_paperwork(store, simulated, history)
        propose_correction(store, StackRef("demo", "kiln"), "approver", Proposal(**correction_on(TODAY)))
        create_user(store, "operator", "operator", PASSWORD, "admin")
        yield store


@pytest.fixture(scope="module")
def signed_in(browser, works):
    """In Spanish, whose words are the longer ones."""
    with served(works) as url:
        page = sign_in(new_page(browser, url, "es-ES"), "operator")
        yield page
        page.context.close()


@pytest.fixture
def page(signed_in):
    signed_in.errors.clear()
    signed_in.set_viewport_size(DESKTOP)
    yield signed_in
    assert signed_in.errors == []


def go(page, path):
    """As a link does it: without loading the scripts again."""
    page.evaluate("(path) => import('/static/js/router.js').then((router) => router.go(path))", path)
    return settled(page)


@pytest.mark.parametrize("name", [name for name in VIEWS if name not in ALIKE])
def test_a_view_is_whole_and_accessible_and_fits_a_phone(page, name):
    go(page, VIEWS[name])
    page.locator("#content details").evaluate_all("(all) => all.forEach((each) => (each.open = true))")
    expect(page.locator("#content details:not(:has(> summary + *))")).to_have_count(0)
    expect(settled(page).locator("#content [role=alert] .notice")).to_have_count(0)
    expect(page.locator("#content section").first).to_be_visible()
    assert not re.search(r"undefined|NaN|\bnull\b|\[object|\{\w+\}", page.locator("main").inner_text())
    assert serious_violations(page) == []
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_the_views_above_leave_no_page_out(page):
    paths = [urlsplit(path).path for path in VIEWS.values()]
    script = """(paths) => import('/static/js/routes.js').then(({ ROUTES, findRoute }) =>
        ROUTES.map((route) => route.name)
            .filter((name) => !paths.some((path) => findRoute(path).route.name === name)))"""
    assert page.evaluate(script, paths) == []


def test_axe_does_find_a_fault(page):
    go(page, "/access").evaluate(
        "document.getElementById('content').append(document.createElement('button'))"
    )
    assert [found.partition(":")[0] for found in serious_violations(page)] == ["button-name"]


@pytest.mark.parametrize(
    "part", ["prtr?part=samples", "co2?part=deliveries", "co2?part=stocks", "co2?part=analyses"]
)
def test_an_entry_that_is_saved_as_it_is_shown_stays_unchanged(page, part):
    go(page, f"{PLANT}/{part}&year=2025")
    if part.endswith("analyses"):
        button(page, "Añadir").click()
        page.get_by_role("dialog").locator("[name=stream]").select_option("coke")
        page.get_by_role("dialog").locator("[name=basis]").select_option("wet")
        for name, text in {"date": "2025-03-01", "reference": "A1", "ncv": "32,4"}.items():
            page.get_by_role("dialog").locator(f"[name={name}]").fill(text)
        button(page, "Guardar").click()
    button(page, "Modificar").first.click()
    button(page, "Guardar").click()
    expect(page.locator("#toasts")).to_have_text("Añadidas: 0. Modificadas: 0. Sin cambios: 1.")
    page.locator("#toasts").evaluate("(place) => place.replaceChildren()")


@pytest.mark.parametrize("name", ["day", "QAL2", "CO2 report"])
def test_a_page_gives_its_report(page, name):
    assert downloaded(go(page, VIEWS[name]), "Informe PDF").startswith(b"%PDF")


def test_a_month_is_issued_and_listed(page):
    go(page, f"{PLANT}/reports")
    button(row(page, "Enero de 2026"), "Emitir").click()
    button(page.get_by_role("dialog"), "Emitir").click()
    button(row(page, "Emisiones", "Enero de 2026"), "Comparar con lo actual").click()
    expect(page.get_by_role("dialog")).to_contain_text("Ninguna cifra ha cambiado")


def test_the_calendar_is_walked_with_the_arrow_keys(page):
    go(page, f"{KILN}/calendar").locator(".date[tabindex='0']").focus()
    for key in ("ArrowUp", "ArrowLeft", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", name="Lunes, 16 de febrero de 2026")).to_be_visible()


def test_a_phone_reaches_the_menu_and_several_plants_are_listed(page, works):
    apply_plant(works, worked_day_toml(), "operator")
    page.set_viewport_size(PHONE)
    go(page, f"{KILN}/calendar")
    button(page, "Menú").click()
    link(page, "Todas las plantas").click()
    expect(row(page, "Worked example")).to_contain_text("Sin datos recientes")
    expect(row(page, "Kiln 1")).to_contain_text("Marcha normal")
    assert serious_violations(page) == []
