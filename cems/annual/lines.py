"""The lines of a PRTR return: each substance's parts added up, classed and held against its threshold."""

from collections.abc import Callable, Hashable, Sequence
from typing import Literal

from pydantic import ConfigDict, Field

from cems.annual.activity import Class
from cems.annual.detection import mostly_under_detection
from cems.annual.facts import PlantYear
from cems.annual.parts import Part, entered_part, outside_trading, stack_parts, trading_part, without_biomass
from cems.models import Model
from cems.numbers import above, round_significant
from cems.plant.prtr import DetectionRule, MethodCode, Register
from cems.plant.substances import Substance, substances

FOSSIL_CO2 = Substance("CO2 excl. biomass", "CO2EXCLBIOMASS", "Carbon dioxide excluding biomass", eea=True)


class FlatLine(Model):
    """A year's release of one substance to air. The five shares add up to 1."""

    model_config = ConfigDict(serialize_by_alias=True)

    code: str
    """The EEA's code, or one in its style where `eea_code` is false."""
    pollutant: str
    name: str
    kg: float | None
    """As reported: three significant digits, half up. Null is a gap, never a zero."""
    determination: Class | None = Field(default=None, alias="class")
    """Measured, calculated or estimated: that of the largest share."""
    method: MethodCode | None = None
    method_details: str | None = None
    threshold_kg: float | None
    over_threshold: bool | None = None
    """Judged before rounding. Null with no figure or no threshold."""
    status: Literal["complete", "incomplete", "gap", "not_detected"]
    """`incomplete`: a stack or a part of the year is missing, so the figure may be too low."""
    accidental_kg: float | None = None
    """The part of `kg` that came from accidents, rounded likewise."""
    unrounded_kg: float | None = None
    measured_share: float | None = None
    """Measured by analysers."""
    filled_share: float | None = None
    """Filled in for operating time that the analysers missed."""
    sampled_share: float | None = None
    """From periodic measurements."""
    calculated_share: float | None = None
    estimated_share: float | None = None
    eea_code: bool
    """`code` is in the EEA's vocabulary."""


class Line(FlatLine):
    """A year's release of one substance to air, with where it comes from."""

    parts: list[Part]
    """What was added up."""
    set_aside: list[Part]
    """Sources that a better one displaced. They are not in the total."""


def _largest(parts: Sequence[Part], key: Callable[[Part], Hashable]) -> list[Part]:
    groups: dict[Hashable, list[Part]] = {}
    for part in parts:
        groups.setdefault(key(part), []).append(part)
    return max(groups.values(), key=lambda group: sum(each.kg or 0 for each in group))


def line_of(substance: Substance, parts: list[Part], set_aside: list[Part], rule: DetectionRule) -> Line:
    """Add up a substance's parts. Over the threshold is > (Regulation 166/2006, Article 5)."""
    counted = [each for each in parts if each.kg is not None]
    line = Line(
        code=substance.code,
        pollutant=substance.pollutant,
        name=substance.name,
        kg=None,
        threshold_kg=substance.threshold_kg,
        status="not_detected" if parts and all(each.waived for each in parts) else "gap",
        eea_code=substance.eea,
        parts=parts,
        set_aside=set_aside,
    )
    if not counted:
        return line
    total = sum(each.kg or 0 for each in counted)
    line.kg, line.unrounded_kg = round_significant(total, 3), total
    line.accidental_kg = round_significant(sum(each.accidental_kg for each in counted), 3)
    line.status = "incomplete" if any(each.incomplete for each in parts) else "complete"
    line.over_threshold = None if substance.threshold_kg is None else above(total, substance.threshold_kg)
    _classify(line, counted, rule)
    if total:
        _share_out(line, counted, total)
    return line


def _classify(line: Line, counted: list[Part], rule: DetectionRule) -> None:
    # This rule weighs the whole works' release, not each stack's.
    by_mass = rule == "castilla-la-mancha"

    def class_of(part: Part) -> Class | None:
        return "M" if by_mass and part.source == "samples" else part.determination

    main = _largest(_largest(counted, class_of), lambda part: (part.method, part.method_details))[0]
    under_kg = sum(each.under_detection_kg or 0 for each in counted)
    estimated = by_mass and mostly_under_detection(under_kg, line.unrounded_kg or 0)
    line.determination = "E" if estimated else class_of(main)
    # The register takes a method only for what was measured or calculated.
    line.method = None if line.determination == "E" else main.method
    line.method_details = main.method_details


def _share_out(line: Line, counted: list[Part], total: float) -> None:
    def share(wanted: Class) -> float:
        rest = (each for each in counted if each.measured_kg is None and each.determination == wanted)
        return sum(each.kg or 0 for each in rest) / total

    line.measured_share = sum(each.measured_kg or 0 for each in counted) / total
    line.filled_share = sum(each.filled_kg or 0 for each in counted) / total
    line.sampled_share, line.calculated_share, line.estimated_share = share("M"), share("C"), share("E")


def all_lines(year: PlantYear) -> list[Line]:
    """A line for each substance on the sector's list, and for any other that has a source."""
    counted: dict[str, list[Part]] = {name: [] for name in substances()}
    aside: dict[str, list[Part]] = {name: [] for name in substances()}
    for stack_id in year.stacks:
        for pollutant, (best, *rest) in stack_parts(year, stack_id).items():
            counted[pollutant].append(best)
            aside[pollutant] += rest
    if year.co2:
        aside["CO2"] = [each for each in counted["CO2"] + aside["CO2"] if each.kg is not None]
        own, covered = counted["CO2"], {name for share in year.co2 for name in share.stacks}
        counted["CO2"] = [
            *(trading_part(share, own) for share in year.co2),
            *(outside_trading(each.stack) for each in own if each.stack not in covered),
        ]
    for release in year.releases:
        if release.kind != "estimate":
            counted[release.pollutant].append(entered_part(release))
    rule, lines = year.plant.prtr.detection_rule, []
    for name, substance in substances().items():
        if substance.cement or counted[name]:
            lines.append(line_of(substance, counted[name], aside[name], rule))
        if name == "CO2" and year.co2:
            fossil = [*map(without_biomass, counted[name], year.co2), *counted[name][len(year.co2) :]]
            lines.append(line_of(FOSSIL_CO2, fossil, [], rule))
    for line in lines:
        if line.status == "complete" and not year.over:
            line.status = "incomplete"
    return lines


def for_register(lines: Sequence[Line], register: Register) -> list[Line]:
    """Spain's takes every release on its longer list. The EU's takes those over their threshold.

    Either keeps its gaps, and the EU's also an incomplete line, which may yet pass its threshold.
    """
    if register == "spain":
        wanted = {each.code for each in substances().values() if each.spain or each.cement}
    else:
        listed = (each for each in lines if each.threshold_kg is not None)
        wanted = {each.code for each in listed if each.over_threshold or each.status in ("gap", "incomplete")}
    if "CO2" in wanted:
        wanted.add(FOSSIL_CO2.code)
    return [each for each in lines if each.code in wanted]
