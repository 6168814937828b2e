"""A plant's year with both approaches worked out, and which of them counts where."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cems.annual.ets.amounts import month_start
from cems.annual.ets.calculation import Books, Calculated, calculate
from cems.annual.ets.document import EtsItem
from cems.annual.ets.hours import Hours
from cems.annual.ets.inputs import BalanceFlow, Note
from cems.annual.ets.law import Law, law_for
from cems.annual.ets.measurement import Measured, SuppliedFlow, measure
from cems.core.setup import recorded_share
from cems.plant.ets import approach_of, measured_gases
from cems.plant.model import Plant
from cems.times import Interval, month_interval, to_minute, year_interval


class StackRecord(NamedTuple):
    hours: Hours
    span: Interval


class Group(NamedTuple):
    """Stacks and streams that carry the same CO2."""

    stacks: list[str]
    streams: list[str]


class Biomass(NamedTuple):
    tonnes: float
    deducted_tonnes: float


@dataclass(frozen=True)
class TradingYear:
    plant: Plant
    year: int
    now_minute: int
    records: Mapping[str, StackRecord]
    """Of each stack that measures a greenhouse gas."""
    books: Books
    flows: Sequence[BalanceFlow] = ()
    notes: Sequence[Note] = ()

    @cached_property
    def law(self) -> Law:
        return law_for(self.year)

    @cached_property
    def interval(self) -> Interval:
        return year_interval(self.year, self.plant.zone)

    @cached_property
    def months(self) -> list[Interval]:
        return [month_interval(month_start(self.year, n), self.plant.zone) for n in range(12)]

    @cached_property
    def months_passed(self) -> int:
        return sum(month.end <= self.now_minute for month in self.months)

    @property
    def n2o_gwp(self) -> float:
        return self.plant.ets.n2o_gwp or self.law.n2o_gwp

    def recorded(self, stack_id: str, within: Interval | None = None) -> float:
        return recorded_share(within or self.interval, self.records[stack_id].span, self.now_minute)

    def supplied(self, stack_id: str) -> list[tuple[SuppliedFlow, str]]:
        """A stack's balance flows, each with its method."""
        zone = self.plant.zone
        return [
            (
                SuppliedFlow(Interval(to_minute(row.start, zone), to_minute(row.end, zone)), row.flow_nm3_h),
                row.method,
            )
            for row in self.flows
            if row.stack == stack_id
        ]

    @cached_property
    def measured(self) -> dict[tuple[str, str], Measured]:
        """By stack and gas."""
        return {
            (stack_id, gas): measure(
                gas,
                record.hours,
                self.law,
                [flow for flow, _ in self.supplied(stack_id)],
                self.plant.ets.of_stack(stack_id).flow_balance,
            )
            for stack_id, record in self.records.items()
            for gas in measured_gases(self.plant, stack_id)
        }

    def measured_tonnes(
        self, stack_id: str, gas: str = "CO2", within: Interval | None = None
    ) -> float | None:
        """With biomass. None with an open gap, or with no record at all, which is not a stopped plant."""
        if not self.records[stack_id].span.clip(within or self.interval).minutes:
            return None
        return self.measured[stack_id, gas].total(within)

    @cached_property
    def calculated(self) -> dict[str, Calculated]:
        return calculate(self.plant.ets, self.year, self.books, self.months_passed)

    @cached_property
    def groups(self) -> list[Group]:
        """Each stack that measures CO2 is in one group, with every stack that it shares a stream with."""
        sets = [{stack_id} for stack_id, gas in self.measured if gas == "CO2"]
        for result in self.calculated.values():
            named = set(result.stream.stacks)
            sets = [each for each in sets if not each & named] + [
                named.union(*(s for s in sets if s & named))
            ]
        groups = [
            Group(
                [name for name in self.plant.stacks if name in stacks],
                [name for name, each in self.calculated.items() if stacks & set(each.stream.stacks)],
            )
            for stacks in sets
            if any((name, "CO2") in self.measured for name in stacks)
        ]
        return sorted(groups)

    def group_of(self, stack_id: str) -> Group:
        return next(group for group in self.groups if stack_id in group.stacks)

    def measuring(self, group: Group) -> list[str]:
        return [name for name in group.stacks if (name, "CO2") in self.measured]

    def sustainable_fraction_of(self, stack_id: str) -> float:
        stated = self.plant.ets.of_stack(stack_id).sustainable_fraction
        return self.law.presumed_sustainable(self.year) if stated is None else stated

    def biomass_of(self, stack_id: str) -> Biomass | None:
        """Article 43(4): the plan's fraction of the measured CO2, or else what the stack's streams give.

        Stacks that share streams share their biomass as they do the measured CO2. It is never more than
        what was measured, and None while a figure that it needs is lacking.
        """
        own, entry = self.measured_tonnes(stack_id), self.plant.ets.of_stack(stack_id)
        if own is None:
            return None
        if entry.biomass_fraction is not None:
            biomass = own * entry.biomass_fraction
            return Biomass(biomass, biomass * self.sustainable_fraction_of(stack_id))
        group = self.group_of(stack_id)
        streams = [self.calculated[name] for name in group.streams]
        if own and any(self._biomass_unknown(name) for name in group.streams):
            return None
        biomass = sum(each.biomass_tonnes or 0 for each in streams)
        if not biomass or not own:
            return Biomass(0, 0)
        together = sum_known([self.measured_tonnes(name) for name in self.measuring(group)])
        if together is None:
            return None
        share = own / max(together, biomass)
        return Biomass(biomass * share, sum(each.deducted_tonnes or 0 for each in streams) * share)

    def _biomass_unknown(self, name: str) -> bool:
        """A stream that lacks an input has no biomass only if nothing gives it any."""
        stream = self.calculated[name].stream
        return self.calculated[name].problem is not None and any(
            factors.get("biomass_fraction") or factors.get("clean_fraction")
            for factors in (
                self.law.defaults_of(stream, self.year) | stream.factors_in(self.year),
                *(each.given() for each in self.books.analyses if each.stream == name),
            )
        )

    @cached_property
    def items(self) -> list[EtsItem]:
        return [
            *(self._measured_item(stack_id, gas) for stack_id, gas in self.measured),
            *(self._calculated_item(name, result) for name, result in self.calculated.items()),
        ]

    def _measured_item(self, stack_id: str, gas: str) -> EtsItem:
        result, total = self.measured[stack_id, gas], self.measured_tonnes(stack_id, gas)
        biomass = self.biomass_of(stack_id) if gas == "CO2" else Biomass(0, 0)
        tonnes = None if total is None or biomass is None else max(total - biomass.deducted_tonnes, 0)
        return EtsItem(
            source=stack_id,
            approach="measurement",
            gas=gas,
            tonnes=tonnes,
            tonnes_co2e=tonnes * self.n2o_gwp if tonnes and gas == "N2O" else tonnes,
            tonnes_with_biomass=total,
            biomass_tonnes=biomass.tonnes if biomass else None,
            deducted_tonnes=biomass.deducted_tonnes if biomass else None,
            substituted_hours=int(result.substituted.sum()),
            open_hours=int(result.open.sum()),
            reported=(
                self.plant.ets.report_n2o
                if gas == "N2O"
                else approach_of(self.plant, stack_id) == "measurement"
            ),
            provisional=self.months_passed < 12,
        )

    def _calculated_item(self, name: str, result: Calculated) -> EtsItem:
        return EtsItem(
            source=name,
            approach="calculation",
            gas="CO2",
            tonnes=result.tonnes,
            tonnes_co2e=result.tonnes,
            tonnes_with_biomass=result.total_tonnes,
            biomass_tonnes=result.biomass_tonnes,
            deducted_tonnes=result.deducted_tonnes,
            substituted_hours=0,
            open_hours=0,
            reported=all(approach_of(self.plant, each) == "calculation" for each in result.stream.stacks),
            provisional=self.months_passed < 12,
        )


def sum_known(values: Sequence[float | None]) -> float | None:
    """None if one of the values is."""
    known = [value for value in values if value is not None]
    return float(sum(known)) if len(known) == len(values) else None
