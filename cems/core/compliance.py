"""Step 6: the year's compliance."""

from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from cems.core.averages import Shorts, ShortStatus
from cems.core.calendar import Calendar, ratio
from cems.core.days import Days, DayStatus, long_limit, long_means
from cems.core.evaluate import Results
from cems.core.limits import Limits, limits_on
from cems.core.setup import COMPLETE_SHARE
from cems.numbers import above
from cems.plant.dated import Limit
from cems.plant.stack import Stack
from cems.readings import Ints, Mask

CheckName = Literal[
    "daily",
    "invalid_days",
    "availability",
    "abnormal_hours",
    "abnormal_run",
    "monthly",
    "annual",
    "short",
    "record",
]
Verdict = Literal["pass", "fail", "insufficient"]
Bound = Literal[">=", "<=", "<"]


class Check(NamedTuple):
    """`value` passes when it is `passes_when` `limit`. `setting` names the rule behind the limit."""

    pollutant: str | None
    check: CheckName
    value: float | None
    passes_when: Bound
    limit: float
    setting: str | None

    @property
    def verdict(self) -> Verdict:
        if self.value is None:
            return "insufficient"
        under, over = above(self.limit, self.value), above(self.value, self.limit)
        if {">=": not under, "<=": not over, "<": under}[self.passes_when]:
            return "pass"
        return "insufficient" if self.check == "record" else "fail"


class AbnormalRun(NamedTuple):
    """From the start of its first abnormal period to the end of its last; `minutes` are those in them."""

    start: int
    end: int
    minutes: int


def abnormal_runs(shorts: Shorts, starts: Ints, ends: Ints) -> list[AbnormalRun]:
    """An invalid period neither ends a run nor adds to it; any other status ends it."""
    abnormal = np.flatnonzero(shorts.having(ShortStatus.ABNORMAL))
    if not len(abnormal):
        return []
    # Two abnormal periods are in one run if all periods between them are invalid.
    among_others = abnormal - np.flatnonzero(shorts.having(ShortStatus.INVALID)).searchsorted(abnormal)
    first = np.append(0, np.flatnonzero(np.diff(among_others) > 1) + 1)
    last = np.append(first[1:], len(abnormal)) - 1
    starts, ends = starts[abnormal], ends[abnormal]
    columns = (starts[first], ends[last], np.add.reduceat(ends - starts, first))
    return [AbnormalRun(*run) for run in zip(*(column.tolist() for column in columns), strict=True)]


def year_checks(stack: Stack, year: int, results: Results | None, recorded: float) -> list[Check]:
    """`results` are of the year's days that lie in the span; None if there are none."""
    checks: list[Check] = []
    for pollutant in stack.pollutants:
        if stack.limit_on(pollutant, date(year, 12, 31)):
            checks += _Year(stack, pollutant, year, results).checks()
    if stack.rules.abnormal_year_hours is not None:
        hours = None
        if results and any(shorts.assessed.any() for shorts in results.shorts.values()):
            abnormal = np.any([each.having(ShortStatus.ABNORMAL) for each in results.shorts.values()], axis=0)
            hours = float(results.calendar.lengths[abnormal].sum()) / 60
        checks.append(_abnormal_hours(stack, None, hours))
    return [*checks, Check(None, "record", recorded, ">=", COMPLETE_SHARE, None)]


def _abnormal_hours(stack: Stack, pollutant: str | None, hours: float | None) -> Check:
    bound: Bound = "<" if stack.rules.abnormal_year_strict else "<="
    allowed = stack.rules.abnormal_year_hours or 0
    return Check(pollutant, "abnormal_hours", hours, bound, allowed, "abnormal_year_hours")


def _share(complies: Mask, judged: Mask) -> float | None:
    return float((complies & judged).sum() / judged.sum()) if judged.any() else None


def _complying(statuses: list[DayStatus] | list[int]) -> float | None:
    compliant = statuses.count(DayStatus.COMPLIANT)
    judged = compliant + statuses.count(DayStatus.EXCEEDED)
    return compliant / judged if judged else None


class _Record(NamedTuple):
    calendar: Calendar
    shorts: Shorts
    days: Days
    limits: Limits


