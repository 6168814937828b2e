"""Serving the application on a socket."""

import logging
import os
import signal
import socket
import sys
from collections.abc import Sequence

import uvicorn

from api.http.app import create_app
from cems.errors import Refused
from cems.store.database import Store

log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if (error.errno or 0) > 0 else str(error)
        raise Refused(f"cannot listen on {host}:{port}: {cause}; choose another --port or --host") from None


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def stop_cleanly() -> None:
    """From now on, a request to stop unwinds the program and ends it with the status 0."""
    for request in (signal.SIGINT, signal.SIGTERM):
        signal.signal(request, lambda *_: sys.exit(0))


def run_server(store: Store, listener: socket.socket, jobs: Sequence[str]) -> None:
    """Serve until the process is told to stop."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    for package in ("api", "cems", "ingest"):
        logging.getLogger(package).setLevel(logging.INFO)
    # Accepted connections inherit this; without it, each answer on a kept connection waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        create_app(store, jobs),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=10,
    )
    log.info("serving %s at %s", store.name, url_of(listener))
    uvicorn.Server(config).run([listener])
