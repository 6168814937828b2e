"""A document that comes in several formats, chosen by `format` or by `Accept`."""

import io
from collections.abc import Iterable
from typing import Any

from fastapi import Query, Request, Response
from pydantic import BaseModel

from api.http.common import download
from api.reports import workbook
from api.tabular import write_csv

_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "xml": "application/xml",
    "xlsx": workbook.MEDIA_TYPE,
}

FORMAT = Query(
    alias="format", description="Left out, the first of these types in `Accept` decides, and else it is JSON."
)


def also(*forms: str) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, for its formats besides JSON."""
    return {200: {"content": {_MEDIA_TYPES[form]: {"schema": {"type": "string"}} for form in forms}}}


def accepted(request: Request, *forms: str) -> str:
    """The first of JSON and `forms` that the request's `Accept` names."""
    asked = [each.partition(";")[0].strip() for each in request.headers.get("accept", "").split(",")]
    by_type = {_MEDIA_TYPES[form]: form for form in ("json", *forms)}
    # A browser's address bar asks for HTML and then XML, which it does not mean.
    if "text/html" in asked:
        return "json"
    return next((by_type[each] for each in asked if each in by_type), "json")


def as_csv(items: Iterable[BaseModel], model: type[BaseModel]) -> bytes:
    write_csv(items, model, text := io.StringIO())
    return text.getvalue().encode()


def answer(form: str, data: bytes, name: str) -> Response:
    """Anything but JSON is a download, called `name` with the format's ending."""
    if form == "json":
        response = Response(data, media_type=_MEDIA_TYPES[form])
    else:
        response = download(data, _MEDIA_TYPES[form], f"{name}.{form}")
    response.headers["Vary"] = "Accept"
    return response
