"""Cookies, CSRF and the security headers."""

import json
import re

import pytest
from fastapi.testclient import TestClient

from api.http.app import create_app
from cems.service.plants import apply_plant
from cems.service.tokens import create_token
from cems.service.users import create_user, revoke_user
from tests.support.works import worked_day_toml
from tests.web.browsing import PASSWORD

HOURS = "/v1/plants/works/hours"
ENTRY = {"items": [{"stack": "kiln", "period": "2024", "hours": 10}]}


@pytest.fixture
def new_client(store):
    apply_plant(store, worked_day_toml(), "operator")
    create_user(store, "operator", "operator", PASSWORD, "editor")
    app = create_app(store)
    return lambda scheme="http": TestClient(app, f"{scheme}://testserver", follow_redirects=False)


def sign_in(client, params=None, **fields):
    csrf = re.search(r'name="csrf" value="(\w+)"', client.get("/sign-in").text)[1]
    return client.post(
        "/sign-in", params=params, data={"csrf": csrf, "name": "operator", "password": PASSWORD, **fields}
    )


def csrf_header(client):
    session = json.loads(re.search(r'id="session">(.*?)</script>', client.get("/").text)[1])
    return {"X-CSRF-Token": session["csrf"]}


def test_a_stranger_is_sent_to_sign_in_by_a_page_and_refused_by_the_api(new_client):
    client = new_client()
    page, api = client.get("/plants/works/prtr?year=2025"), client.get("/v1/plants")
    assert (page.status_code, page.headers["location"]) == (
        303,
        "/sign-in?next=%2Fplants%2Fworks%2Fprtr%3Fyear%3D2025",
    )
    assert (api.status_code, api.headers["content-type"]) == (401, "application/problem+json")


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_every_cookie_is_http_only_and_same_site_and_secure_over_tls(new_client, scheme):
    client = new_client(scheme)
    answers = client.get("/sign-in?lang=es"), sign_in(client)
    cookies = [
        each.lower().split("; ") for answer in answers for each in answer.headers.get_list("set-cookie")
    ]
    assert len(cookies) == 3
    for cookie in cookies:
        assert {"httponly", "samesite=lax"} <= set(cookie)
        assert ("secure" in cookie) == (scheme == "https")


def test_a_change_needs_the_csrf_token_of_its_own_session(new_client):
    client, other = new_client(), new_client()
    sign_in(client), sign_in(other)
    for headers in ({}, {"X-CSRF-Token": ""}, {"X-CSRF-Token": "é".encode()}, csrf_header(other)):
        assert client.post(HOURS, json=ENTRY, headers=headers).status_code == 403
        assert client.post("/sign-out", headers=headers).status_code == 403
    assert client.get(HOURS).json()["items"] == []
    assert client.post(HOURS, json=ENTRY, headers=csrf_header(client)).json()["added"] == 1
    assert client.get(HOURS).json()["items"][0]["entered_by"] == "operator"


def test_the_sign_in_form_is_tied_to_the_browser_that_asked_for_it(new_client):
    elsewhere = re.search(r'name="csrf" value="(\w+)"', new_client().get("/sign-in").text)[1]
    client = new_client()
    assert client.post("/sign-in", data={"name": "operator", "password": PASSWORD}).status_code == 403
    assert sign_in(client, csrf=elsewhere).status_code == 403
    assert client.get("/v1/plants").status_code == 401


def test_a_wrong_password_is_told_with_the_name_as_text_and_five_bar_the_name(new_client):
    client = new_client()
    answer = sign_in(client, name='"><b>', password="wrong")
    assert answer.status_code == 403
    assert 'value="&#34;&gt;&lt;b&gt;"' in answer.text
    assert [sign_in(client, password="wrong").status_code for _ in range(5)] == [403] * 5
    assert "Try again in 15 min" in sign_in(client).text


@pytest.mark.parametrize(
    ("wanted", "led_to"),
    [
        ("/plants/works/prtr?year=2025", "/plants/works/prtr?year=2025"),
        ("https://elsewhere.example/", "/"),
        ("//elsewhere.example/", "/"),
        ("/\\elsewhere.example", "/"),
        ("/plants/a\r\nSet-Cookie: a=b", "/"),
    ],
)
def test_signing_in_leads_only_to_a_page_of_the_service(new_client, wanted, led_to):
    assert sign_in(new_client(), {"next": wanted}).headers["location"] == led_to


def test_signing_out_ends_the_session_even_for_a_copy_of_its_cookie(new_client):
    client, copy = new_client(), new_client()
    sign_in(client)
    copy.cookies.update(client.cookies)
    assert copy.get("/v1/plants").status_code == 200
    assert client.post("/sign-out", headers=csrf_header(client)).status_code == 204
    assert copy.get("/v1/plants").status_code == 401


def test_a_revoked_user_is_out_at_once(new_client, store):
    sign_in(client := new_client())
    revoke_user(store, "operator", "operator")
    assert client.get("/").headers["location"] == "/sign-in"


def test_a_token_signs_in_with_its_own_role_and_is_not_put_in_the_cookie(new_client, store):
    client, token = new_client(), create_token(store, "operator", "wall", "viewer")
    for refused in ("cems_unknown", create_token(store, "operator", "dcs", "ingest")):
        assert sign_in(client, token=refused).status_code == 403
    assert token not in sign_in(client, token=token).headers["set-cookie"]
    assert client.get("/v1/me").json()["name"] == "wall"
    assert "needs the role editor" in client.post(HOURS, json=ENTRY, headers=csrf_header(client)).text


@pytest.mark.parametrize("path", ["/", "/sign-in", "/docs", "/v1/plants", "/static/js/main.js", "/nowhere"])
def test_every_answer_has_a_policy_that_allows_nothing_inline_or_from_elsewhere(new_client, path):
    sign_in(client := new_client())
    headers = client.get(path).headers
    policy = {name: rest for name, *rest in map(str.split, headers["content-security-policy"].split("; "))}
    assert policy["default-src"] == policy["frame-ancestors"] == policy["base-uri"] == ["'none'"]
    assert policy["script-src"] == policy["style-src"] == policy["form-action"] == ["'self'"]
    assert headers["x-content-type-options"] == "nosniff"
    assert headers["cache-control"] in ("no-store", "no-cache")


def test_a_new_plant_never_replaces_one_that_exists(client_as):
    admin, body = client_as("admin"), {"toml": worked_day_toml()}
    assert admin.post("/v1/plants?dry_run=true", json=body).json()["version"] == 1
    assert admin.get("/v1/plants").json()["items"] == []
    assert admin.post("/v1/plants", json=body).status_code == 200
    assert admin.post("/v1/plants", json={"toml": body["toml"] + "\n"}).status_code == 409
