"""Filling the templates, in the reader's language."""

from functools import cache
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from api.http.cookies import set_cookie
from api.web.i18n import LANGUAGES, Language, language_named

LANGUAGE_COOKIE = "cems_language"
_YEAR_SECONDS = 365 * 86_400


@cache
def _templates() -> Environment:
    return Environment(loader=PackageLoader("api.web"), autoescape=True, undefined=StrictUndefined)


def language_of(request: Request) -> Language:
    """The one in `?lang=`, else the one last chosen, else the first of the browser's that we have."""
    accepted = (each.strip()[:2].lower() for each in request.headers.get("accept-language", "").split(","))
    wishes = (request.query_params.get("lang"), request.cookies.get(LANGUAGE_COOKIE), *accepted)
    return language_named(next((code for code in wishes if code in LANGUAGES), "en"))


def render(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    language = language_of(request)
    page = _templates().get_template(template).render(language=language.code, t=language.text, **values)
    response = HTMLResponse(page, status)
    if request.query_params.get("lang") == language.code:
        set_cookie(request, response, LANGUAGE_COOKIE, language.code, _YEAR_SECONDS)
    return response
