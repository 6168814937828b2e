"""What gives cause for an alarm besides the emissions: analysers, sources, issued reports and receivers."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from cems import clock
from cems.plant.alarm_kinds import AlarmKind
from cems.plant.model import Plant
from cems.service.ets.hours import recent_outages
from cems.service.evidence.issued import ChangedReport
from cems.service.figures import StoredFigures
from cems.service.quality.due import due
from cems.service.quality.qal3 import control_charts
from cems.service.sources import ProblemKind, source_health
from cems.service.watch.raising import Finding
from cems.service.watch.wording import Value
from cems.store.database import Transaction
from cems.store.outbox import MessageRow
from cems.times import ALWAYS, DAY_MINUTES, Interval

DELIVERY_FAILING_SECONDS = 900

ANALYSER_KINDS: tuple[AlarmKind, ...] = (
    "qal3_out_of_control",
    "test_due",
    "test_overdue",
    "qal2_called_for",
    "co2_outage",
)
SOURCE_KINDS: dict[ProblemKind, AlarmKind] = {
    "no_collector": "source_silent",
    "unreachable": "source_silent",
    "channel_failing": "source_failing",
    "clock_skew": "clock_skew",
    "collector_clock_skew": "clock_skew",
    "spool_full": "spool_full",
    "disk_full": "disk_full",
    "readings_dropped": "readings_dropped",
    "set_aside": "batch_set_aside",
    "not_delivered": "readings_waiting",
}
# One failed poll or request shows these, so they must last for `silent_minutes` first.
_PASSING: tuple[AlarmKind, ...] = ("source_silent", "source_failing", "readings_waiting")


def of_analysers(figures: StoredFigures) -> Iterator[Finding]:
    values: dict[str, Value]
    for chart in control_charts(figures, Interval(clock.now_minute() - DAY_MINUTES, ALWAYS.end)):
        if chart.out_of_control and chart.failures:
            failure = chart.failures[-1]
            values = {"channel": chart.channel, "finding": failure.finding, "detail": failure.reason}
            values["since"] = failure.start.isoformat()
            yield Finding("qal3_out_of_control", chart.channel, values.copy)
    for item in due(figures):
        values = {"channel": item.channel, "test": item.test.upper(), "due": str(item.due)}
        values["detail"] = item.reason
        subject = f"{item.channel} {item.test}"
        if item.called_for:
            yield Finding("qal2_called_for", item.channel, values.copy)
        if item.status == "overdue":
            yield Finding("test_overdue", subject, values.copy)
        # A daily check would be "due" every morning.
        if item.status in ("soon", "overdue") and item.test != "qal3":
            yield Finding("test_due", subject, values.copy if item.status == "soon" else None)
    for outage in recent_outages(figures):
        if outage.ongoing:
            values = {"parameter": outage.parameter, "since": outage.start.isoformat(), "hours": outage.hours}
            yield Finding("co2_outage", outage.parameter, values.copy)


def of_sources(
    tx: Transaction, plant: Plant, first_seen_s: dict[tuple[AlarmKind, str], int], now_s: int
) -> list[Finding]:
    """`first_seen_s` remembers since when each problem has lasted, and is brought up to date."""
    found, lasting = [], {}
    for health in source_health(tx, plant.id) if plant.sources else ():
        if health.state == "starting":
            found.append(Finding("source_silent", health.source))
        for problem in health.problems:
            kind = SOURCE_KINDS[problem.kind]
            subject = f"{health.source} {problem.kind}" if kind == "clock_skew" else health.source
            since_s = lasting[kind, subject] = first_seen_s.get((kind, subject), now_s)
            values: dict[str, Value] = {"source": health.source, "problem": problem.kind}
            values["detail"] = problem.message
            ripe = kind not in _PASSING or now_s - since_s >= plant.alarms.silent_minutes * 60
            found.append(Finding(kind, subject, values.copy if ripe else None))
    first_seen_s.clear()
    first_seen_s.update(lasting)
    return found


def of_reports(changed: Iterable[ChangedReport]) -> Iterator[Finding]:
    for report, changes, _ in changed:
        values: dict[str, Value] = {"report": report.id, "report_kind": report.kind, "period": report.period}
        first = changes[0]
        issued, now = (str(each) if isinstance(each, bool) else each for each in (first.issued, first.now))
        values |= {"changes": len(changes), "figure": first.figure, "issued": issued, "now": now}
        yield Finding("report_changed", str(report.id), values.copy)


def of_deliveries(plant: Plant, failing: Iterable[MessageRow], now_s: int) -> Iterator[Finding]:
    """`failing` is oldest first."""
    oldest: dict[str, MessageRow] = {}
    for message in failing:
        oldest.setdefault(message.receiver, message)
    for receiver, message in oldest.items():
        values: dict[str, Value] = {"receiver": receiver, "detail": message.error}
        values["since"] = datetime.fromtimestamp(message.created_s, plant.zone).isoformat()
        ripe = now_s - message.created_s >= DELIVERY_FAILING_SECONDS
        yield Finding("delivery_failing", receiver, values.copy if ripe else None)
