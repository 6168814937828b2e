"""The CO2 that a PRTR return takes from the emissions trading report."""

from dataclasses import replace

from cems.annual.ets.document import EtsItem, EtsReport
from cems.annual.facts import Co2, PlantYear


def with_trading(facts: PlantYear, report: EtsReport) -> PlantYear:
    """Unchanged where the report has no source of CO2, or only stacks with no record in the year."""
    reported = {each.source: each for each in report.items if each.reported and each.gas == "CO2"}
    stacks = [each for each in report.measurements if each.gas == "CO2" and each.source in reported]
    streams = [each for each in report.streams if each.source in reported]
    if not streams and not any(each.recorded for each in stacks):
        return facts
    if report.totals.co2_without_biomass_tonnes is None:
        blockers = (each.message for each in report.findings if each.level == "blocker")
        return replace(facts, co2_problem=next(blockers, "`cems ets` says why"))

    def share(items: list[EtsItem], covered: list[str]) -> Co2:
        kg = sum(each.tonnes_with_biomass or 0 for each in items) * 1000
        return Co2(kg, sum(each.biomass_tonnes or 0 for each in items) * 1000, covered, not report.ready)

    shares = []
    if stacks:
        names = [each.source for each in stacks]
        measured = share([reported[name] for name in names], names)._replace(
            filled_kg=sum(each.substituted_tonnes for each in stacks) * 1000,
            biomass_stated=all(each.biomass_from for each in stacks),
        )
        shares.append(measured)
    if streams:
        named = [name for each in streams for name in each.stacks]
        shares.append(share([reported[each.source] for each in streams], named))
    return replace(facts, co2=shares)
