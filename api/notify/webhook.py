"""Webhooks, signed as Standard Webhooks describes."""

import asyncio
import base64
import hmac
from urllib.parse import urlsplit

import httpx

import cems
from api.notify import TIMEOUT_SECONDS
from api.notify.secrets import secret_from, trusting
from cems import clock
from cems.plant.alarms import Webhook, is_loopback
from cems.service.watch.outbox import Undelivered


def signature(secret: str, message_id: str, sent_s: int, body: bytes) -> str:
    """HMAC-SHA256 of "id.time.body". The key is the secret or, after `whsec_`, its base64 decoded."""
    try:
        encoded = secret.removeprefix("whsec_")
        key = secret.encode() if encoded == secret else base64.b64decode(encoded.strip() + "==")
    except ValueError:
        key = b""
    if not key:
        raise Undelivered("the signing secret must be UTF-8 text, or whsec_ and a key in base64")
    digest = hmac.digest(key, f"{message_id}.{sent_s}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


def post(hook: Webhook, message_id: str, body: bytes) -> None:
    """Raises `Refused` unless the answer is 2xx. Errors leave out the URL, which may hold a secret."""
    now_s, host = int(clock.now_seconds()), urlsplit(hook.url).hostname or ""
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"cems/{cems.__version__}",
        "webhook-id": message_id,
        "webhook-timestamp": str(now_s),
        "webhook-signature": signature(
            secret_from(hook.secret_env, hook.secret_file), message_id, now_s, body
        ),
    }

    async def status() -> int:
        # One deadline for it all: a receiver that answers byte by byte never trips a socket's timeout.
        async with (
            asyncio.timeout(TIMEOUT_SECONDS),
            httpx.AsyncClient(
                verify=trusting(hook.ca_file), trust_env=not is_loopback(host), timeout=None
            ) as client,
            client.stream("POST", hook.url, content=body, headers=headers) as answer,
        ):
            return answer.status_code

    try:
        code = asyncio.run(status())
    except TimeoutError:
        raise Undelivered(f"{host} did not answer within {TIMEOUT_SECONDS} s") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
        raise Undelivered(f"{host} cannot be reached: {str(error) or type(error).__name__}") from None
    if not 200 <= code < 300:
        raise Undelivered(
            f"{host} answered {code}" + ("; redirects are not followed" if 300 <= code < 400 else "")
        )
