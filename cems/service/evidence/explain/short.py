"""A short-term average."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from cems.core.calendar import share_of
from cems.numbers import nullable
from cems.readings import Floats
from cems.service.averages import ShortAverage, short_averages
from cems.service.evidence.explain.answers import (
    ExplainedMinute,
    ExplainedPeriod,
    Explanation,
    Scalar,
    Setting,
    Step,
    StepName,
)
from cems.service.evidence.explain.context import (
    CONDITIONS_SOURCE,
    MG,
    PERMIT,
    about_average,
    context,
    limit_settings,
    number,
    require_recorded,
    require_same,
    rule_settings,
    substitute_settings,
    verdict_step,
)
from cems.service.evidence.explain.day_working import DayWorking
from cems.service.figures import StoredFigures
from cems.times import Interval

_SETTINGS = (
    "period_minutes",
    "coverage",
    "lost_below",
    "order",
    "subtraction",
    "assess_with_waste",
    "abnormal_above",
)
_PERIPHERALS_OF = {"unit": (), "normal": ("temperature", "pressure"), "dry": ("H2O",), "oxygen": ("dry_O2",)}


def explain_short(figures: StoredFigures, pollutant: str, minute: int) -> Explanation:
    """The period in which a minute lies."""
    day = DayWorking(figures, pollutant, minute)
    place = day.calendar.overlapping(Interval(minute, minute + 1)).start
    interval = day.interval_of(place)
    require_recorded(figures, interval)
    stored, period = next(short_averages(figures, interval, pollutant)), day.explained_period(place)
    for name in ("validated", "standardised", "status"):
        require_same(figures, getattr(stored, name), getattr(period, name))
    minutes = day.explained_minutes(interval)
    return Explanation(
        figure="short",
        **about_average(stored),
        steps=[*_Steps(day, place, period, minutes).all(), _verdict(day, place, stored, period)],
        minutes=minutes,
        periods=[period],
        settings=short_settings(day),
        **context(figures, interval, day.quantities),
    )


def short_settings(day: DayWorking, *more: str) -> list[Setting]:
    names = [*_SETTINGS, *(["abnormal_above_short_a"] if day.rules.abnormal_above_short_a else []), *more]
    corrects = "oxygen" in day.factors
    found = rule_settings(day.stack, [*names, "o2_max"] if corrects else names)
    if corrects:
        found.append(Setting(name="o2_reference", value=day.stack.o2_reference, source=PERMIT))
    found += substitute_settings(day.stack, day.quantities)
    return found + limit_settings(day.stack, day.pollutant, day.calendar.days[0])


def counts_in_words(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in counts.most_common())


class _Steps:
    """Each value is the mean, over the counted minutes, of what the method has after that step."""

    def __init__(
        self, day: DayWorking, place: int, period: ExplainedPeriod, minutes: Sequence[ExplainedMinute]
    ) -> None:
        self.day, self.place, self.period, self.minutes = day, place, period, minutes
        self.channel = day.stack.channel_for(day.pollutant)
        within = day.interval_of(place).within(day.minutes.window)
        self.counted = np.flatnonzero(day.means.counted[within]) + within.start

    def all(self) -> Iterator[Step]:
        period = self.period
        yield self._assessed()
        if period.assessed_minutes >= period.required_minutes:
            yield self._minutes()
        if period.minutes >= period.required_minutes:
            yield from self._readings()
            yield from self._factors()
        if period.standardised is not None:
            yield from self._validation(period.standardised)

    def _assessed(self) -> Step:
        states = Counter[str](minute.state for minute in self.minutes)
        period = self.period
        return Step(
            name="assessed",
            text=f"Minutes held against the limit, of {len(self.minutes)} ({counts_in_words(states)}); "
            f"{period.required_minutes} are needed",
            value=period.assessed_minutes,
            unit="min",
            figures={"required": period.required_minutes, "length": len(self.minutes), **states},
            source=self.day.stack.source_of("coverage"),
        )

    def _minutes(self) -> Step:
        out = [minute for minute in self.minutes if minute.assessed and not minute.counted]
        by_channel = Counter(f"{minute.left_out} ({minute.left_out_by})" for minute in out)
        return Step(
            name="minutes",
            text="Of those, minutes with a result"
            + (f"; left out: {counts_in_words(by_channel)}" if out else ""),
            value=self.period.minutes,
            unit="min",
            figures={
                "required": self.period.required_minutes,
                **Counter(str(minute.left_out) for minute in out),
            },
            source=self.day.stack.source_of("coverage"),
        )

    def _readings(self) -> Iterator[Step]:
        counted = [minute.readings[self.day.pollutant] for minute in self.minutes if minute.counted]
        read = [each for each in counted if each.correction != "supplied"]
        supplied = len(counted) - len(read)
        if read:
            channels = " and ".join(f"'{name}'" for name in dict.fromkeys(each.channel for each in read))
            yield Step(
                name="reading",
                text=f"Mean of the readings of {channels}, as they came",
                value=float(np.mean([each.value or 0 for each in read])),
                unit=self.channel.signal or self.channel.unit,
                figures={"channel": read[0].channel, "minutes": len(read), "basis": self.channel.basis},
            )
        lines = dict.fromkeys((each.intercept, each.slope) for each in read if each.slope is not None)
        if lines or supplied:
            words = [f"{number(intercept)} + {number(slope)} x reading" for intercept, slope in lines]
            words += [f"{supplied} min supplied by a reference method"] if supplied else []
            intercept, slope = next(iter(lines)) if len(lines) == 1 else (None, None)
            yield Step(
                name="calibration",
                text="Calibrated: " + "; ".join(words),
                value=float(self.day.minutes.measured(self.day.pollutant)[self.counted].mean()),
                unit=self.channel.unit,
                figures={
                    "intercept": intercept,
                    "slope": slope,
                    "functions": len(lines),
                    "supplied": supplied,
                },
            )

    def _factors(self) -> Iterator[Step]:
        day = self.day
        running: Floats = day.minutes.measured(day.pollutant)[self.counted]
        items = self.counted if day.reading_first else np.array([self.place])
        for name, array in day.factors.items():
            factor, before = array[items], float(running.mean())
            running = running * factor
            if name == "unit" and factor[0] == 1:
                continue
            value, varies = nullable(running.mean()), bool(np.ptp(factor) > 0)
            operand = (
                nullable(factor[0])
                if not varies
                else value / before
                if before and value is not None
                else None
            )
            shown = {key: nullable(day.peripherals[key][items].mean()) for key in _PERIPHERALS_OF[name]}
            text = self._factor_text(name, {key: number(each) for key, each in shown.items()})
            figures: dict[str, Scalar] = {**shown, "varies": varies}
            if name == "oxygen":
                figures["o2_reference"] = day.stack.o2_reference
            yield Step(
                name=cast(StepName, name),
                text=text + (" on average; each minute has its own factor" if varies else ""),
                operation="multiply",
                operand=operand,
                value=value,
                unit="mg/m3" if name == "unit" and self.channel.at_stack_conditions else MG,
                figures=figures,
                source=CONDITIONS_SOURCE,
            )
            if value is None:
                return

    def _factor_text(self, name: str, shown: dict[str, str]) -> str:
        if name == "unit":
            return f"From {self.channel.unit} of {self.channel.measures} to mg of {self.day.pollutant}"
        if name == "normal":
            return f"To 0 °C and 101.325 kPa, from T = {shown['temperature']} °C, P = {shown['pressure']} kPa"
        if name == "dry":
            return f"To dry gas: 100 / (100 - H2O), with H2O = {shown['H2O']} %"
        reference = number(self.day.stack.o2_reference)
        return f"To {reference} % O2: (21 - {reference}) / (21 - O2), with dry O2 = {shown['dry_O2']} %"

    def _validation(self, standardised: float) -> Iterator[Step]:
        day, limit = self.day, self.day.limit
        order = "each minute, then averaged" if day.reading_first else "from the period's means"
        yield Step(
            name="standardised",
            text=f"Standardised ({order})",
            value=standardised,
            unit=MG,
            figures={"order": day.rules.order},
            source=day.stack.source_of("order"),
        )
        lessened = float(day.means.validated[self.place])
        if limit is not None and day.rules.subtraction != "none":
            base = f"the limit of {number(limit.value)}"
            base = base if day.rules.subtraction == "fixed" else f"the value, up to {base}"
            percent = limit.confidence_share * 100
            yield Step(
                name="confidence",
                text=f"Less the confidence interval: {number(percent)} % of {base}",
                operation="subtract",
                operand=standardised - lessened,
                value=lessened,
                unit=MG,
                figures={"percent": percent, "limit": limit.value, "subtraction": day.rules.subtraction},
                source=day.stack.source_of("subtraction"),
            )
        if lessened < 0:
            yield Step(name="at_least_zero", text="A negative value is raised to 0", value=0, unit=MG)
        yield Step(name="validated", text="Validated", value=self.period.validated, unit=MG)


def _verdict(day: DayWorking, place: int, stored: ShortAverage, period: ExplainedPeriod) -> Step:
    rules, mark, setting = day.rules, day.abnormal_mark, "coverage"
    if stored.validated is not None:
        by_factor = day.limit is not None and mark == day.limit.value * (rules.abnormal_above or 0)
        setting = "abnormal_above_short_a" if mark is not None and not by_factor else "abnormal_above"
        what = (
            f"{number(rules.abnormal_above)} x the limit of {number(stored.limit)}"
            if by_factor
            else "short_a"
        )
        cause = "no_mark" if mark is None else "above_mark" if stored.status == "abnormal" else "within_mark"
        text = {
            "no_mark": "it has enough minutes, and no mark for abnormal values is in force",
            "within_mark": f"{number(stored.validated)} is not above {number(mark)} ({what})",
            "above_mark": f"{number(stored.validated)} is above {number(mark)} ({what}); it is "
            + ("left out of the day's mean" if rules.exclude_abnormal else "in the day's mean all the same"),
        }[cause]
    elif stored.status != "invalid":
        cause, text = "not_assessed", "too few minutes are held against the limit, so it is not assessed"
    elif period.minutes >= period.required_minutes:
        lacking = [name for name in day.quantities[1:] if period.peripherals.get(name) is None]
        cause = "no_peripheral" if lacking else "air"
        why = (
            f"{' and '.join(lacking)} had too few minutes"
            if lacking
            else f"O2 is {number(rules.o2_max)} % or more"
        )
        text = f"its mean cannot be standardised, as {why}; it counts as lost"
    else:
        cause, text = (
            "too_few_minutes",
            f"it has {period.minutes} of the {period.required_minutes} minutes needed; ",
        )
        if stored.lost or rules.lost_below is None:
            text += "it counts as lost"
        else:
            text += f"with {share_of(rules.lost_below, day.calendar.lengths)[place]} or more it is not lost"
    used, source = bool(day.shorts.used(rules)[place]), day.stack.source_of(setting)
    return verdict_step(
        stored.status, text, source, cause=cause, limit=stored.limit, mark=mark, lost=stored.lost, used=used
    )
