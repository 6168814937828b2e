"""What every explanation states beside its steps: settings, calibrations, corrections and versions."""

from collections.abc import Iterable, Sequence
from datetime import date
from fractions import Fraction
from typing import Any

import cems
from cems.errors import Conflict, NotFound
from cems.numbers import round_significant
from cems.plant.rules import confidence_source
from cems.plant.stack import Stack
from cems.service.averages import LongAverage, ShortAverage
from cems.service.evidence.corrections import list_corrections
from cems.service.evidence.differences import same_value
from cems.service.evidence.explain.answers import CalibrationInForce, Explanation, Scalar, Setting, Step
from cems.service.figures import StoredFigures
from cems.store import journal
from cems.times import ALWAYS, Interval, to_time

MG = "mg/Nm3"
PERMIT, PLANT_FILE = "The permit, as the plant file gives it", "The plant file"
CONDITIONS_SOURCE = "Oficemen guide (2021), Annex IV"


def number(value: float | None) -> str:
    """For a sentence."""
    return "none" if value is None else f"{round_significant(value, 6):.12g}"


def about_average(stored: LongAverage | ShortAverage) -> dict[str, Any]:
    """The fields of an `Explanation` that the stored average gives."""
    fields = {"pollutant": stored.pollutant, "value": stored.validated, "status": stored.status}
    return {**fields, "unit": MG, "result": stored}


def verdict_step(status: str, why: str, source: str | None, **figures: Scalar) -> Step:
    text = f"{status.replace('_', ' ').capitalize()}: {why}"
    return Step(name="verdict", text=text, figures={"status": status, **figures}, source=source)


def rule_settings(stack: Stack, names: Iterable[str]) -> list[Setting]:
    found = [Setting(name="rules", value=stack.preset, source=PLANT_FILE)]
    for name in names:
        value = getattr(stack.rules, name)
        shown = str(value) if isinstance(value, Fraction) else value
        found.append(Setting(name=name, value=shown, source=stack.source_of(name)))
    return found


def limit_settings(stack: Stack, pollutant: str, day: date) -> list[Setting]:
    if (limit := stack.limit_on(pollutant, day)) is None:
        return []
    keys = limit.model_dump(exclude={"pollutant", "start", "confidence_percent"}, exclude_none=True)
    source = PERMIT + (f", from {limit.start}" if limit.start else "")
    confidence = Setting(
        name="limit.confidence_percent",
        value=round_significant(limit.confidence_share * 100, 13),
        source=confidence_source() if limit.confidence_percent is None else source,
    )
    return [
        *(Setting(name=f"limit.{key}", value=value, source=source) for key, value in keys.items()),
        confidence,
    ]


def require_recorded(figures: StoredFigures, interval: Interval) -> None:
    if not figures.span.minutes:
        raise NotFound(f"{figures.site.ref} has no readings yet")
    if not interval.clip(figures.span).minutes:
        start, end = (to_time(minute, figures.zone).isoformat(" ", "minutes") for minute in figures.span)
        raise NotFound(
            f"there is no result then: the record of {figures.site.ref} runs from {start} to {end}"
        )


def require_same(figures: StoredFigures, stored: object, worked_out: object) -> None:
    """An explanation must never dress up another figure than the one that is served."""
    if not same_value(stored, worked_out):
        raise Conflict(
            f"{figures.site.ref}: the stored result is {stored}, and the readings give {worked_out}; "
            "run `cems verify`"
        )


def context(figures: StoredFigures, interval: Interval, quantities: Sequence[str]) -> dict[str, Any]:
    """The fields of an `Explanation` that follow from its time and from what is measured for it."""
    stack, zone = figures.stack, figures.zone
    duty = [stack.duty[quantity] for quantity in quantities]
    channels = [*duty, *(stack.standby[each] for each in duty if each in stack.standby)]
    calibrations = []
    for channel in dict.fromkeys(channels):
        functions = figures.setup.functions.get(channel, ())
        ends = [*(function.start for function in functions), ALWAYS.end][1:]
        for function, end in zip(functions, ends, strict=True):
            if Interval(function.start, end).clip(interval).minutes:
                fields = function._asdict() | {"channel": channel, "start": to_time(function.start, zone)}
                calibrations.append(CalibrationInForce(**fields))
    resting_on = {None, *channels, *(stack.state.channels().values() if stack.state else ())}
    corrections = list_corrections(figures.tx, *figures.site.ref, "approved", interval)
    head = journal.head(figures.tx)
    return {
        **figures.site.ref._asdict(),
        "start": to_time(interval.start, zone),
        "end": to_time(interval.end, zone),
        "calibrations": calibrations,
        "corrections": [each for each in corrections if each.channel in resting_on],
        "plant_version": figures.site.row.version,
        "software_version": cems.__version__,
        "journal_head": f"{head.seq}:{head.hash}",
    }


def title_of(explanation: Explanation) -> str:
    start, end = explanation.start, explanation.end
    what = {
        "short": f"{start:%Y-%m-%d %H:%M} to {end:%H:%M} (UTC{start.isoformat()[-6:]})",
        "day": f"the day {start:%Y-%m-%d}",
        "month": f"the month {start:%Y-%m}",
        "year": f"the year {start.year}",
        "check": f"the check '{getattr(explanation.result, 'check', '')}' of {start.year}",
        "load": f"the load from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}",
    }[explanation.figure]
    return ", ".join(filter(None, (f"{explanation.plant}/{explanation.stack}", explanation.pollutant, what)))


def substitute_settings(stack: Stack, quantities: Iterable[str]) -> list[Setting]:
    return [
        Setting(name=f"{stack.duty[quantity]}.substitute", value=substitute, source=PLANT_FILE)
        for quantity in quantities
        if (substitute := stack.channel_for(quantity).substitute) is not None
    ]
