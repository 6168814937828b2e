"""API tokens. Only their hashes are stored."""

from typing import NamedTuple

from cems.store.database import Keyed, Transaction


class TokenRow(NamedTuple):
    hash: str
    name: str
    role: str
    plant: str | None
    created_s: int
    expires_s: int | None
    revoked_s: int | None


_SELECT = f"SELECT {', '.join(TokenRow._fields)} FROM tokens"


def add(tx: Transaction, token: TokenRow) -> None:
    tx.insert("tokens", TokenRow._fields, [token])


def with_hash(tx: Transaction, digest: str) -> TokenRow | None:
    row = tx.row(Keyed(f"{_SELECT} WHERE hash = ?"), (digest,))
    return TokenRow._make(row) if row else None


def all_tokens(tx: Transaction) -> list[TokenRow]:
    return [TokenRow._make(row) for row in tx.rows(f"{_SELECT} ORDER BY created_s, name, hash")]


def revoke(tx: Transaction, digest: str, now_s: int) -> None:
    tx.execute("UPDATE tokens SET revoked_s = ? WHERE hash = ?", (now_s, digest))
