"""The factors of each lot of a stream, and their weighted means (Articles 24 and 30 to 39, Annex IV.9)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import accumulate, pairwise
from operator import mul
from typing import Literal, NamedTuple

from cems.annual.ets.amounts import Amount, Entry, Incomplete, sign_of
from cems.annual.ets.inputs import Analysis
from cems.annual.ets.law import Law
from cems.errors import Refused
from cems.numbers import above
from cems.plant.ets_factors import CLEAN_PART, COMPONENTS, FACTORS_OF
from cems.plant.ets_stream import Stream
from cems.plant.section import Mistake

Origin = Literal["batch", "period", "plan", "default"]
ORIGINS: tuple[Origin, ...] = ("batch", "period", "plan", "default")
"""From the most to the least specific, which is the order in which a factor is looked for."""

# What an emission factor can be worked out from; the first is the one that decides.
_COMPOSITION = {
    "fuel": ("carbon",),
    "carbonates": ("caco3", "mgco3", "feco3"),
    "clinker": ("cao", "mgo"),
    "kiln_dust": ("calcination", "clinker_factor"),
    "non_carbonate_carbon": ("carbon",),
}


class Value(NamedTuple):
    number: float
    origin: Origin
    analyses: tuple[str, ...] = ()
    """The keys of the analyses that it is the mean of."""


class Rates(NamedTuple):
    """CO2 = amount × (ncv / 1000 for a fuel) × emission_factor × completion."""

    ncv: float | None
    emission_factor: float
    completion: float
    """The oxidation factor of a fuel, or the conversion factor of a material."""
    biomass_fraction: float
    sustainable_fraction: float

    @property
    def activity(self) -> float:
        """TJ in a unit of fuel; 1 for a material."""
        return 1.0 if self.ncv is None else self.ncv / 1000

    @property
    def tonnes_a_unit(self) -> float:
        return self.activity * self.emission_factor * self.completion


@dataclass
class Lot:
    """The entries of a stream to which the same analyses apply."""

    values: dict[str, Value]
    """The factors that its rates rest on."""
    rates: Rates
    entries: list[Entry] = field(default_factory=list)

    @property
    def amount(self) -> float:
        return math.fsum(entry.amount for entry in self.entries)

    def products(self) -> list[float]:
        """The amount, and then what it becomes as each of the rates is applied in turn."""
        return list(accumulate((self.rates.activity, *self.rates[1:]), mul, initial=self.amount))


def check_analysis(analysis: Analysis, stream: Stream) -> None:
    """Refuse an analysis that its stream cannot take. The path names the field."""
    given = analysis.given()
    stream.check_own(given)
    per_tonne = {"ncv", "clean_fraction", *COMPONENTS, *(["emission_factor"] * (stream.kind != "fuel"))}
    # Clinker and kiln dust leave the kiln dry, so both bases are the same.
    if not per_tonne & set(given) or stream.unit != "t" or stream.kind in ("clinker", "kiln_dust"):
        return
    if analysis.basis is None:
        raise Mistake(f"say whether the results are wet or dry; the stream is {stream.basis}", "basis")
    if analysis.basis != stream.basis:
        raise Mistake(
            f"mixed wet and dry bases: the stream's amounts are {stream.basis}, and this is {analysis.basis}",
            "basis",
        )


def kiln_dust_factor(clinker_factor: float, calcination: float) -> float:
    """Annex IV.9 C, tier 2: f d / (1 − f d), with f = clinker factor / (1 + clinker factor). In t CO2/t."""
    released = clinker_factor / (1 + clinker_factor) * calcination
    return released / (1 - released)


def _rates(found: dict[str, Value], stream: Stream, law: Law) -> tuple[dict[str, Value], Rates]:
    """Pick the factors that count from those `found`, and work out the rates. KeyError names one lacking."""
    used: dict[str, Value] = {}

    def take(name: str) -> float:
        used[name] = found[name]
        return found[name].number

    def rank(name: str) -> int:
        return ORIGINS.index(found[name].origin) if name in found else len(ORIGINS)

    ncv = take("ncv") if stream.kind == "fuel" else None
    parts = _COMPOSITION[stream.kind]
    if rank("emission_factor") <= rank(parts[0]):
        factor = take("emission_factor")
    elif stream.kind == "kiln_dust":
        factor = kiln_dust_factor(take("clinker_factor"), take("calcination"))
    else:
        parts = (*parts, "carbon") if stream.kind == "carbonates" and "carbon" in found else parts
        factor = sum(take(name) * law.stoichiometric[name] for name in parts) / (ncv / 1000 if ncv else 1)
        if above(sum(used[name].number for name in parts), 1):
            raise Mistake(f"the fractions {' + '.join(parts)} add up to over 1")
    completion = (
        1.0 if stream.kind == "kiln_dust" else take("oxidation_factor" if ncv else "conversion_factor")
    )
    if "biomass_fraction" not in FACTORS_OF[stream.kind]:
        return used, Rates(ncv, factor, completion, 0, 0)
    if ncv and rank("clean_fraction") < rank("biomass_fraction"):
        # The mix less its clean sawdust (Andalusian guide, 3.2), as a share of the mix's CO2.
        clean = math.prod(take(name) for name in CLEAN_PART)
        if above(clean, ncv * factor):
            raise Mistake("its clean sawdust gives more CO2 than the mix: a biomass fraction over 1")
        biomass = min(clean / (ncv * factor), 1) if clean else 0
    else:
        biomass = take("biomass_fraction")
    # The biomass and the factor may come from two places, each of which was right by itself.
    own = {name: value.number for name, value in used.items() if value.origin != "default"}
    stream.check_own(own | ({"biomass_fraction": biomass} if stream.factor_type == "fossil" else {}))
    return used, Rates(ncv, factor, completion, biomass, take("sustainable_fraction"))


def weighing_entries(amount: Amount, stream: Stream) -> list[Entry]:
    """The entries by which factors are weighted: what came in or was made, else the opening stock."""
    for stocks in (False, True):
        chosen = [
            entry
            for entry in amount.entries
            if entry.amount > 0
            and sign_of(entry.role, stream) > 0
            and (entry.role in ("opening", "closing")) == stocks
        ]
        if chosen:
            return chosen
    return []


def lots_of(
    stream: Stream,
    year: int,
    law: Law,
    entries: Sequence[Entry],
    analyses: Sequence[Analysis],
    clinker_factor: float | None = None,
) -> list[Lot]:
    """An entry's factors are its batch's analyses, else its period's, else the plan's, else the law's.

    Several analyses of one batch or period are averaged (Article 32(3)). A factor found nowhere raises
    `Incomplete`.
    """
    fixed = {name: Value(number, "default") for name, number in law.defaults_of(stream, year).items()}
    if clinker_factor is not None:
        fixed["clinker_factor"] = Value(clinker_factor, "default")
    fixed |= {name: Value(number, "plan") for name, number in stream.factors_in(year).items()}
    by_batch, periodic = defaultdict(list), []
    for place, analysis in enumerate(analyses):
        if analysis.batch:
            by_batch[analysis.batch.casefold()].append(place)
        else:
            periodic.append((place, *analysis.period))

    @cache
    def covering(first: date, last: date) -> tuple[int, ...]:
        return tuple(place for place, start, end in periodic if start <= last and first <= end)

    lots: dict[tuple[tuple[int, ...], ...], Lot] = {}
    for entry in entries:
        key = covering(entry.first, entry.last), tuple(by_batch.get((entry.batch or "").casefold(), ()))
        if key not in lots:
            found = fixed | _means("period", analyses, key[0]) | _means("batch", analyses, key[1])
            lots[key] = _lot(found, stream, law, entry)
        lots[key].entries.append(entry)
    return list(lots.values())


def _means(origin: Origin, analyses: Sequence[Analysis], places: Sequence[int]) -> dict[str, Value]:
    results: dict[str, dict[str, float]] = defaultdict(dict)
    for place in places:
        for name, number in analyses[place].given().items():
            results[name][analyses[place].key] = number
    return {
        name: Value(math.fsum(each.values()) / len(each), origin, tuple(each))
        for name, each in results.items()
    }


def _lot(found: dict[str, Value], stream: Stream, law: Law, entry: Entry) -> Lot:
    what = f"batch '{entry.batch}'" if entry.batch else f"the amount of {entry.first}"
    try:
        return Lot(*_rates(found, stream, law))
    except KeyError as lacking:
        hint = ""
        if lacking.args[0] == "ncv" and stream.basis == "dry" and "ncv" in stream.table_row:
            hint = "; the default is as received, which would give mixed wet and dry bases"
        raise Incomplete(
            f"{what} has no {lacking.args[0]}; enter an analysis that covers it, "
            f"or write the factor in the plan{hint}"
        ) from None
    except Mistake as mistake:
        raise Refused(f"{what}: {mistake}") from None


def weighted(lots: Sequence[Lot]) -> Rates:
    """NCV by mass, the emission factor by energy, and each later factor by the CO2 that it applies to.

    So the product of the means gives the sum over the lots. `lots` must not be empty.
    """
    sums = [math.fsum(column) for column in zip(*(lot.products() for lot in lots), strict=True)]
    activity, *others = (after / before if before else 0.0 for before, after in pairwise(sums))
    return Rates(None if lots[0].rates.ncv is None else activity * 1000, *others)
