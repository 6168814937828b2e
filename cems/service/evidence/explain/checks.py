"""One of a year's checks, split into the days, months or runs that make it up."""

from datetime import date
from typing import NamedTuple

import numpy as np

from cems import clock
from cems.core.averages import ShortStatus
from cems.core.calendar import ratio
from cems.core.compliance import Check, CheckName, abnormal_runs, year_checks
from cems.core.days import DayStatus
from cems.core.evaluate import Results
from cems.core.limits import limits_on
from cems.errors import NotFound
from cems.numbers import above, nullable
from cems.readings import Floats, Ints, Mask
from cems.service.averages import long_averages
from cems.service.compliance import ComplianceCheck, compliance
from cems.service.evidence.explain.answers import ExplainedPart, Explanation, Step
from cems.service.evidence.explain.context import (
    context,
    limit_settings,
    number,
    require_same,
    rule_settings,
    verdict_step,
)
from cems.service.evidence.explain.minutes import quantities_of
from cems.service.figures import StoredFigures
from cems.times import Interval, to_time, year_interval

_UNITS = {"invalid_days": "days", "abnormal_hours": "h", "abnormal_run": "h"}
_SETTINGS = {
    "daily": ("day_factor", "day_min_hours", "day_max_lost", "exclude_abnormal"),
    "invalid_days": ("day_max_lost",),
    "availability": ("coverage", "lost_below"),
    "abnormal_hours": ("abnormal_above", "abnormal_above_short_a", "abnormal_year_strict"),
    "abnormal_run": ("abnormal_above", "abnormal_above_short_a"),
    "short": ("short_factor", "ten_minute_share", "exclude_abnormal"),
}
_BOUNDS = {">=": "at least", "<=": "at most", "<": "under"}


class _Split(NamedTuple):
    parts: list[ExplainedPart]
    amount_is: str | None
    weight_is: str | None = None


def explain_check(figures: StoredFigures, year: int, name: CheckName, pollutant: str | None) -> Explanation:
    """With no pollutant, a check of the whole stack."""
    pollutant = None if pollutant is None else figures.pollutants(pollutant)[0]
    interval, listed = year_interval(year, figures.zone), compliance(figures, year)
    if (
        stored := next((each for each in listed if (each.pollutant, each.check) == (pollutant, name)), None)
    ) is None:
        others = (
            ", ".join(each.check for each in listed if each.pollutant == pollutant)
            or "none, as it has no limit"
        )
        whose = pollutant or "the stack as a whole (no pollutant was given)"
        raise NotFound(f"{year} has no check '{name}' for {whose}; its checks are: {others}")
    results = figures.results(interval)
    check = year_checks(figures.stack, year, results, stored.recorded)[listed.index(stored)]
    if name == "record":
        split = _recorded(figures, interval)
    elif results is None or (stored.value is None and name != "daily"):
        split = _Split([], None)
    else:
        split = _Splitter(figures, interval, results, check).split()
    steps = [_sum_up(figures, stored, split)] if stored.value is not None else []
    settings = rule_settings(figures.stack, [*filter(None, [check.setting]), *_SETTINGS.get(name, ())])
    pollutants = figures.stack.pollutants if pollutant is None else [pollutant]
    return Explanation(
        figure="check",
        pollutant=pollutant,
        value=stored.value,
        unit=_UNITS.get(name),
        status=stored.verdict,
        result=stored,
        steps=[*steps, _verdict(stored)],
        settings=settings
        + (limit_settings(figures.stack, pollutant, date(year, 12, 31)) if pollutant else []),
        **split._asdict(),
        **context(
            figures, interval, [each for one in pollutants for each in quantities_of(figures.stack, one)]
        ),
    )


def _sum_up(figures: StoredFigures, stored: ComplianceCheck, split: _Split) -> Step:
    amounts = [part.amount for part in split.parts]
    total, weight = sum(amounts), sum(part.weight or 0 for part in split.parts)
    step = Step(
        name="total", text=f"Sum of the {split.amount_is}", value=total, unit=_UNITS.get(stored.check)
    )
    if stored.check == "abnormal_run":
        step.name, step.value = "longest", max(amounts, default=0)
        step.text, step.figures = f"The longest of {len(amounts)} abnormal runs", {"runs": len(amounts)}
    elif split.weight_is:
        step.name, step.value = "share", total / weight if weight else 0
        step.text = f"{number(total)} {split.amount_is} / {number(weight)} {split.weight_is}"
        step.figures = {"amount": total, "weight": weight}
    if stored.check != "record":  # whose value moves with the clock
        require_same(figures, stored.value, step.value)
    return step


def _verdict(stored: ComplianceCheck) -> Step:
    text = f"it is {number(stored.value)}, and must be {_BOUNDS[stored.passes_when]} {number(stored.limit)}"
    text = "nothing in this year could be judged" if stored.value is None else text
    if stored.incomplete and stored.check != "record":
        text += f". The record covers only {stored.recorded:.1%} of the year"
    figures = stored.model_dump(include={"limit", "passes_when", "recorded", "incomplete"})
    return verdict_step(stored.verdict, text, stored.source, **figures)


