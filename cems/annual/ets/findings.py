"""What keeps a report from being issued, and what its reader should know."""

from collections.abc import Iterator

from cems.annual.ets.calculation import Calculated
from cems.annual.ets.document import EtsFinding, EtsReport
from cems.annual.ets.year import TradingYear, sum_known
from cems.core.setup import COMPLETE_SHARE
from cems.numbers import above
from cems.plant.ets import approach_of

_IDENTITY = ("permit", "operator", "address", "verifier", "verifier_address", "plans")
# The text that gives the global warming potential applies from this year.
_GWP_FROM = 2021


def findings_of(year: TradingYear, report: EtsReport) -> list[EtsFinding]:
    """Blockers first."""
    found = [*_of_year(year, report), *_of_stacks(year, report), *_of_plan(year, report)]
    for name, result in year.calculated.items():
        found += _of_stream(year, name, result)
    return sorted(found, key=lambda finding: finding.level)


def _finding(source: str | None, message: str, blocks: bool = False) -> EtsFinding:
    return EtsFinding(level="blocker" if blocks else "warning", source=source, message=message)


def _of_year(year: TradingYear, report: EtsReport) -> Iterator[EtsFinding]:
    if report.provisional:
        yield _finding(
            None, f"{year.year} has not ended, so its figures and substitutes are provisional", True
        )
    if not any(item.reported and item.gas == "CO2" for item in report.items):
        yield _finding(
            None, "no CO2 is reported; give a stack CO2 and flow channels, or write [ets.streams]", True
        )
    books = year.books
    dated = {row.stream for row in books.deliveries if row.date.year == year.year}
    for name in sorted(dated - set(year.calculated)):
        message = (
            f"it has deliveries in {year.year}, but is no stream of that year; restore it or withdraw them"
        )
        yield _finding(name, message, True)
    if lacking := [key for key in _IDENTITY if not getattr(report.installation, key)]:
        yield _finding(None, f"the annual report needs these under [ets]: {', '.join(lacking)}")
    counts_n2o = any(item.gas == "N2O" and item.reported for item in report.items)
    if counts_n2o and year.year < _GWP_FROM and year.plant.ets.n2o_gwp is None:
        yield _finding(
            None, f"N2O counts × {year.n2o_gwp:g} as from {_GWP_FROM}; write that year's as n2o_gwp"
        )


def _of_stacks(year: TradingYear, report: EtsReport) -> Iterator[EtsFinding]:
    for item in report.items:
        if item.approach == "measurement":
            for name, parameter in year.measured[item.source, item.gas].parameters.items():
                if "open" in parameter.filled and (count := int(parameter.filled["open"].sum())):
                    remedy = (
                        "enter flows from a mass or energy balance, or give the plan a flow_balance"
                        if name == "flow"
                        else "a substitute needs two valid hours in the year"
                    )
                    message = f"{item.gas} has an open gap: {count} h without a valid {name}; {remedy}"
                    yield _finding(item.source, message, item.reported)
    for stack_id, record in year.records.items():
        if (recorded := year.recorded(stack_id)) < COMPLETE_SHARE:
            message = f"only {recorded:.1%} of the time is recorded; import the rest, or declare it off"
            yield _finding(stack_id, message, any(i.reported for i in report.items if i.source == stack_id))
        if count := int(record.hours.on_peripheral_substitute.sum()):
            yield _finding(
                stack_id, f"{count} h rest on a fixed substitute for moisture, temperature or pressure"
            )
        entry = year.plant.ets.of_stack(stack_id)
        if entry.biomass_fraction and entry.sustainable_fraction is None:
            yield from _unproven_biomass(year, stack_id)
    for outage in report.outages:
        yield _finding(
            outage.source,
            f"{outage.parameter} was out of service for {outage.hours} operating hours from "
            f"{outage.start:%Y-%m-%d %H:%M}; tell the authority of over {year.law.outage_days} days",
        )


def _unproven_biomass(year: TradingYear, source: str) -> Iterator[EtsFinding]:
    if not year.law.presumed_sustainable(year.year):
        yield _finding(source, "biomass with no sustainable_fraction counts as fossil; give it to deduct it")


def _of_plan(year: TradingYear, report: EtsReport) -> Iterator[EtsFinding]:
    for group in year.groups:
        stack_id, measuring = group.stacks[0], year.measuring(group)
        if not group.streams and approach_of(year.plant, stack_id) == "calculation":
            yield _finding(
                stack_id, "it is reported by calculation, but no stream names it in its stacks", True
            )
        elif not group.streams:
            yield _finding(stack_id, "no stream names it, so its measured CO2 is not corroborated")
        elif unmeasured := [name for name in group.stacks if name not in measuring]:
            yield _finding(
                stack_id, f"its streams also leave by {', '.join(unmeasured)}, which is not measured"
            )
        measured = sum_known([year.measured_tonnes(name) for name in measuring])
        biomass = sum(year.calculated[name].biomass_tonnes or 0 for name in group.streams)
        if measured is not None and above(biomass, measured):
            blocks = approach_of(year.plant, stack_id) == "measurement"
            yield _finding(stack_id, "its streams give more biomass CO2 than all that was measured", blocks)
    processes = [
        each.stream for each in year.calculated.values() if each.stream.kind in ("clinker", "carbonates")
    ]
    covered = {name for stream in processes for name in (*stream.stacks, *stream.clinker_kilns)}
    for kiln in sorted({each.kiln for each in year.books.production if each.tonnes} - covered):
        if kiln in year.plant.stacks and approach_of(year.plant, kiln) == "calculation":
            yield _finding(kiln, "it made clinker, but no stream of method A or B names it", True)
    for row in report.corroboration:
        difference, allowed = row.difference_percent or 0, year.plant.ets.corroboration_percent
        if row.period != "month" and row.complete and above(abs(difference), allowed):
            message = f"measured CO2 differs from calculated by {difference:+.1f} %, more than {allowed:g} %"
            yield _finding(row.stacks[0], message)
    for check in report.checks:
        if check.verdict == "fail":
            yield _finding(check.source, f"{check.check} ({check.subject}): {check.detail}")


def _of_stream(year: TradingYear, name: str, result: Calculated) -> Iterator[EtsFinding]:
    if result.problem or not result.amount:
        yield _finding(name, result.problem or "it has no amount", True)
        return
    for month, amount in enumerate(result.amount.months, 1):
        if amount is not None and amount < 0:
            yield _finding(name, f"its balance is negative in month {month}; check that month's stocks")
    if any(
        lot.rates.biomass_fraction and lot.values["sustainable_fraction"].origin == "default"
        for lot in result.lots
    ):
        yield from _unproven_biomass(year, name)
    batches = {entry.batch.casefold() for entry in result.amount.entries if entry.batch}
    if strays := sorted({a.batch for a in result.analyses if a.batch and a.batch.casefold() not in batches}):
        yield _finding(name, f"no amount of this year is of these analysed batches: {', '.join(strays[:10])}")
    counts_carbon = result.stream.kind == "carbonates" and any("carbon" in lot.values for lot in result.lots)
    for other_name, other in year.calculated.items() if counts_carbon else []:
        if other.stream.kind == "non_carbonate_carbon" and set(other.stream.stacks) & set(
            result.stream.stacks
        ):
            yield _finding(
                name, f"it counts non-carbonate carbon; make sure that '{other_name}' is other material"
            )
