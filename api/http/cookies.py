"""The browser's way in: a session cookie, and the proof that a request comes from our own pages."""

import hashlib
import hmac

from fastapi import Request, Response

SESSION_COOKIE = "cems_session"
CSRF_HEADER = "X-CSRF-Token"


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int | None) -> None:
    """Lax and not Strict, so that a link in a mail opens its page. No GET changes anything."""
    secure = request.url.scheme == "https"
    response.set_cookie(name, value, max_age=seconds, httponly=True, samesite="lax", secure=secure)


def session_secret(request: Request) -> str:
    return request.cookies.get(SESSION_COOKIE, "")


def csrf_token(secret: str) -> str:
    """Only a page that was served to the holder of the secret can know this."""
    return hmac.new(secret.encode(errors="replace"), b"csrf", hashlib.sha256).hexdigest()


def csrf_matches(secret: str, sent: str) -> bool:
    return bool(secret) and hmac.compare_digest(csrf_token(secret).encode(), sent.encode(errors="replace"))
