"""The parts of a release: what each source gives for a stack, and which of them counts."""

import re
from collections.abc import Iterator, Sequence
from statistics import mode
from typing import Any, Literal

from pydantic import ConfigDict, Field

from cems.annual.activity import Class, Release
from cems.annual.factors import factors_for
from cems.annual.facts import Co2, PlantYear, StackYear
from cems.core.setup import COMPLETE_SHARE
from cems.models import Model
from cems.plant.prtr import MethodCode
from cems.plant.stack import Stack
from cems.plant.substances import substances

Source = Literal[
    "continuous", "samples", "ratio", "factor", "estimate", "diffuse", "accidental", "ets", "none"
]
BEST_FIRST = ("continuous", "samples", "ratio", "factor", "estimate", "none")


class Part(Model):
    """What one source gives for one substance, unrounded."""

    model_config = ConfigDict(serialize_by_alias=True)

    pollutant: str
    stack: str | None = None
    source: Source
    kg: float | None
    """Null where the source gives no figure; `how` says why."""
    determination: Class | None = Field(default=None, alias="class")
    method: MethodCode | None = None
    method_details: str | None = None
    how: str
    """The arithmetic in words."""
    incomplete: bool = False
    """It covers only a part of the year, or has no figure though it should."""
    measured_kg: float | None = None
    """From minutes that the analysers measured."""
    filled_kg: float | None = None
    """For operating minutes that they did not."""
    accidental_kg: float = 0
    coverage: float | None = None
    operating_hours: float | None = None
    samples: int | None = None
    under_detection: int | None = None
    """How many of the samples were under their detection limit."""
    under_detection_kg: float | None = None

    @property
    def waived(self) -> bool:
        """The plant's rule says that a substance which was never detected is not reported."""
        return self.kg is None and not self.incomplete


def _part(determination: Class | None = None, **fields: Any) -> Part:
    return Part.model_validate({"class": determination if fields["kg"] is not None else None, **fields})


def _measuring_method(stack: Stack, pollutant: str, standard: str | None = None) -> dict[str, str | None]:
    """The plant file's method, else the laboratory's standard, else the sector's (Guide, Annex I)."""
    if stated := stack.reporting.methods.get(pollutant):
        return {"method": stated.code, "method_details": stated.details}
    standard = standard or substances()[pollutant].standard
    international = re.search(r"\b(EN|CEN|ISO)(?![A-Z])", (standard or "").upper())
    return {"method": "CEN-ISO" if international else "OTH", "method_details": standard or "Measured"}


def _continuous(stack: Stack, facts: StackYear) -> Iterator[Part]:
    for pollutant in stack.pollutants:
        load = facts.loads.get(pollutant) if facts.recorded else None
        if load is None or load.kg is None:
            why = "there are no readings in the year" if load is None else "no minute has a value and a flow"
            yield _part(pollutant=pollutant, source="continuous", kg=None, how=why, incomplete=True)
            continue
        measured_kg = load.measured_kg or 0.0
        yield _part(
            "M",
            pollutant=pollutant,
            source="continuous",
            kg=load.kg,
            how=f"analysers, by the {load.method} method over {facts.recorded_hours:.6g} h",
            incomplete=facts.recorded < COMPLETE_SHARE,
            measured_kg=measured_kg,
            filled_kg=load.kg - measured_kg,
            accidental_kg=min(max(load.accidental_kg, 0), load.kg),
            coverage=load.coverage,
            operating_hours=facts.recorded_hours,
            **_measuring_method(stack, pollutant),
        )


def sample_parts(year: PlantYear, stack_id: str) -> Iterator[Part]:
    """Equation 12 for each substance that was sampled."""
    facts, rule = year.stacks[stack_id], year.plant.prtr.detection_rule
    for pollutant, found in facts.sampled(rule).items():
        kg = under_kg = None
        if found.mean_mg_nm3 is None:
            how = f"every result is under its detection limit, which the {rule} rule does not report"
        elif found.kg_h is None:
            how = "the samples have no flow, and the stack has none in the year"
        elif facts.hours is None:
            how = "the stack has no operating hours; enter them"
        else:
            kg, under_kg = found.kg_h * facts.hours, found.under_kg_h * facts.hours
            how = f"{found.kg_h:.6g} kg/h × {facts.hours:.6g} h"
            if found.under_detection:
                how += f"; {found.under_detection} of {found.samples} under detection, by the {rule} rule"
            if found.borrowed_flows:
                how += f"; {found.borrowed_flows} of {found.samples} with the year's mean flow"
        named = [
            s for each in facts.samples if each.sample.pollutant == pollutant and (s := each.sample.standard)
        ]
        yield _part(
            "E" if found.estimated else "M",
            pollutant=pollutant,
            source="samples",
            kg=kg,
            how=how,
            incomplete=found.mean_mg_nm3 is not None and (kg is None or facts.hours_incomplete),
            operating_hours=facts.hours,
            samples=found.samples,
            under_detection=found.under_detection,
            under_detection_kg=under_kg,
            **_measuring_method(year.plant.stacks[stack_id], pollutant, mode(named) if named else None),
        )


