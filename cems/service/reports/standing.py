"""What all reports share: whose they are, and the state of the record from which they were made."""

from typing import Generic, TypeVar

from pydantic import BaseModel, Field

from cems.models import Model
from cems.service.evidence.issued import ChangedFigure, IssuedReport
from cems.service.evidence.stamps import Stamp
from cems.service.sites import Site

D = TypeVar("D", bound=BaseModel)


class StackHeading(Model):
    plant: str = Field(examples=["valle"])
    plant_name: str
    stack: str = Field(examples=["kiln"])
    stack_name: str
    timezone: str
    o2_reference: float | None


class Stamped(Model, Generic[D]):
    """A report with its stamp: a draft as the record gives it now, or as it was issued."""

    report: D
    stamp: Stamp
    issued_by: str | None = None
    """Null for a draft."""
    issued: IssuedReport | None = None
    changes: list[ChangedFigure] = Field(default_factory=list)
    """Of an issued report: the figures that the record would now give otherwise."""


def heading_of(site: Site) -> StackHeading:
    return StackHeading(
        plant=site.ref.plant,
        plant_name=site.plant.name,
        stack=site.ref.stack,
        stack_name=site.stack.name or site.ref.stack,
        timezone=site.plant.identity.timezone,
        o2_reference=site.stack.o2_reference,
    )


def as_issued(report: D, issued: IssuedReport, changes: list[ChangedFigure]) -> Stamped[D]:
    stamp = Stamp(**issued.model_dump(include=set(Stamp.model_fields)))
    return Stamped(report=report, stamp=stamp, issued_by=issued.issued_by, issued=issued, changes=changes)
