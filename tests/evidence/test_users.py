import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from cems import clock
from cems.errors import Conflict, Forbidden, Refused
from cems.service import passwords
from cems.service.sign_in import (
    TooManyAttempts,
    caller_with_session,
    change_password,
    sign_in,
    sign_in_with_token,
    sign_out,
)
from cems.service.tokens import Caller, caller_with_token, create_token, revoke_tokens
from cems.service.users import change_user, create_user, revoke_user
from cems.store import tables
from cems.store.opening import open_store
from tests.support import run_cems

PASSWORD, OTHER = "cuatro señales más", "another four plain words"

pytestmark = pytest.mark.usefixtures("quick_hashes")


@pytest.fixture
def wait(monkeypatch):
    now = [clock.now_seconds()]
    monkeypatch.setattr("cems.clock.now_seconds", lambda: now[0])
    return lambda seconds: now.append(now.pop() + seconds)


def refusal(store, name, password):
    with pytest.raises(Forbidden) as caught:
        sign_in(store, name, password)
    return caught.value


def test_a_session_has_the_users_role_of_today_until_it_is_signed_out(any_store):
    create_user(any_store, "operator", "Approver", PASSWORD, "editor", "works")
    secret = sign_in(any_store, " APPROVER", PASSWORD.replace("ñ", "n\u0303"))
    assert caller_with_session(any_store, secret) == Caller("Approver", "editor", "works", "password")
    change_user(any_store, "operator", "approver", role="viewer", all_plants=True)
    assert caller_with_session(any_store, secret) == Caller("Approver", "viewer", None, "password")
    assert caller_with_token(any_store, secret) is None
    with any_store.read() as tx:
        stored = repr(list(tables.all_pages(tx, tables.own_schema())))
    assert (secret in stored, PASSWORD in stored, stored.count("$argon2id$")) == (False, False, 1)
    sign_out(any_store, secret)
    assert caller_with_session(any_store, secret) is None


def test_sessions_users_and_tokens_expire(store, wait):
    create_user(store, "operator", "inspector", PASSWORD, "viewer", expires_days=1)
    token = create_token(store, "operator", "feed", "viewer", expires_days=1)
    first = sign_in(store, "inspector", PASSWORD)
    wait(12 * 3600 - 2)
    assert caller_with_session(store, first)
    wait(7200)
    later = [sign_in(store, "inspector", PASSWORD), sign_in_with_token(store, token)]
    assert [bool(caller_with_session(store, each)) for each in (first, *later)] == [False, True, True]
    wait(10 * 3600 + 2)
    assert [caller_with_session(store, each) for each in later] == [None, None]
    assert caller_with_token(store, token) is None
    refusal(store, "inspector", PASSWORD)


def test_revoking_ends_sessions_at_once_and_the_name_stays_taken(store):
    create_user(store, "operator", "inspector", PASSWORD, "viewer")
    sessions = [
        sign_in(store, "inspector", PASSWORD),
        sign_in_with_token(store, create_token(store, "operator", "feed", "viewer")),
    ]
    revoke_user(store, "operator", "inspector")
    revoke_tokens(store, "operator", "feed")
    assert [caller_with_session(store, each) for each in sessions] == [None, None]
    refusal(store, "inspector", PASSWORD)
    with pytest.raises(Conflict, match="taken"):
        create_user(store, "operator", "Inspector", PASSWORD, "admin")


def test_no_token_signs_as_another_person_whichever_comes_first(any_store):
    create_user(any_store, "operator", "Approver", PASSWORD, "admin")
    with pytest.raises(Conflict, match="is a user's name"):
        create_token(any_store, "operator", "approver ", "editor")
    assert caller_with_token(any_store, create_token(any_store, "approver", "Approver", "viewer"))

    create_token(any_store, "operator", "inspector", "editor")
    with pytest.raises(Conflict, match="a token signs as 'Inspector'"):
        create_user(any_store, "operator", "Inspector", PASSWORD, "editor")
    revoke_tokens(any_store, "operator", "inspector")
    assert create_user(any_store, "operator", "Inspector", PASSWORD, "editor")


def test_changing_a_password_takes_the_old_one_and_ends_the_sessions(store):
    create_user(store, "operator", "inspector", PASSWORD, "viewer")
    secret = sign_in(store, "inspector", PASSWORD)
    with pytest.raises(Forbidden):
        change_password(store, "inspector", OTHER, OTHER)
    assert caller_with_session(store, secret)
    change_password(store, "inspector", PASSWORD, OTHER)
    assert caller_with_session(store, secret) is None
    refusal(store, "inspector", PASSWORD)
    assert sign_in(store, "inspector", OTHER)


@pytest.mark.parametrize("password", ["short", "aaaaaaaaaaaa", "The Inspector", "xyzw" * 251])
def test_a_weak_or_endless_password_is_refused(store, password):
    with pytest.raises(Refused, match="password"):
        create_user(store, "operator", "the inspector", password, "viewer")


