"""Metrics for Prometheus. Those of sources and stacks come from the store: every process gives the same."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric

from api.http.access import Viewer
from api.http.common import Db
from api.http.traffic import PROCESS_METRICS
from cems.service.sources import ProblemKind, SourceHealth, source_health
from cems.service.storage import Backlog, backlogs

router = APIRouter(tags=["Service"])

_SOURCE_FIELDS = {
    "last_good_age_seconds": "Seconds since the last sample that was not a fault.",
    "clock_skew_seconds": "How far the source's clock is ahead of the collector's.",
    "collector_clock_skew_seconds": "How far the collector's clock is ahead of the service's.",
    "spool_readings": "Readings that wait at the collector.",
    "dropped_readings": "Readings lost for lack of room since the collector started.",
    "set_aside_files": "Files of readings that the service refused.",
}


@dataclass
class _SourceMetrics:
    sources: Sequence[SourceHealth]

    def collect(self) -> Iterator[Metric]:
        up = _gauge("up", "1 if a collector holds the source and it answers.")
        problem = _gauge("problem", "1 while the source has this kind of problem.", "kind")
        error = _gauge("last_error_timestamp_seconds", "When the source's last error was.")
        gap = _gauge("gap_seconds", "The time still to be asked of the server's history.")
        fields = {name: _gauge(name, text) for name, text in _SOURCE_FIELDS.items()}
        for each in self.sources:
            labels = [each.plant, each.source]
            up.add_metric(labels, each.state in ("ok", "degraded"))
            gap.add_metric(labels, each.gap_minutes * 60)
            for kind in get_args(ProblemKind):
                problem.add_metric([*labels, kind], any(found.kind == kind for found in each.problems))
            if each.last_error_at:
                error.add_metric(labels, each.last_error_at.timestamp())
            for name, gauge in fields.items():
                if (value := getattr(each, name)) is not None:
                    gauge.add_metric(labels, value)
        yield from (up, problem, error, gap, *fields.values())


def _gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"cems_source_{name}", text, labels=["plant", "source", *labels])


@dataclass
class _StackMetrics:
    stacks: Sequence[Backlog]

    def collect(self) -> Iterator[Metric]:
        stale, live, last = (
            GaugeMetricFamily(f"cems_stack_{name}", text, labels=["plant", "stack"])
            for name, text in (
                ("stale", "1 while the stack has readings or changes that are not evaluated yet."),
                ("live_readings", "Readings that are still a row each, and not in a block."),
                ("last_reading_timestamp_seconds", "The time of the stack's latest reading."),
            )
        )
        for each in self.stacks:
            labels = [each.plant, each.stack]
            stale.add_metric(labels, each.stale)
            live.add_metric(labels, each.live_readings)
            if each.last_reading_minute is not None:
                last.add_metric(labels, each.last_reading_minute * 60)
        yield from (stale, live, last)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(caller: Viewer, store: Db) -> Response:
    """The sources and stacks that the token may see, in Prometheus's text format.

    A token for all plants also gets this process's requests, errors and memory.
    """
    with store.read() as tx:
        used = [each for each in source_health(tx, caller.plant) if each.state != "unused"]
        stacks = backlogs(tx, caller.plant)
    text = generate_latest(_SourceMetrics(used)) + generate_latest(_StackMetrics(stacks))
    if caller.plant is None:
        text += generate_latest(PROCESS_METRICS)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
