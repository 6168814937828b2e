"""Who is calling: API tokens with a role and, if wanted, one plant."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from cems import clock
from cems.errors import NotFound, Refused, suggest
from cems.models import Model
from cems.store import journal, tokens
from cems.store.database import Store, Transaction
from cems.store.tokens import TokenRow

Role = Literal["ingest", "viewer", "editor", "admin"]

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
    created: datetime
    expires: datetime | None
    revoked: datetime | None


def token_hash(secret: str) -> str:
    """A token is 256 random bits, so a quick hash is as safe as a slow one."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def checked_name(name: str) -> str:
    if not name.strip() or len(name) > 100 or not name.isprintable():
        raise Refused("a name has 1 to 100 printable characters")
    return name.strip()


def create_token(
    store: Store,
    author: str,
    name: str,
    role: Role,
    plant: str | None = None,
    expires_days: int | None = None,
) -> str:
    """Give the secret, which is not stored and cannot be shown again."""
    secret, now_s = "cems_" + secrets.token_urlsafe(32), int(clock.now_seconds())
    expires_s = None if expires_days is None else now_s + expires_days * 86_400
    row = TokenRow(token_hash(secret), checked_name(name), role, plant, now_s, expires_s, None)
    with store.write() as tx:
        tokens.add(tx, row)
        journal.append(tx, author, "token_created", _described(row).model_dump(mode="json"), plant)
    return secret


def list_tokens(tx: Transaction, plant: str | None = None) -> list[Token]:
    return [_described(row) for row in tokens.all_tokens(tx) if plant in (None, row.plant)]


def revoke_tokens(store: Store, author: str, id_or_name: str, plant: str | None = None) -> list[Token]:
    """Revoke the token with this id, or all with this name. With `plant`, only among that plant's."""
    with store.write() as tx:
        live = [row for row in tokens.all_tokens(tx) if row.revoked_s is None and plant in (None, row.plant)]
        if not (named := [row for row in live if id_or_name in (row.name, _described(row).id)]):
            raise NotFound(
                f"no token in force is called '{id_or_name}'; {suggest(id_or_name, (row.name for row in live))}"
            )
        revoked = [row._replace(revoked_s=int(clock.now_seconds())) for row in named]
        for row in revoked:
            tokens.revoke(tx, row.hash, row.revoked_s or 0)
            journal.append(tx, author, "token_revoked", _described(row).model_dump(mode="json"), row.plant)
    return [_described(row) for row in revoked]


def caller_with_token(store: Store, secret: str) -> Caller | None:
    """None if the token is unknown, expired or revoked."""
    with store.read() as tx:
        row = tokens.with_hash(tx, token_hash(secret))
    if row is None or row.revoked_s is not None or (row.expires_s or float("inf")) <= clock.now_seconds():
        return None
    return Caller(row.name, _described(row).role, row.plant)


def _described(row: TokenRow) -> Token:
    created, expires, revoked = (None if at is None else datetime.fromtimestamp(at, UTC) for at in row[4:])
    fields = {"name": row.name, "role": row.role, "plant": row.plant}
    return Token.model_validate(
        {"id": row.hash[:12], **fields, "created": created, "expires": expires, "revoked": revoked}
    )
