"""Named users, with the roles and the plant scope that tokens have.

`within` is the only plant that the administrator who acts may use; None for all.
"""

from datetime import datetime

from pydantic import Field

from cems import clock
from cems.errors import Conflict, NotFound, Refused, suggest
from cems.models import Model
from cems.service.passwords import hash_password
from cems.service.tokens import (
    Caller,
    Role,
    checked_name,
    checked_scope,
    expiry_s,
    in_force,
    lifetime,
    name_key,
    row_digest,
    token_hash,
)
from cems.store import journal, tokens, users
from cems.store.database import Store, Transaction
from cems.store.users import UserRow


class User(Model):
    name: str = Field(examples=["approver"])
    role: Role
    plant: str | None
    """The only plant that the user may use; null for all."""
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


def create_user(
    store: Store,
    author: str,
    name: str,
    password: str,
    role: Role,
    plant: str | None = None,
    expires_days: int | None = None,
    *,
    within: str | None = None,
) -> User:
    name, plant = checked_name(name), checked_scope(plant, within)
    password_hash, now_s = hash_password(password, name), int(clock.now_seconds())
    row = UserRow(name_key(name), name, role, plant, password_hash, now_s, expiry_s(expires_days), None)
    with store.write() as tx:
        tx.lock("users")
        # A revoked user keeps the name, so that an author in the journal is one person.
        if users.with_key(tx, row.key):
            raise Conflict(f"the name '{name}' is taken; choose another")
        if row.key != name_key(author) and any(
            name_key(token.name) == row.key and in_force(token.expires_s, token.revoked_s)
            for token in tokens.all_tokens(tx)
        ):
            raise Conflict(f"a token signs as '{name}'; revoke it first, or choose another name")
        return save_user(tx, author, "user_created", row)


def list_users(tx: Transaction, within: str | None = None) -> list[User]:
    return [described_user(row) for row in users.all_users(tx) if within in (None, row.plant)]


def has_users(tx: Transaction) -> bool:
    return users.any_user(tx)


def as_caller(row: UserRow) -> Caller | None:
    """A user who gave their password; None if expired or revoked."""
    if not in_force(row.expires_s, row.revoked_s):
        return None
    return Caller(row.name, described_user(row).role, row.plant, "password")


def editors_of(tx: Transaction, plant: str) -> set[str]:
    """The name keys of the users in force who may approve in a plant."""
    callers = filter(None, map(as_caller, users.all_users(tx)))
    return {name_key(each.name) for each in callers if each.has("editor") and each.may_use(plant)}


def change_user(
    store: Store,
    author: str,
    name: str,
    *,
    role: Role | None = None,
    plant: str | None = None,
    all_plants: bool = False,
    expires_days: int | None = None,
    never_expires: bool = False,
    password: str | None = None,
    within: str | None = None,
) -> User:
    """Change what is given. A new password ends the user's sessions, and lifts a bar on signing in."""
    if (plant is not None and all_plants) or (expires_days is not None and never_expires):
        raise Refused("give one plant or all plants, and an expiry or none; not both")
    password_hash = None if password is None else hash_password(password, name)
    with store.write() as tx:
        before = row = _locked(tx, name, within)
        if plant is not None or all_plants:
            row = row._replace(plant=checked_scope(plant, within))
        if expires_days is not None or never_expires:
            row = row._replace(expires_s=expiry_s(expires_days))
        row = row._replace(role=role or row.role, password_hash=password_hash or row.password_hash)
        if password_hash:
            users.close_sessions_of(tx, row.key)
            users.forget_attempts(tx, token_hash(row.key))
        if row == before:
            return described_user(row)
        only_password = row == before._replace(password_hash=row.password_hash)
        return save_user(tx, author, "user_password_set" if only_password else "user_changed", row)


def revoke_user(store: Store, author: str, name: str, *, within: str | None = None) -> User:
    """For good, and at once: open sessions end."""
    with store.write() as tx:
        row = _locked(tx, name, within)
        users.close_sessions_of(tx, row.key)
        return save_user(tx, author, "user_revoked", row._replace(revoked_s=int(clock.now_seconds())))


def save_user(tx: Transaction, author: str, act: str, row: UserRow) -> User:
    """The caller holds the lock "users"."""
    users.save(tx, row)
    user = described_user(row)
    journal.append(tx, author, act, {**user.model_dump(mode="json"), "digest": row_digest(row)}, row.plant)
    return user


def described_user(row: UserRow) -> User:
    return User.model_validate({"name": row.name, "role": row.role, "plant": row.plant, **lifetime(row[-3:])})


def _locked(tx: Transaction, name: str, within: str | None) -> UserRow:
    tx.lock("users")
    row = users.with_key(tx, name_key(checked_name(name)))
    if row is None or within not in (None, row.plant):
        known = (user.name for user in list_users(tx, within))
        raise NotFound(f"there is no user '{name}'; {suggest(name, known)}")
    if row.revoked_s is not None:
        raise Conflict(f"the user '{row.name}' was revoked")
    return row
