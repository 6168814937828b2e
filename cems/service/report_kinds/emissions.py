"""A stack's daily, monthly or yearly report as one that can be issued."""

from collections.abc import Sequence

from cems.service.averages import Average
from cems.service.evidence.issued import Figure
from cems.service.evidence.stamps import Subject
from cems.service.figures import StoredFigures
from cems.service.reports.emissions import EmissionsReport, emissions_report
from cems.store.database import Transaction

# A validated value stops at 0, so the standardised one can change without it.
_OF_AN_AVERAGE = ("status", "standardised", "validated", "limit")


def document(tx: Transaction, subject: Subject) -> EmissionsReport:
    return emissions_report(StoredFigures(tx, subject.sites(tx)[0]), subject.period)


def figures(document: EmissionsReport) -> dict[str, Figure]:
    found: dict[str, Figure] = {"incomplete": document.incomplete}
    shorts = document.shorts if document.every == "day" else []
    lists: dict[str, Sequence[Average]] = {
        "%Y": document.years,
        "%Y-%m": document.months,
        "%Y-%m-%d": document.days,
        "%H:%M%z": shorts,
    }
    for pattern, averages in lists.items():
        for each in averages:
            name = f"{each.pollutant} {each.start:{pattern}}"
            found |= {f"{name} {key}": getattr(each, key) for key in _OF_AN_AVERAGE}
    found |= {f"{day.pollutant} {day.start:%Y-%m-%d} warning": day.warning for day in document.days}
    for check in document.checks:
        name = f"{check.pollutant or 'stack'} {check.check}"
        found |= {f"{name} value": check.value, f"{name} verdict": check.verdict}
    for account in document.time_accounts:
        found[f"{account.pollutant} lost hours"] = account.lost_hours
        found[f"{account.pollutant} abnormal hours"] = account.hours["abnormal"]
    found |= {f"{state} hours": hours for state, hours in document.state_hours.items()}
    return found | {f"{load.pollutant} kg": load.kg for load in document.loads}
