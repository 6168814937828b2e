"""The annual emissions report as one that can be issued."""

from cems.service.ets.report import AnnualEmissions, draft_report
from cems.service.evidence.issued import Figure
from cems.service.evidence.stamps import Subject
from cems.store.database import Transaction


def document(tx: Transaction, subject: Subject) -> AnnualEmissions:
    return draft_report(tx, subject.plant, subject.year)


def figures(document: AnnualEmissions) -> dict[str, Figure]:
    found: dict[str, Figure] = {name.replace("_", " "): value for name, value in document.totals}
    for item in document.items:
        name = f"{item.source} {item.gas}"
        found |= {f"{name} tonnes": item.tonnes, f"{name} reported": item.reported}
        if item.approach == "measurement":
            found[f"{name} substituted hours"] = item.substituted_hours
    return found
