"""Signing in and out."""

import math
import secrets
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from api.http.common import Db
from api.http.cookies import SESSION_COOKIE, csrf_matches, csrf_token, session_secret, set_cookie
from api.web.paths import SIGN_IN, own_page
from api.web.rendering import language_of, render
from cems.errors import Forbidden
from cems.service import sign_in as sessions
from cems.service.tokens import caller_with_token
from cems.service.users import has_users
from cems.store.database import Store

# There is no session yet to tie the form to, so it is tied to a cookie of its own.
FORM_COOKIE = "cems_sign_in"

router = APIRouter(include_in_schema=False)

Field = Annotated[str, Form(max_length=2000)]
Next = Annotated[str, Query(alias="next")]


def _form(
    request: Request, store: Store, wanted: str, status: int = 200, error: str = "", name: str = ""
) -> Response:
    secret = request.cookies.get(FORM_COOKIE) or secrets.token_urlsafe(32)
    with store.read() as tx:
        any_user = has_users(tx)
    values = {"csrf": csrf_token(secret), "next": own_page(wanted), "has_users": any_user}
    response = render(request, "sign-in.html", status, error=error, name=name, **values)
    set_cookie(request, response, FORM_COOKIE, secret, None)
    return response


@router.get(SIGN_IN)
def sign_in_page(request: Request, store: Db, wanted: Next = "/") -> Response:
    return _form(request, store, wanted)


@router.post(SIGN_IN)
def sign_in(
    request: Request,
    store: Db,
    wanted: Next = "/",
    csrf: Field = "",
    name: Field = "",
    password: Field = "",
    token: Field = "",
) -> Response:
    t = language_of(request).text

    def refused(error: str, status: int = 403) -> Response:
        return _form(request, store, wanted, status, error, name)

    if not csrf_matches(request.cookies.get(FORM_COOKIE, ""), csrf):
        return refused(t("This form has expired. Allow cookies and try again."))
    if token := token.strip():
        caller = caller_with_token(store, token)
        if caller is None or not caller.has("viewer"):
            return refused(t("This token is not in force, or may only send readings."))
        secret = sessions.sign_in_with_token(store, token)
    else:
        try:
            secret = sessions.sign_in(store, name, password)
        except sessions.TooManyAttempts as barred:
            minutes = math.ceil(barred.wait_seconds / 60)
            return refused(t("Too many failed sign-ins. Try again in {minutes} min.", minutes=minutes), 429)
        except Forbidden:
            return refused(t("The name or the password is wrong, or the account is no longer in force."))
    response = RedirectResponse(own_page(wanted), 303)
    set_cookie(request, response, SESSION_COOKIE, secret, sessions.SESSION_SECONDS)
    return response


@router.post("/sign-out")
def sign_out(request: Request, store: Db) -> Response:
    sessions.sign_out(store, session_secret(request))
    response = Response(status_code=204)
    set_cookie(request, response, SESSION_COOKIE, "", 0)
    return response