def test_five_failures_bar_a_name_in_every_process_for_a_quarter_of_an_hour(any_store, address, wait):
    create_user(any_store, "operator", "inspector", PASSWORD, "viewer")
    with closing(open_store(address)) as second, ThreadPoolExecutor(6) as pool:
        errors = list(pool.map(lambda store: refusal(store, "inspector", OTHER), [any_store, second] * 6))
    assert [type(error) for error in errors].count(Forbidden) == 5
    wait(14 * 60)
    assert refusal(any_store, "INSPECTOR", PASSWORD).wait_seconds == 60
    wait(60)
    assert sign_in(any_store, "inspector", PASSWORD)


def test_a_sign_in_or_a_new_password_clears_the_failures(store):
    create_user(store, "operator", "inspector", PASSWORD, "viewer")
    for failures, clear in (
        (4, lambda: sign_in(store, "inspector", PASSWORD)),
        (5, lambda: change_user(store, "operator", "inspector", password=PASSWORD)),
    ):
        assert not any(
            isinstance(refusal(store, "inspector", OTHER), TooManyAttempts) for _ in range(failures)
        )
        clear()
    assert sign_in(store, "inspector", PASSWORD)


def test_an_unknown_name_gets_the_same_answers_and_costs_the_same_hashes(any_store, monkeypatch):
    create_user(any_store, "operator", "inspector", PASSWORD, "viewer")
    costs, hasher = [], type(passwords.HASHER)

    def noting(self, stored, password, verify=hasher.verify):
        try:
            return verify(self, stored, password)
        except Exception as error:
            costs.append((type(error).__name__, stored.rsplit("$", 2)[0], len(stored)))
            raise

    monkeypatch.setattr(hasher, "verify", noting)
    answers = [
        [str(refusal(any_store, name, OTHER)) for _ in range(6)]
        for name in ("inspector", "nobody", "\0\ud800")
    ]
    assert answers[0] == answers[1] == answers[2]
    assert (len(costs), len(set(costs)), costs[0][0]) == (15, 1, "VerifyMismatchError")


def test_an_administrator_of_one_plant_makes_and_sees_nothing_wider(store, client_as):
    create_user(store, "operator", "everywhere", PASSWORD, "admin")
    create_user(store, "operator", "neighbour", PASSWORD, "admin", "other")
    wide = client_as("admin", "wide").get("/v1/tokens").json()["items"][0]["id"]
    own = client_as("admin", "own", "works")

    assert own.post("/v1/tokens", json={"name": "feed", "role": "ingest"}).json()["plant"] == "works"
    new = {"name": "shift a/b", "role": "admin", "password": PASSWORD}
    assert own.post("/v1/users", json=new).json()["plant"] == "works"
    assert own.post("/v1/users", json=new | {"name": "x", "plant": "other"}).status_code == 403
    assert own.post("/v1/tokens", json={"name": "x", "role": "viewer", "plant": "other"}).status_code == 403
    for widening in ({"all_plants": True}, {"plant": "other"}):
        assert own.patch("/v1/users/shift a/b", json=widening).status_code == 403
    for name in ("everywhere", "neighbour"):
        answer = own.patch(f"/v1/users/{name}", json={"password": OTHER})
        assert (answer.status_code, own.delete(f"/v1/users/{name}").status_code) == (404, 404)
        assert answer.json()["detail"].endswith("use one of: shift a/b")
    assert own.delete(f"/v1/tokens/{wide}").status_code == 404
    assert [each["name"] for each in own.get("/v1/users").json()["items"]] == ["shift a/b"]
    assert {each["name"] for each in own.get("/v1/tokens").json()["items"]} == {"own", "feed"}
    assert own.delete("/v1/users/shift a/b").json()["revoked_at"]


def test_a_token_from_the_api_works_until_it_is_revoked_there(store, client_as):
    admin = client_as("admin")
    made = admin.post("/v1/tokens", json={"name": "board", "role": "viewer", "expires_days": 30}).json()
    headers = {"Authorization": f"Bearer {made['token']}"}
    assert admin.get("/v1/me", headers=headers).json() == {"name": "board", "role": "viewer", "plant": None}
    admin.delete(f"/v1/tokens/{made['id']}")
    assert admin.get("/v1/me", headers=headers).status_code == 401


def test_the_command_takes_the_password_from_standard_input(store, sqlite_address):
    run_cems(sqlite_address, "user", "create", "inspector", "--role", "viewer", input=PASSWORD + "\r\n")
    assert caller_with_session(store, sign_in(store, "inspector", PASSWORD)).role == "viewer"
    listed = json.loads(run_cems(sqlite_address, "user", "list", "--format", "json").stdout)["items"]
    assert [set(user) for user in listed] == [
        {"name", "role", "plant", "created_at", "expires_at", "revoked_at"}
    ]
