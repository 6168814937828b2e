"""Samples held against the permit's limits, sums included."""

from collections.abc import Iterable, Sequence
from typing import Literal

from cems.annual.detection import Result
from cems.annual.sample_loads import Standardised, run_of
from cems.models import Model
from cems.numbers import above
from cems.plant.prtr import SampleLimit, limit_on


class SampleVerdict(Model):
    """One run against one limit. Concentrations are standardised, in the limit's unit."""

    stack: str
    pollutant: str
    start: str
    run: str | None
    value: float | None
    """With each "<" result at its detection limit; null if a member of the sum is missing."""
    at_least: float
    """With each "<" result at 0."""
    limit: float
    unit: str
    verdict: Literal["compliant", "exceeded", "inconclusive", "incomplete"]
    """`inconclusive`: the detection limits straddle the limit. `incomplete`: see `missing`."""
    missing: list[str]


def verdicts(samples: Iterable[Standardised], limits: Sequence[SampleLimit]) -> list[SampleVerdict]:
    """Each run of one stack against each limit in force on its first day. Nothing is subtracted.

    Exceeded if even `at_least` is above (>) the limit, compliant if `value` is not. A sum that the
    laboratory gave is used where the run lacks one of its members.
    """
    runs: dict[tuple[str, str], list[Standardised]] = {}
    for each in samples:
        runs.setdefault(run_of(each.sample), []).append(each)
    found = []
    for _, run in sorted(runs.items()):
        results = {each.sample.pollutant: each.result for each in run if each.sample.pollutant}
        for pollutant in dict.fromkeys(limit.pollutant for limit in limits):
            limit, members = limit_on(limits, pollutant, run[0].sample.day), pollutant.split("+")
            if pollutant in results and not all(results.get(member) for member in members):
                members = [pollutant]
            if limit and any(member in results for member in members):
                found.append(_verdict(run[0], limit, {member: results.get(member) for member in members}))
    return found


def _verdict(first: Standardised, limit: SampleLimit, members: dict[str, Result | None]) -> SampleVerdict:
    scale = limit.value / limit.mg_nm3
    highest = sum(each.value for each in members.values() if each) * scale
    lowest = sum(each.value for each in members.values() if each and not each.under) * scale
    missing = [name for name, result in members.items() if result is None]
    verdict: Literal["compliant", "exceeded", "inconclusive", "incomplete"] = "compliant"
    if above(lowest, limit.value):
        verdict = "exceeded"
    elif missing:
        verdict = "incomplete"
    elif above(highest, limit.value):
        verdict = "inconclusive"
    return SampleVerdict(
        stack=first.sample.stack,
        pollutant=limit.pollutant,
        start=first.sample.start,
        run=first.sample.run,
        value=None if missing else highest,
        at_least=lowest,
        limit=limit.value,
        unit=limit.unit,
        verdict=verdict,
        missing=missing,
    )