def _recorded(figures: StoredFigures, year: Interval) -> _Split:
    passed = year.clip(Interval(year.start, clock.now_minute()))
    inside = passed.clip(figures.span)
    edges = [passed.start, *(inside if inside.minutes else ()), passed.end]
    parts = [
        ExplainedPart(
            start=to_time(part.start, figures.zone),
            end=to_time(part.end, figures.zone),
            status="recorded" if part == inside else "not_recorded",
            amount=part.minutes * (part == inside),
            weight=part.minutes,
        )
        for part in map(Interval, edges, edges[1:])
        if part.minutes
    ]
    return _Split(parts, "minutes in the record", "minutes that have passed")


class _Splitter:
    """Groups the stored results. `_sum_up` holds the groups' total against the method's own value."""

    def __init__(self, figures: StoredFigures, year: Interval, results: Results, check: Check) -> None:
        self.figures, self.year, self.results, self.check = figures, year, results, check
        self.calendar, self.rules = results.calendar, figures.stack.rules

    def split(self) -> _Split:
        name, pollutant = self.check.check, self.check.pollutant
        if pollutant is None:
            abnormal = np.any(
                [each.having(ShortStatus.ABNORMAL) for each in self.results.shorts.values()], axis=0
            )
            hours = self.calendar.day_count(self.calendar.lengths * abnormal) / 60
            return _Split(
                [part for part in self._by_day(hours) if part.amount], "hours with any pollutant abnormal"
            )
        days = self.results.days[pollutant]
        if name == "daily":
            complies = days.having(DayStatus.COMPLIANT)
            parts = self._by_day(complies, complies | days.having(DayStatus.EXCEEDED))
            return _Split(parts, "compliant days", "judged days")
        if name == "invalid_days":
            return _Split(self._by_day(days.having(DayStatus.INVALID)), "invalid days")
        if name == "availability":
            return _Split(
                self._by_day(days.assessed - days.lost, days.assessed), "periods not lost", "assessed periods"
            )
        if name in ("monthly", "annual"):
            return self._long_means(pollutant)
        return self._short(pollutant) if name == "short" else self._runs(pollutant)

    def _by_day(
        self, amounts: Floats | Ints | Mask, weights: Ints | Mask | None = None
    ) -> list[ExplainedPart]:
        times = [to_time(edge, self.figures.zone) for edge in self.calendar.day_edges.tolist()]
        days = self.results.days[self.check.pollutant] if self.check.pollutant else None
        return [
            ExplainedPart(
                start=times[day],
                end=times[day + 1],
                status=None if days is None else DayStatus(days.status[day]).name.lower(),
                value=None if days is None else nullable(days.validated[day]),
                amount=float(amount),
                weight=None if weights is None else float(weights[day]),
            )
            for day, amount in enumerate(amounts)
        ]

    def _runs(self, pollutant: str) -> _Split:
        runs = abnormal_runs(self.results.shorts[pollutant], self.calendar.starts, self.calendar.ends)
        zone = self.figures.zone
        parts = [
            ExplainedPart(
                start=to_time(start, zone), end=to_time(end, zone), status="abnormal", amount=minutes / 60
            )
            for start, end, minutes in runs
        ]
        return _Split(parts, "hours in abnormal periods")

    def _long_means(self, pollutant: str) -> _Split:
        monthly = self.check.check == "monthly"
        parts = [
            ExplainedPart(
                start=mean.start,
                end=mean.end,
                status=mean.status,
                value=mean.validated,
                amount=int(mean.status == "compliant"),
                weight=int(mean.status in ("compliant", "exceeded")),
            )
            for mean in long_averages(self.figures, "month" if monthly else "year", self.year, pollutant)
        ]
        periods = "months" if monthly else "years"
        return _Split(parts, f"compliant {periods}", f"judged {periods}")

    def _short(self, pollutant: str) -> _Split:
        shorts, days, calendar = self.results.shorts[pollutant], self.results.days[pollutant], self.calendar
        limits = limits_on(self.figures.stack, pollutant, calendar.days)
        what, mark = "short_a", limits.short_a
        if self.check.setting == "short_share":
            what, mark = (
                f"{number(self.rules.short_factor)} x the limit",
                limits.value * (self.rules.short_factor or 0),
            )
        elif self.check.setting == "short_b_share":
            what, mark = "short_b", limits.short_b
        judged = shorts.used(self.rules) & ~np.isnan(mark[calendar.period_days])
        within = calendar.day_count(judged & ~above(shorts.validated, mark[calendar.period_days]))
        periods = calendar.day_count(judged)
        if self.check.setting or not self._by_days_of_co(pollutant):
            return _Split(self._by_day(within, periods), f"periods within {what}", "used periods")
        share = ratio(days.ten_minute_within.astype(np.float64), days.ten_minute_means)
        by_tens = (days.ten_minute_means > 0) & ~above(np.full(len(days), self.rules.ten_minute_share), share)
        parts = self._by_day(
            ((periods > 0) & (within == periods)) | by_tens, (periods > 0) | (days.ten_minute_means > 0)
        )
        return _Split(parts, "days within short_a or ten_minute", "judged days")

    def _by_days_of_co(self, pollutant: str) -> bool:
        year, stack = self.calendar.days[0].year, self.figures.stack
        begun = [limit.start for limit in stack.limits if limit.start and limit.start.year == year]
        limits = [limit for day in (date(year, 1, 1), *begun) if (limit := stack.limit_on(pollutant, day))]
        return pollutant == "CO" and (
            any(each.ten_minute for each in limits) or not any(each.short_b for each in limits)
        )
