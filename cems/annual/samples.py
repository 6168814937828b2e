"""A laboratory's sample: what is entered, and its concentration and flow at standard conditions."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, tzinfo
from typing import Any, Literal, NamedTuple

from pydantic import Field, StrictFloat, ValidationError

from cems.annual.detection import Result
from cems.annual.lab_text import concentration_unit, flow_unit, parse_result
from cems.core.conditions import AIR_O2_PERCENT, MOLAR_VOLUME_L, NORMAL_KPA, ZERO_CELSIUS_K
from cems.errors import Refused
from cems.models import Input
from cems.plant.prtr import GRAMS
from cems.plant.section import Mistake
from cems.plant.substances import substance_or_sum
from cems.plant.units import MOLAR_MASS_G
from cems.times import parse_minute, to_time


class Sample(Input):
    """One result of one sampling run. With only a flow, it serves the `spot_flow` load method."""

    stack: str
    pollutant: str | None = None
    """A substance such as Hg or PCDD/F, or a sum that the laboratory gives, such as Cd+Tl."""
    start: str
    """A date or a time; with no offset it is local. The sample belongs to the year in which it starts."""
    end: str | None = None
    run: str | None = Field(None, max_length=60)
    """The laboratory's number for the run; it tells apart runs that have the same start."""
    result: str | StrictFloat | None = None
    """Such as 0.004 or "<0.002"."""
    unit: str | None = None
    """mg/Nm3, ug/Nm3, ng/Nm3 and the like; per m3 means at the stack's temperature and pressure."""
    detection_limit: float | None = Field(None, gt=0, le=1e12)
    """In the result's unit; a "<" result gives its own."""
    basis: Literal["dry", "wet"] = "dry"
    o2_corrected: bool | None = None
    """The result is corrected to `o2_reference`. Required on a stack that has an oxygen reference."""
    o2_reference: float | None = Field(None, ge=0, lt=21)
    """The O2, in %, that a corrected result or flow refers to; by default the stack's."""
    o2_percent: float | None = Field(None, ge=0, le=21)
    """The dry O2 measured during the run."""
    h2o_percent: float | None = Field(None, ge=0, lt=100)
    temperature_c: float | None = Field(None, ge=-50, le=1500)
    pressure_kpa: float | None = Field(None, ge=50, le=200)
    """Absolute."""
    flow: float | None = Field(None, gt=0, le=1e8)
    flow_unit: str = "Nm3/h"
    """Nm3/h, or m3/h at the stack's temperature and pressure."""
    flow_basis: Literal["dry", "wet"] = "dry"
    flow_o2_corrected: bool = False
    """The flow is corrected to `o2_reference`."""
    laboratory: str | None = Field(None, max_length=200)
    standard: str | None = Field(None, max_length=200)
    """The method, such as EN 14385."""

    @property
    def day(self) -> date:
        """The local day on which a settled sample starts."""
        return datetime.fromisoformat(self.start).date()


def refusal_of(error: ValidationError) -> Refused:
    """The first mistake in an entry, with its field."""
    detail = error.errors()[0]
    why = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if detail["type"] == "extra_forbidden":
        why = "there is no such field"
    return Refused(": ".join([*map(str, detail["loc"][:1]), why]))


@contextmanager
def about(field: str) -> Iterator[None]:
    """Puts a field's name before a refusal."""
    try:
        yield
    except (Refused, Mistake) as error:
        raise Refused(f"{field}: {error}") from None


def settled(sample: Sample, stack_reference: float | None, zone: tzinfo) -> Sample:
    """The sample as it is stored: in cems's spellings, with nothing left to the stack's later settings.

    Refuses one whose conditions do not allow its standardised value, or its load, to be worked out.
    """
    fixed = _times(sample, zone) | _result(sample)
    named = {sample.o2_reference}
    if sample.unit is not None:
        with about("unit"):
            fixed["unit"], reference = concentration_unit(sample.unit)
            if fixed["unit"] == "ppm" and fixed.get("pollutant") not in MOLAR_MASS_G:
                raise Refused("ppm is only for a gas with one molar mass; give a mass per Nm3")
            if reference is not None and sample.o2_corrected is False:
                raise Refused("it names an oxygen content, but o2_corrected is false")
        fixed["o2_corrected"] = True if reference is not None else sample.o2_corrected
        named.add(reference)
    with about("flow_unit"):
        fixed["flow_unit"], reference = flow_unit(sample.flow_unit)
    fixed["flow_o2_corrected"] = sample.flow_o2_corrected or reference is not None
    references = {each for each in (*named, reference) if each is not None}
    if len(references) > 1:
        raise Refused("o2_reference: the result and the flow name different oxygen contents")
    if sample.result is not None and fixed["o2_corrected"] is None:
        if stack_reference is not None or references:
            raise Refused("o2_corrected: say whether the result is corrected for oxygen (yes or no)")
        fixed["o2_corrected"] = False
    corrected = fixed.get("o2_corrected") or fixed["flow_o2_corrected"]
    fixed["o2_reference"] = next(iter(references), stack_reference) if corrected else None
    if corrected and fixed["o2_reference"] is None:
        raise Refused("o2_reference: the stack has none; give the O2 % that the laboratory corrected to")
    done = sample.model_copy(update=fixed)
    standardise(done, stack_reference)
    return done


