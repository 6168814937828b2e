"""A load, split into its days or, over a day or less, into its hours and minutes."""

from collections.abc import Iterator

import numpy as np

from cems.core.calendar import Calendar
from cems.core.evaluate import evaluate
from cems.core.loads import SPLIT, Integrator, LoadSums
from cems.core.minutes import Minutes
from cems.plant.stack import LoadMethod
from cems.service.evidence.explain.answers import ExplainedMinute, ExplainedPart, Explanation, Setting, Step
from cems.service.evidence.explain.context import (
    MG,
    context,
    number,
    require_recorded,
    require_same,
    rule_settings,
    substitute_settings,
)
from cems.service.evidence.explain.minutes import explained_minutes, quantities_of
from cems.service.figures import StoredFigures
from cems.service.loads import Load, load_sums, loads
from cems.times import Interval, to_time

_MAX_MINUTES_SHOWN = 25 * 60
_SOURCES = {
    method: f"Oficemen guide (2021), 8.1.4, option {option}"
    for method, option in (("spot_flow", 1), ("hourly", 2), ("minute", 3))
}
_SUMS_ARE = {
    "minute": ("measured kg", "hours with a rate"),
    "hourly": ("kg of the good hours", "operating hours in the good hours"),
    "spot_flow": ("sum of standardised values", "valid and abnormal periods"),
}


def explain_load(
    figures: StoredFigures, pollutant: str, interval: Interval, method: LoadMethod | None = None
) -> Explanation:
    (pollutant,) = figures.pollutants(pollutant)
    require_recorded(figures, interval)
    stored = next(load for load in loads(figures, interval, method) if load.pollutant == pollutant)
    by_minutes = stored.method != "spot_flow" and "flow" in figures.stack.duty
    quantities = quantities_of(figures.stack, pollutant, for_load=by_minutes)
    recorded, parts, minutes = interval.clip(figures.span), [], []
    if by_minutes and recorded.minutes <= _MAX_MINUTES_SHOWN:
        days = next(figures.minutes(recorded, figures.stack.evaluated_channels))
        parts = [_part(figures, *hour, stored.method) for hour in _hours(days, pollutant, interval, recorded)]
        minutes = _minutes(days, recorded, quantities)
    else:
        edges = Calendar.over(figures.days_within(interval), figures.zone, 60).day_edges.tolist()
        sums = load_sums(figures, interval)[pollutant]
        for place, day in enumerate(map(Interval, edges, edges[1:])):
            parts.append(_part(figures, day.clip(interval), sums[place : place + 1], stored.method))
    flow = figures.laboratory_flow_nm3_h(interval) if stored.method == "spot_flow" else None
    steps = list(_steps(stored, parts, flow, "flow" in figures.stack.duty))
    if stored.mean_rate_kg_h is not None:
        require_same(
            figures, stored.mean_rate_kg_h, next(step.value for step in steps if step.name == "mean_rate")
        )
    settings = rule_settings(figures.stack, ["coverage"] if stored.method != "minute" else [])
    settings.append(Setting(name="load_method", value=stored.method, source=_SOURCES[stored.method]))
    return Explanation(
        figure="load",
        pollutant=pollutant,
        value=stored.kg,
        unit="kg",
        status=None,
        result=stored,
        steps=steps,
        minutes=minutes,
        parts=parts,
        amount_is=_SUMS_ARE[stored.method][0],
        weight_is=_SUMS_ARE[stored.method][1],
        settings=settings + substitute_settings(figures.stack, quantities),
        **context(figures, interval, quantities),
    )


def _hours(
    days: Minutes, pollutant: str, asked: Interval, recorded: Interval
) -> Iterator[tuple[Interval, LoadSums]]:
    hours, shorts = days.calendar.with_period(60), evaluate(days).shorts[pollutant]
    for hour in map(Interval, hours.starts.tolist(), hours.ends.tolist()):
        if (part := hour.clip(recorded)).minutes:
            integrator = Integrator(days, hour.clip(asked))
            yield part, integrator.sums(integrator.rates(pollutant), shorts)


