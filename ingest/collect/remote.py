"""The service as `cems collect` sees it: outward requests with an ingest token."""

import asyncio
import ipaddress
import ssl
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import httpx
import orjson
from pydantic import ValidationError

from cems.errors import NotFound, Refused, Unavailable
from cems.readings import STATUS_NAMES
from cems.service.check_in import Assignment, CheckIn
from cems.times import to_time
from ingest.collect.minutes import Row

TIMEOUT_SECONDS = 30
_ABOUT_THE_READINGS = (400, 409, 422)


class ServiceFailure(Exception):
    """The service itself failed on a request, and gave no reason."""


class RemoteService:
    def __init__(
        self,
        url: str,
        token: str,
        plants: Sequence[str],
        ca_file: Path | None = None,
        allow_http: bool = False,
        timeout_seconds: float = TIMEOUT_SECONDS,
    ) -> None:
        """The service's certificate is checked against `ca_file`, or else the system's authorities."""
        address = _checked(url, allow_http)
        if not (token.isascii() and token.isprintable()):
            raise Refused(
                "the token has characters that no token has; copy it again from `cems token create`"
            )
        try:
            trust = ssl.create_default_context(cafile=ca_file)
        except OSError as error:
            raise Refused(f"{ca_file}: no certificate in PEM can be read from it: {error.strerror}") from None
        self._plants = list(plants)
        self._timeout_seconds = timeout_seconds
        self._http = httpx.AsyncClient(
            base_url=address,
            headers={"Authorization": f"Bearer {token}", "Content-Type": "application/json"},
            verify=trust,
            timeout=None,
            trust_env=not _is_loopback(address.host),
        )

    async def close(self) -> None:
        await self._http.aclose()

    async def plants(self) -> list[str]:
        return self._plants

    async def check_in(self, plant_id: str, request: CheckIn) -> Assignment:
        path, body = f"v1/plants/{plant_id}/leases", request.model_dump(exclude_defaults=True)
        try:
            # Soon given up, so that another attempt is made while the lease can still be kept.
            return Assignment.model_validate(await self._post(path, body, self._timeout_seconds / 3))
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"]))
            raise Unavailable(
                f"the answer is not understood at '{place}'; is this collector older?"
            ) from None

    async def record(self, plant_id: str, stack_id: str, rows: Sequence[Row]) -> None:
        readings = [
            {"channel": channel, "time": to_time(minute), "value": value, "status": STATUS_NAMES[status]}
            for channel, minute, value, status in rows
        ]
        path = f"v1/plants/{plant_id}/stacks/{stack_id}/readings"
        counts = await self._post(path, {"readings": readings}, self._timeout_seconds + len(rows) / 100)
        # A proxy's sign-in page says 200 too. Only an account of every reading lets them leave the spool.
        found = [counts.get(name) for name in ("stored", "duplicates", "conflicting")]
        if sum(count for count in found if isinstance(count, int)) != len(rows):
            raise Unavailable(
                f"{self._http.base_url} did not account for the readings; is it a cems service?"
            )

    async def _post(self, path: str, body: object, timeout_seconds: float) -> dict[str, Any]:
        where = self._http.base_url
        try:
            async with asyncio.timeout(timeout_seconds):
                response = await self._http.post(path, content=orjson.dumps(body))
        except TimeoutError:
            raise Unavailable(f"{where} does not answer in time") from None
        except (httpx.HTTPError, OSError) as error:
            hint = "; see --ca-file" if "CERTIFICATE_VERIFY_FAILED" in str(error) else ""
            raise Unavailable(
                f"{where} cannot be reached: {str(error) or type(error).__name__}{hint}"
            ) from None
        status, document = response.status_code, _document(response)
        if status == 200:
            return document
        is_ours = response.headers.get("content-type", "").startswith("application/problem+json")
        detail = f"{where} answers {status}: {document.get('detail') or response.reason_phrase}"
        if status == 413 or (is_ours and status in _ABOUT_THE_READINGS):
            raise Refused(detail)
        # A revoked token or a broken proxy can be mended, and the readings wait for that.
        raise {404: NotFound, 500: ServiceFailure}.get(status if is_ours else 0, Unavailable)(detail)


def _document(response: httpx.Response) -> dict[str, Any]:
    try:
        document = orjson.loads(response.content)
    except orjson.JSONDecodeError:
        return {}
    return document if isinstance(document, dict) else {}


def _checked(url: str, allow_http: bool) -> httpx.URL:
    hint = "write the service's address as in https://cems.example.org"
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        raise Refused(hint) from None
    if address.scheme not in ("http", "https") or not address.host or address.userinfo:
        raise Refused(hint)
    if (address.port or 0) > 65535:
        raise Refused(hint)
    if address.scheme == "http" and not (allow_http or _is_loopback(address.host)):
        raise Refused("over http:// the token would travel in the clear; use https://, or add --allow-http")
    return address


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
