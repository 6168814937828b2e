"""Everything that is known of a plant's year, as the return, the factors and the questionnaire take it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cems.annual.activity import Release, Total
from cems.annual.sample_loads import Sampled, Standardised, by_pollutant, mean_flow_nm3_h, summarise
from cems.core.setup import COMPLETE_SHARE
from cems.plant.model import Plant
from cems.plant.prtr import DetectionRule, Product


class Continuous(NamedTuple):
    """A pollutant's load from the analysers."""

    kg: float | None
    measured_kg: float | None = None
    coverage: float | None = None
    accidental_kg: float = 0
    method: str = "minute"


class Co2(NamedTuple):
    """What the emissions trading report has by one approach, measurement or calculation."""

    kg: float
    biomass_kg: float
    stacks: Sequence[str]
    """Those whose CO2 it covers."""
    incomplete: bool = False
    filled_kg: float | None = None
    """What rests on substitutes; None by calculation."""
    biomass_stated: bool = True
    """False where `biomass_kg` is 0 only because nothing says what was burnt."""


@dataclass(frozen=True)
class StackYear:
    recorded: float = 0
    """The share of the year, up to the present, that lies in the stack's record."""
    recorded_hours: float = 0
    """Operating hours by the record."""
    unknown_hours: float = 0
    loads: Mapping[str, Continuous] = field(default_factory=dict)
    entered_hours: Total | None = None
    samples: Sequence[Standardised] = ()
    measured_flow_nm3_h: float | None = None
    """The flow channel's mean, dry and at the stack's oxygen reference."""

    @property
    def hours(self) -> float | None:
        """Operating hours for samples: those entered, unless they lack months that the record has."""
        if self.entered_hours and not (self.entered_hours.missing_months and self.recorded >= COMPLETE_SHARE):
            return self.entered_hours.amount
        return self.recorded_hours if self.recorded else None

    @property
    def hours_incomplete(self) -> bool:
        return self.recorded < COMPLETE_SHARE and (
            self.entered_hours is None or bool(self.entered_hours.missing_months)
        )

    @property
    def flow_nm3_h(self) -> float | None:
        return self.measured_flow_nm3_h or mean_flow_nm3_h(self.samples)

    def sampled(self, rule: DetectionRule) -> dict[str, Sampled]:
        flow_nm3_h = self.flow_nm3_h
        return {
            name: summarise(found, rule, flow_nm3_h) for name, found in by_pollutant(self.samples).items()
        }


@dataclass(frozen=True)
class PlantYear:
    plant: Plant
    year: int
    stacks: Mapping[str, StackYear]
    production: Mapping[tuple[Product, str | None], Total] = field(default_factory=dict)
    releases: Sequence[Release] = ()
    co2: Sequence[Co2] = ()
    co2_problem: str | None = None
    """Why the trading report gives no total, though the plant has sources for one."""
    over: bool = True
    """The year has ended."""

    def tonnes(self, product: Product, stack_id: str | None = None) -> float | None:
        total = self.production.get((product, stack_id))
        return total.amount if total else None

    @property
    def kilns(self) -> list[str]:
        """The stacks that have clinker production this year."""
        return [stack_id for stack_id in self.stacks if ("clinker", stack_id) in self.production]