def _minutes(days: Minutes, interval: Interval, quantities: list[str]) -> list[ExplainedMinute]:
    rates = np.where(days.operating, days.rate_kg_h(quantities[0]).multiplied(), np.nan)
    results = {"dry_mg_nm3": days.dry(quantities[0]), "dry_flow_nm3_h": days.dry("flow"), "rate_kg_h": rates}
    return explained_minutes(days, interval, quantities, ~np.isnan(rates), results)


def _part(figures: StoredFigures, interval: Interval, sums: LoadSums, method: LoadMethod) -> ExplainedPart:
    total = {name: float(getattr(sums, name).sum()) for name in LoadSums.names()}
    amount, weight = {
        "minute": (sum(total[f"{state}_kg"] for state in SPLIT), total["paired_minutes"] / 60),
        "hourly": (total["good_hour_kg"], total["good_hour_minutes"] / 60),
        "spot_flow": (total["averaged_sum_mg_nm3"], total["averaged_periods"]),
    }[method]
    start, end = (to_time(minute, figures.zone) for minute in interval)
    return ExplainedPart(
        start=start, end=end, amount=amount, weight=weight, operating_hours=total["operating_minutes"] / 60
    )


def _steps(
    load: Load, parts: list[ExplainedPart], laboratory_flow: float | None, has_flow: bool
) -> Iterator[Step]:
    amount, weight = sum(part.amount for part in parts), sum(part.weight or 0 for part in parts)
    amount_is, weight_is = _SUMS_ARE[load.method]
    source = _SOURCES[load.method]
    presumed = f"; {number(load.unknown_hours)} h of it is only presumed" if load.unknown_hours else ""
    yield Step(
        name="operating_hours",
        text=f"Operating time: every state but off{presumed}",
        value=load.operating_hours,
        unit="h",
        figures={"unknown_hours": load.unknown_hours},
    )
    if load.measured_by_state_kg and load.coverage is not None:
        by_state = ", ".join(f"{state} {number(kg)}" for state, kg in load.measured_by_state_kg.items() if kg)
        yield Step(
            name="measured",
            text=f"Concentration x flow, in the {load.coverage:.2%} of minutes with both ({by_state or 0})",
            value=load.measured_kg,
            unit="kg",
            figures={"coverage": load.coverage, **load.measured_by_state_kg},
            source=source,
        )
    if load.mean_rate_kg_h is not None:
        mean = Step(
            name="mean_rate",
            text=f"Mean rate: {number(amount)} {amount_is} / {number(weight)} {weight_is}",
            value=amount / weight,
            unit="kg/h",
            figures={"amount": amount, "weight": weight},
            source=source,
        )
        if laboratory_flow is not None:
            text = f"Mean standardised value of the {number(weight)} {weight_is}"
            yield mean.model_copy(update={"name": "mean_concentration", "text": text, "unit": MG})
            mean.text = f"Mean rate, with the laboratory's mean flow of {number(laboratory_flow)} Nm3/h"
            mean.operation, mean.operand = "multiply", laboratory_flow * 1e-6
            mean.value, mean.figures = amount / weight * mean.operand, {"flow_nm3_h": laboratory_flow}
        yield mean
    yield _load_step(load, source, has_flow if load.method != "spot_flow" else laboratory_flow is not None)


def _load_step(load: Load, source: str, has_flow: bool) -> Step:
    step = Step(name="load", text="", value=load.kg, unit="kg", source=source)
    if load.mean_rate_kg_h is not None:
        cause, step.text = "rate", "Load: the mean rate x the operating hours, and never below 0"
        step.operation, step.operand = "multiply", load.operating_hours
    elif load.kg is not None:
        cause, step.text = "stood_still", "Load: the stack did not operate"
    elif has_flow:
        cause, step.text = "no_rate", "No load: nothing in this time gives a rate to go by"
    else:
        cause, step.text = "no_flow", "No load: this method has no flow to go by"
    if load.incomplete:
        step.text += f". Incomplete: the record covers {load.recorded:.1%} of this time"
    step.figures = {"cause": cause, **load.model_dump(include={"filled_kg", "recorded", "incomplete"})}
    return step
