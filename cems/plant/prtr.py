"""The plant file's settings for laboratory samples, emission factors, virtual stacks and the PRTR return."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cems.plant.dated import Day
from cems.plant.section import Mistake, Section, require_known
from cems.plant.substances import substance_named, substance_or_sum
from cems.plant.units import folded

if TYPE_CHECKING:
    from cems.plant.model import Plant

Register = Literal["spain", "eu"]
DetectionRule = Literal[
    "guide", "madrid", "catalonia", "andalusia", "castilla-la-mancha", "valencia", "asturias", "galicia"
]
MethodCode = Literal["CEN-ISO", "ETS", "IPCC", "UNECE-EMEP", "PER", "NRB", "ALT", "CRM", "MAB", "SSC", "OTH"]
Product = Literal["clinker", "cement"]
Abatement = Literal[
    "flame_cooling",
    "low_nox_burner",
    "other_primary_nox",
    "staged_precalciner",
    "staged_other",
    "sncr_ammonia",
    "sncr_urea",
    "sncr_other",
    "scr",
    "other_secondary_nox",
    "bag_filter",
    "electrostatic_precipitator",
    "hybrid_filter",
    "absorbent",
    "wet_scrubber",
    "dry_scrubber",
    "activated_carbon",
    "other_sox",
]

GRAMS = {"kg": 1e3, "g": 1.0, "mg": 1e-3, "ug": 1e-6, "ng": 1e-9, "pg": 1e-12}


def _usual_spelling(unit: Any) -> Any:
    return folded(unit).replace("nm3", "Nm3") if isinstance(unit, str) else unit


def _each_once(table: Any) -> Any:
    """Two spellings of one substance would otherwise become one key, and the first be lost."""
    seen = set()
    for key in table if isinstance(table, dict) else ():
        try:
            name = substance_named(key)
        except Mistake as error:
            raise Mistake(str(error), key) from None
        if name in seen:
            raise Mistake(f"{name} is given twice; keep one", key)
        seen.add(name)
    return table


SubstanceName = Annotated[str, AfterValidator(substance_named)]
_Text = Annotated[str, Field(min_length=1, max_length=500)]
_BY_SUBSTANCE = BeforeValidator(_each_once)


class SampleLimit(Section):
    """A limit on a substance or on a sum, at standard conditions."""

    pollutant: Annotated[str, AfterValidator(substance_or_sum)]
    """A substance, or a sum such as "Cd + Tl"."""
    start: Day | None = Field(None, alias="from")
    """The local day from which it holds; left out, always. The latest one that has begun holds."""
    value: float = Field(gt=0, le=1e12)
    unit: Annotated[Literal["mg/Nm3", "ug/Nm3", "ng/Nm3"], BeforeValidator(_usual_spelling)] = "mg/Nm3"

    @property
    def mg_nm3(self) -> float:
        return self.value * (GRAMS[self.unit[:2]] / GRAMS["mg"])


def limit_on(limits: Iterable[SampleLimit], pollutant: str, day: date) -> SampleLimit | None:
    """The limit in force on a local day."""
    begun = [each for each in limits if each.pollutant == pollutant and (each.start or day) <= day]
    return max(begun, key=lambda limit: limit.start or date.min) if begun else None


def _one_a_day(limits: list[SampleLimit]) -> list[SampleLimit]:
    for place, limit in enumerate(limits):
        if any((each.pollutant, each.start) == (limit.pollutant, limit.start) for each in limits[:place]):
            raise Mistake(f"{limit.pollutant} has two limits from one day; give each its 'from'", place)
    return limits


_Limits = Annotated[list[SampleLimit], Field(max_length=500), AfterValidator(_one_a_day)]


class Factor(Section):
    """A plant's own emission factor."""

    value: float = Field(ge=0, le=1e12)
    unit: Annotated[Literal["kg/t", "g/t", "mg/t", "ug/t", "ng/t"], BeforeValidator(_usual_spelling)] = "kg/t"
    per: Product = "clinker"
    """The product whose tonnes, as entered for this stack, it is multiplied by."""
    source: _Text
    """Where it comes from; the return prints this."""
    method: MethodCode = "OTH"

    @property
    def kg_per_t(self) -> float:
        return self.value * (GRAMS[self.unit.removesuffix("/t")] / GRAMS["kg"])


