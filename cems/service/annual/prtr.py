"""A plant's PRTR return."""

from collections.abc import Callable

from pydantic import ConfigDict, Field

from cems.annual.facts import PlantYear
from cems.annual.lines import Line, all_lines, for_register
from cems.annual.review import Finding, review
from cems.annual.trading import with_trading
from cems.errors import Conflict
from cems.models import Model
from cems.plant.model import Plant
from cems.plant.prtr import DetectionRule, Register
from cems.plant.substances import substances
from cems.service.annual.frozen import Issuable, as_issued, last_issued, with_changes
from cems.service.annual.years import fresh_plant, plant_year
from cems.service.ets.report import ets_report_in
from cems.service.evidence.issued import File, issue_report
from cems.service.evidence.stamps import Stamp, Subject
from cems.service.sites import load_plant
from cems.store.database import Store, Transaction
from cems.times import FIRST_YEAR


class Facility(Model):
    """Who reports, and what was made. Null is not known."""

    name: str
    company: str | None
    country: str | None
    local_id: str | None
    namespace: str | None
    employees: int | None
    operating_hours: float | None
    """Of the stack that ran longest."""
    clinker_tonnes: float | None
    cement_tonnes: float | None
    production_unit: str


class PrtrReturn(Issuable):
    """A plant's releases to air in a year."""

    model_config = ConfigDict(serialize_by_alias=True)

    plant: str
    year: int
    register_name: Register = Field(alias="register")
    detection_rule: DetectionRule
    facility: Facility
    items: list[Line]
    next: None = None
    """Always null: a return is one page."""
    findings: list[Finding]
    """What a reviewer would ask about."""


def draft_return(tx: Transaction, plant: Plant, year: int, register: Register | None = None) -> PrtrReturn:
    """The return as the record gives it now. In `tx`, none of the plant's stacks may be stale."""
    register = register or plant.prtr.default_register
    facts = _facts(tx, plant, year)
    lines = all_lines(facts)
    findings = review(facts, lines, _last_year_kg(tx, plant, year) if facts.over else {})
    if register == "eu":
        unlisted = {name for name, each in substances().items() if each.threshold_kg is None}
        findings = [each for each in findings if each.pollutant not in unlisted]
    hours = [stack.hours for stack in facts.stacks.values() if stack.hours is not None]
    return PrtrReturn(
        plant=plant.id,
        year=year,
        register_name=register,
        detection_rule=plant.prtr.detection_rule,
        facility=Facility(
            name=plant.name,
            operating_hours=max(hours, default=None),
            clinker_tonnes=facts.tonnes("clinker"),
            cement_tonnes=facts.tonnes("cement"),
            **plant.prtr.model_dump(include=set(Facility.model_fields)),
        ),
        items=for_register(lines, register),
        findings=findings,
    )


def _facts(tx: Transaction, plant: Plant, year: int) -> PlantYear:
    return with_trading(plant_year(tx, plant, year), ets_report_in(tx, plant.id, year))


def _last_year_kg(tx: Transaction, plant: Plant, year: int) -> dict[str, float]:
    """As it was issued, or else as the record gives it."""
    if year == FIRST_YEAR:
        return {}
    if frozen := _issued(tx, plant.id, year - 1, "spain") or _issued(tx, plant.id, year - 1, "eu"):
        lines = frozen.items
    else:
        lines = all_lines(_facts(tx, plant, year - 1))
    return {each.code: each.kg for each in lines if each.status == "complete" and each.kg is not None}


def _issued(tx: Transaction, plant_id: str, year: int, register: Register) -> PrtrReturn | None:
    return last_issued(tx, PrtrReturn, plant_id, "prtr", year, register=register)


def prtr_return(
    store: Store, plant_id: str, year: int, register: Register | None = None, draft: bool = False
) -> PrtrReturn:
    """The return as it was last issued; if it never was, or with `draft`, as the record gives it now."""
    with store.read() as tx:
        register = register or load_plant(tx, plant_id).prtr.default_register
        frozen = None if draft else _issued(tx, plant_id, year, register)
    if frozen:
        return with_changes(store, frozen)
    with fresh_plant(store, plant_id) as (tx, plant):
        return draft_return(tx, plant, year, register)


def issue_return(
    store: Store,
    author: str,
    plant_id: str,
    year: int,
    register: Register | None,
    accept_findings: bool,
    render: Callable[[PrtrReturn, Stamp], File],
) -> PrtrReturn:
    """Freeze the return with the file that `render` makes. Issuing again supersedes it; the old one stays."""

    def reviewed(document: PrtrReturn, stamp: Stamp) -> File:
        if all(line.kg is None for line in document.items):
            raise Conflict(f"the return of {year} has no figure at all, so there is nothing to issue")
        if document.findings and not accept_findings:
            listed = "".join(f"\n- {each}" for each in document.findings)
            raise Conflict(f"the return has findings; mend them, or issue it with accept-findings:{listed}")
        return render(document, stamp)

    with store.read() as tx:
        register = register or load_plant(tx, plant_id).prtr.default_register
    subject = Subject(kind="prtr", plant=plant_id, period=str(year), options={"register": register})
    report = issue_report(store, author, subject, reviewed)
    with store.read() as tx:
        return as_issued(tx, PrtrReturn, report)
