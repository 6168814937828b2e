"""Counting, timing and logging the requests that this process answers."""

import logging
import time
from http import HTTPMethod
from urllib.parse import quote

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

log = logging.getLogger(__name__)

PROCESS_METRICS = CollectorRegistry()
ProcessCollector(registry=PROCESS_METRICS)
_REQUESTS = Counter(
    "cems_http_requests", "Requests answered.", ["method", "operation", "status"], registry=PROCESS_METRICS
)
_SECONDS = Histogram(
    "cems_http_request_duration_seconds",
    "The time to a whole answer.",
    ["operation"],
    buckets=(0.01, 0.05, 0.25, 1, 5, 30),
    registry=PROCESS_METRICS,
)
_ERRORS = Counter("cems_logged_errors", "Errors in the log, such as a job's.", registry=PROCESS_METRICS)


class CountErrors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)

    def emit(self, record: logging.LogRecord) -> None:
        _ERRORS.inc()


class Traffic:
    def __init__(self, app: ASGIApp, log_requests: bool) -> None:
        self._app, self._log_requests = app, log_requests

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status = time.perf_counter(), 500

        async def noting_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
            await send(message)

        try:
            await self._app(scope, receive, noting_status)
        finally:
            self._note(scope, status, time.perf_counter() - began)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels take no text of the caller's, or a stranger could make series without end.
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        operation = getattr(scope.get("route"), "name", None) or "none"
        _REQUESTS.labels(method, operation, status).inc()
        _SECONDS.labels(operation).observe(seconds)
        if self._log_requests:
            fields = {
                "method": method,
                "path": quote(scope["path"], errors="replace"),
                "status": status,
                "seconds": round(seconds, 4),
                "client": (scope.get("client") or [None])[0],
                "caller": getattr(scope.get("state", {}).get("caller"), "name", None),
            }
            text = "%(method)s %(path)s: %(status)d in %(seconds).3f s, for %(caller)s at %(client)s"
            log.info(text, fields, extra={"fields": fields})