def _times(sample: Sample, zone: tzinfo) -> dict[str, Any]:
    with about("start"):
        start = parse_minute(sample.start, zone)
    times = {"start": to_time(start, zone).isoformat()}
    if sample.end is not None:
        with about("end"):
            if (end := parse_minute(sample.end, zone)) < start:
                raise Refused(f"{sample.end} is before the start")
        times["end"] = to_time(end, zone).isoformat()
    return times


def _result(sample: Sample) -> dict[str, Any]:
    given = {"pollutant": sample.pollutant, "result": sample.result, "unit": sample.unit}
    if sample.pollutant is None and sample.result is None and sample.flow is not None:
        return {}
    if sample.pollutant is None or sample.result is None or sample.unit is None:
        lacking = next(name for name, value in given.items() if value is None)
        raise Refused(f"{lacking}: it is required, unless the sample gives only a flow")
    with about("pollutant"):
        pollutant = substance_or_sum(sample.pollutant)
    with about("result"):
        under, value = parse_result(sample.result, sample.detection_limit)
    return {"pollutant": pollutant, "result": f"{'<' if under else ''}{value:.15g}"}


class Standard(NamedTuple):
    """A sample in dry gas at 273.15 K and 101.325 kPa, both parts at the stack's oxygen reference.

    Their product is therefore the real mass flow.
    """

    result: Result | None
    """In mg/Nm3."""
    flow_nm3_h: float | None


def standardise(sample: Sample, reference: float | None) -> Standard:
    """Guide, Annex IV. `reference` is the stack's; with None, both parts are at the measured oxygen."""
    result = flow_nm3_h = None
    if sample.result is not None and sample.unit is not None:
        under, value = parse_result(sample.result)
        if sample.unit == "ppm":
            factor = MOLAR_MASS_G[sample.pollutant or ""] / MOLAR_VOLUME_L
        else:
            factor = GRAMS[sample.unit.partition("/")[0]] / GRAMS["mg"]
        factor *= _conditions(sample, "result", sample.unit.endswith("/m3"), sample.basis == "wet")
        factor *= _oxygen(sample, "result", bool(sample.o2_corrected), reference)
        result = Result(value * factor, under, sample.detection_limit and sample.detection_limit * factor)
    if sample.flow is not None:
        factor = _conditions(sample, "flow", sample.flow_unit == "m3/h", sample.flow_basis == "wet")
        flow_nm3_h = sample.flow / factor / _oxygen(sample, "flow", sample.flow_o2_corrected, reference)
    return Standard(result, flow_nm3_h)


def _conditions(sample: Sample, what: str, at_stack_conditions: bool, wet: bool) -> float:
    """What a concentration is multiplied by, and a flow divided by, to be normal and dry."""
    factor = 1.0
    if at_stack_conditions:
        if sample.temperature_c is None or sample.pressure_kpa is None:
            raise Refused(
                f"temperature_c and pressure_kpa: the {what} is in m3, which needs both; "
                "if it is already at normal conditions, write Nm3"
            )
        factor *= (sample.temperature_c + ZERO_CELSIUS_K) / ZERO_CELSIUS_K * NORMAL_KPA / sample.pressure_kpa
    if wet:
        if sample.h2o_percent is None:
            raise Refused(f"h2o_percent: the {what} is wet, which needs it")
        factor *= 100 / (100 - sample.h2o_percent)
    return factor


def _oxygen(sample: Sample, what: str, corrected: bool, reference: float | None) -> float:
    """Likewise, from the oxygen content that the figure refers to, to the stack's."""
    if not corrected and reference is None:
        return 1.0
    given = sample.o2_reference if corrected else sample.o2_percent
    wanted = sample.o2_percent if reference is None else reference
    if given is None or wanted is None:
        flag = "o2_corrected" if what == "result" else "flow_o2_corrected"
        hint = "" if corrected else f"; if it is at {reference:g} % O2 already, set {flag}"
        raise Refused(f"o2_percent: the measured O2 is needed to bring the {what} to the stack's basis{hint}")
    if max(given, wanted) >= 20.9:
        raise Refused(f"o2_percent: at {max(given, wanted):g} % the gas is air, which cannot be corrected")
    return (AIR_O2_PERCENT - wanted) / (AIR_O2_PERCENT - given)
