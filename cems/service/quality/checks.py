"""An analyser's zero and span checks: those that were entered, and those in its calibration minutes."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from cems import clock
from cems.errors import Conflict, NotFound, Refused
from cems.models import Model
from cems.quality.control import LevelName, Observation
from cems.quality.picking import pick, sessions
from cems.readings import Series, Status
from cems.service.evidence.proposals import checked_reason
from cems.service.figures import StoredFigures
from cems.service.quality.campaign import require_analyser
from cems.service.quality.register import past_minute
from cems.service.quality.requests import CheckEntry, ChecksRequest
from cems.service.shelf import Shelf
from cems.service.sites import Site, StackRef, site_of
from cems.store import blocks, records
from cems.store.database import Store, Transaction
from cems.store.records import Draft
from cems.times import ALWAYS, DAY_MINUTES, NEVER, Interval, local_day, to_time


class _Entered(Model):
    channel: str
    minute: int
    entry: CheckEntry


_CHECKS = Shelf("qal3_check", _Entered)

_STRETCH_MINUTES = 64 * DAY_MINUTES
_MAX_REMEMBERED = 1024
_remembered: dict[tuple[str, int, bytes], list[Observation]] = {}


def require_charted(site: Site, channel_id: str) -> None:
    require_analyser(site, channel_id)
    if not site.stack.quality.of(channel_id).charted:
        raise Refused(
            f"QAL3 is not set up for '{channel_id}'; write its span, s_zero and s_span in the plant file's "
            f"[stacks.{site.ref.stack}.quality.channels.{channel_id}]"
        )


def put_checks(tx: Transaction, site: Site, author: str, request: ChecksRequest) -> Interval:
    """Store all of them or none, and give the time that they cover. The same check again is harmless."""
    require_charted(site, request.channel)
    known = {
        kept.item.minute: kept.item.entry
        for kept in _CHECKS.current(tx, *site.ref)
        if kept.item.channel == request.channel
    }
    drafts: list[Draft] = []
    first_key, covered = int(records.next_key(tx, site.ref.plant, _CHECKS.kind)), NEVER
    for given in request.checks:
        minute = past_minute(given.time, site)
        when = f"{to_time(minute, site.zone):%Y-%m-%d %H:%M}"
        covered = covered.hull(Interval(minute, minute + 1))
        entry = given.model_copy(update={"time": to_time(minute).isoformat()})
        if entry.zero is None and entry.span is None and not entry.adjusted and not entry.comment:
            raise Refused(f"the check at {when} has no zero, no span and no adjustment")
        if minute not in known:
            item = _Entered(channel=request.channel, minute=minute, entry=entry)
            drafts.append(_CHECKS.draft(str(first_key + len(drafts)), item, site.ref.stack, minute))
        if known.setdefault(minute, entry) != entry:
            raise Conflict(f"there is another check at {when}; withdraw it, or give each its own minute")
    if drafts:
        _CHECKS.put(tx, author, "qal3_checks_entered", site.ref.plant, drafts, {"channel": request.channel})
    return covered


def withdraw_check(store: Store, ref: StackRef, author: str, check_id: int, reason: str) -> None:
    """Take an entered check off the charts. The journal keeps it, and the reason."""
    reason = checked_reason(reason)
    with store.write() as tx:
        site_of(tx, ref, lock=True)
        record = records.get(tx, ref.plant, _CHECKS.kind, str(check_id))
        if record is None or record.stack != ref.stack:
            raise NotFound(f"{ref} has no entered check {check_id}")
        draft = Draft(record.key, None, record.stack, record.minute)
        _CHECKS.put(tx, author, "qal3_check_withdrawn", ref.plant, [draft], {"reason": reason})


def entered_checks(figures: StoredFigures, channel_id: str) -> list[Observation]:
    """Oldest first."""
    found = []
    for item, record in _CHECKS.current(figures.tx, *figures.site.ref):
        if item.channel == channel_id:
            entry, (zero, span) = item.entry, _references(figures, channel_id, item.minute)
            readings = _readings(
                entry.zero,
                entry.span,
                zero if entry.zero_reference is None else entry.zero_reference,
                span if entry.span_reference is None else entry.span_reference,
            )
            interval = Interval(item.minute, item.minute)
            found.append(Observation(interval, readings, entry.adjusted, int(record.key), entry.comment))
    return sorted(found, key=lambda each: each.interval)


def observations(
    figures: StoredFigures, channel_id: str, entered: list[Observation], within: Interval
) -> list[Observation]:
    """Those that begin in an interval, in order. An entered check replaces one picked at its time."""
    gap = figures.stack.quality.qal3.gap_minutes
    overriding = [each.interval.start for each in entered if each.readings or not each.adjusted]
    picked = [
        each
        for each in _picked(figures, channel_id, within)
        if bisect_left(overriding, each.interval.start - gap)
        == bisect_left(overriding, each.interval.end + gap)
    ]
    own = [each for each in entered if within.start <= each.interval.start < within.end]
    return sorted([*picked, *own], key=lambda each: each.interval.start)


def last_whole_check(figures: StoredFigures, channel_id: str, until: int = ALWAYS.end) -> int | None:
    """The minute by which both zero and span had last been checked."""
    entered = entered_checks(figures, channel_id)
    for start in (min(until, figures.span.end) - 32 * DAY_MINUTES, ALWAYS.start):
        found = observations(figures, channel_id, entered, Interval(start, until))
        last = {level: each.interval.start for each in found for level in each.readings}
        if len(last) == 2:
            return min(last.values())
    return None


def _picked(figures: StoredFigures, channel_id: str, within: Interval) -> Iterator[Observation]:
    """A chart runs from the last adjustment, perhaps years back, so sealed stretches are picked once."""
    row, stack = figures.site.row, figures.stack
    asked = within.clip(row.extents.get(channel_id, NEVER))
    if not asked.minutes or not stack.quality.of(channel_id).pick_checks:
        return
    settled = min(clock.now_minute() - DAY_MINUTES, row.open_from or ALWAYS.end)
    settings = f"{figures.zone} {stack.channels[channel_id]!r} {stack.quality!r}"
    for start in range(asked.start - asked.start % _STRETCH_MINUTES, asked.end, _STRETCH_MINUTES):
        stretch = Interval(start, start + _STRETCH_MINUTES)
        if _around(stretch).end > settled:
            yield from _picked_in(figures, channel_id, stretch.clip(asked))
            continue
        key = (settings, start, blocks.channel_digest(figures.tx, row, _around(stretch), channel_id))
        if (found := _remembered.get(key)) is None:
            if len(_remembered) >= _MAX_REMEMBERED:
                _remembered.clear()
            found = _remembered[key] = list(_picked_in(figures, channel_id, stretch))
        yield from (each for each in found if asked.start <= each.interval.start < asked.end)


def _around(stretch: Interval) -> Interval:
    return Interval(stretch.start - DAY_MINUTES, stretch.end + DAY_MINUTES)


def _picked_in(figures: StoredFigures, channel_id: str, stretch: Interval) -> Iterator[Observation]:
    own, settings = figures.stack.quality.of(channel_id), figures.stack.quality.qal3
    every, window = figures.stack.channels[channel_id].every_minutes, _around(stretch)
    series = figures.read(window, [channel_id]).track(channel_id, window).series(window.start)
    if not np.any(series.statuses == Status.CALIBRATION):
        return
    if clock.now_minute() > series.minutes[-1] + settings.gap_minutes + every:
        # The last session has ended, even if no reading has come since.
        series = Series.joined([series, Series.of([window.end], [np.nan], Status.NONE)])
    for session in sessions(series, settings.gap_minutes, every):
        if stretch.start <= session.interval.start < stretch.end:
            references = _references(figures, channel_id, session.interval.start)
            zero, span, problem = pick(session, *references, max(own.s_zero or 0, own.s_span or 0), settings)
            yield Observation(session.interval, _readings(zero, span, *references), comment=problem)


def _references(figures: StoredFigures, channel_id: str, minute: int) -> tuple[float, float]:
    settings = figures.stack.quality
    zero_signal = settings.zero_signal(figures.stack, channel_id)
    return settings.of(channel_id).references_on(local_day(minute, figures.zone), zero_signal)


def _readings(
    zero: float | None, span: float | None, zero_reference: float, span_reference: float
) -> dict[LevelName, tuple[float, float]]:
    readings: dict[LevelName, tuple[float, float]] = {}
    if zero is not None:
        readings["zero"] = zero, zero_reference
    if span is not None:
        readings["span"] = span, span_reference
    return readings
