"""A year's load from a stack's samples (Guide 8.2.1)."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from cems.annual.detection import Result, lowest_limit, mostly_under_detection, treat
from cems.annual.samples import Sample, Standard, standardise
from cems.errors import Refused
from cems.plant.prtr import DetectionRule


class Standardised(NamedTuple):
    sample: Sample
    result: Result | None
    flow_nm3_h: float | None
    problem: str | None = None
    """Why it has no values: the stack's oxygen reference has changed, and the sample lacks the O2."""


def standardised(samples: Iterable[Sample], reference: float | None) -> list[Standardised]:
    """One stack's samples at its oxygen reference. A result with no flow takes the flow of its run."""
    found = []
    for sample in samples:
        try:
            found.append(Standardised(sample, *standardise(sample, reference)))
        except Refused as error:
            found.append(Standardised(sample, *Standard(None, None), str(error)))
    flows = _flows_by_run(found)
    return [each._replace(flow_nm3_h=each.flow_nm3_h or flows.get(run_of(each.sample))) for each in found]


def run_of(sample: Sample) -> tuple[str, str]:
    return sample.start, sample.run or ""


def _flows_by_run(samples: Iterable[Standardised]) -> dict[tuple[str, str], float]:
    runs: dict[tuple[str, str], set[float]] = {}
    for each in samples:
        if each.flow_nm3_h is not None:
            runs.setdefault(run_of(each.sample), set()).add(each.flow_nm3_h)
    return {run: fmean(flows) for run, flows in runs.items()}


def mean_flow_nm3_h(samples: Iterable[Standardised]) -> float | None:
    """The mean over the runs: one that gave twelve metals has twelve rows, and counts once."""
    flows = _flows_by_run(samples)
    return fmean(flows.values()) if flows else None


class Sampled(NamedTuple):
    """What a year's samples of one substance on one stack come to."""

    samples: int
    under_detection: int
    lowest_limit_mg_nm3: float | None
    mean_mg_nm3: float | None
    """None where the rule says that it is not reported."""
    kg_h: float | None
    """None also where a sample has no flow to go by."""
    under_kg_h: float
    """The part of `kg_h` that comes from "<" results."""
    estimated: bool
    """The rule makes it class E."""
    borrowed_flows: int
    """Samples that took the year's mean flow."""


def summarise(samples: Sequence[Standardised], rule: DetectionRule, year_flow_nm3_h: float | None) -> Sampled:
    """Equation 12: the mean of concentration × flow × 1e-6, in kg/h. Times the hours it is the load.

    `samples` are of one substance, and at least one has a result. One with no flow takes `year_flow_nm3_h`.
    """
    pairs = [(each.result, each.flow_nm3_h) for each in samples if each.result is not None]
    results = [result for result, _ in pairs]
    treated = treat(results, rule)
    flows = [flow for _, own in pairs if (flow := own or year_flow_nm3_h) is not None]
    kg_h, under_kg_h = None, 0.0
    if treated.values is not None and len(flows) == len(results):
        rates = [value * flow * 1e-6 / len(flows) for value, flow in zip(treated.values, flows, strict=True)]
        kg_h = sum(rates)
        under_kg_h = sum(rate for rate, result in zip(rates, results, strict=True) if result.under)
    by_mass = rule == "castilla-la-mancha" and mostly_under_detection(under_kg_h, kg_h or 0)
    return Sampled(
        samples=len(results),
        under_detection=sum(each.under for each in results),
        lowest_limit_mg_nm3=lowest_limit(results),
        mean_mg_nm3=treated.mean,
        kg_h=kg_h,
        under_kg_h=under_kg_h,
        estimated=treated.estimated or by_mass,
        borrowed_flows=sum(own is None for _, own in pairs),
    )


def by_pollutant(samples: Iterable[Standardised]) -> dict[str, list[Standardised]]:
    """The results of single substances. A sum that a laboratory gave cannot be split, and has no load."""
    found: dict[str, list[Standardised]] = {}
    for each in samples:
        if each.result is not None and each.sample.pollutant and "+" not in each.sample.pollutant:
            found.setdefault(each.sample.pollutant, []).append(each)
    return found
