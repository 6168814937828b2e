"""Conflicts, corrections, and what other settings would have given."""

from operator import attrgetter
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from api.http.access import Editor, Viewer
from api.http.common import PLANT, STACK, Db, End, PlantId, Ref, Start
from api.http.lists import Listed, listing
from cems.models import Input
from cems.plant.parse import MAX_FILE_BYTES
from cems.plant.rules import PresetName
from cems.service.evaluation import fresh
from cems.service.evidence import conflicts, corrections
from cems.service.evidence.conflicts import ConflictingReading
from cems.service.evidence.corrections import Correction
from cems.service.evidence.differences import Difference
from cems.service.evidence.proposals import Proposal, Reason
from cems.service.evidence.what_if import what_if
from cems.service.overlays import CorrectionStatus
from cems.service.sites import load_plant, site_of
from cems.times import ALWAYS, parse_interval

router = APIRouter(tags=["Corrections"])

CORRECTION = PLANT + "/corrections/{id}"

Number = Annotated[
    int, Path(alias="id", ge=1, le=10**9, description="The correction's number.", examples=[1])
]


class OtherSettings(Input):
    toml: str | None = Field(None, max_length=MAX_FILE_BYTES)
    """The text of another plant file, which has this stack."""
    rules: PresetName | None = Field(None, examples=["ied-cement"])
    """Another preset. The stack's overrides still hold."""
    start: str | None = Field(None, alias="from", max_length=40, examples=["2025-01-01"])
    """By default, the record's start."""
    end: str | None = Field(None, alias="to", max_length=40, examples=["2026-01-01"])
    """Not included. By default, the record's end."""
    short: bool = False
    """Compare the short-term averages too, for up to a month."""


@router.get(STACK + "/conflicts", **listing(ConflictingReading))
def list_conflicts(
    _: Viewer,
    store: Db,
    ref: Ref,
    listed: Listed,
    start: Start = None,
    end: End = None,
    channel: Annotated[str | None, Query(max_length=64, description="Only this one.")] = None,
) -> Response:
    """Values that came for a minute which had another. They count only once a correction adopts them."""
    with store.read() as tx:
        site = site_of(tx, ref)
        items = conflicts.list_conflicts(tx, site, parse_interval(start, end, site.zone, ALWAYS), channel)
        return listed(items, ConflictingReading, resume_at=attrgetter("time"))


@router.post(STACK + "/corrections", status_code=201)
def propose_correction(caller: Editor, store: Db, ref: Ref, body: Proposal) -> Correction:
    """Nothing changes until it is approved."""
    return corrections.propose_correction(store, ref, caller.name, body)


@router.post(STACK + "/corrections/preview", **listing(Difference))
def preview_proposal(_: Viewer, store: Db, ref: Ref, body: Proposal, listed: Listed) -> Response:
    """The figures that would change if this were proposed and approved. Nothing is stored."""
    return listed(corrections.preview_proposal(store, ref, body), Difference)


@router.get(PLANT + "/corrections", **listing(Correction))
def list_corrections(
    _: Viewer,
    store: Db,
    plant: PlantId,
    listed: Listed,
    stack: Annotated[str | None, Query(max_length=64, description="Only this stack's.")] = None,
    status: CorrectionStatus | None = None,
    start: Start = None,
    end: End = None,
) -> Response:
    """Those that touch the range, by number."""
    with store.read() as tx:
        interval = parse_interval(start, end, load_plant(tx, plant).zone, ALWAYS)
        return listed(corrections.list_corrections(tx, plant, stack, status, interval), Correction)


@router.get(CORRECTION)
def get_correction(_: Viewer, store: Db, plant: PlantId, number: Number) -> Correction:
    with store.read() as tx:
        return corrections.get_correction(tx, plant, number)


@router.get(CORRECTION + "/preview", **listing(Difference))
def preview_correction(_: Viewer, store: Db, plant: PlantId, number: Number, listed: Listed) -> Response:
    """The figures without the correction beside those with it, whatever its status."""
    return listed(corrections.preview_correction(store, plant, number), Difference)


@router.post(CORRECTION + "/approval")
def approve_correction(caller: Editor, store: Db, plant: PlantId, number: Number) -> Correction:
    """Put it in force.

    Refused to its proposer and, where the plant has users who may approve, to any token: one of them signs
    in. `second_approval = false` in the plant file lifts both rules.
    """
    return corrections.approve_correction(store, plant, number, caller.name, caller.proof)


@router.post(CORRECTION + "/rejection")
def reject_correction(caller: Editor, store: Db, plant: PlantId, number: Number, body: Reason) -> Correction:
    """Turn a proposal down. It stays on record."""
    return corrections.reject_correction(store, plant, number, caller.name, body.reason)


@router.post(CORRECTION + "/withdrawal")
def withdraw_correction(
    caller: Editor, store: Db, plant: PlantId, number: Number, body: Reason
) -> Correction:
    """Take it out of force. It stays on record."""
    return corrections.withdraw_correction(store, plant, number, caller.name, body.reason)


@router.post(STACK + "/what-if", **listing(Difference))
def evaluate_what_if(_: Viewer, store: Db, ref: Ref, body: OtherSettings, listed: Listed) -> Response:
    """The figures that would differ under another plant file or preset. Nothing is stored."""
    with fresh(store, ref) as figures:
        interval = figures.interval(body.start, body.end)
        return listed(what_if(figures, interval, body.toml, body.rules, short=body.short), Difference)