class _Year:
    """One pollutant's checks. Without an assessed period there is no record, and every value is None."""

    def __init__(self, stack: Stack, pollutant: str, year: int, results: Results | None) -> None:
        self.stack, self.rules, self.pollutant, self.year = stack, stack.rules, pollutant, year
        self.record = None
        if results and results.days[pollutant].assessed.any():
            limits = limits_on(stack, pollutant, results.calendar.days)
            self.record = _Record(
                results.calendar, results.shorts[pollutant], results.days[pollutant], limits
            )

    def checks(self) -> Iterator[Check]:
        rules, record = self.rules, self.record
        day_share = "co_day_share" if self.pollutant == "CO" and rules.co_day_share else "day_share"
        yield self._against(day_share, "daily", record and _complying(record.days.status.tolist()), ">=")
        if rules.max_invalid_days is not None:
            invalid = record and int(record.days.having(DayStatus.INVALID).sum())
            yield self._against("max_invalid_days", "invalid_days", invalid, "<=")
        if rules.min_availability is not None:
            available = record and float(1 - record.days.lost.sum() / record.days.assessed.sum())
            yield self._against("min_availability", "availability", available, ">=")

        runs = abnormal_runs(record.shorts, record.calendar.starts, record.calendar.ends) if record else []
        if rules.abnormal_year_hours is not None:
            yield _abnormal_hours(
                self.stack, self.pollutant, record and sum(run.minutes for run in runs) / 60
            )
        if rules.abnormal_run_hours is not None:
            longest = record and max((run.minutes for run in runs), default=0) / 60
            yield self._against("abnormal_run_hours", "abnormal_run", longest, "<=")

        yield from self._long_means()
        # A permit's own keys and the preset's rule may both apply: the one that fails is shown.
        if short := list(self._short()):
            yield max(short, key=lambda check: check.verdict == "fail")

    def _against(self, setting: str, check: CheckName, value: float | None, bound: Bound) -> Check:
        return Check(self.pollutant, check, value, bound, getattr(self.rules, setting), setting)

    def _all_comply(self, check: CheckName, value: float | None) -> Check:
        return Check(self.pollutant, check, value, ">=", 1, None)

    def _long_means(self) -> Iterator[Check]:
        """A check stays, as `insufficient`, where a later limit of the year has dropped its key."""
        asked: list[tuple[CheckName, Literal["month", "year"]]] = [("monthly", "month"), ("annual", "year")]
        for check, period in asked:
            if any(long_limit(self.stack, self.pollutant, day, period) for day in self._first_days()):
                means = []
                if record := self.record:
                    means = long_means(self.stack, self.pollutant, record.calendar.days, record.days, period)
                yield self._all_comply(check, _complying([mean.status for mean in means]))

    def _first_days(self) -> list[date]:
        """The year's first day, and those of it on which a limit begins."""
        begun = [each.start for each in self.stack.limits if each.start and each.start.year == self.year]
        return [date(self.year, 1, 1), *begun]

    def _limits_of_year(self) -> list[Limit]:
        in_force = (self.stack.limit_on(self.pollutant, day) for day in self._first_days())
        return [limit for limit in in_force if limit]

    def _short(self) -> Iterator[Check]:
        limits, record = self._limits_of_year(), self.record
        has_a, has_b, has_ten = (
            any(getattr(limit, key) for limit in limits) for key in ("short_a", "short_b", "ten_minute")
        )
        if has_ten or (self.pollutant == "CO" and has_a and not has_b):
            yield self._all_comply("short", record and self._co_days(record))
        elif has_a or has_b:
            within_a, within_b = self._within("short_a"), self._within("short_b")
            # `short_b` cannot make up for `short_a` unless some period was held against it.
            if has_b and (within_a is None or (within_a != 1 and within_b is not None)):
                yield self._against("short_b_share", "short", within_b, ">=")
            else:
                yield self._all_comply("short", within_a)
        if self.rules.short_factor is not None:
            yield self._against("short_share", "short", self._within("value", self.rules.short_factor), ">=")

    def _within(self, key: str, factor: float = 1) -> float | None:
        """The share of the used periods that are not above `factor` × a key of their day's limit."""
        if not (record := self.record):
            return None
        mark = factor * getattr(record.limits, key)[record.calendar.period_days]
        return _share(~above(record.shorts.validated, mark), record.shorts.used(self.rules) & ~np.isnan(mark))

    def _co_days(self, record: _Record) -> float | None:
        """The share of days with all half-hours within `short_a`, or enough 10-minute means within theirs."""
        calendar, shorts, days, limits = record
        over = shorts.used(self.rules) & above(shorts.validated, limits.short_a[calendar.period_days])
        by_half_hours = ~np.isnan(limits.short_a) & (days.used > 0)
        by_tens = days.ten_minute_means > 0
        tens_share = ratio(days.ten_minute_within.astype(np.float64), days.ten_minute_means)
        complies = by_half_hours & (calendar.day_count(over) == 0)
        complies |= by_tens & ~above(np.full(len(days), self.rules.ten_minute_share), tens_share)
        return _share(complies, by_half_hours | by_tens)
