"""Passwords, hashed with Argon2id at the library's defaults (RFC 9106's second recommendation)."""

import base64
import threading
import unicodedata

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from cems.errors import Refused

MIN_LENGTH, MAX_LENGTH = 10, 1000

HASHER = PasswordHasher()

# A hash takes 64 MB, so a crowd at the sign-in page queues here.
_AT_ONCE = threading.Semaphore(2)


def _encoded(password: str) -> bytes:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", password[: MAX_LENGTH + 1]).encode(errors="replace")


def hash_password(password: str, name: str) -> str:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise Refused(f"a password has {MIN_LENGTH} to {MAX_LENGTH:,} characters")
    if password.casefold() == name.casefold() or len(set(password)) < 4:
        raise Refused("that password is too easy to guess; take a few unrelated words")
    with _AT_ONCE:
        return HASHER.hash(_encoded(password))


def password_matches(password: str, stored_hash: str | None) -> bool:
    """With no hash to match, it does the same work, so that the time taken does not tell who is a user."""
    try:
        with _AT_ONCE:
            return HASHER.verify(stored_hash or _decoy(), _encoded(password)) and stored_hash is not None
    except (VerificationError, InvalidHashError):
        return False


def _decoy() -> str:
    salt, digest = (
        base64.b64encode(bytes(size)).decode().rstrip("=") for size in (HASHER.salt_len, HASHER.hash_len)
    )
    return (
        f"$argon2id$v=19$m={HASHER.memory_cost},t={HASHER.time_cost},p={HASHER.parallelism}${salt}${digest}"
    )
