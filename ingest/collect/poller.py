"""One source: polled on the collector's clock, closed into minutes, and put in the spool."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress

from cems.plant.sources import OpcUaSource, Source
from cems.readings import Status
from cems.service.check_in import Lease, SourceReport
from cems.store.spool import Queue
from cems.times import DAY_MINUTES, Interval
from ingest.collect.backfill import recover
from ingest.collect.clock import Clock
from ingest.collect.health import Health
from ingest.collect.minutes import Minute, Row
from ingest.collect.progress import Runs
from ingest.collect.samples import Sample, Sampler
from ingest.collect.spool import Spool
from ingest.collect.tasks import end
from ingest.reader import Historian, Reader, Unreachable

STEP_SECONDS = 2
"""The clock was stepped if it moved this much more or less than the steady one."""
MAX_BACKOFF_SECONDS = 20
MAX_DRIFT_SECONDS = 30
HISTORY_SLICE_MINUTES = 60
HISTORY_RETRY_SECONDS = 60

log = logging.getLogger(__name__)


class Poller:
    def __init__(
        self,
        plant_id: str,
        source_id: str,
        lease: Lease,
        open_reader: Callable[[Source], Reader],
        spool: Spool,
        spooled: asyncio.Event,
        clock: Clock,
    ) -> None:
        """Starts polling. `spooled` is set whenever there is something new to send."""
        self._plant_id, self._source_id = plant_id, source_id
        self._name = f"{plant_id}/{source_id}"
        self._open_reader, self._spool, self._spooled, self._clock = open_reader, spool, spooled, clock
        self._health = Health(self._name, clock)
        self._plan = lease.plan
        self.next_plan = lease.plan
        """Takes over when the minute ends, so that no reading mixes two configurations."""
        self._reader = open_reader(lease.plan.source)
        note = spool.notes.get(f"source {self._name}", {})
        self._sampler = Sampler(lease.plan, note.get("cleared_at"))
        self._done, self._gaps = Runs(note.get("done", ())), Runs(note.get("gaps", ()))
        self._skew_before_gaps: float | None = note.get("skew_seconds")
        if lease.last_minute is not None:
            self._done.add(Interval(lease.last_minute, lease.last_minute + 1))
        self._minute: Minute | None = None
        self._last_minute: int | None = None
        self._last_poll: int | None = None
        self._offset_seconds = clock.now() - clock.steady()
        self._failures, self._retry_at, self._history_at = 0, 0.0, 0.0
        self._filling: asyncio.Task[None] | None = None
        self._task = asyncio.create_task(self._run(), name=self._name)

    async def stop(self) -> None:
        """The minute that is running is kept if it has enough samples."""
        await end(self._task)
        self._close_minute()
        await self._close_reader()

    def report(self) -> SourceReport:
        progress = {"last_minute": self._last_minute, "gap_minutes": self._gaps.minutes}
        return self._health.report().model_copy(update=progress)

    async def _run(self) -> None:
        await self._clock.sleep(0)
        while True:
            try:
                await self._turn()
            except Exception as error:
                log.exception("%s: a poll failed unexpectedly", self._name)
                self._health.noticed(f"a poll failed unexpectedly: {error!r}")
            every = self._plan.source.poll_seconds
            # A little past the mark, since timers may wake early.
            wait = (self._last_poll or 0) + every + 0.01 - self._clock.now()
            await self._clock.sleep(min(max(wait, 0.01), every + 0.01))

    async def _turn(self) -> None:
        now = self._clock.now()
        self._notice_step(now)
        every = self._plan.source.poll_seconds
        due = int(now // every * every)
        if self._last_poll is not None:
            if due <= self._last_poll:
                return
            for missed in range(self._last_poll + every, due, every):
                self._minute_of(missed).add(missed, {})
        self._last_poll = due
        if self.next_plan != self._plan and (self._minute is None or self._minute.minute != due // 60):
            await self._change_plan()
            self._last_poll = due = due // self._plan.source.poll_seconds * self._plan.source.poll_seconds
        self._minute_of(due).add(due, await self._poll(due))

    def _notice_step(self, now: float) -> None:
        offset = now - self._clock.steady()
        step, self._offset_seconds = offset - self._offset_seconds, offset
        if abs(step) > STEP_SECONDS:
            self._health.noticed(f"the collector's clock was stepped by {step:+.0f} s")
            self._sampler.shift(step)
            self._last_poll = None  # The minutes that it skipped never passed.

    async def _change_plan(self) -> None:
        self._close_minute()
        await self._close_reader()
        self._plan = self.next_plan
        self._reader = self._open_reader(self._plan.source)
        self._sampler = Sampler(self._plan, self._sampler.cleared_at)
        self._failures, self._retry_at = 0, 0.0
        log.info("%s follows the new plant file", self._name)

    async def _close_reader(self) -> None:
        await end(self._filling)
        with suppress(Exception):
            await self._reader.close()

    async def _poll(self, seconds: int) -> Mapping[str, Sample]:
        began, every = self._clock.steady(), self._plan.source.poll_seconds
        if began < self._retry_at:
            return {}
        try:
            answers = await self._reader.read(self._sampler.points)
        except Unreachable as error:
            self._health.unanswered(str(error))
            self._retry_at = self._clock.steady() + min(2**self._failures - 1, MAX_BACKOFF_SECONDS)
            self._failures = min(self._failures + 1, 10)
            return {}
        if (took := self._clock.steady() - began) > 2 * every and not self._failures:
            self._health.noticed(f"a poll took {took:.0f} s; if that is usual, raise poll_seconds ({every})")
        self._failures = 0
        theirs = self._reader.clock_seconds
        self._health.skew_seconds = None if theirs is None else theirs - self._clock.now()
        samples = self._sampler.sample(answers, seconds)
        self._health.answered(samples)
        idle = self._filling is None or self._filling.done()
        if self._gaps.runs and idle and began >= self._history_at and isinstance(self._reader, Historian):
            self._filling = asyncio.create_task(self._fill(self._reader))
        return samples

    def _minute_of(self, seconds: int) -> Minute:
        if self._minute is None or self._minute.minute != seconds // 60:
            self._close_minute()
            self._minute = Minute(self._plan, seconds // 60)
        return self._minute

    def _close_minute(self) -> None:
        closed, self._minute = self._minute, None
        if closed is None or not (rows := closed.rows()):
            return
        if closed.minute in self._done:
            self._health.noticed("a minute was left out, because it had been collected before")
            return
        this = Interval(closed.minute, closed.minute + 1)
        if self._last_minute is None:
            self._gaps.add(self._done.gap_before(closed.minute))  # when no collector was running
        if any(row[3] == Status.UNREACHABLE for found in rows.values() for row in found):
            self._gaps.add(this)
        source = self._plan.source
        days = source.history_days if isinstance(source, OpcUaSource) else 0
        self._gaps.remove(Interval(0, this.end - days * DAY_MINUTES))
        if not self._gaps.runs:
            self._skew_before_gaps = self._health.skew_seconds
        self._done.add(this)
        self._last_minute = closed.minute
        self._keep(rows)

    def _keep(self, rows: Mapping[str, list[Row]]) -> None:
        note = {
            "done": self._done.as_lists(),
            "gaps": self._gaps.as_lists(),
            "cleared_at": self._sampler.cleared_at,
            "skew_seconds": self._skew_before_gaps,
        }
        queued = {Queue(self._plant_id, self._source_id, stack): found for stack, found in rows.items()}
        self._spool.put(queued, {f"source {self._name}": note})
        self._spooled.set()

    async def _fill(self, server: Historian) -> None:
        """Runs beside the polls. A slice that fails waits for the next round, and holds up no other."""
        self._health.history_error = None
        skew, before = self._health.skew_seconds or 0, self._skew_before_gaps
        if before is not None and abs(skew - before) > MAX_DRIFT_SECONDS:
            # Which of the two clocks was stepped, and when, cannot be known, nor whose minute a record is.
            self._health.history_error = (
                f"a gap was not filled: a clock moved by {skew - before:+,.0f} s in it"
            )
            self._gaps = Runs()
        if abs(skew) <= STEP_SECONDS:
            skew = 0  # No more than the time that an answer takes to arrive.
        for gap in list(self._gaps.runs):
            for start in range(gap.start, gap.end, HISTORY_SLICE_MINUTES):
                part = Interval(start, min(start + HISTORY_SLICE_MINUTES, gap.end))
                try:
                    await self._fill_slice(server, part, round(skew))
                except Exception as error:
                    self._health.history_error = f"the history cannot be read: {error}"
                    self._history_at = self._clock.steady() + HISTORY_RETRY_SECONDS

    async def _fill_slice(self, server: Historian, part: Interval, skew_seconds: float) -> None:
        rows, not_kept = await recover(server, self._plan, part, skew_seconds)
        if not_kept:
            self._health.history_error = f"the server keeps no history of {', '.join(map(str, not_kept[:5]))}"
        if count := sum(map(len, rows.values())):
            log.info("%s: readings recovered from its history: %d", self._name, count)
        self._gaps.remove(part)
        self._keep(rows)
