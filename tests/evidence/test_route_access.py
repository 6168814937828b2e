"""Every route of the application, whoever adds it, against the rules of access.

The role that a route should need follows from its method and the lists here, never from the route's own code.
"""

import re
import shutil
from contextlib import closing

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from api.http.app import create_app
from cems.service.plants import apply_plant
from cems.service.tokens import create_token, revoke_tokens
from cems.store.opening import open_store
from tests.support.works import load_worked_day, worked_day_toml

OPEN = ("/health", "/health/ready", "/openapi.json", "/docs", "/sign-in")
FOR_INGEST = r"POST .*/(readings|imports|leases)"
FOR_ADMINISTRATORS = r"\w+ /v1/(users|tokens|backup).*|PUT /v1/plants/\{plant\}/file|POST /v1/plants"
# They store nothing, or only what is the caller's own.
WRITING_METHODS_FOR_VIEWERS = r"POST .*/(verification|what-if|corrections/preview)|PUT /v1/me/password"
# They have no plant in their path, and keep a caller to its own plant themselves.
SCOPED_BY_THEMSELVES = r"GET /v1/plants|GET /metrics|\w+ /v1/(me|users|tokens)\b.*"

TOO_LOW = {
    "ingest": ["viewer"],
    "viewer": ["ingest"],
    "editor": ["ingest", "viewer"],
    "admin": ["ingest", "viewer", "editor"],
}


def role_needed(route):
    if re.fullmatch(FOR_ADMINISTRATORS, route):
        return "admin"
    if re.fullmatch(FOR_INGEST, route):
        return "ingest"
    return (
        "viewer" if route.startswith("GET ") or re.fullmatch(WRITING_METHODS_FOR_VIEWERS, route) else "editor"
    )


def is_page(route):
    return not route.split()[1].startswith(("/v1/", "/metrics"))


@pytest.fixture(scope="module")
def worked(empty_sqlite, tmp_path_factory):
    with closing(open_store(shutil.copy(empty_sqlite, tmp_path_factory.mktemp("routes")))) as store:
        load_worked_day(store)
        yield store


@pytest.fixture(scope="module")
def app(worked):
    return create_app(worked)


@pytest.fixture(scope="module")
def routes(app):
    found = [
        f"{method} {route.path_format}"
        for route in iter_route_contexts(app.routes)
        for method in sorted(route.methods or ())
        if route.path not in OPEN
    ]
    described = {
        f"{method.upper()} {path}"
        for path, methods in app.openapi()["paths"].items()
        for method in methods
        if path not in OPEN
    }
    assert len(described) > 50
    assert described <= set(found)
    return found


@pytest.fixture
def call(app):
    with TestClient(app, follow_redirects=False) as client:

        def send(route, token=None):
            method, path = route.split()
            path = re.sub(r"\{\w+\}", "1", path.replace("{plant}", "works").replace("{stack}", "kiln"))
            return client.request(method, path, headers={"Authorization": f"Bearer {token}"} if token else {})

        yield send


def test_every_route_refuses_no_token_and_one_that_is_not_in_force(worked, routes, call):
    revoked = create_token(worked, "operator", "revoked", "admin")
    revoke_tokens(worked, "operator", "revoked")
    for route in routes:
        for token in (None, revoked):
            answer = call(route, token)
            to_sign_in = is_page(route) and answer.headers.get("location", "").startswith("/sign-in")
            assert answer.status_code == (303 if to_sign_in else 401), route


def test_every_route_refuses_too_low_a_role_and_admits_its_own(worked, routes, call):
    tokens = {role: create_token(worked, "operator", role, role) for role in TOO_LOW}
    wrong = []
    for route in (each for each in routes if each != "POST /sign-out"):
        needed = role_needed(route)
        wrong += [(route, role) for role in TOO_LOW[needed] if call(route, tokens[role]).status_code != 403]
        if not 200 <= (status := call(route, tokens[needed]).status_code) < 500 or status in (401, 403):
            wrong.append((route, needed, status))
    assert wrong == []


def test_every_route_refuses_a_token_for_another_plant(worked, routes, call):
    token = create_token(worked, "operator", "neighbour", "admin", "other")
    guarded = [
        route for route in routes if not is_page(route) and not re.fullmatch(SCOPED_BY_THEMSELVES, route)
    ]
    assert [route for route in guarded if call(route, token).status_code != 403] == []


def test_the_other_routes_show_nothing_of_another_plant(worked, routes, call):
    apply_plant(
        worked, worked_day_toml().replace('"works"', '"other"').replace("Worked", "Other"), "operator"
    )
    create_token(worked, "operator", "of works", "viewer", "works")
    create_token(worked, "operator", "of all works", "viewer")
    token = create_token(worked, "operator", "neighbour", "admin", "other")
    for route in routes:
        if route.startswith("GET ") and (is_page(route) or re.fullmatch(SCOPED_BY_THEMSELVES, route)):
            answer = call(route, token)
            assert answer.status_code == 200, route
            assert not re.search(r'works"|Worked example', answer.text), route
