"""What a reviewer would ask about a return."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from cems.annual.factors import sector_factors
from cems.annual.facts import PlantYear
from cems.annual.lines import FOSSIL_CO2, Line
from cems.annual.sample_limits import verdicts
from cems.annual.specific import by_kiln
from cems.core.setup import COMPLETE_SHARE
from cems.models import Model
from cems.numbers import above

Check = Literal[
    "year_not_over",
    "no_source",
    "missing_part",
    "incomplete_record",
    "presumed_operation",
    "low_coverage",
    "hours",
    "production",
    "silent_stack",
    "sample",
    "not_detected",
    "biomass",
    "last_year",
    "sector_factor",
    "inconsistent",
]
# Operation that is only presumed is worth a question from this share of the operating time.
_PRESUMED_SHARE = 0.01
_HOURS_RATIO = 1.02


class Finding(Model):
    """A question that the return invites. It is not an error: the figure may be right."""

    check: Check
    pollutant: str | None = None
    stack: str | None = None
    message: str

    def __str__(self) -> str:
        place = " on ".join(filter(None, (self.pollutant, self.stack)))
        return f"{place}: {self.message}" if place else self.message


def review(year: PlantYear, lines: Sequence[Line], last_year_kg: Mapping[str, float]) -> list[Finding]:
    """`last_year_kg` is by code, and has only complete figures."""
    found = [] if year.over else [Finding(check="year_not_over", message=f"{year.year} has not ended")]
    found += _production(year)
    if year.co2_problem:
        message = f"the emissions trading report gives no total: {year.co2_problem}"
        found.append(Finding(check="missing_part", pollutant="CO2", message=message))
    if any(share.incomplete for share in year.co2):
        message = "the emissions trading report is not ready; `cems ets` says why"
        found.append(Finding(check="missing_part", pollutant="CO2", message=message))
    if not all(share.biomass_stated for share in year.co2):
        message = "no fuel and no biomass fraction is stated under [ets], so all of it counts as fossil"
        found.append(Finding(check="biomass", pollutant="CO2", message=message))
    for stack_id in year.stacks:
        found += _stack(year, stack_id, lines)
    for line in lines:
        if line.code != FOSSIL_CO2.code:
            found += _line(year, line, last_year_kg.get(line.code))
    return [*found, *_against_the_sector(year), *_fractions(lines)]


def _far(value: float, other: float, ratio: float) -> bool:
    return above(value, other * ratio) or above(other, value * ratio)


def _months(numbers: Sequence[int]) -> str:
    return f"month{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}"


def _production(year: PlantYear) -> Iterator[Finding]:
    if not year.production:
        message = "no production was entered, so no emission factor can be used and no XML written"
        yield Finding(check="production", message=message)
    for (product, stack_id), total in year.production.items():
        others = [each for (made, owner), each in year.production.items() if made == product and owner]
        if total.missing_months and (stack_id or not others):
            message = f"{product} production lacks {_months(total.missing_months)}; enter 0 for a stop"
            yield Finding(check="production", stack=stack_id, message=message)
        if stack_id and stack_id not in year.stacks:
            message = (
                f"it has {product} production but is no longer in the plant file, so its releases are missing"
            )
            yield Finding(check="production", stack=stack_id, message=message)
        if total.sum_of_months is not None:
            message = (
                f"{total.amount:,.0f} t of {product} count; the months add up to {total.sum_of_months:,.0f}"
            )
            yield Finding(check="production", stack=stack_id, message=message)
    for pollutant, factor in year.plant.prtr.factors.items():
        if not any(year.tonnes(factor.per, stack_id) is not None for stack_id in year.stacks):
            message = f"the plant's factor is not used, since no stack has {factor.per} production"
            yield Finding(check="production", pollutant=pollutant, message=message)


def _stack(year: PlantYear, stack_id: str, lines: Sequence[Line]) -> Iterator[Finding]:
    facts, stack = year.stacks[stack_id], year.plant.stacks[stack_id]

    def finding(check: Check, message: str, pollutant: str | None = None) -> Finding:
        return Finding(check=check, stack=stack_id, pollutant=pollutant, message=message)

    if stack.pollutants and facts.recorded < COMPLETE_SHARE:
        yield finding("incomplete_record", f"the record covers {facts.recorded:.1%} of the year")
    if above(facts.unknown_hours, facts.recorded_hours * _PRESUMED_SHARE):
        message = f"{facts.unknown_hours:,.1f} operating hours are only presumed; declare the plant's state"
        yield finding("presumed_operation", message)
    if (hours := facts.entered_hours) and hours.amount == facts.hours:
        if facts.recorded >= COMPLETE_SHARE and _far(hours.amount, facts.recorded_hours, _HOURS_RATIO):
            message = (
                f"samples take the {hours.amount:,.0f} h entered; the record has {facts.recorded_hours:,.0f}"
            )
            yield finding("hours", message)
        if hours.missing_months:
            yield finding(
                "hours", f"operating hours lack {_months(hours.missing_months)}; enter 0 for a stop"
            )
        if hours.sum_of_months is not None:
            yield finding(
                "hours", f"{hours.amount:,.0f} h count; the months add up to {hours.sum_of_months:,.0f}"
            )
    elif facts.samples and not stack.pollutants and facts.recorded and facts.hours_incomplete:
        yield finding("hours", f"operating hours are known for {facts.recorded:.1%} of the year; enter them")
    parts = [part for line in lines for part in (*line.parts, *line.set_aside) if part.stack == stack_id]
    if not parts and facts.hours != 0:
        yield finding("silent_stack", "the stack adds nothing to the return; enter 0 hours if it stood still")
    if year.kilns and stack_id not in year.kilns and "NOx" in stack.pollutants and facts.hours != 0:
        yield finding(
            "production", "it measures NOx but has no clinker; if it is a kiln, enter its production"
        )
    for each in facts.samples:
        if each.problem:
            message = f"the sample of {each.sample.day} is left out: {each.problem}"
            yield finding("sample", message, each.sample.pollutant)
    for held in verdicts(facts.samples, stack.reporting.limits):
        if held.verdict == "exceeded":
            message = f"the sample of {held.start[:10]} is over its limit of {held.limit:g} {held.unit}"
            yield finding("sample", message, held.pollutant)


def _line(year: PlantYear, line: Line, last_year_kg: float | None) -> Iterator[Finding]:
    settings = year.plant.prtr.review

    def finding(check: Check, message: str, stack_id: str | None = None) -> Finding:
        return Finding(check=check, stack=stack_id, pollutant=line.pollutant, message=message)

    if line.status == "gap":
        yield finding("no_source", "there is no figure: no analyser, sample, factor or estimate gives one")
    for part in line.parts:
        if part.kg is None and part.incomplete and (part.source != "none" or line.kg is not None):
            yield finding("missing_part", f"the stack is not in the total: {part.how}", part.stack)
        if part.coverage is not None and above(settings.min_coverage, part.coverage):
            message = (
                f"the analysers measured {part.coverage:.1%} of the operating time; the rest is filled in"
            )
            yield finding("low_coverage", message, part.stack)
        if part.under_detection and (part.waived or (part.kg == 0 and part.operating_hours)):
            outcome = "is not reported" if part.waived else "counts as 0"
            message = f"{part.under_detection} of {part.samples} results are under detection, so it {outcome}"
            yield finding("not_detected", message, part.stack)
    for part in line.set_aside:
        if part.kg is None and part.source in ("continuous", "samples") and part.incomplete:
            yield finding("missing_part", f"its {part.source} source cannot be used: {part.how}", part.stack)
    comparable = year.over and line.status == "complete" and last_year_kg is not None
    if comparable and _far(line.unrounded_kg or 0, last_year_kg or 0, settings.last_year_ratio):
        yield finding("last_year", f"{line.kg:,.10g} kg, against {last_year_kg:,.10g} kg in {year.year - 1}")


def _against_the_sector(year: PlantYear) -> Iterator[Finding]:
    for (stack_id, pollutant), specific in by_kiln(year).items():
        sector, own = sector_factors().get(pollutant), specific.kg_per_t
        if sector and own and not specific.incomplete:
            times = own / sector.kg_per_t
            if _far(times, 1, year.plant.prtr.review.sector_ratio):
                message = f"{own:.3g} kg/t of clinker is {times:.3g} times the sector's factor"
                yield Finding(check="sector_factor", pollutant=pollutant, stack=stack_id, message=message)


def _fractions(lines: Sequence[Line]) -> Iterator[Finding]:
    kg = {line.pollutant: line.unrounded_kg for line in lines if line.unrounded_kg is not None}
    for part, whole in (("PM10", "dust"), ("benzene", "NMVOC")):
        if part in kg and whole in kg and above(kg[part], kg[whole]):
            message = f"it is more than {whole}, of which it is a part"
            yield Finding(check="inconsistent", pollutant=part, message=message)
