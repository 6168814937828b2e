import pytest

from cems import clock
from cems.service.users import create_user
from tests.support.works import minute
from tests.web.browsing import PASSWORD, chromium, new_page, served, sign_in


# Not for the whole session: while Playwright runs, no asynchronous test can.
@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def set_clock(monkeypatch):
    """It begins on the morning after the worked day."""

    def set_to(text):
        monkeypatch.setattr(clock, "now_seconds", lambda: minute(text) * 60 + 20.0)

    set_to("2025-06-11T08:10")
    return set_to


@pytest.fixture
def visit(browser, store, set_clock):
    """Signs a new user in, in a browser of their own. An error on a console fails the test."""
    pages = []

    def as_user(path, role="editor", name="operator", locale="en-GB"):
        pages.append(page := new_page(browser, url, locale))
        if role is None:
            page.goto(path)
            return page
        create_user(store, "operator", name, PASSWORD, role)
        return sign_in(page, name, path)

    with served(store) as url:
        yield as_user
        errors = [error for page in pages for error in page.errors]
        for page in pages:
            page.context.close()
    assert not errors
