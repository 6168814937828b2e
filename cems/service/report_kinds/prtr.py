"""The PRTR return as a report that can be issued."""

from cems.service.annual.prtr import PrtrReturn, draft_return
from cems.service.evidence.issued import Figure
from cems.service.evidence.stamps import Subject
from cems.service.sites import load_plant
from cems.store.database import Transaction


def document(tx: Transaction, subject: Subject) -> PrtrReturn:
    european = subject.options.get("register") == "eu"
    return draft_return(tx, load_plant(tx, subject.plant), subject.year, "eu" if european else "spain")


def figures(document: PrtrReturn) -> dict[str, Figure]:
    """As reported, so that a change which the rounding hides alarms nobody."""
    found: dict[str, Figure] = {
        "clinker tonnes": document.facility.clinker_tonnes,
        "cement tonnes": document.facility.cement_tonnes,
    }
    for line in document.items:
        found |= {
            f"{line.code} kg": line.kg,
            f"{line.code} accidental kg": line.accidental_kg,
            f"{line.code} class": line.determination,
            f"{line.code} method": line.method,
            f"{line.code} over threshold": line.over_threshold,
        }
    return found
