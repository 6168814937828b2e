"""Days, months and years; and the way in for any average."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from typing import Literal

from cems.core.days import DayStatus
from cems.numbers import nullable, round_half_up
from cems.service.averages import DayAverage, LongAverage, Period, day_averages, long_averages
from cems.service.evidence.explain.answers import ExplainedPart, Explanation, Step
from cems.service.evidence.explain.context import (
    MG,
    PERMIT,
    about_average,
    context,
    limit_settings,
    number,
    require_recorded,
    require_same,
    rule_settings,
    verdict_step,
)
from cems.service.evidence.explain.day_working import DayWorking
from cems.service.evidence.explain.minutes import quantities_of
from cems.service.evidence.explain.short import counts_in_words, explain_short, short_settings
from cems.service.figures import StoredFigures
from cems.times import day_interval, local_day, month_interval, parse_minute, year_interval

_DAY_SETTINGS = ("exclude_abnormal", "day_min_hours", "day_max_lost", "day_factor")


def explain_average(
    figures: StoredFigures, pollutant: str, at: str, period: Period = "short", *, all_minutes: bool = False
) -> Explanation:
    """The period in which the time `at` lies. With `all_minutes`, a day has its minutes too."""
    (pollutant,) = figures.pollutants(pollutant)
    if period in ("month", "year") and re.fullmatch(r"[0-9]{4}(-[0-9]{2})?", at):
        at = f"{at}-01-01"[:10]
    minute = parse_minute(at, figures.zone)
    if period == "short":
        return explain_short(figures, pollutant, minute)
    if period == "day":
        return _explain_day(figures, pollutant, minute, all_minutes)
    return _explain_long(figures, pollutant, minute, period)


def _explain_day(figures: StoredFigures, pollutant: str, minute: int, all_minutes: bool) -> Explanation:
    interval = day_interval(local_day(minute, figures.zone), figures.zone)
    require_recorded(figures, interval)
    day, stored = DayWorking(figures, pollutant, minute), next(day_averages(figures, interval, pollutant))
    require_same(figures, stored.validated, nullable(day.days.validated[0]))
    require_same(figures, stored.status, DayStatus(day.days.status[0]).name.lower())
    places = range(*day.calendar.overlapping(figures.span).indices(len(day.shorts)))
    periods, used = [day.explained_period(place) for place in places], day.shorts.used(day.rules)
    parts = [
        ExplainedPart(
            start=each.start,
            end=each.end,
            status=each.status,
            value=each.validated,
            amount=(each.validated or 0) if used[place] else 0,
            weight=int(used[place]),
        )
        for place, each in zip(places, periods, strict=True)
    ]
    recorded = day.interval_of(places[0]).hull(day.interval_of(places[-1]))
    return Explanation(
        figure="day",
        **about_average(stored),
        steps=list(_day_steps(day, stored, parts, float(day.calendar.lengths[used].sum()) / 60)),
        minutes=day.explained_minutes(recorded) if all_minutes else [],
        periods=periods,
        parts=parts,
        amount_is="validated, if used",
        weight_is="used periods",
        settings=short_settings(day, *_DAY_SETTINGS),
        **context(figures, interval, day.quantities),
    )


def _mean_steps(stored: LongAverage, parts: list[ExplainedPart]) -> Iterator[Step]:
    if stored.validated is not None:
        total = sum(part.amount for part in parts)
        yield Step(
            name="standardised", text="Mean of their standardised values", value=stored.standardised, unit=MG
        )
        yield Step(
            name="validated",
            text=f"Mean of their validated values: {number(total)} / {stored.used}",
            value=stored.validated,
            unit=MG,
            figures={"sum": total, "used": stored.used},
        )


def _day_steps(
    day: DayWorking, stored: DayAverage, parts: list[ExplainedPart], used_hours: float
) -> Iterator[Step]:
    rules, statuses = day.rules, Counter(str(part.status) for part in parts)
    which = "valid" if rules.exclude_abnormal else "valid and abnormal"
    yield Step(
        name="periods",
        text=f"Periods used: the {which} ones, of {counts_in_words(statuses)}",
        value=stored.used,
        figures={
            **statuses,
            "lost": stored.lost,
            "exclude_abnormal": rules.exclude_abnormal,
            "abnormal_mark": day.abnormal_mark,
        },
        source=day.stack.source_of("exclude_abnormal"),
    )
    yield from _mean_steps(stored, parts)
    if left_out := stored.abnormal and rules.exclude_abnormal:
        yield Step(
            name="with_abnormal",
            text="With the abnormal periods it would be"
            + (" (WARNING: above the limit)" if stored.warning else ""),
            value=stored.validated_with_abnormal,
            unit=MG,
            figures={"warning": stored.warning},
        )
    judged, mark = stored.validated, None if stored.limit is None else rules.day_factor * stored.limit
    if judged is not None and day.limit and day.limit.decimals is not None:
        judged = round_half_up(judged, day.limit.decimals)
        text = f"Rounded half up to {day.limit.decimals} decimals, for the verdict"
        yield Step(
            name="rounded",
            text=text,
            value=judged,
            unit=MG,
            figures={"decimals": day.limit.decimals},
            source=PERMIT,
        )
    against = f"the limit of {number(stored.limit)}"
    against = against if rules.day_factor == 1 else f"{number(mark)} ({number(rules.day_factor)} x {against})"
    setting, text = {
        "not_assessed": ("coverage", "no period is assessed"),
        "invalid": ("day_max_lost", f"{stored.lost} periods are lost, more than {rules.day_max_lost}"),
        "insufficient": (
            "day_min_hours",
            f"the used periods make {number(used_hours)} h, and {number(rules.day_min_hours)} h are needed"
            if stored.used
            else "no period can be used",
        ),
        "no_limit": ("", "no limit is in force on this day"),
        "exceeded": ("day_factor", f"{number(judged)} is above {against}"),
        "compliant": ("day_factor", f"{number(judged)} is not above {against}"),
    }[stored.status]
    if stored.warning and not left_out:
        text += f". WARNING: its mean is above {against}"
    yield verdict_step(
        stored.status,
        text,
        day.stack.source_of(setting) if setting else PERMIT,
        limit=stored.limit,
        mark=mark,
        warning=stored.warning,
        lost=stored.lost,
        day_max_lost=rules.day_max_lost,
        used_hours=used_hours,
        day_min_hours=rules.day_min_hours,
    )


def _explain_long(
    figures: StoredFigures, pollutant: str, minute: int, period: Literal["month", "year"]
) -> Explanation:
    date = local_day(minute, figures.zone)
    interval = (
        month_interval(date, figures.zone) if period == "month" else year_interval(date.year, figures.zone)
    )
    require_recorded(figures, interval)
    stored, parts = next(long_averages(figures, period, interval, pollutant)), []
    for day in day_averages(figures, interval, pollutant):
        weight = 0 if day.status == "invalid" else day.used
        amount = (day.validated or 0) * weight
        parts.append(
            ExplainedPart(
                start=day.start,
                end=day.end,
                status=day.status,
                value=day.validated,
                amount=amount,
                weight=weight,
            )
        )
    statuses, key = Counter(str(part.status) for part in parts), "monthly" if period == "month" else "annual"
    text = {
        "not_assessed": "no period is assessed",
        "insufficient": "no period can be used",
        "no_limit": f"the permit has no {key} limit",
        "exceeded": f"{number(stored.validated)} is above the {key} limit of {number(stored.limit)}",
        "compliant": f"{number(stored.validated)} is not above the {key} limit of {number(stored.limit)}",
    }[stored.status]
    steps = [
        Step(
            name="days",
            text=f"Periods used, on the days that are not invalid. Days: {counts_in_words(statuses)}",
            value=stored.used,
            figures=dict(statuses),
        ),
        *_mean_steps(stored, parts),
        verdict_step(stored.status, text, PERMIT, limit=stored.limit, mark=stored.limit),
    ]
    names = [
        "exclude_abnormal",
        "day_max_lost",
        *(["monthly_from_daily"] * figures.stack.rules.monthly_from_daily),
    ]
    last_day = stored.end.date() - timedelta(days=1)
    return Explanation(
        figure=period,
        **about_average(stored),
        steps=steps,
        parts=parts,
        amount_is="validated x used periods",
        weight_is="used periods",
        settings=rule_settings(figures.stack, names) + limit_settings(figures.stack, pollutant, last_day),
        **context(figures, interval, quantities_of(figures.stack, pollutant)),
    )
