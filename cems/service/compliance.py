"""The year's compliance as documents."""

from pydantic import Field

from cems import clock
from cems.core.compliance import Bound, CheckName, Verdict, year_checks
from cems.core.setup import COMPLETE_SHARE, recorded_share
from cems.models import Model
from cems.service.figures import Figures
from cems.times import year_interval


class ComplianceCheck(Model):
    """One of a year's checks."""

    pollutant: str | None = Field(examples=["NOx"])
    """Null for a check of the whole stack."""
    check: CheckName
    value: float | None = Field(examples=[1])
    """A share from 0 to 1, a number of days, or hours; null where nothing could be judged."""
    passes_when: Bound
    """How `value` must stand to `limit`."""
    limit: float = Field(examples=[1])
    verdict: Verdict
    source: str
    """Where the limit comes from."""
    recorded: float
    """The share of the year, up to the present, that lies in the stack's span."""
    incomplete: bool
    """`recorded` is under 0.999."""
    provisional: bool
    """The year ends after the record does."""


def compliance(figures: Figures, year: int) -> list[ComplianceCheck]:
    interval = year_interval(year, figures.zone)
    recorded = recorded_share(interval, figures.span, clock.now_minute())
    found = []
    for check in year_checks(figures.stack, year, figures.results(interval), recorded):
        source = "A choice of cems; no law fixes it" if check.check == "record" else "The permit"
        found.append(
            ComplianceCheck(
                pollutant=check.pollutant,
                check=check.check,
                value=check.value,
                passes_when=check.passes_when,
                limit=check.limit,
                verdict=check.verdict,
                source=figures.stack.source_of(check.setting) if check.setting else source,
                recorded=recorded,
                incomplete=recorded < COMPLETE_SHARE,
                provisional=interval.end > figures.span.end,
            )
        )
    return found
