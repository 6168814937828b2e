"""The weekly check that standardised averages stay within the calibration's valid range."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta, tzinfo

import numpy as np

from cems.numbers import above
from cems.plant.quality import RangeSettings
from cems.readings import Floats, Ints
from cems.times import Interval, local_day, to_minute


@dataclass(frozen=True)
class Averages:
    """Valid and abnormal short-term averages, in order of time."""

    starts: Ints
    standardised: Floats
    valid_up_to: Floats
    """The top of the range that holds for each; NaN where there is none."""

    def count(self, interval: Interval) -> tuple[int, int]:
        """Of those that begin in the interval and have a range: how many, and how many are over (>) it."""
        part = slice(*np.searchsorted(self.starts, interval))
        tops = self.valid_up_to[part]
        return int(np.isfinite(tops).sum()), int(above(self.standardised[part], tops).sum())


@dataclass(frozen=True)
class Week:
    interval: Interval
    periods: int
    over: int
    weeks_over: int
    """The weeks over 5 % since the last test, this one included."""
    reason: str | None
    """Why this week calls for a QAL2."""
    qal2_due: bool
    """This week or an earlier one has called for a QAL2, and no calibration has come since."""


def week_of(minute: int, zone: tzinfo) -> Interval:
    """Monday to Sunday, by local midnights."""
    day = local_day(minute, zone)
    monday = day - timedelta(days=day.weekday())
    return Interval(to_minute(monday, zone), to_minute(monday + timedelta(days=7), zone))


def weeks_in(interval: Interval, zone: tzinfo) -> Iterator[Interval]:
    """The whole weeks that overlap an interval."""
    start = interval.start
    while start < interval.end:
        yield (week := week_of(start, zone))
        start = week.end


def check_weeks(
    averages: Averages,
    weeks: Sequence[Interval],
    calibrations: Sequence[int],
    asts: Sequence[int],
    now: int,
    settings: RangeSettings,
) -> list[Week]:
    """A QAL2 is called for by more than (>) 5 % over the range in more than 5 weeks, or 40 % in one.

    The count begins anew at each calibration and AST, given as minutes; only a calibration ends the
    call. A week is judged once it is over, and only on its averages since the latest calibration.
    """
    checked, count, due = [], 0, False
    for week in weeks:
        renewals = [each for each in calibrations if week.start <= each < min(week.end, now + 1)]
        if renewals or any(week.start <= each < week.end for each in asts):
            count = 0
        periods, over = averages.count(Interval(max(renewals, default=week.start), week.end))
        share, reason = over / periods if periods and week.end <= now else 0.0, None
        if above(share, settings.week_share):
            count += 1
            if count > settings.max_weeks:
                reason = f"{count} weeks had more than {settings.week_share * 100:g} % over the valid range"
        if above(share, settings.single_week_share):
            reason = f"{share * 100:.1f} % of one week's averages were over the valid range"
        due = reason is not None or (due and not renewals)
        checked.append(Week(week, *averages.count(week), count, reason, due))
    return checked
