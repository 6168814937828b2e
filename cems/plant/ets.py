"""The monitoring plan for emissions trading."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from cems.plant.dated import Day
from cems.plant.ets_factors import Fraction
from cems.plant.ets_stream import Percent, Stream, Tier
from cems.plant.section import Id, Mistake, Section, require_known

if TYPE_CHECKING:
    from cems.plant.model import Plant

Approach = Literal["measurement", "calculation"]


class FlowLine(Section):
    """A balance of the process as a line: dry Nm3/h = intercept + slope × a channel's hourly mean."""

    channel: str
    """Usually the kiln feed."""
    intercept: float = Field(0, ge=-1e9, le=1e9)
    slope: float = Field(gt=0, le=1e9)


class MeasuredStack(Section):
    """What the plan says of a stack that measures CO2 or N2O."""

    approach: Approach | None = None
    """The approach reported for this stack, where it is not the plant's."""
    flow_balance: FlowLine | None = None
    """Fills the hours without a flow."""
    biomass_fraction: Fraction | None = None
    """Of the measured CO2, from flue-gas samples; by default the streams give the biomass."""
    sustainable_fraction: Fraction | None = None
    """The share of that biomass which meets the sustainability criteria."""
    co2_uncertainty_percent: Percent | None = None
    """Of the year's mean concentration (95 %)."""
    n2o_uncertainty_percent: Percent | None = None
    flow_uncertainty_percent: Percent | None = None
    approved_tier: Tier | None = None
    """A tier that the authority has approved in place of the one required."""


class PlanVersion(Section):
    """A monitoring plan as the authority approved it."""

    reference: str
    version: str
    start: Day = Field(alias="from")


class Ets(Section):
    """The monitoring plan for emissions trading."""

    approach: Approach | None = None
    """The one that is reported. Required once a measured stack has streams."""
    permit: str | None = None
    """The number of the greenhouse gas permit."""
    operator: str | None = None
    address: str | None = None
    contact: str | None = None
    activity: str | None = None
    """As Annex I of Directive 2003/87/EC names it."""
    verifier: str | None = None
    verifier_address: str | None = None
    plans: list[PlanVersion] = Field(default_factory=list)
    reference_tonnes: float | None = Field(None, ge=0, le=1e9)
    """Mean verified yearly emissions of the last trading period, which decide the category."""
    report_n2o: bool = True
    """`false`: N2O is outside the permit, and is shown but not counted."""
    n2o_gwp: float | None = Field(None, ge=1, le=1000)
    """The global warming potential of N2O, where it is not the Regulation's."""
    corroboration_percent: Percent = 5
    """Measured and calculated CO2 that differ by more than this raise a warning."""
    stacks: dict[Id, MeasuredStack] = Field(default_factory=dict)
    streams: dict[Id, Stream] = Field(default_factory=dict, max_length=100)

    def of_stack(self, stack_id: str) -> MeasuredStack:
        return self.stacks.get(stack_id) or MeasuredStack()

    def streams_in(self, year: int) -> dict[str, Stream]:
        return {name: stream for name, stream in self.streams.items() if stream.runs_in(year)}

    def check(self, plant: "Plant") -> None:
        for stack_id, entry in self.stacks.items():
            self._check_stack(plant, stack_id, entry)
        for stream_id, stream in self.streams.items():
            path = ("ets", "streams", stream_id)
            if stream_id in plant.stacks:
                raise Mistake("a stack has this id too; choose another", *path)
            for key, names in (("stacks", stream.stacks), ("kilns", stream.kilns or [])):
                for place, name in enumerate(names):
                    require_known(name, plant.stacks, "stack", *path, key, place)
            self._check_counted_once(plant, stream_id, stream)

    def _check_stack(self, plant: "Plant", stack_id: str, entry: MeasuredStack) -> None:
        path = ("ets", "stacks", stack_id)
        require_known(stack_id, plant.stacks, "stack", *path)
        if not measured_gases(plant, stack_id):
            raise Mistake("this stack needs a flow channel and one for CO2 or N2O; add them", *path)
        if entry.flow_balance:
            channels = plant.stacks[stack_id].channels
            require_known(entry.flow_balance.channel, channels, "channel", *path, "flow_balance", "channel")
        if entry.sustainable_fraction is not None and entry.biomass_fraction is None:
            raise Mistake(
                "it goes with biomass_fraction; else the streams give both", *path, "sustainable_fraction"
            )

    def _check_counted_once(self, plant: "Plant", stream_id: str, stream: Stream) -> None:
        path = ("ets", "streams", stream_id)
        for stack_id in stream.stacks:
            if "CO2" in measured_gases(plant, stack_id) and not (
                self.of_stack(stack_id).approach or self.approach
            ):
                raise Mistake(
                    f"the CO2 of '{stack_id}' is both measured and calculated; say which is reported, "
                    'with approach = "calculation" or "measurement"',
                    "ets",
                    "approach",
                )
        if len({approach_of(plant, stack_id) for stack_id in stream.stacks}) > 1:
            raise Mistake(
                "some of these stacks are reported by measurement and some by calculation, so a part of "
                "this stream would be counted twice; give them one approach, or split the stream",
                *path,
                "stacks",
            )
        for other_id, other in self.streams.items():
            if other_id != stream_id and _same_carbonates(stream, other):
                raise Mistake(
                    f"'{other_id}' covers the carbonates of the same kiln, which would be counted twice; "
                    "keep one stream of method B, or only streams of method A",
                    *path,
                    "kind",
                )


def _same_carbonates(stream: Stream, other: Stream) -> bool:
    if stream.kind != "clinker" or other.kind not in ("clinker", "carbonates"):
        return False
    first = max(stream.first_year or 0, other.first_year or 0)
    if first > min(stream.last_year or first, other.last_year or first):
        return False
    if other.kind == "clinker" and "metered" == stream.amount_source == other.amount_source:
        return False  # two kinds of clinker, each weighed
    return bool(set(stream.clinker_kilns) & set(other.clinker_kilns))


def measured_gases(plant: "Plant", stack_id: str) -> list[str]:
    """The greenhouse gases of which a stack measures both the concentration and the flow."""
    duty = plant.stacks[stack_id].duty
    return [gas for gas in ("CO2", "N2O") if gas in duty and "flow" in duty]


def approach_of(plant: "Plant", stack_id: str) -> Approach:
    """The approach by which the CO2 of a stack is reported."""
    if "CO2" not in measured_gases(plant, stack_id):
        return "calculation"
    return plant.ets.of_stack(stack_id).approach or plant.ets.approach or "measurement"
