"""Corrections: proposed by one person, approved by another, and withdrawn but never deleted.

Regulation (EU) 2018/2066, Articles 62 and 64.
"""

from datetime import datetime, tzinfo

from pydantic import Field

from cems import clock
from cems.errors import Conflict, NotFound
from cems.models import Model
from cems.readings import Series
from cems.service.evaluation import fresh, mark_changed
from cems.service.evidence.differences import Difference, compare
from cems.service.evidence.overlaid import OverlaidFigures
from cems.service.evidence.proposals import Proposal, checked, checked_reason
from cems.service.evidence.second_person import require_second_person
from cems.service.figures import StoredFigures
from cems.service.overlays import (
    CORRECTIONS,
    VALUES_KIND,
    Act,
    CorrectionKind,
    CorrectionStatus,
    DeclaredState,
    StoredCorrection,
    approved_corrections,
    overlays_of,
    stored_values,
    values_text,
)
from cems.service.sites import Site, StackRef, load_plant, site_of
from cems.service.tokens import Proof, name_key
from cems.store import records
from cems.store.database import Store, Transaction
from cems.times import ALWAYS, DAY_MINUTES, Interval, local_day, to_time, whole_days, year_interval

_MAX_DAYS_OF_SHORT_AVERAGES = 7


class Correction(Model):
    id: int = Field(examples=[1])
    """Its number in the plant."""
    stack: str = Field(examples=["kiln"])
    kind: CorrectionKind
    start: datetime
    end: datetime
    channel: str | None
    state: DeclaredState | None
    readings: int
    """How many values it adopts or supplies."""
    reason: str
    status: CorrectionStatus
    """Only an approved correction counts."""
    proposed_by: str
    proposed_at: datetime
    approved_by: str | None
    approved_at: datetime | None
    approved_with: Proof | None
    """What showed who the approver is: a user's `password`, a `token`, or a `name` taken on trust."""
    waived: bool
    """Its author approved it, as the plant file allowed at the time."""
    ended_by: str | None
    """Who rejected or withdrew it."""
    ended_at: datetime | None
    ended_reason: str | None


def propose(tx: Transaction, site: Site, author: str, proposal: Proposal) -> Correction:
    """For a writer that has locked the stack. Nothing changes until the correction is approved."""
    correction, values = checked(tx, site, author, proposal)
    if values is not None and correction.values_sha256:
        draft = records.Draft(correction.values_sha256, values_text(values), site.ref.stack)
        records.put(tx, author, "correction_values_kept", site.ref.plant, VALUES_KIND, [draft])
    number = int(records.next_key(tx, site.ref.plant, CORRECTIONS.kind))
    return _put(tx, site, author, number, correction)


def propose_correction(store: Store, ref: StackRef, author: str, proposal: Proposal) -> Correction:
    with store.write() as tx:
        return propose(tx, site_of(tx, ref, lock=True), author, proposal)


def approve_correction(
    store: Store, plant: str, number: int, author: str, proof: Proof = "name"
) -> Correction:
    with store.write() as tx:
        site, correction = _locked(tx, plant, number, "approved", "proposed")
        if site.plant.identity.second_approval:
            require_second_person(tx, plant, correction.proposed.author, author, proof)
        own = name_key(author) == name_key(correction.proposed.author)
        if correction.channel is not None:
            site.require_channel(correction.channel)
        approved = {"status": "approved", "approved": _act(author), "approved_with": proof, "waived": own}
        _mark(tx, site, correction)
        return _put(tx, site, author, number, correction.model_copy(update=approved))


def reject_correction(store: Store, plant: str, number: int, author: str, reason: str) -> Correction:
    with store.write() as tx:
        site, correction = _locked(tx, plant, number, "rejected", "proposed")
        rejected = {"status": "rejected", "ended": _act(author, checked_reason(reason))}
        return _put(tx, site, author, number, correction.model_copy(update=rejected))


def withdraw_correction(store: Store, plant: str, number: int, author: str, reason: str) -> Correction:
    """The figures go back to what the readings give."""
    with store.write() as tx:
        site, correction = _locked(tx, plant, number, "withdrawn", "proposed", "approved")
        if correction.status == "approved":
            _mark(tx, site, correction)
        withdrawn = {"status": "withdrawn", "ended": _act(author, checked_reason(reason))}
        return _put(tx, site, author, number, correction.model_copy(update=withdrawn))


def get_correction(tx: Transaction, plant: str, number: int) -> Correction:
    zone = load_plant(tx, plant).zone
    ref, correction = _found(tx, plant, number)
    return _described(number, ref.stack, correction, zone)