def _by_factor(year: PlantYear, stack_id: str) -> Iterator[Part]:
    """Equation 13: factor × tonnes."""
    for pollutant, (origin, factor) in factors_for(year.plant, stack_id).items():
        made = year.production.get((factor.per, stack_id))
        if made is None and origin != "stack":
            continue
        how = f"the {origin}'s factor, {factor.value:.10g} {factor.unit}"
        how += f" × {made.amount:.10g} t of {factor.per}" if made else f", has no {factor.per} production"
        yield _part(
            "C",
            pollutant=pollutant,
            source="factor",
            kg=factor.kg_per_t * made.amount if made else None,
            how=how,
            incomplete=made is None or bool(made.missing_months),
            method=factor.method,
            method_details=factor.source,
        )


def entered_part(release: Release) -> Part:
    estimated = release.determination == "E"
    return _part(
        release.determination,
        pollutant=release.pollutant,
        stack=release.stack,
        source=release.kind,
        kg=release.kg,
        how=f"entered: {release.name}",
        accidental_kg=release.kg if release.kind == "accidental" else 0,
        method=release.method or (None if estimated else "OTH"),
        method_details=release.details or release.name,
    )


def trading_part(co2: Co2, own: Sequence[Part]) -> Part:
    """`own` is what the stacks' own sources give, which tells how much of it came from accidents."""
    approach = "calculation" if co2.filled_kg is None else "measurement"
    return _part(
        "C" if co2.filled_kg is None else "M",
        pollutant="CO2",
        source="ets",
        kg=co2.kg,
        how=f"the emissions trading report, by {approach}, biomass included",
        incomplete=co2.incomplete,
        measured_kg=None if co2.filled_kg is None else co2.kg - co2.filled_kg,
        filled_kg=co2.filled_kg,
        accidental_kg=min(sum(each.accidental_kg for each in own if each.stack in co2.stacks), co2.kg),
        method="ETS",
        method_details="Emissions trading report",
    )


def outside_trading(stack_id: str | None) -> Part:
    """Its own CO2 is not added, since a stream that fails to name the stack may have it already."""
    how = "the emissions trading report neither measures it nor has a stream that names it"
    return _part(pollutant="CO2", stack=stack_id, source="none", kg=None, how=how, incomplete=True)


def without_biomass(whole: Part, co2: Co2) -> Part:
    fossil = 1 - co2.biomass_kg / co2.kg if co2.kg else 1
    masses = {name: getattr(whole, name) for name in ("kg", "measured_kg", "filled_kg", "accidental_kg")}
    how = f"the emissions trading report, less {co2.biomass_kg:.10g} kg from biomass"
    return whole.model_copy(update={name: kg and kg * fossil for name, kg in masses.items()} | {"how": how})


def _expected(year: PlantYear, stack_id: str) -> Iterator[Part]:
    """What the stack is known to release, so that the lack of any source shows."""
    limits = [
        each
        for each in year.plant.stacks[stack_id].reporting.limits
        if not each.start or each.start.year <= year.year
    ]
    names = [member for limit in limits for member in limit.pollutant.split("+")]
    if stack_id in year.kilns:
        names += [name for name, each in substances().items() if each.cement]
    for name in dict.fromkeys(names):
        yield _part(pollutant=name, source="none", kg=None, how="it has no source", incomplete=True)


def _ranked(parts: list[Part], preferred: str | None) -> list[Part]:
    def rank(part: Part) -> tuple[bool, bool, int]:
        return part.kg is None and not part.waived, part.source != preferred, BEST_FIRST.index(part.source)

    return sorted(parts, key=rank)


def stack_parts(year: PlantYear, stack_id: str) -> dict[str, list[Part]]:
    """By pollutant, what each source gives for a stack. The first one counts, and no other."""
    stack, facts = year.plant.stacks[stack_id], year.stacks[stack_id]
    estimates = [each for each in year.releases if each.kind == "estimate" and each.stack == stack_id]
    found: dict[str, list[Part]] = {}
    for part in (
        *_continuous(stack, facts),
        *sample_parts(year, stack_id),
        *_by_factor(year, stack_id),
        *map(entered_part, estimates),
        *_expected(year, stack_id),
    ):
        found.setdefault(part.pollutant, []).append(part)
    for pollutant, ratio in stack.reporting.ratios.items():
        base = next(iter(_ranked(found.get(ratio.of, []), stack.reporting.prefer.get(ratio.of))), None)
        base_kg = base.kg if base else None
        how = f"{ratio.value:g} × {base_kg:.6g} kg of {ratio.of}" if base_kg is not None else None
        part = _part(
            "E" if base and base.determination == "E" else "C",
            pollutant=pollutant,
            source="ratio",
            kg=None if base_kg is None else base_kg * ratio.value,
            how=how or f"{ratio.of} has no figure",
            incomplete=base is None or base_kg is None or base.incomplete,
            accidental_kg=base.accidental_kg * ratio.value if base else 0,
            method="OTH",
            method_details=ratio.source,
        )
        found.setdefault(pollutant, []).append(part)
    chosen = {}
    for pollutant, parts in found.items():
        best, *rest = _ranked(parts, stack.reporting.prefer.get(pollutant))
        # A stack that did not run lacks nothing.
        if best.kg is not None or facts.hours != 0 or facts.hours_incomplete:
            kept = [best, *(each for each in rest if each.source != "none")]
            chosen[pollutant] = [each.model_copy(update={"stack": stack_id}) for each in kept]
    return chosen
