"""From what a look has found to alarms raised and cleared, with their messages."""

import json
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, cast

from cems.plant.alarm_kinds import AlarmKind
from cems.plant.model import Plant
from cems.service.watch.alarms import alarm_of
from cems.service.watch.outbox import queue_alarm
from cems.service.watch.wording import WORDINGS, Value
from cems.store import alarms
from cems.store.alarms import AlarmRow
from cems.store.database import Store, Transaction


class Finding(NamedTuple):
    kind: AlarmKind
    subject: str | None
    """Tells it from others of its kind. None, in one that only holds, stands for them all."""
    values: Callable[[], dict[str, Value]] | None = None
    """Asked for only if it is raised. With None it raises no alarm, and holds one that is active."""
    cause: int | None = None
    """The end of the latest minute that it rests on; None if it does not come from readings."""
    over: bool = False
    """It has come and gone. If it was never raised and is not history, it is raised and cleared at once."""


@dataclass(frozen=True)
class Verdict:
    """What to change in the alarms of some kinds, of one stack or of the whole plant ("")."""

    plant: Plant
    stack: str
    kinds: Collection[str]
    before: list[AlarmRow]
    changed: list[AlarmRow]
    """A new one has the id 0."""
    clears_at_s: int | None
    """When the first of those that linger will have waited long enough."""


def judge(
    tx: Transaction,
    plant: Plant,
    stack: str,
    kinds: Collection[str],
    findings: Iterable[Finding],
    now_s: int,
    live_from: Callable[[], int | None] = lambda: 0,
) -> Verdict:
    """`tx` is the snapshot that the findings were made in. Nothing is sent of causes up to `live_from`."""
    settings, live_from = plant.alarms, cache(live_from)

    def is_news(finding: Finding) -> bool:
        return (since := live_from()) is not None and (finding.cause is None or finding.cause > since)

    found = {(each.kind, each.subject): each for each in findings if each.kind not in settings.ignore}
    before, changed, clearing = _active(tx, plant.id, stack, kinds), [], []
    for row in before:
        kind, new = cast(AlarmKind, row.kind), row
        finding = found.pop((kind, row.subject), None)
        if finding and not finding.over:
            tell = row.notified or (finding.values is not None and is_news(finding))
            new = row._replace(quiet_s=None, notified=int(tell))
            if tell != row.notified and finding.values:
                new = new._replace(figures=json.dumps(finding.values()))
        elif (kind, None) not in found:
            quiet_s = now_s if row.quiet_s is None else row.quiet_s
            if WORDINGS[kind].lingers and now_s < (due := quiet_s + settings.clear_minutes * 60):
                new = row._replace(quiet_s=quiet_s)
                clearing.append(due)
            else:
                new = row._replace(quiet_s=None, cleared_s=now_s)
        if new != row:
            changed.append(new)

    known = alarms.ever_raised(
        tx, plant.id, stack, {each.subject or "" for each in found.values() if each.over}
    )
    for (kind, subject), finding in found.items():
        if finding.values is None or subject is None:
            continue
        if finding.over and ((kind, subject) in known or not is_news(finding)):
            continue
        row = AlarmRow(
            plant.id, 0, stack, kind, subject, json.dumps(finding.values()), now_s, int(is_news(finding))
        )
        changed.append(row._replace(cleared_s=now_s if finding.over else None))
    return Verdict(plant, stack, kinds, before, changed, min(clearing, default=None))


def carry_out(store: Store, verdict: Verdict) -> bool:
    """False, with nothing done, if another process has changed these alarms since: look again."""
    if not verdict.changed:
        return True
    plant, stack = verdict.plant, verdict.stack
    with store.write() as tx:
        alarms.lock(tx, plant.id)
        if _active(tx, plant.id, stack, verdict.kinds) != verdict.before:
            return False
        before = {row.id: row for row in verdict.before}
        for row in verdict.changed:
            was_told = row.id in before and before[row.id].notified
            if not row.id:
                if row.cleared_s and (row.kind, row.subject) in alarms.ever_raised(
                    tx, plant.id, stack, [row.subject]
                ):
                    continue
                row = row._replace(id=alarms.next_id(tx, plant.id))
            alarms.save(tx, row)
            if row.notified and not was_told:
                queue_alarm(tx, plant, alarm_of(row, plant.zone), "raised")
            if row.notified and row.cleared_s is not None:
                queue_alarm(tx, plant, alarm_of(row, plant.zone), "cleared")
    return True


def _active(tx: Transaction, plant_id: str, stack: str, kinds: Collection[str]) -> list[AlarmRow]:
    return [row for row in alarms.active(tx, plant_id, stack) if row.kind in kinds]
