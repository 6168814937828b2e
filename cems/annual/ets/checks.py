"""The monitoring plan's checks: category, classes, tiers, frequency of analyses and materiality."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

from cems.annual.ets.calculation import Calculated
from cems.annual.ets.document import EtsCheck
from cems.annual.ets.inputs import Note
from cems.annual.ets.law import Category, ClassBound, Law
from cems.annual.ets.lots import Lot, Value
from cems.annual.ets.year import TradingYear, sum_known
from cems.core.setup import COMPLETE_SHARE
from cems.numbers import above
from cems.plant.ets_factors import COMPONENTS
from cems.plant.ets_stream import Stream, TieredFactor

Verdict = Literal["pass", "fail", "unknown", "not_required"]

# The factors that each tiered one can come from, the usual one first.
_COMES_FROM: dict[TieredFactor, tuple[str, ...]] = {
    "ncv": ("ncv",),
    "emission_factor": ("emission_factor", "calcination", *COMPONENTS),
    "oxidation_factor": ("oxidation_factor",),
    "conversion_factor": ("conversion_factor",),
    "biomass_fraction": ("biomass_fraction", "clean_fraction"),
}


def category_of(tonnes: float, law: Law) -> Category:
    """Article 19(2): A up to and with (≤) 50,000 t of fossil CO2(e), B up to and with 500,000 t, else C."""
    small, large = law.category_tonnes
    return "C" if above(tonnes, large) else "B" if above(tonnes, small) else "A"


def tier_reached(uncertainty_percent: float | None, kind: str, law: Law) -> int | None:
    """The highest tier whose bound holds (≤; < under the Decision), 0 for none; None if unknown."""
    bounds = law.tier_percent[kind]
    if uncertainty_percent is None:
        return 1 if math.isinf(bounds[0]) else None
    if law.uncertainty_inclusive:
        return sum(not above(uncertainty_percent, bound) for bound in bounds)
    return sum(above(bound, uncertainty_percent) for bound in bounds)


def class_limit(bound: ClassBound, total_tonnes: float) -> float:
    """Article 19(3): the greater of the fixed tonnes and the capped share of the total."""
    return max(bound.tonnes, min(total_tonnes * bound.percent / 100, bound.cap_tonnes))


def misstatement_percent(tonnes: float, reported_tonnes: float) -> float:
    """Its size against the total that was reported; it is material above (>) the category's level."""
    return abs(tonnes) / reported_tonnes * 100


def analyses_required(stream: Stream, amount: float, co2_tonnes: float, law: Law) -> int:
    """Annex VII: one for each started quantity, and at least the yearly number."""
    if stream.analyses_per_year:
        return stream.analyses_per_year
    by_kind = {"fuel": "other_fuel", "carbonates": "carbonate_mineral", "clinker": "other_material"}
    row = stream.sampling or stream.table_row.get("sampling") or by_kind.get(stream.kind, stream.kind)
    frequency, needed = law.frequencies[row], 0.0
    if frequency.every_tonnes and stream.unit == "t":
        needed = amount / frequency.every_tonnes
    elif frequency.every_tonnes_co2:
        needed = co2_tonnes / frequency.every_tonnes_co2
    return max(frequency.a_year, math.ceil(needed - 1e-9))


def deciding_value(lot: Lot, factor: TieredFactor) -> Value | None:
    """The value whose origin gives a factor its tier in a lot."""
    return next((lot.values[name] for name in _COMES_FROM[factor] if name in lot.values), None)


def deciding_values(result: Calculated) -> Iterator[tuple[TieredFactor, list[Value]]]:
    """Each tiered factor that a stream uses, with a value for each of its lots."""
    for factor in _COMES_FROM:
        values = [value for lot in result.lots if (value := deciding_value(lot, factor))]
        # Taking a fuel as wholly fossil has no tier (Annex II, 2.4).
        if values and (factor != "biomass_fraction" or result.biomass_tonnes):
            yield factor, values


