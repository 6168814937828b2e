"""One look at a stack or a plant: read a snapshot, judge it, and change the alarms."""

from collections.abc import Sequence
from typing import NamedTuple

from cems import clock
from cems.plant.alarm_kinds import AlarmKind
from cems.service.evaluation import fresh, refresh, span_has_grown
from cems.service.evidence.issued import changed_reports
from cems.service.figures import StoredFigures
from cems.service.sites import Site, StackRef, load_plant, site_of
from cems.service.watch import findings, upkeep
from cems.service.watch.present import Present
from cems.service.watch.raising import Verdict, carry_out, judge
from cems.store import alarms, stale
from cems.store.database import Store, Transaction
from cems.store.outbox import MessageRow
from cems.store.readings import sealing_is_on

SOON_SECONDS = 1
SOURCES_SECONDS = 10
REPORTS_SECONDS = 300
IDLE_SECONDS = 900
ANALYSERS_SECONDS = 3600


class Seen(NamedTuple):
    again_in_s: float
    """When to look again if nothing happens meanwhile."""
    check_ended: bool = False
    newly_watched: bool = False


def look_at_stack(store: Store, ref: StackRef, expect_backlog: bool = False) -> Seen:
    while (seen := _look_at_results(store, ref, expect_backlog)) is None:
        refresh(store, ref)
    return seen


def _look_at_results(store: Store, ref: StackRef, expect_backlog: bool) -> Seen | None:
    """None if they have fallen behind the clock."""
    now_s = int(clock.now_seconds())
    with store.read() as tx:
        site = site_of(tx, ref)
        if stale.marks(tx, site.row.id):
            # Evaluating here could take minutes, in which no other stack would be watched.
            return Seen(SOON_SECONDS)
        if span_has_grown(site):
            return None
        present = Present(store, StoredFigures(tx, site), now_s, now_s // 60 + 1)
        watched_since = alarms.watched_since(tx, site.row.id)
        if watched_since is None:
            verdict, first_live = None, _first_live_minute(tx, present)
        else:
            found = findings.findings_of(present, expect_backlog)
            verdict = judge(
                tx, site.plant, ref.stack, findings.KINDS, found, now_s, lambda: _live_from(tx, site)
            )
    if verdict is None:
        if first_live is None:
            return Seen(IDLE_SECONDS)
        with store.write() as tx:
            alarms.start_watching(tx, site.row.id, first_live)
        return look_at_stack(store, ref, expect_backlog)._replace(newly_watched=True)
    if not present.silent:
        wait = min(IDLE_SECONDS, (present.record.end + present.silent_minutes) * 60 - now_s)
    else:
        wait = 5 if expect_backlog else IDLE_SECONDS
    return Seen(_conclude(store, verdict, wait), findings.check_just_ended(present))


def look_at_analysers(store: Store, ref: StackRef) -> float:
    with fresh(store, ref) as figures:
        tx, site, now_s = figures.tx, figures.site, int(clock.now_seconds())
        found = upkeep.of_analysers(figures)
        verdict = judge(
            tx, site.plant, ref.stack, upkeep.ANALYSER_KINDS, found, now_s, lambda: _live_from(tx, site)
        )
    return _conclude(store, verdict, ANALYSERS_SECONDS)


def look_at_removed_stack(store: Store, ref: StackRef) -> float:
    """A stack that has left the plant file has no cause for any alarm."""
    with store.read() as tx:
        kinds = (*findings.KINDS, *upkeep.ANALYSER_KINDS)
        verdict = judge(tx, load_plant(tx, ref.plant), ref.stack, kinds, [], int(clock.now_seconds()))
    return _conclude(store, verdict, ANALYSERS_SECONDS)


def look_at_sources(store: Store, plant_id: str, first_seen_s: dict[tuple[AlarmKind, str], int]) -> float:
    with store.read() as tx:
        plant, now_s = load_plant(tx, plant_id), int(clock.now_seconds())
        found = upkeep.of_sources(tx, plant, first_seen_s, now_s)
        verdict = judge(tx, plant, "", set(upkeep.SOURCE_KINDS.values()), found, now_s)
    return _conclude(store, verdict, SOURCES_SECONDS if plant.sources else ANALYSERS_SECONDS)


def look_at_reports(store: Store, plant_id: str) -> float:
    found = upkeep.of_reports(changed_reports(store, plant_id))
    with store.read() as tx:
        verdict = judge(tx, load_plant(tx, plant_id), "", ["report_changed"], found, int(clock.now_seconds()))
    return _conclude(store, verdict, REPORTS_SECONDS)


def look_at_deliveries(store: Store, plant_id: str, failing: Sequence[MessageRow]) -> float:
    with store.read() as tx:
        plant, now_s = load_plant(tx, plant_id), int(clock.now_seconds())
        verdict = judge(
            tx, plant, "", ["delivery_failing"], upkeep.of_deliveries(plant, failing, now_s), now_s
        )
    return _conclude(store, verdict, SOURCES_SECONDS if failing else ANALYSERS_SECONDS)


def _conclude(store: Store, verdict: Verdict, wait_s: float) -> float:
    """Gives the seconds until the next look."""
    if not carry_out(store, verdict):
        return SOON_SECONDS
    return wait_s if verdict.clears_at_s is None else min(wait_s, verdict.clears_at_s - clock.now_seconds())


def _first_live_minute(tx: Transaction, present: Present) -> int | None:
    """Of a stack that is being fed live; None if its latest readings are old, or came from a file."""
    if present.silent or present.site.row.open_from is None:
        return None
    if (fed_from := _fed_from(tx, present.site)) >= present.record.end:
        return None
    # What a feed brings with its first readings is history too, but for the period that has just ended.
    return max(fed_from, present.record.end - present.stack.rules.period_minutes - 2)


def _fed_from(tx: Transaction, site: Site) -> int:
    """A minute after which no reading came from a file. An import leaves no minute unsealed."""
    if (imported := alarms.last_import_minute(tx, *site.ref)) is None:
        return 0
    first_unsealed = site.row.open_from if sealing_is_on(tx) else None
    return imported + 1 if first_unsealed is None else min(first_unsealed, imported + 1)


def _live_from(tx: Transaction, site: Site) -> int | None:
    since = alarms.watched_since(tx, site.row.id)
    return None if since is None else max(since, _fed_from(tx, site))
