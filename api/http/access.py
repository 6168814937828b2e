"""Who may call what. Every path is closed unless it is listed as open here."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import RedirectResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Receive, Scope, Send

from api.http.cookies import CSRF_HEADER, csrf_matches, session_secret
from api.http.problems import problem, refusal
from api.web.paths import SIGN_IN, is_page, sign_in_before
from cems.errors import Forbidden, Refused
from cems.service.sign_in import caller_with_session
from cems.service.tokens import Caller, Role, caller_with_token
from cems.store.database import Store

OPEN_PATHS = ("/health", "/openapi.json", "/docs", SIGN_IN)
OPEN_FOLDERS = ("/health/", "/docs/", "/static/")

_BEARER = HTTPBearer(auto_error=False, description="A token from `cems token create`.")


class Gate:
    """Identifies the caller before a request's body is read, and turns strangers away."""

    def __init__(self, app: ASGIApp, store: Store) -> None:
        self._app, self._store = app, store

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer: ASGIApp = self._app
        if (
            scope["type"] == "http"
            and scope["path"] not in OPEN_PATHS
            and not scope["path"].startswith(OPEN_FOLDERS)
        ):
            request = Request(scope)
            try:
                request.state.caller = await run_in_threadpool(self._identify, request)
                if request.state.caller is None and request.method == "GET" and is_page(scope["path"]):
                    answer = RedirectResponse(sign_in_before(scope["path"], request.url.query), 303)
                elif request.state.caller is None:
                    detail = "send a token that is in force, as in 'Authorization: Bearer TOKEN'"
                    answer = problem(401, detail, {"WWW-Authenticate": "Bearer"})
            except Refused as error:
                answer = refusal(error)
        await answer(scope, receive, send)

    def _identify(self, request: Request) -> Caller | None:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return caller_with_token(self._store, secret.strip())
        # A browser adds its cookies to requests that other sites make, so a change needs more.
        secret = session_secret(request)
        caller = caller_with_session(self._store, secret) if secret else None
        changes = request.method not in ("GET", "HEAD")
        if caller and changes and not csrf_matches(secret, request.headers.get(CSRF_HEADER, "")):
            raise Forbidden("this request does not come from a page of this sign-in; reload the page")
        return caller


@dataclass(frozen=True)
class Needs:
    """A route's demand on its caller: a role, and the right to the plant in its path, if it has one."""

    role: Role
    all_plants: bool = False

    async def __call__(
        self, request: Request, _: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
    ) -> Caller:
        caller: Caller = request.state.caller
        if not caller.has(self.role):
            raise Forbidden(
                f"this needs the role {self.role}, and '{caller.name}' has the role {caller.role}"
            )
        plant = request.path_params.get("plant")
        if (plant is not None or self.all_plants) and not caller.may_use(plant):
            raise Forbidden(f"'{caller.name}' may use only the plant '{caller.plant}'")
        return caller


# A route with no plant in its path must itself keep a caller to its own plant, or ask for all of them.
Ingest = Annotated[Caller, Depends(Needs("ingest"))]
Viewer = Annotated[Caller, Depends(Needs("viewer"))]
Editor = Annotated[Caller, Depends(Needs("editor"))]
Admin = Annotated[Caller, Depends(Needs("admin"))]
ServiceViewer = Annotated[Caller, Depends(Needs("viewer", all_plants=True))]
ServiceAdmin = Annotated[Caller, Depends(Needs("admin", all_plants=True))]
