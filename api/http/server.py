"""Serving the application on a socket."""

import ipaddress
import logging
import os
import socket
import ssl
import sys
from collections.abc import Sequence
from pathlib import Path

import uvicorn

from api.http.app import create_app
from api.http.traffic import CountErrors, Traffic
from api.logs import start_logging
from api.stopping import on_stop
from cems.errors import Refused
from cems.store.database import Store

log = logging.getLogger(__name__)

_THIS_MACHINE = ("127.0.0.1", "::1")
_GRACE_SECONDS = 10


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        raise Refused(f"cannot listen on {host}:{port}: {cause}; choose another --port or --host") from None


def url_of(listener: socket.socket, scheme: str = "http") -> str:
    host, port = listener.getsockname()[:2]
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"


def tls_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """From PEM files. The key may be in the certificate's."""
    if certificate is None:
        if key is not None:
            raise Refused("--tls-key needs --tls-cert")
        return None
    for path in filter(None, (certificate, key)):
        try:
            path.open("rb").close()
        except OSError as error:
            raise Refused(f"{path} cannot be read: {error.strerror}") from None

    def refuse_password() -> str:
        raise Refused(f"the key in {key or certificate} has a password; a service needs one without")

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, refuse_password)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise Refused(f"{key or certificate} is not the key of {certificate}") from None
        raise Refused(
            f"{certificate} cannot be used for TLS: --tls-cert takes a certificate and --tls-key its "
            f"private key, as PEM in ASCII ({error.reason or 'one is lacking, or in another format'})"
        ) from None
    return context


def proxy_networks(proxies: Sequence[str]) -> list[str]:
    try:
        return [str(ipaddress.ip_network(each, strict=False)) for each in proxies]
    except ValueError as error:
        raise Refused(f"--trusted-proxy: {error}; write 10.0.0.5 or 10.0.0.0/24") from None


def stop_cleanly() -> None:
    """From now on, a request to stop unwinds the program and ends it with the status 0."""
    on_stop(lambda: sys.exit(0))


def run_server(
    store: Store,
    listener: socket.socket,
    jobs: Sequence[str],
    tls: ssl.SSLContext | None = None,
    proxies: Sequence[str] = (),
    log_requests: bool = False,
) -> None:
    """Serve until the process is told to stop. Only `proxies` and this machine may say who a client is."""
    start_logging()
    logging.getLogger().addHandler(CountErrors())
    # Accepted connections inherit this; without it, each answer on a kept connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        Traffic(create_app(store, jobs), log_requests),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
        forwarded_allow_ips=[*_THIS_MACHINE, *proxies],
        ssl_context_factory=None if tls is None else lambda *_: tls,
    )
    log.info("serving %s at %s", store.name, url_of(listener, "https" if tls else "http"))
    if not (tls or proxies or ipaddress.ip_address(listener.getsockname()[0]).is_loopback):
        log.warning(
            "tokens and passwords may cross the network unencrypted; see --tls-cert and --trusted-proxy"
        )
    try:
        uvicorn.Server(config).run([listener])
    finally:
        log.info("stopped")
