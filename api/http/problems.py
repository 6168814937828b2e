"""Errors as RFC 9457 problem documents."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException

from cems import errors
from cems.models import Model

MEDIA_TYPE = "application/problem+json"

_STATUSES = {
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.Unavailable: 503,
}

log = logging.getLogger(__name__)


class Problem(Model):
    """What went wrong (RFC 9457)."""

    type: str = "about:blank"
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    detail: str = Field(examples=["plant 'valle' has no stack 'kilm'; did you mean 'kiln'?"])
    """The cause and the place, for a person."""


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    detail = detail.encode(errors="replace").decode()[:4000]
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def refusal(error: errors.Refused) -> Response:
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 422)
    if status == 503:
        log.warning("%s", error)
        return problem(
            503, "the store cannot be used just now, and nothing was changed; try again", {"Retry-After": "5"}
        )
    return problem(status, str(error))


def _place(location: tuple[int | str, ...]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, errors.NoSuchPlant) and request.state.caller.plant is not None:
        return problem(404, error.cause)
    if isinstance(error, errors.Refused):
        return refusal(error)
    if isinstance(error, RequestValidationError):
        found = error.errors()
        status = (
            413
            if any(each["type"] == "too_long" and each["loc"][-1] == "readings" for each in found)
            else 422
        )
        lines = [f"{_place(each['loc'])}: {each['msg'].removeprefix('Value error, ')}" for each in found[:10]]
        return problem(status, "; ".join(lines))
    if isinstance(error, HTTPException):
        return problem(error.status_code, str(error.detail), error.headers)
    return problem(500, "this is a fault in cems; the service's log has the details")


def answer_with_problems(app: FastAPI) -> None:
    for kind in (errors.Refused, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _handle)


def describe_problems(document: dict[str, Any]) -> None:
    """Put the problem document in an OpenAPI document, in place of FastAPI's own error model."""
    schemas = document["components"]["schemas"]
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    schemas["Problem"] = Problem.model_json_schema(mode="serialization")
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path in document["paths"].values():
        for operation in path.values():
            operation["responses"].pop("422", None)
            operation["responses"]["4XX"] = {
                "description": "Refused. Nothing was changed.",
                "content": content,
            }
            operation["responses"]["503"] = {"description": "The store is out of reach.", "content": content}
