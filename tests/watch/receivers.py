"""A real SMTP server and a real webhook receiver, on loopback."""

import email
import email.policy
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support import free_port


class Mailbox:
    """`refusing` has the addresses that it does not know. `options` go to aiosmtpd."""

    def __init__(self, **options):
        self.port, self.messages, self.times, self.refusing = free_port(), [], [], set()
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="test", ready_timeout=60, **options
        )

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.refusing:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.times.append(time.monotonic())
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class Hook:
    """It answers `status`, once `gate` is open. `calls` has each request's headers and body."""

    def __init__(self):
        self.calls, self.times, self.status, self.gate = [], [], 204, threading.Event()
        self.gate.set()
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                status = hook.status
                hook.times.append(time.monotonic())
                hook.calls.append((self.headers, body))
                hook.gate.wait()
                self.send_response(status)
                self.send_header("Location", f"{hook.url}/elsewhere")
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/alarms"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.gate.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def events(self):
        return [
            (call["type"], call["data"].get("kind")) for call in (json.loads(body) for _, body in self.calls)
        ]
