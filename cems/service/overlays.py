"""Corrections as they are stored, and the approved ones as the method takes them."""

import hashlib
from typing import Literal

import orjson

from cems.core.setup import Overlay, State
from cems.errors import Conflict
from cems.models import Model
from cems.readings import Series
from cems.service.shelf import Kept, Shelf
from cems.service.sites import Site
from cems.service.tokens import Proof
from cems.store import records
from cems.store.database import Transaction
from cems.store.stale import merged
from cems.times import ALWAYS, Interval

CorrectionKind = Literal["invalidate", "adopt", "supply", "declare", "accident"]
CorrectionStatus = Literal["proposed", "approved", "rejected", "withdrawn"]
DeclaredState = Literal["off", "startup", "normal", "shutdown", "trial"]

VALUES_KIND = "correction_values"
_MAX_CACHED_READINGS = 2_000_000


class Act(Model):
    author: str
    time_s: int
    reason: str | None = None


class StoredCorrection(Model):
    kind: CorrectionKind
    start_minute: int
    end_minute: int
    channel: str | None = None
    state: DeclaredState | None = None
    readings: int = 0
    values_sha256: str | None = None
    """Names the record with the adopted or supplied values, which is kept once for all versions."""
    status: CorrectionStatus = "proposed"
    proposed: Act
    approved: Act | None = None
    approved_with: Proof | None = None
    waived: bool = False
    ended: Act | None = None

    @property
    def interval(self) -> Interval:
        return Interval(self.start_minute, self.end_minute)


CORRECTIONS = Shelf("correction", StoredCorrection)

_values: dict[str, Series] = {}


def approved_corrections(tx: Transaction, site: Site) -> list[Kept[StoredCorrection]]:
    """In the order of their approval. Only an approved version has a `minute` to be found by."""
    return CORRECTIONS.current(tx, *site.ref, within=ALWAYS)


def overlays_in_force(tx: Transaction, site: Site) -> list[Overlay]:
    laid = []
    for correction, _ in approved_corrections(tx, site):
        laid += overlays_of(correction, stored_values(tx, site.ref.plant, correction))
    return laid


def accident_intervals(tx: Transaction, site: Site) -> list[Interval]:
    """The approved accidents in order of time, with those that meet joined so that no minute counts twice."""
    return merged(each.interval for each, _ in approved_corrections(tx, site) if each.kind == "accident")


def overlays_of(correction: StoredCorrection, values: Series | None) -> list[Overlay]:
    """None for an accident, which changes no average and no load."""
    if correction.kind == "accident":
        return []
    state = State[correction.state.upper()] if correction.state else None
    return [Overlay(correction.kind, correction.interval, correction.channel, state, values)]


def values_text(values: Series) -> str:
    return orjson.dumps([values.minutes.tolist(), values.values.tolist(), values.statuses.tolist()]).decode()


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def stored_values(tx: Transaction, plant: str, correction: StoredCorrection) -> Series | None:
    if (digest := correction.values_sha256) is None:
        return None
    if (values := _values.get(digest)) is None:
        record = records.get(tx, plant, VALUES_KIND, digest)
        if record is None or record.body is None or text_digest(record.body) != digest:
            raise Conflict(f"the values of a correction of '{plant}' are lost or changed; run `cems verify`")
        values = Series.of(*orjson.loads(record.body))
        if sum(map(len, list(_values.values()))) > _MAX_CACHED_READINGS:
            _values.clear()
        _values[digest] = values
    return values