class PlanChecks:
    """`total_tonnes` is the reported CO2(e) without deducted biomass; None while it is not known."""

    def __init__(self, year: TradingYear, total_tonnes: float | None) -> None:
        self._year, self._law, self._total = year, year.law, total_tonnes
        reference = year.plant.ets.reference_tonnes
        # A part of a year would put a large works in too low a category.
        measuring = [each.source for each in year.items if each.reported and each.approach == "measurement"]
        whole = year.months_passed == 12 and all(year.recorded(each) >= COMPLETE_SHARE for each in measuring)
        estimate = total_tonnes if whole else None
        self.category_tonnes = estimate if reference is None else reference
        self.category = None if self.category_tonnes is None else category_of(self.category_tonnes, year.law)
        self.materiality_percent = year.law.materiality_percent[self.category] if self.category else None

    def all(self) -> list[EtsCheck]:
        checks = [*self._category(), *self._classes()]
        for stack_id, gas in self._year.measured:
            checks.append(self._measurement_tier(stack_id, gas))
        for name, result in self._year.calculated.items():
            if result.amount and result.lots:
                checks += self._stream_tiers(name, result)
                checks += self._frequencies(name, result)
        return [*checks, *self._misstatements([n for n in self._year.notes if n.kind == "misstatement"])]

    def _category(self) -> Iterator[EtsCheck]:
        if self.category is None:
            detail = "write reference_tonnes under [ets], the mean verified emissions of the last period"
            yield EtsCheck(
                check="category", subject="category", value=None, limit=None, verdict="unknown", detail=detail
            )
            return
        limit = dict(zip("AB", self._law.category_tonnes, strict=True)).get(self.category)
        verdict: Verdict = "pass"
        detail = f"category {self.category}, from {self.category_tonnes:,.0f} t"
        if limit and self._total is not None and above(self._total, limit):
            verdict, detail = "fail", f"{detail}; this year's {self._total:,.0f} t are over its bound"
        yield EtsCheck(
            check="category",
            subject=self.category,
            value=self._total,
            limit=limit,
            verdict=verdict,
            detail=detail,
        )

    def _classes(self) -> Iterator[EtsCheck]:
        minor = ("minor", "de_minimis") if self._law.minor_includes_de_minimis else ("minor",)
        for classes, bound in ((minor, self._law.minor), (("de_minimis",), self._law.de_minimis)):
            members = {
                n: each for n, each in self._year.calculated.items() if each.stream.stream_class in classes
            }
            if not any(each.stream.stream_class == classes[0] for each in members.values()):
                continue
            tonnes = sum_known([each.tonnes for each in members.values()])
            limit = None if self._total is None else class_limit(bound, self._total)
            verdict: Verdict = "unknown"
            if tonnes is not None and limit is not None:
                on_bound = self._law.class_tonnes_inclusive and not above(tonnes, bound.tonnes)
                verdict = "pass" if on_bound or above(limit, tonnes) else "fail"
            detail = f"{', '.join(members)} together must stay under the bound of {classes[0]} streams"
            yield EtsCheck(
                check="class", subject=classes[0], value=tonnes, limit=limit, verdict=verdict, detail=detail
            )

    def _required(self, row: str, subject: str, approved: str | None) -> int | None:
        if approved:
            return int(approved[0])
        if self.category is None or self.category_tonnes is None:
            return None
        # Article 47: low emitters may use tier 1, unless they are in the scheme for their N2O.
        reports_n2o = any(item.gas == "N2O" and item.reported for item in self._year.items)
        if self.category_tonnes < self._law.low_emitter_tonnes and not reports_n2o:
            return 1
        return self._law.required[row].get(subject, (1, 1, 1))["ABC".index(self.category)]

    def _measurement_tier(self, stack_id: str, gas: str) -> EtsCheck:
        entry = self._year.plant.ets.of_stack(stack_id)
        own = entry.co2_uncertainty_percent if gas == "CO2" else entry.n2o_uncertainty_percent
        flow = entry.flow_uncertainty_percent
        percent = math.hypot(own, flow) if own and flow else None
        detail = (
            f"[ets.stacks.{stack_id}] needs {gas.lower()}_uncertainty_percent and flow_uncertainty_percent"
            if percent is None
            else f"± {percent:.2f} %"
        )
        reported = any(i.reported for i in self._year.items if (i.source, i.gas) == (stack_id, gas))
        required = self._required(gas, "emissions", entry.approved_tier) if reported else 0
        return _tier(stack_id, gas, tier_reached(percent, gas, self._law), required, detail)

    def _needs_no_tier(self, name: str, result: Calculated) -> bool:
        """De minimis (Article 26(3)), pure biomass (38(1)), or a corroboration that deducts nothing (46)."""
        reported = next(item.reported for item in self._year.items if item.source == name)
        idle = result.tonnes == 0 if reported else not result.deducted_tonnes
        return idle or result.stream.stream_class == "de_minimis"

    def _stream_tiers(self, name: str, result: Calculated) -> Iterator[EtsCheck]:
        stream, law = result.stream, self._law
        row: str = stream.kind
        if stream.kind == "fuel":
            fuel_type = stream.fuel_type or stream.table_row.get("fuel_type")
            row = fuel_type if fuel_type in ("commercial", "solid") else "fluid"
        exempt = self._needs_no_tier(name, result)

        def required(subject: Literal["amount"] | TieredFactor) -> int | None:
            if exempt:
                return 0
            if stream.stream_class == "minor" and law.minor_needs_tier_1:
                return 1
            return self._required(row, subject, stream.approved_tiers.get(subject))

        percent = result.amount.uncertainty_percent if result.amount else None
        detail = "a row or the stream states no uncertainty" if percent is None else f"± {percent:.2f} %"
        yield _tier(name, "amount", tier_reached(percent, stream.kind, law), required("amount"), detail)
        for factor, values in deciding_values(result):
            analysed = {"emission_factor": law.analysed_tier[stream.kind], "conversion_factor": 2}.get(
                factor, 3
            )
            by_origin = {"plan": int(stream.tiers.get(factor, "1")[0]), "default": 1}
            reached = min(by_origin.get(value.origin, analysed) for value in values)
            origins = sorted({value.origin if value.origin in by_origin else "analyses" for value in values})
            yield _tier(name, factor, reached, required(factor), "from " + " and ".join(origins))

    def _frequencies(self, name: str, result: Calculated) -> Iterator[EtsCheck]:
        amount = result.amount.total if result.amount else 0
        required = analyses_required(result.stream, amount, result.total_tonnes or 0, self._law)
        for factor, values in deciding_values(result):
            if done := len({key for value in values for key in value.analyses}):
                short: Verdict = "fail" if self._year.months_passed == 12 else "unknown"
                short = "not_required" if self._needs_no_tier(name, result) else short
                yield EtsCheck(
                    check="analyses",
                    source=name,
                    subject=factor,
                    value=done,
                    limit=required,
                    verdict="pass" if done >= required else short,
                    detail=f"{done} used, and the year needs {required}",
                )

    def _misstatements(self, notes: Sequence[Note]) -> Iterator[EtsCheck]:
        rows = [(note.source, note.reference, note.tonnes or 0) for note in notes]
        if len(rows) > 1:
            rows.append((None, "all together", sum(tonnes for _, _, tonnes in rows)))
        for source, subject, tonnes in rows:
            percent = misstatement_percent(tonnes, self._total) if self._total else None
            verdict: Verdict = "unknown"
            if percent is not None and self.materiality_percent is not None:
                verdict = "fail" if above(percent, self.materiality_percent) else "pass"
            word = {"fail": "material", "pass": "not material"}.get(
                verdict, "the total or category is not known"
            )
            yield EtsCheck(
                check="materiality",
                source=source,
                subject=subject,
                value=percent,
                limit=self.materiality_percent,
                verdict=verdict,
                detail=f"{tonnes:,.0f} t: {word}",
            )


def _tier(source: str, subject: str, reached: int | None, required: int | None, detail: str) -> EtsCheck:
    verdict: Verdict = "not_required" if required == 0 else "unknown"
    if required and reached is not None:
        verdict = "pass" if reached >= required else "fail"
        detail = f"{detail}: {f'tier {reached}' if reached else 'no tier'}, and tier {required} is required"
    return EtsCheck(
        check="tier",
        source=source,
        subject=subject,
        value=reached,
        limit=required or None,
        verdict=verdict,
        detail=detail,
    )
