"""Annual reports as they were issued."""

from typing import TypeVar

from pydantic import Field

from cems.models import Model
from cems.service.evidence.issued import (
    ChangedFigure,
    IssuedReport,
    changed_reports,
    issued_document,
    list_issued,
)
from cems.store.database import Store, Transaction


class Issuable(Model):
    issued: IssuedReport | None = None
    """Null for a draft. Otherwise the figures are frozen as they were issued."""
    changes: list[ChangedFigure] = Field(default_factory=list)
    """Once issued: the figures that the record would now give otherwise."""


D = TypeVar("D", bound=Issuable)


def as_issued(tx: Transaction, model: type[D], issued: IssuedReport) -> D:
    document = model.model_validate_json(issued_document(tx, issued.plant, issued.id))
    document.issued = issued
    return document


def last_issued(
    tx: Transaction, model: type[D], plant_id: str, kind: str, year: int, **options: str
) -> D | None:
    found = [each for each in list_issued(tx, plant_id, kind) if (each.year, each.options) == (year, options)]
    return as_issued(tx, model, found[-1]) if found else None


def with_changes(store: Store, document: D) -> D:
    """Call it outside a transaction."""
    if issued := document.issued:
        changed = {each.report.id: each.changes for each in changed_reports(store, issued.plant)}
        document.changes = changed.get(issued.id, [])
    return document