def list_corrections(
    tx: Transaction,
    plant: str,
    stack: str | None = None,
    status: CorrectionStatus | None = None,
    interval: Interval = ALWAYS,
) -> list[Correction]:
    """Those that have a minute in `interval`, by number."""
    zone = (load_plant(tx, plant) if stack is None else site_of(tx, StackRef(plant, stack))).zone
    found = [
        _described(int(record.key), record.stack or "", each, zone)
        for each, record in CORRECTIONS.current(tx, plant, stack)
        if status in (None, each.status) and each.interval.clip(interval).minutes
    ]
    return sorted(found, key=lambda correction: correction.id)


def preview_proposal(store: Store, ref: StackRef, proposal: Proposal) -> list[Difference]:
    """What would change if this were proposed and approved. Nothing is stored."""
    with fresh(store, ref) as figures:
        return _effect(figures, *checked(figures.tx, figures.site, "", proposal))


def preview_correction(store: Store, plant: str, number: int) -> list[Difference]:
    """The figures without a correction, beside the figures with it, whatever its status."""
    with store.read() as tx:
        ref, _ = _found(tx, plant, number)
    with fresh(store, ref) as figures:
        _, correction = _found(figures.tx, plant, number)
        return _effect(figures, correction, stored_values(figures.tx, plant, correction), number)


def _effect(
    figures: StoredFigures, correction: StoredCorrection, values: Series | None, number: int | None = None
) -> list[Difference]:
    """Over the whole years that it touches, since checks and loads are by year."""
    if approved := correction.status == "approved":
        overlays = [
            overlay
            for each, record in approved_corrections(figures.tx, figures.site)
            if record.key != str(number)
            for overlay in overlays_of(each, stored_values(figures.tx, figures.site.ref.plant, each))
        ]
    else:
        overlays = [*figures.setup.overlays, *overlays_of(correction, values)]
    other = OverlaidFigures(figures, overlays, correction.interval)
    before, after = (other, figures) if approved else (figures, other)
    touched = other.differing.hull(correction.interval)
    first, last = (local_day(at, figures.zone).year for at in (touched.start, touched.end - 1))
    years = year_interval(first, figures.zone).hull(year_interval(last, figures.zone))
    days = whole_days(correction.interval, figures.zone)
    few_days = days.minutes <= _MAX_DAYS_OF_SHORT_AVERAGES * DAY_MINUTES + 60
    return compare(before, after, years, short_within=days if few_days else None, days_within=touched)


def _act(author: str, reason: str | None = None) -> Act:
    return Act(author=author, time_s=int(clock.now_seconds()), reason=reason)


def _found(tx: Transaction, plant: str, number: int) -> tuple[StackRef, StoredCorrection]:
    load_plant(tx, plant)
    correction, record = CORRECTIONS.get(tx, plant, str(number))
    if record.stack is None:
        raise NotFound(f"correction {number} names no stack; run `cems verify`")
    return StackRef(plant, record.stack), correction


def _locked(
    tx: Transaction, plant: str, number: int, becoming: str, *allowed: CorrectionStatus
) -> tuple[Site, StoredCorrection]:
    site = site_of(tx, _found(tx, plant, number)[0], lock=True)
    # Read again: another writer may have had the lock first.
    _, correction = _found(tx, plant, number)
    if correction.status not in allowed:
        raise Conflict(f"correction {number} is {correction.status}, so it cannot be {becoming} now")
    return site, correction


def _mark(tx: Transaction, site: Site, correction: StoredCorrection) -> None:
    if correction.kind != "accident":
        mark_changed(tx, site, [correction.interval])


def _put(tx: Transaction, site: Site, author: str, number: int, correction: StoredCorrection) -> Correction:
    described = _described(number, site.ref.stack, correction, site.zone)
    minute = correction.start_minute if correction.status == "approved" else None
    draft = CORRECTIONS.draft(str(number), correction, site.ref.stack, minute)
    detail = {"correction": described.model_dump(mode="json", exclude_none=True, exclude={"stack"})}
    CORRECTIONS.put(tx, author, f"correction_{correction.status}", site.ref.plant, [draft], detail)
    return described


def _described(number: int, stack: str, correction: StoredCorrection, zone: tzinfo) -> Correction:
    proposed, approved, ended = correction.proposed, correction.approved, correction.ended
    return Correction(
        id=number,
        stack=stack,
        start=to_time(correction.start_minute, zone),
        end=to_time(correction.end_minute, zone),
        reason=proposed.reason or "",
        proposed_by=proposed.author,
        proposed_at=to_time(proposed.time_s // 60, zone),
        approved_by=approved and approved.author,
        approved_at=approved and to_time(approved.time_s // 60, zone),
        ended_by=ended and ended.author,
        ended_at=ended and to_time(ended.time_s // 60, zone),
        ended_reason=ended and ended.reason,
        **correction.model_dump(
            include={"kind", "channel", "state", "readings", "status", "approved_with", "waived"}
        ),
    )
