"""Stopping a process that keeps running."""

import logging
import os
import signal
import threading
from collections.abc import Callable

STOP_SECONDS = 20

log = logging.getLogger(__name__)


def on_stop(stop: Callable[[], object]) -> None:
    """Call `stop` at SIGTERM or Ctrl-C, and end the process with the status 1 if it lives on too long.

    A thread that waits for a locked or silent store cannot be cancelled, and Python would wait for it.
    """

    def handle(*_: object) -> None:
        deadline = threading.Timer(STOP_SECONDS, _give_up)
        deadline.daemon = True
        deadline.start()
        stop()

    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), handle)


def _give_up() -> None:
    log.error("stopped without waiting for work that is stuck; nothing acknowledged or spooled is lost")
    os._exit(1)
