"""What a result under the detection limit (LD) counts as: the rules of the Guide's Annex III."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from cems.numbers import TOLERANCE, above
from cems.plant.prtr import DetectionRule


class Result(NamedTuple):
    """A concentration. All results of one series must be in one unit and on one oxygen basis."""

    value: float
    under: bool = False
    """The laboratory wrote "<": `value` is the LD."""
    detection_limit: float | None = None
    """The LD of a result that was quantified, where the laboratory gave it."""


class Treated(NamedTuple):
    values: list[float] | None
    """What each result counts as. None where the rule says that the substance is not reported."""
    estimated: bool = False
    """The rule makes the figure class E, not M."""

    @property
    def mean(self) -> float | None:
        return fmean(self.values) if self.values else None


def lowest_limit(results: Sequence[Result]) -> float | None:
    limits = (each.value if each.under else each.detection_limit for each in results)
    return min((limit for limit in limits if limit is not None), default=None)


def treat(results: Sequence[Result], rule: DetectionRule) -> Treated:
    """Apply a rule to one stack's results of one substance. With k of n results under their LD, each is:

    - guide, madrid: (1 − A) × LD, with A the share of results known to lie under that LD. If the mean is
      then under the lowest LD (<, not ≤), all count as 0.
    - catalonia: (1 − k / n) × LD.
    - andalusia: 0; class E if k = n.
    - castilla-la-mancha: LD. Its class depends on mass; see `mostly_under_detection`.
    - valencia: LD / 2.
    - asturias: LD / 2; not reported if k = n.
    - galicia: LD × (n + 1 − k) / n; class E if k > n / 2.
    """
    total, under = len(results), sum(each.under for each in results)
    if not under:
        return Treated([each.value for each in results])
    if rule in ("guide", "madrid"):
        return Treated(_by_the_guide(results))
    if rule == "asturias" and under == total:
        return Treated(None)
    share = {
        "catalonia": 1 - under / total,
        "andalusia": 0.0,
        "castilla-la-mancha": 1.0,
        "valencia": 0.5,
        "asturias": 0.5,
        "galicia": (total + 1 - under) / total,
    }[rule]
    estimated = (rule == "andalusia" and under == total) or (rule == "galicia" and 2 * under > total)
    return Treated([each.value * share if each.under else each.value for each in results], estimated)


def mostly_under_detection(under_kg: float, total_kg: float) -> bool:
    """Castilla-La Mancha's test for class E: more than half (>) of the mass comes from "<" results."""
    return above(under_kg, total_kg / 2)


def _by_the_guide(results: Sequence[Result]) -> list[float]:
    limits = sorted(each.value for each in results if each.under)
    quantified = sorted(each.value for each in results if not each.under)

    def estimate(limit: float) -> float:
        known = bisect_right(limits, limit * (1 + TOLERANCE)) + bisect_left(
            quantified, limit / (1 + TOLERANCE)
        )
        return (1 - known / len(results)) * limit

    values = [estimate(each.value) if each.under else each.value for each in results]
    return [0.0] * len(values) if above(lowest_limit(results) or 0, fmean(values)) else values
