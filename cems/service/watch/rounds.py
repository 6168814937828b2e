"""What the watch looks at, and when: whatever has changed, and the rest by slow timers."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from cems import clock
from cems.errors import Refused, Unavailable
from cems.plant.alarm_kinds import AlarmKind
from cems.service.sites import StackRef
from cems.service.watch import looks
from cems.store import alarms, journal, outbox
from cems.store.database import Store

log = logging.getLogger(__name__)

BACKLOG_SECONDS = 30
"""After its start, the service gives collectors this long to deliver before it calls a stack silent."""
_RETRY_SECONDS = 60
_TURN_SECONDS = 0.5
_ROUTINE_EVERY_SECONDS = 0.25
_ROUTINE_BURST_SECONDS = 5

_Key = TypeVar("_Key")


class Watch:
    """`quick_round` and `slow_round` may each run in a thread of its own. It remembers nothing that matters:
    a new one looks at everything again, and the store says what has been raised and sent."""

    def __init__(self, store: Store) -> None:
        self._store, self._started_s = store, clock.now_seconds()
        self._revisions: dict[StackRef, tuple[int | None, int]] = {}
        self._stacks_due: dict[StackRef, float] = {}
        self._checked: set[StackRef] = set()
        self._newly_watched: set[StackRef] = set()
        self._routine_s = 0.0
        self._upkeep_due: dict[tuple[str, str, str], float] = {}
        self._journal_seq: int | None = None
        self._problems: dict[str, dict[tuple[AlarmKind, str], int]] = defaultdict(dict)

    def quick_round(self) -> bool:
        """Look at the stacks whose results have changed, or whose time has come. True if some are left."""
        now_s = clock.now_seconds()
        with self._store.read() as tx:
            rows = alarms.stack_revisions(tx)
        for plant, name, version, revision in rows:
            ref = StackRef(plant, name)
            if self._revisions.get(ref) != (version, revision):
                # A first look can wait for the stacks that have news.
                urgent_s = now_s - 60 if ref in self._revisions else now_s
                self._stacks_due[ref] = min(self._stacks_due.get(ref, now_s), urgent_s)
                self._revisions[ref] = (version, revision)
        return _take_turn(self._stacks_due, self._look_at_stack)

    def slow_round(self) -> bool:
        """Look at analysers, sources, issued reports and receivers. True if some are left."""
        with self._store.read() as tx:
            seq, failing = journal.head(tx).seq, outbox.failing(tx)
            if seq != self._journal_seq:
                acted = None if self._journal_seq is None else set(alarms.acted_on(tx, self._journal_seq))
                self._plan(alarms.stack_revisions(tx), acted)
                self._journal_seq = seq
        while self._newly_watched:
            self._due_by(("analysers", *self._newly_watched.pop()), self._routine_turn_s())
        while self._checked:
            self._due_by(("analysers", *self._checked.pop()), 0)
        for plant in {message.plant for message in failing}:
            self._due_by(("deliveries", plant, ""), clock.now_seconds() + looks.SOURCES_SECONDS)
        return _take_turn(self._upkeep_due, partial(self._look_after, failing))

    def _due_by(self, key: tuple[str, str, str], when_s: float) -> None:
        self._upkeep_due[key] = min(self._upkeep_due.get(key, when_s), when_s)

    def _routine_turn_s(self) -> float:
        """When to take a look that nothing calls for. A fleet's are spread out, to hold up no live work."""
        earliest_s = clock.now_seconds() - _ROUTINE_BURST_SECONDS
        self._routine_s = max(self._routine_s, earliest_s) + _ROUTINE_EVERY_SECONDS
        return self._routine_s

    def _plan(
        self, stacks: list[tuple[str, str, int | None, int]], acted: set[tuple[str, str | None]] | None
    ) -> None:
        """`acted` has what people have done since the last round; None at the first."""
        plants, when_s = {plant for plant, *_ in stacks}, clock.now_seconds() if acted is None else 0
        for plant, name, version, _ in stacks:
            if version is None:
                self._upkeep_due.pop(("analysers", plant, name), None)
            elif acted is None:
                self._upkeep_due["analysers", plant, name] = self._routine_turn_s()
            elif (plant, name) in acted or (plant, None) in acted:
                self._upkeep_due["analysers", plant, name] = 0
        for plant in plants if acted is None else plants & {plant for plant, _ in acted}:
            self._upkeep_due |= {(what, plant, ""): when_s for what in ("sources", "reports", "deliveries")}

    def _look_at_stack(self, ref: StackRef) -> float:
        if self._revisions[ref][0] is None:
            return looks.look_at_removed_stack(self._store, ref)
        starting = 0 <= clock.now_seconds() - self._started_s < BACKLOG_SECONDS
        seen = looks.look_at_stack(self._store, ref, expect_backlog=starting)
        if seen.check_ended:
            self._checked.add(ref)
        if seen.newly_watched:
            self._newly_watched.add(ref)
        return seen.again_in_s

    def _look_after(self, failing: list[outbox.MessageRow], key: tuple[str, str, str]) -> float:
        what, plant, stack = key
        if what == "analysers":
            return looks.look_at_analysers(self._store, StackRef(plant, stack))
        if what == "sources":
            return looks.look_at_sources(self._store, plant, self._problems[plant])
        if what == "reports":
            return looks.look_at_reports(self._store, plant)
        return looks.look_at_deliveries(self._store, plant, [each for each in failing if each.plant == plant])


def _take_turn(due_s: dict[_Key, float], look: Callable[[_Key], float]) -> bool:
    """Look at what is due, the longest overdue first, for a bounded time. `look` says when to come back."""
    now_s, until = clock.now_seconds(), time.monotonic() + _TURN_SECONDS
    # A time further off than any wait means that the clock was set back.
    waiting = [key for key, when_s in due_s.items() if not now_s < when_s <= now_s + looks.ANALYSERS_SECONDS]
    for key in sorted(waiting, key=due_s.__getitem__):
        if time.monotonic() > until:
            return True
        wait_s: float = _RETRY_SECONDS
        try:
            wait_s = look(key)
        except Unavailable:
            raise
        except Refused as error:
            log.error("watching %s: %s", key, error)
        except Exception:
            log.exception("watching %s failed", key)
        due_s[key] = clock.now_seconds() + wait_s
    return False
