"""Who is calling: API tokens with a role and, if wanted, one plant."""

import hashlib
import json
import re
import secrets
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from cems import clock
from cems.errors import Conflict, Forbidden, NotFound, Refused, suggest
from cems.models import Model
from cems.store import journal, tokens, users
from cems.store.database import Store, Transaction
from cems.store.journal_search import search
from cems.store.tokens import TokenRow
from cems.times import ALWAYS

Role = Literal["ingest", "viewer", "editor", "admin"]
Proof = Literal["password", "token", "name"]
"""How an author showed who they are. A `name` alone is taken on trust."""

_HOLDERS: dict[Role, tuple[Role, ...]] = {
    "ingest": ("ingest", "editor", "admin"),
    "viewer": ("viewer", "editor", "admin"),
    "editor": ("editor", "admin"),
    "admin": ("admin",),
}


@dataclass(frozen=True)
class Caller:
    name: str
    """The author of its acts in the journal."""
    role: Role
    plant: str | None
    """The only plant that it may use; None for all."""
    proof: Proof

    def has(self, role: Role) -> bool:
        return self.role in _HOLDERS[role]

    def may_use(self, plant: str | None) -> bool:
        return self.plant is None or self.plant == plant


class Token(Model):
    id: str
    """The start of its hash, which tells tokens of one name apart."""
    name: str
    role: Role
    plant: str | None
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


def token_hash(secret: str) -> str:
    """A token is 256 random bits, so a quick hash is as safe as a slow one."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def checked_name(name: str) -> str:
    if not name.strip() or len(name) > 100 or not name.isprintable():
        raise Refused("a name has 1 to 100 printable characters")
    return name.strip()


def name_key(name: str) -> str:
    """Two names with one key are one person."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def checked_scope(plant: str | None, within: str | None) -> str | None:
    """The plant of a new token or user. An administrator `within` a plant can give no other."""
    if within is not None and plant != within:
        raise Forbidden(f"an administrator of the plant '{within}' can give access only to that plant")
    if plant is not None and not re.fullmatch(r"[a-z0-9_-]{1,64}", plant):
        raise Refused("a plant's id has up to 64 lower-case letters, digits, '_' and '-'")
    return plant


def expiry_s(days: int | None) -> int | None:
    return None if days is None else int(clock.now_seconds()) + days * 86_400


def in_force(expires_s: int | None, revoked_s: int | None) -> bool:
    return revoked_s is None and (expires_s is None or clock.now_seconds() < expires_s)


def lifetime(times_s: Sequence[int | None]) -> dict[str, datetime | None]:
    moments = (None if at is None else datetime.fromtimestamp(at, UTC) for at in times_s)
    return dict(zip(("created_at", "expires_at", "revoked_at"), moments, strict=True))


def row_digest(row: Sequence[object]) -> str:
    """What the journal keeps of a token's or a user's row, so that a change behind its back shows."""
    return hashlib.sha256(json.dumps(row, default=repr).encode()).hexdigest()


def create_token(
    store: Store,
    author: str,
    name: str,
    role: Role,
    plant: str | None = None,
    expires_days: int | None = None,
    *,
    within: str | None = None,
) -> str:
    """Give the secret, which is not stored and cannot be shown again. No token signs as another person."""
    secret, now_s = "cems_" + secrets.token_urlsafe(32), int(clock.now_seconds())
    name, plant = checked_name(name), checked_scope(plant, within)
    row = TokenRow(token_hash(secret), name, role, plant, now_s, expiry_s(expires_days), None)
    with store.write() as tx:
        tx.lock("users")
        if name_key(name) != name_key(author) and users.with_key(tx, name_key(name)):
            raise Conflict(f"'{name}' is a user's name, which only that user gives a token; choose another")
        tokens.add(tx, row)
        _record(tx, author, "token_created", row)
    return secret


def list_tokens(tx: Transaction, plant: str | None = None) -> list[Token]:
    return [_described(row) for row in tokens.all_tokens(tx) if plant in (None, row.plant)]


def token_with_secret(tx: Transaction, secret: str) -> Token:
    if (row := tokens.with_hash(tx, token_hash(secret))) is None:
        raise NotFound("there is no such token")
    return _described(row)


def makers_of(tx: Transaction, name: str) -> set[str]:
    """The name keys of those who made a token with this name, and so saw its secret."""
    if not (ids := {row.hash[:12] for row in tokens.all_tokens(tx) if row.name == name}):
        return set()
    made = search(tx, {"act": "token_created"}, ALWAYS, (), newest_first=False)
    return {name_key(entry.author) for entry in made if json.loads(entry.detail)["id"] in ids}


def revoke_tokens(store: Store, author: str, id_or_name: str, plant: str | None = None) -> list[Token]:
    """Revoke the token with this id, or all with this name. With `plant`, only among that plant's."""
    with store.write() as tx:
        tx.lock("tokens")
        live = [row for row in tokens.all_tokens(tx) if row.revoked_s is None and plant in (None, row.plant)]
        if not (named := [row for row in live if id_or_name in (row.name, _described(row).id)]):
            hint = suggest(id_or_name, (row.name for row in live))
            raise NotFound(f"no token in force is called '{id_or_name}'; {hint}")
        revoked = [row._replace(revoked_s=int(clock.now_seconds())) for row in named]
        for row in revoked:
            tokens.revoke(tx, row.hash, row.revoked_s or 0)
            _record(tx, author, "token_revoked", row)
    return [_described(row) for row in revoked]


def caller_with_token(store: Store, secret: str) -> Caller | None:
    """None if the token is unknown, expired or revoked."""
    with store.read() as tx:
        return caller_with_hash(tx, token_hash(secret))


def caller_with_hash(tx: Transaction, digest: str) -> Caller | None:
    row = tokens.with_hash(tx, digest)
    if row is None or not in_force(row.expires_s, row.revoked_s):
        return None
    return Caller(row.name, _described(row).role, row.plant, "token")


def _record(tx: Transaction, author: str, act: str, row: TokenRow) -> None:
    detail = {**_described(row).model_dump(mode="json"), "digest": row_digest(row)}
    journal.append(tx, author, act, detail, row.plant)


def _described(row: TokenRow) -> Token:
    fields = {"id": row.hash[:12], "name": row.name, "role": row.role, "plant": row.plant}
    return Token.model_validate({**fields, **lifetime(row[-3:])})
