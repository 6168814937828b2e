"""Opening and closing an OPC UA session, and saying why it failed."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua import uaerrors

from cems.errors import Refused
from cems.plant.sources import OpcUaSource
from ingest.opcua import credentials
from ingest.reader import network_cause

# It logs a traceback for every failed attempt; the collector logs each cause once.
logging.getLogger("asyncua.client").setLevel(logging.CRITICAL + 1)

# Short, so that the sessions of a cut link do not use up those that a small server has.
SESSION_SECONDS = 60
_CLOSE_SECONDS = 1
_NEVER_SECONDS = 1e9

_POLICIES: dict[str, type[security_policies.SecurityPolicy]] = {
    "Aes256Sha256RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Aes128Sha256RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
}
_MODES = {
    "sign_and_encrypt": ua.MessageSecurityMode.SignAndEncrypt,
    "sign": ua.MessageSecurityMode.Sign,
    "none": ua.MessageSecurityMode.None_,
}
_SIGN_IN_REFUSED = (
    "BadUserAccessDenied",
    "BadIdentityTokenInvalid",
    "BadIdentityTokenRejected",
    "BadUserSignatureInvalid",
)


def new_client(source: OpcUaSource) -> Client:
    # The collector alone watches the connection and reconnects, so asyncua's watchdog sleeps.
    client = Client(source.url, timeout=source.timeout_seconds, watchdog_intervall=_NEVER_SECONDS)
    client.name = client.description = "cems collector"
    client.application_uri = "urn:cems:collector"
    client.product_uri = "urn:cems"
    client.session_timeout = SESSION_SECONDS * 1000
    return client


async def open_session(client: Client, source: OpcUaSource, folder: Path) -> None:
    """Connect a new client. `folder` keeps the collector's certificate."""
    if source.username:
        client.set_user(source.username)
        client.set_password(credentials.password_of(source))
    if source.user_certificate_file and source.user_key_file:
        user = credentials.load_identity(Path(source.user_certificate_file), Path(source.user_key_file))
        client.user_certificate, client.user_private_key = user.certificate, user.key
    policy, server_certificate = _choose(await _endpoints(source), source)
    own = None
    if policy is not None:
        own = credentials.own_identity(source, folder)
        _check_pin(server_certificate, source)
        client.application_uri = own.application_uri
        await client.set_security(
            policy, own.certificate_der, own.key_der, None, server_certificate, _MODES[source.security]
        )
    try:
        await client.connect()
    except Exception as error:
        status = status_name(error)
        if status in _SIGN_IN_REFUSED:
            who = source.username or source.user_certificate_file or "an anonymous user"
            raise Refused(f"the server refuses the sign-in of {who} ({status})") from None
        # The server has just listed its endpoints. Many say nothing to a certificate that they do not
        # trust, or answer outside the channel, on which an assertion of asyncua's fails.
        silent = isinstance(error, TimeoutError | ConnectionError | AssertionError)
        if own and (silent or status.startswith(("BadCertificate", "BadSecurityChecks"))):
            raise Refused(
                f"the server answers but refuses the secure channel ({status or 'no reason given'}); "
                f"have it trust the collector's certificate, {own.path.absolute()}"
            ) from None
        raise


async def close_session(client: Client) -> None:
    """Politely if the link allows it, and in any case."""
    protocol = client.uaclient.protocol
    transport = protocol.transport if protocol else None
    try:
        with suppress(Exception):
            async with asyncio.timeout(_CLOSE_SECONDS):
                await client.disconnect()
    finally:
        if transport is not None:
            transport.abort()


def status_name(error: BaseException) -> str:
    return ua.StatusCode(ua.UInt32(error.code)).name if isinstance(error, uaerrors.UaStatusCodeError) else ""


def cause_of(error: BaseException) -> str:
    if status := status_name(error):
        return f"the server answers {status}"
    return network_cause(error)


async def _endpoints(source: OpcUaSource) -> list[ua.EndpointDescription]:
    scout = new_client(source)
    try:
        await scout.connect_socket()
        if scout.uaclient.protocol is None or scout.uaclient.protocol.transport is None:
            raise ConnectionError  # Closed at once, as by a full server; asyncua would wait for the timeout.
        await scout.send_hello()
        await scout.open_secure_channel()
        endpoints = await scout.get_endpoints()
        await scout.close_secure_channel()
        return endpoints
    finally:
        scout.disconnect_socket()


def _choose(
    endpoints: list[ua.EndpointDescription], source: OpcUaSource
) -> tuple[type[security_policies.SecurityPolicy] | None, bytes]:
    """The policy to use, and the certificate that the server shows for it."""
    fitting = {
        each.SecurityPolicyUri: each for each in endpoints if each.SecurityMode == _MODES[source.security]
    }
    if source.security == "none" and fitting:
        return None, b""
    for name, policy in _POLICIES.items():
        if policy.URI in fitting and source.policy in (None, name):
            return policy, credentials.first_certificate(fitting[policy.URI].ServerCertificate or b"")
    words = {mode: word for word, mode in _MODES.items()}
    offered = {f"{words.get(each.SecurityMode)} ({_policy_name(each)})" for each in endpoints}
    raise Refused(
        f'the server does not offer security = "{source.security}" with '
        f"{source.policy or 'a current policy'}; it offers: {', '.join(sorted(offered)) or 'nothing'}"
    )


def _policy_name(endpoint: ua.EndpointDescription) -> str:
    return (endpoint.SecurityPolicyUri or "").rpartition("#")[2].replace("_", "")


def _check_pin(server_certificate: bytes, source: OpcUaSource) -> None:
    shown = credentials.fingerprint(server_certificate)
    if shown != source.server_fingerprint:
        trouble = "is not the pinned one" if source.server_fingerprint else "is not pinned yet"
        raise Refused(
            f"the server's certificate {trouble}; check its SHA-256 on the server, "
            f'then write server_fingerprint = "{shown}"'
        )
