"""A real Chromium on a real server, whose clock the test sets."""

import threading
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import uvicorn
from playwright.sync_api import expect, sync_playwright

from api.http.app import create_app
from api.http.server import listen, url_of
from tests.support import need, wait_for
from tests.support.npm import node_modules

PASSWORD = "a long enough phrase"
DESKTOP, PHONE = {"width": 1440, "height": 900}, {"width": 360, "height": 740}
PATIENCE_MS = 90_000

expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def chromium():
    program = need("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        yield browser


@contextmanager
def served(store):
    """The application in a thread of this process. Gives its URL."""
    with listen("127.0.0.1", 0) as listener:
        server = uvicorn.Server(
            uvicorn.Config(create_app(store), log_config=None, timeout_graceful_shutdown=5)
        )
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            wait_for(lambda: server.started, "the server")
            yield url_of(listener)
        finally:
            server.should_exit = True
            thread.join()


def new_page(browser, url, locale="en-GB"):
    """In a zone far from any plant's. `page.errors` collects what reaches the console."""
    context = browser.new_context(
        base_url=url, locale=locale, timezone_id="Pacific/Honolulu", viewport=DESKTOP
    )
    context.set_default_timeout(PATIENCE_MS)
    page = context.new_page()
    page.errors = []
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    return page


def sign_in(page, name, path="/"):
    page.goto(path)
    page.locator("#name").fill(name)
    page.locator("#password").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.locator("#heading h1").wait_for()
    return settled(page)


def settled(page):
    expect(page.locator("[aria-busy]")).to_have_count(0)
    return page


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def link(within, name):
    return within.get_by_role("link", name=name, exact=True)


def card(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", level=2, name=title))


def tile(page, name):
    return page.locator(".tile").filter(has=page.get_by_text(name, exact=True))


def row(within, *texts):
    rows = within.locator("tbody tr")
    for text in texts:
        rows = rows.filter(has_text=text)
    return rows


def upload(within, name, text):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    within.locator("input[name=file]").set_input_files(file)


def downloaded(page, name):
    with page.expect_download() as download:
        button(page, name).first.click()
    return Path(download.value.path()).read_bytes()


@cache
def _axe():
    modules = node_modules(Path(__file__).with_name("package.json"), "axe-core")
    return (modules / "axe-core" / "axe.min.js").read_text(encoding="utf-8")


def serious_violations(page):
    if not page.evaluate("'axe' in window"):
        page.evaluate(_axe())
    found = page.evaluate(
        "axe.run({ resultTypes: ['violations'], preload: false }).then((all) => all.violations)"
    )
    return [
        f"{each['id']}: {each['nodes'][0]['html'][:200]} {each['nodes'][0]['failureSummary']}"
        for each in found
        if each["impact"] in ("serious", "critical")
    ]
