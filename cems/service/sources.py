"""The health of sources, from what their collectors last reported."""

from collections.abc import Iterator
from datetime import datetime, tzinfo
from typing import Literal

from pydantic import Field

from cems import clock
from cems.models import Model
from cems.plant.sources import SourcePlan, source_plans
from cems.service.check_in import GRACE_SECONDS, LEASE_SECONDS, SourceReport
from cems.service.sites import load_plant
from cems.store import plants, sources
from cems.store.database import Transaction
from cems.store.sources import SourceRow

MAX_SKEW_SECONDS = 30

SourceState = Literal["ok", "degraded", "unreachable", "starting", "no_collector", "unused"]
ProblemKind = Literal[
    "no_collector",
    "unreachable",
    "channel_failing",
    "clock_skew",
    "collector_clock_skew",
    "spool_full",
    "disk_full",
    "readings_dropped",
    "set_aside",
    "not_delivered",
]


class SourceProblem(Model):
    kind: ProblemKind
    message: str


class SourceHealth(Model):
    plant: str = Field(examples=["valle"])
    source: str = Field(examples=["dcs"])
    protocol: Literal["opcua", "modbus"]
    stacks: list[str]
    """Those with a channel on this source."""
    state: SourceState
    """`degraded`: it answers, and has a problem. `unused`: no channel names it."""
    collector: str | None
    """The name of the collector that holds it."""
    last_seen_at: datetime | None
    """When a collector last reported on it. What follows was true then."""
    last_good_at: datetime | None
    """The last sample that was not a fault."""
    last_good_age_seconds: int | None
    last_error: str | None
    """It stays after the source has recovered."""
    last_error_at: datetime | None
    clock_skew_seconds: float | None
    """How far an OPC UA server's clock is ahead of the collector's."""
    collector_clock_skew_seconds: int | None
    """How far the collector's clock, which stamps the readings, is ahead of the service's."""
    spool_readings: int
    """Readings that wait at the collector."""
    dropped_readings: int
    """Lost since the collector started, because neither spool nor memory had room."""
    set_aside_files: int
    """Files of readings that the service refused."""
    gap_minutes: int
    """Minutes still to be asked of the server's history."""
    history_error: str | None
    """Why the last gap was not filled, or not wholly."""
    problems: list[SourceProblem]
    """What needs attention now, each kind at most once."""


def source_health(tx: Transaction, plant_id: str | None = None) -> list[SourceHealth]:
    """Of one plant's sources, or of all."""
    found, now_s = [], int(clock.now_seconds())
    for each in plants.latest_versions(tx) if plant_id is None else [plant_id]:
        plant = load_plant(tx, each)
        rows = sources.source_rows(tx, each) if plant.sources else {}
        for name, plan in source_plans(plant).items():
            found.append(_health(plan, rows.get(name) or SourceRow(each, name), plant.zone, now_s))
    return found


def _health(plan: SourcePlan, row: SourceRow, zone: tzinfo, now_s: int) -> SourceHealth:
    def moment(seconds: int | None) -> datetime | None:
        return None if seconds is None else datetime.fromtimestamp(seconds, zone)

    report = SourceReport.model_validate_json(row.report or "{}")
    held = row.collector_id is not None and abs(now_s - (row.seen_s or 0)) <= LEASE_SECONDS + GRACE_SECONDS
    problems = dict(_problems(plan, row, report, held)) if plan.channels else {}
    state: SourceState
    if not plan.channels:
        state = "unused"
    elif not held:
        state = "no_collector"
    elif not report.reachable:
        state = "starting" if report.reachable is None else "unreachable"
    else:
        state = "degraded" if problems else "ok"
    return SourceHealth(
        plant=row.plant,
        source=row.name,
        protocol=plan.source.protocol,
        stacks=list(dict.fromkeys(channel.stack for channel in plan.channels)),
        state=state,
        collector=row.collector_name if held else None,
        last_seen_at=moment(row.seen_s),
        last_good_at=moment(row.last_good_s),
        last_good_age_seconds=None if row.last_good_s is None else max(0, now_s - row.last_good_s),
        last_error=row.last_error,
        last_error_at=moment(row.last_error_s),
        clock_skew_seconds=report.clock_skew_seconds,
        collector_clock_skew_seconds=row.collector_skew_s,
        spool_readings=report.spool_readings,
        dropped_readings=report.dropped_readings,
        set_aside_files=report.set_aside_files,
        gap_minutes=report.gap_minutes,
        history_error=report.history_error,
        problems=[SourceProblem(kind=kind, message=message) for kind, message in problems.items()],
    )


def _problems(
    plan: SourcePlan, row: SourceRow, report: SourceReport, held: bool
) -> Iterator[tuple[ProblemKind, str]]:
    if not held:
        hint = "`cems collect`" if plan.source.remote else "`cems serve` or `cems collect`"
        silent = f"the collector '{row.collector_name}' has stopped, or cannot reach the service"
        yield "no_collector", silent if row.collector_name else f"no collector has asked for it; run {hint}"
    elif report.reachable is False:
        yield "unreachable", row.last_error or "it does not answer"
    elif failing := [f"{name}: {why}" for name, why in report.failing_channels.items()]:
        yield (
            "channel_failing",
            "; ".join(failing[:3]) + (f"; and {len(failing) - 3} more" * (len(failing) > 3)),
        )
    if abs(skew := report.clock_skew_seconds or 0) > MAX_SKEW_SECONDS:
        yield "clock_skew", f"the server's clock is {_lead(skew)} the collector's"
    if abs(skew := row.collector_skew_s or 0) > MAX_SKEW_SECONDS:
        yield "collector_clock_skew", f"the clock that stamps the readings is {_lead(skew)} the service's"
    if report.spool_full:
        yield "spool_full", "the collector's spool is full; new readings wait in its memory"
    if report.disk_error:
        yield "disk_full", f"the spool cannot be written; readings wait in memory: {report.disk_error}"
    if report.dropped_readings:
        yield "readings_dropped", f"{report.dropped_readings:,} readings were dropped for lack of room"
    if report.set_aside_files:
        why = f": {report.delivery_error}" if report.delivery_error else ""
        yield "set_aside", f"{report.set_aside_files} file(s) wait in the collector's set-aside folder{why}"
    elif report.delivery_error and report.spool_readings:
        yield (
            "not_delivered",
            f"{report.spool_readings:,} readings wait in the spool: {report.delivery_error}",
        )


def _lead(seconds: float) -> str:
    return f"{abs(seconds):,.0f} s {'ahead of' if seconds > 0 else 'behind'}"
