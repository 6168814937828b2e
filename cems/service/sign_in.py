"""Signing in with a password, and the sessions that follow from it."""

import math
import secrets

from cems import clock
from cems.errors import Forbidden
from cems.service.passwords import hash_password, password_matches
from cems.service.tokens import Caller, caller_with_hash, caller_with_token, in_force, name_key, token_hash
from cems.service.users import as_caller, save_user
from cems.store import users
from cems.store.database import Store, Transaction
from cems.store.users import UserRow

SESSION_SECONDS = 12 * 3600
MAX_FAILURES = 5
BAR_SECONDS = 15 * 60

_WRONG = "the name or the password is wrong, or the account is no longer in force"


class TooManyAttempts(Forbidden):
    """This name is barred for a while, whether or not a user has it."""

    def __init__(self, wait_seconds: int) -> None:
        super().__init__(f"too many failed sign-ins; try again in {math.ceil(wait_seconds / 60)} min")
        self.wait_seconds = wait_seconds


def sign_in(store: Store, name: str, password: str) -> str:
    """Give a new session's secret, which is not stored. Raises `Forbidden`, without saying what was wrong."""
    user = _proven(store, name, password)
    secret, now_s = secrets.token_urlsafe(32), int(clock.now_seconds())
    with store.write() as tx:
        _confirm(tx, user)
        users.open_session(tx, token_hash(secret), now_s, now_s + SESSION_SECONDS, user.key, None)
    return secret


def check_password(store: Store, name: str, password: str) -> str:
    """As `sign_in`, but for one act, with no session. Gives the name as the user has it."""
    user = _proven(store, name, password)
    with store.write() as tx:
        return _confirm(tx, user).name


def sign_in_with_token(store: Store, token: str) -> str:
    """Give the secret of a session that lasts no longer than the token does."""
    secret, now_s = secrets.token_urlsafe(32), int(clock.now_seconds())
    if caller_with_token(store, token) is None:
        raise Forbidden("the token is unknown, expired or revoked")
    with store.write() as tx:
        users.open_session(tx, token_hash(secret), now_s, now_s + SESSION_SECONDS, None, token_hash(token))
    return secret


def caller_with_session(store: Store, secret: str) -> Caller | None:
    """None if the session is unknown or over, or its user expired or revoked. The role is today's."""
    digest, now_s = token_hash(secret), int(clock.now_seconds())
    with store.read() as tx:
        if token := users.token_of_session(tx, digest, now_s):
            return caller_with_hash(tx, token)
        user = users.with_session(tx, digest, now_s)
    return None if user is None else as_caller(user)


def sign_out(store: Store, secret: str) -> None:
    with store.write() as tx:
        users.close_session(tx, token_hash(secret))


def change_password(store: Store, name: str, password: str, new_password: str) -> None:
    """A user's own change. It ends all of the user's sessions, and a wrong password counts as a failure."""
    new_hash = hash_password(new_password, name)
    user = _proven(store, name, password)
    with store.write() as tx:
        user = _confirm(tx, user)
        users.close_sessions_of(tx, user.key)
        save_user(tx, user.name, "user_password_set", user._replace(password_hash=new_hash))


def _proven(store: Store, name: str, password: str) -> UserRow:
    """The attempt is counted before it is judged, so that guesses sent side by side cannot pass the limit."""
    key = name_key(name[:200])
    # Hashed, since people type passwords into the field for the name.
    name_hash, now_s = token_hash(key), int(clock.now_seconds())
    with store.write() as tx:
        tx.lock("users")
        count, last_s = users.attempts(tx, name_hash, now_s - BAR_SECONDS)
        if count >= MAX_FAILURES:
            raise TooManyAttempts(last_s + BAR_SECONDS - now_s)
        users.note_attempt(tx, name_hash, count + 1, now_s, now_s - BAR_SECONDS)
        user = users.with_key(tx, key) if key.isprintable() else None
    matches = password_matches(password, user.password_hash if user else None)
    if user is None or not matches or not in_force(user.expires_s, user.revoked_s):
        raise Forbidden(_WRONG)
    return user


def _confirm(tx: Transaction, proven: UserRow) -> UserRow:
    """The password may have been changed, or the user revoked, while the hash was worked out."""
    tx.lock("users")
    user = users.with_key(tx, proven.key)
    if user is None or user.password_hash != proven.password_hash or user.revoked_s is not None:
        raise Forbidden(_WRONG)
    users.forget_attempts(tx, token_hash(user.key))
    return user
