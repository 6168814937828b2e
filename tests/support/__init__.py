"""What many tests need: tools, ports, waiting, and the real command."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

ROOT = Path(__file__).resolve().parents[2]
WORKED_DAY = ROOT / "tests" / "data" / "worked-day"
CEMS = [sys.executable, "-m", "api.cli"]


def missing(what):
    """Skip on a user's machine; fail in CI, which installs everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def need(*names):
    """The path of the first of these programs that is installed."""
    return next(filter(None, map(shutil.which, names)), None) or missing(names[0])


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, what="the condition", seconds=90):
    """Give the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)
    return value


def run_cems(address, *arguments, status=0, env=None, **options):
    """Run the real command on a store, and check its exit status."""
    done = subprocess.run(
        [*CEMS, *map(str, arguments)],
        env={**os.environ, "CEMS_DB": str(address), **(env or {})},
        capture_output=True,
        encoding="utf-8",
        timeout=300,
        **options,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def serving(address, *arguments, port=None, env=None):
    """A real `cems serve` process on loopback. Gives its URL."""
    port = port or free_port()
    url = f"http://127.0.0.1:{port}"
    process = subprocess.Popen(
        [*CEMS, "serve", "--port", str(port), *arguments],
        env={**os.environ, "CEMS_DB": str(address), **(env or {})},
    )

    def answers():
        assert process.poll() is None, "the service ended"
        try:
            return httpx.get(f"{url}/health").is_success
        except httpx.TransportError:
            return False

    try:
        wait_for(answers, "the service to answer")
        yield url
    finally:
        process.terminate()
        try:
            process.wait(20)
        finally:
            process.kill()
