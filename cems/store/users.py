"""Users, sessions, and the count of failed sign-ins. Of passwords and sessions, only hashes are stored."""

from typing import NamedTuple

from cems.store.database import Transaction


class UserRow(NamedTuple):
    key: str
    """The name without its letter case and typography."""
    name: str
    role: str
    plant: str | None
    password_hash: str
    created_s: int
    expires_s: int | None
    revoked_s: int | None


_SELECT = f"SELECT {', '.join('users.' + name for name in UserRow._fields)} FROM users"


def save(tx: Transaction, user: UserRow) -> None:
    tx.upsert("users", UserRow._fields[:1], UserRow._fields[1:], [user])


def with_key(tx: Transaction, key: str) -> UserRow | None:
    row = tx.row(f"{_SELECT} WHERE key = ?", (key,))
    return UserRow._make(row) if row else None


def any_user(tx: Transaction) -> bool:
    return tx.row("SELECT 1 FROM users LIMIT 1") is not None


def all_users(tx: Transaction) -> list[UserRow]:
    return sorted(map(UserRow._make, tx.rows(_SELECT)))


def open_session(
    tx: Transaction, digest: str, now_s: int, expires_s: int, key: str | None, token_hash: str | None
) -> None:
    """Of a user, or of a token."""
    tx.execute("DELETE FROM sessions WHERE expires_s <= ?", (now_s,))
    tx.insert(
        "sessions", ("hash", "user_key", "token_hash", "expires_s"), [(digest, key, token_hash, expires_s)]
    )


def with_session(tx: Transaction, digest: str, now_s: int) -> UserRow | None:
    sql = f"{_SELECT} JOIN sessions s ON s.user_key = users.key WHERE s.hash = ? AND s.expires_s > ?"
    row = tx.row(sql, (digest, now_s))
    return UserRow._make(row) if row else None


def token_of_session(tx: Transaction, digest: str, now_s: int) -> str | None:
    sql = "SELECT token_hash FROM sessions WHERE hash = ? AND expires_s > ?"
    token_hash: str | None = tx.value(sql, (digest, now_s))
    return token_hash


def close_session(tx: Transaction, digest: str) -> None:
    tx.execute("DELETE FROM sessions WHERE hash = ?", (digest,))


def close_sessions_of(tx: Transaction, key: str) -> None:
    tx.execute("DELETE FROM sessions WHERE user_key = ?", (key,))


def attempts(tx: Transaction, name_hash: str, since_s: int) -> tuple[int, int]:
    """How many attempts failed in a row, and when the last did; none if that was not after `since_s`."""
    sql = "SELECT attempts, last_s FROM sign_in_attempts WHERE name_hash = ? AND last_s > ?"
    count, last_s = tx.row(sql, (name_hash, since_s)) or (0, 0)
    return count, last_s


def note_attempt(tx: Transaction, name_hash: str, count: int, now_s: int, since_s: int) -> None:
    tx.execute("DELETE FROM sign_in_attempts WHERE last_s <= ?", (since_s,))
    tx.upsert("sign_in_attempts", ("name_hash",), ("attempts", "last_s"), [(name_hash, count, now_s)])


def forget_attempts(tx: Transaction, name_hash: str) -> None:
    tx.execute("DELETE FROM sign_in_attempts WHERE name_hash = ?", (name_hash,))