class Ratio(Section):
    """One substance as a stated share of another's load, such as PM10 of dust."""

    of: SubstanceName
    value: float = Field(gt=0, le=100)
    source: _Text
    """Where it comes from; the return prints this."""


class Method(Section):
    """How a measurement was made, where that is not the sector's usual standard."""

    code: MethodCode = "CEN-ISO"
    details: _Text
    """The standard, or the clause of the permit."""


class StackReporting(Section):
    """A stack's settings for samples and annual reporting."""

    limits: _Limits = Field(default_factory=list)
    """Limits for laboratory samples."""
    factors: Annotated[dict[SubstanceName, Factor], _BY_SUBSTANCE] = Field(default_factory=dict)
    """This stack's own factors; they come before the plant's and the sector's."""
    ratios: Annotated[dict[SubstanceName, Ratio], _BY_SUBSTANCE] = Field(default_factory=dict)
    methods: Annotated[dict[SubstanceName, Method], _BY_SUBSTANCE] = Field(default_factory=dict)
    prefer: Annotated[dict[SubstanceName, Literal["samples", "factor", "estimate"]], _BY_SUBSTANCE] = Field(
        default_factory=dict
    )
    """The source that comes first for a substance, such as samples while its analyser is not calibrated."""
    abatement: list[Abatement] | None = None
    """What is installed, for the sector's questionnaire. Left out, its answers stay blank."""

    @model_validator(mode="after")
    def _ratios_do_not_chain(self) -> Self:
        for name, ratio in self.ratios.items():
            if ratio.of in self.ratios:
                raise Mistake(f"{ratio.of} is itself given by a ratio; name one that is not", "ratios", name)
        return self


class VirtualStack(Section):
    """The flow-weighted mean of several stacks, with limits of its own."""

    name: str | None = None
    stacks: list[str] = Field(min_length=2, max_length=200)
    limits: _Limits = Field(default_factory=list)


class Review(Section):
    """When the return raises a finding. These are working defaults, not law."""

    min_coverage: float = Field(0.9, ge=0, le=1)
    """The least share of operating time that the analysers should have measured."""
    last_year_ratio: float = Field(1.5, gt=1)
    """A load over this many times last year's, or under its inverse."""
    sector_ratio: float = Field(5, gt=1)
    """A kiln's measured kg/t over this many times the sector's factor, or under its inverse."""


class Prtr(Section):
    """The plant's settings for its PRTR return."""

    default_register: Register = Field("spain", alias="register")
    """Whose list the return follows where none is asked for."""
    detection_rule: DetectionRule = "guide"
    """What a result under the detection limit counts as."""
    country: str | None = Field(None, pattern=r"^[A-Z]{2}$")
    """The two-letter code, for XML."""
    local_id: _Text | None = None
    """The facility's INSPIRE identifier, for XML."""
    namespace: _Text | None = None
    """The namespace of that identifier, for XML."""
    company: _Text | None = None
    employees: int | None = Field(None, ge=0, le=10_000_000)
    production_unit: str = Field("TNE", pattern=r"^[A-Za-z0-9_-]{1,20}$")
    """The code for tonnes in the EEA's list UnitCodeValue."""
    sector_factors: bool = True
    """Use the Spanish cement sector's factors for a kiln that has no better source."""
    sector_factor_method: MethodCode = "OTH"
    """The method code that the authority wants for those factors."""
    factors: Annotated[dict[SubstanceName, Factor], _BY_SUBSTANCE] = Field(default_factory=dict)
    """The plant's own factors, for each stack that has production of the factor's product."""
    review: Review = Field(default_factory=Review)

    def check(self, plant: "Plant") -> None:
        for virtual_id, virtual in plant.virtual_stacks.items():
            path = ("virtual_stacks", virtual_id)
            if virtual_id in plant.stacks:
                raise Mistake("a stack has this id; choose another", *path)
            for place, stack_id in enumerate(virtual.stacks):
                require_known(stack_id, plant.stacks, "stack", *path, "stacks", place)
                if stack_id in virtual.stacks[:place]:
                    raise Mistake(f"'{stack_id}' is named twice; keep one", *path, "stacks", place)
            for place, limit in enumerate(virtual.limits):
                if "+" in limit.pollutant:
                    raise Mistake("a virtual stack takes no sum; name one substance", *path, "limits", place)
