"""A year's emissions of the source streams (Regulation (EU) 2018/2066, Article 24)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from cems.annual.ets.amounts import Amount, Produced, amount_of, check_quantity
from cems.annual.ets.inputs import Analysis, Delivery, Stock
from cems.annual.ets.law import Law, law_for
from cems.annual.ets.lots import Lot, Rates, check_analysis, lots_of, weighing_entries, weighted
from cems.errors import Refused
from cems.plant.ets import Ets
from cems.plant.ets_stream import Stream
from cems.plant.section import Mistake

_Row = TypeVar("_Row", Delivery, Stock, Analysis)


@dataclass(frozen=True)
class Books:
    """What has been entered. Rows of other years may be among them, but production is the year's."""

    deliveries: Sequence[Delivery] = ()
    stocks: Sequence[Stock] = ()
    analyses: Sequence[Analysis] = ()
    production: Sequence[Produced] = ()


@dataclass
class Calculated:
    """One stream's year. With a `problem` it has no tonnes."""

    stream: Stream
    analyses: list[Analysis] = field(default_factory=list)
    """Those of the year, and those of other years that its lots rest on."""
    amount: Amount | None = None
    lots: list[Lot] = field(default_factory=list)
    rates: Rates | None = None
    problem: str | None = None

    def tonnes_of(self, amount: float | None) -> float | None:
        """All of the CO2 of an amount, biomass included."""
        if self.problem or amount is None:
            return None
        return amount * self.rates.tonnes_a_unit if self.rates else 0.0

    @property
    def total_tonnes(self) -> float | None:
        return self.tonnes_of(self.amount.total if self.amount else None)

    @property
    def biomass_tonnes(self) -> float | None:
        total = self.total_tonnes
        return total * self.rates.biomass_fraction if total and self.rates else total

    @property
    def deducted_tonnes(self) -> float | None:
        biomass = self.biomass_tonnes
        return biomass * self.rates.sustainable_fraction if biomass and self.rates else biomass

    @property
    def tonnes(self) -> float | None:
        total = self.total_tonnes
        return None if total is None else total - (self.deducted_tonnes or 0)


def calculate(plan: Ets, year: int, books: Books, months_passed: int = 12) -> dict[str, Calculated]:
    """Every stream that runs in the year, in the plan's order. One's problem does not stop the others."""
    streams, law = plan.streams_in(year), law_for(year)
    done: dict[str, Calculated] = {}
    for name in sorted(streams, key=lambda name: streams[name].kind == "kiln_dust"):
        result = done[name] = Calculated(streams[name])
        try:
            _fill(result, name, year, law, books, months_passed, _clinker_factor(streams[name], done))
        except Refused as error:
            result.problem = str(error)
    return {name: done[name] for name in streams}


def clinker_streams_of(dust: Stream, results: dict[str, Calculated]) -> list[str]:
    """The streams whose mean emission factor is the clinker factor of a kiln's dust."""
    kilns = set(dust.clinker_kilns)
    return [
        name
        for name, each in results.items()
        if each.stream.kind == "clinker" and (not kilns or kilns & set(each.stream.clinker_kilns))
    ]


def _clinker_factor(stream: Stream, done: dict[str, Calculated]) -> float | None:
    clinkers = [done[name] for name in clinker_streams_of(stream, done)] if stream.kind == "kiln_dust" else []
    pairs = [
        (each.amount.total, each.rates.emission_factor) for each in clinkers if each.amount and each.rates
    ]
    made = sum(tonnes for tonnes, _ in pairs)
    if not made or any(each.problem for each in clinkers):
        return None
    return sum(tonnes * factor for tonnes, factor in pairs) / made


def _checked(rows: list[_Row], stream: Stream, check: Callable[[_Row, Stream], None]) -> list[_Row]:
    """Rows were checked when they were entered, but the plan may have changed since."""
    for row in rows:
        try:
            check(row, stream)
        except Mistake as mistake:
            raise Refused(f"{type(row).__name__.lower()} {row.key}: {mistake}") from None
    return rows


def _fill(
    result: Calculated,
    name: str,
    year: int,
    law: Law,
    books: Books,
    months_passed: int,
    clinker_factor: float | None,
) -> None:
    stream = result.stream
    deliveries = [row for row in books.deliveries if row.stream == name and row.date.year == year]
    stocks = [
        row
        for row in books.stocks
        if row.stream == name and year in (row.boundary.year, row.boundary.year - (row.boundary.month == 1))
    ]
    production = [each for each in books.production if each.kiln in stream.clinker_kilns]
    result.amount = amount_of(
        stream,
        year,
        _checked(deliveries, stream, check_quantity),
        _checked(stocks, stream, check_quantity),
        production,
        months_passed,
    )
    entries = weighing_entries(result.amount, stream)
    batches = {entry.batch.casefold() for entry in entries if entry.batch}
    own = [row for row in books.analyses if row.stream == name]
    result.analyses = _checked(relevant_analyses(own, batches, year), stream, check_analysis)
    if result.amount.total:
        result.lots = lots_of(stream, year, law, entries, result.analyses, clinker_factor)
        result.rates = weighted(result.lots)


def relevant_analyses(analyses: Sequence[Analysis], batches: set[str], year: int) -> list[Analysis]:
    """Those of the year, and those of a neighbouring year for a batch that has none in this one.

    Batch numbers often start again each year, so another year's analysis never joins this year's.
    """
    of_year = [each for each in analyses if each.date.year <= year <= (each.until or each.date).year]
    waiting = batches - {each.batch.casefold() for each in of_year if each.batch}
    late_or_early = [
        each
        for each in analyses
        if each.batch
        and each.batch.casefold() in waiting
        and (
            (each.date.year == year - 1 and each.date.month > 9)
            or (each.date.year == year + 1 and each.date.month < 4)
        )
    ]
    return [*of_year, *late_or_early]
