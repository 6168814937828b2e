"""A stack's report on a day, a month or a year."""

from collections import Counter
from datetime import date, datetime
from typing import get_args

from pydantic import Field

from cems import clock
from cems.core.setup import COMPLETE_SHARE, recorded_share
from cems.errors import Refused
from cems.models import Model
from cems.numbers import above
from cems.plant.reports import Every
from cems.service.averages import (
    DayAverage,
    DayStatusName,
    LongAverage,
    ShortAverage,
    day_averages,
    long_averages,
    short_averages,
)
from cems.service.compliance import ComplianceCheck, compliance
from cems.service.evidence.corrections import Correction, list_corrections
from cems.service.evidence.stamps import Subject
from cems.service.figures import StoredFigures
from cems.service.loads import Load, loads
from cems.service.reports.exclusions import Event, TimeAccount, events, state_hours, time_accounts
from cems.service.reports.in_force import (
    CalibrationInPeriod,
    LimitInForce,
    RuleInForce,
    calibrations_in_force,
    limits_in_force,
    rules_in_force,
)
from cems.service.reports.standing import StackHeading, heading_of
from cems.service.sites import StackRef
from cems.service.states import state_periods
from cems.times import Interval, month_interval, to_time

KIND = "emissions"
PERIOD_LENGTHS: dict[Every, int] = {"day": 10, "month": 7, "year": 4}
"""Of 2025-06-10, 2025-06 and 2025."""

# While a period runs, its last minutes are still on their way, and are no gap.
_LAG_MINUTES = 5


class DayCount(Model):
    """A pollutant's days in the record."""

    pollutant: str
    days: dict[str, int]
    """By status."""
    warnings: int
    """The days that are not exceeded, but would be above the limit with their abnormal periods."""
    highest: DayAverage | None
    """Of the days that have a verdict, or that lack only a limit."""


class EmissionsReport(StackHeading):
    """Issued reports are kept in this form, so a later release may only add fields that have defaults."""

    period: str = Field(examples=["2025-06"])
    every: Every
    start: datetime
    end: datetime
    pollutants: list[str]
    period_minutes: int
    exclude_abnormal: bool
    recorded: float
    """The share of the period, up to the present, that lies in the stack's span."""
    incomplete: bool
    """`recorded` is under 0.999."""
    provisional: bool
    """The period ends after the record does."""
    ended: bool
    """The period had ended when the report was made."""
    day_counts: list[DayCount]
    shorts: list[ShortAverage]
    """Empty in a year's report."""
    days: list[DayAverage]
    months: list[LongAverage]
    """Empty in a day's report."""
    years: list[LongAverage]
    """Only in a year's report, like `checks` and `monthly_loads`."""
    checks: list[ComplianceCheck]
    loads: list[Load]
    monthly_loads: list[Load]
    state_hours: dict[str, float]
    time_accounts: list[TimeAccount]
    events: list[Event]
    corrections: list[Correction]
    """All that touch the period. Only the approved ones count."""
    preset: str
    limits: list[LimitInForce]
    rules: list[RuleInForce]
    calibrations: list[CalibrationInPeriod]

    def limit_on(self, pollutant: str, day: date) -> LimitInForce | None:
        own = (each for each in self.limits if each.pollutant == pollutant)
        return next((each for each in own if each.first_day <= day <= each.last_day), None)

    def is_above_short_a(self, average: ShortAverage) -> bool:
        limit = self.limit_on(average.pollutant, average.start.date())
        return bool(limit and limit.short_a and above(average.validated or 0, limit.short_a))


def subject_of(ref: StackRef, period: str) -> Subject:
    return Subject(kind=KIND, plant=ref.plant, stack=ref.stack, period=period)


def emissions_report(figures: StoredFigures, period: str) -> EmissionsReport:
    """`period` is a local day, month or year that has begun: 2025-06-10, 2025-06 or 2025."""
    site, stack, zone, now = figures.site, figures.stack, figures.zone, clock.now_minute()
    subject = subject_of(site.ref, period)
    interval = subject.interval(zone)
    every = next(name for name, length in PERIOD_LENGTHS.items() if length == len(period))
    if interval.start > now:
        raise Refused(f"{period} has not begun, so there is nothing to report")
    is_current = now < interval.end and now - figures.span.end <= _LAG_MINUTES
    passed = interval.clip(Interval(interval.start, figures.span.end if is_current else now))
    results, states = figures.results(interval), state_periods(figures, interval)
    days, recorded = list(day_averages(figures, interval)), recorded_share(interval, figures.span, now)
    months = [] if every == "day" else list(long_averages(figures, "month", interval))
    limits = limits_in_force(figures, interval)
    yearly = every == "year"
    loaded_months = dict.fromkeys(each.start.date() for each in months if yearly)
    return EmissionsReport(
        **dict(heading_of(site)),
        period=period,
        every=every,
        start=to_time(interval.start, zone),
        end=to_time(interval.end, zone),
        pollutants=stack.pollutants,
        period_minutes=stack.rules.period_minutes,
        exclude_abnormal=stack.rules.exclude_abnormal,
        recorded=recorded,
        incomplete=recorded < COMPLETE_SHARE,
        provisional=interval.end > figures.span.end,
        ended=interval.end <= now,
        day_counts=[_day_count(name, days) for name in stack.pollutants],
        shorts=[] if yearly else list(short_averages(figures, interval)),
        days=days,
        months=months,
        years=list(long_averages(figures, "year", interval)) if yearly else [],
        checks=compliance(figures, subject.year) if yearly else [],
        loads=_loads(figures, interval),
        monthly_loads=[load for day in loaded_months for load in _loads(figures, month_interval(day, zone))],
        state_hours=state_hours(states, passed, figures.span),
        time_accounts=time_accounts(figures, results),
        events=events(figures, results, states, passed),
        corrections=list_corrections(figures.tx, *site.ref, interval=interval),
        preset=stack.preset,
        limits=limits,
        rules=rules_in_force(stack, limits),
        calibrations=calibrations_in_force(figures, interval),
    )


def _loads(figures: StoredFigures, interval: Interval) -> list[Load]:
    """Empty for a time with no record, whose 0 kg would read as a measurement."""
    return loads(figures, interval) if interval.clip(figures.span).minutes else []


def _day_count(pollutant: str, days: list[DayAverage]) -> DayCount:
    own = [day for day in days if day.pollutant == pollutant]
    counts = Counter(day.status for day in own)
    whole = (day for day in own if day.status in ("compliant", "exceeded", "no_limit"))
    return DayCount(
        pollutant=pollutant,
        days={status: counts[status] for status in get_args(DayStatusName)},
        warnings=sum(day.warning for day in own),
        highest=max(whole, key=lambda day: day.validated or 0, default=None),
    )
