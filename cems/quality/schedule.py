"""When the next QAL2 and AST fall due."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from cems.numbers import above
from cems.plant.quality import Quality
from cems.readings import Floats

DueStatus = Literal["ok", "soon", "overdue", "no_record"]


class Deadline(NamedTuple):
    day: date
    reason: str


def months_after(day: date, months: int) -> date:
    """The same day of a later month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def next_qal2(last: date | None, calls: Sequence[tuple[date, str]], settings: Quality) -> Deadline | None:
    """5 years after the last one, or 6 months after a call (its day and its reason), whichever is first."""
    years, months = settings.qal2.every_years, settings.qal2.within_months
    deadlines = [Deadline(months_after(day, months), reason) for day, reason in calls]
    if last is not None:
        deadlines.append(Deadline(months_after(last, 12 * years), f"every {years} years"))
    return min(deadlines, default=None)


def next_ast(last: date | None, settings: Quality) -> Deadline | None:
    """12 months after the last AST or QAL2."""
    months = settings.ast.every_months
    return None if last is None else Deadline(months_after(last, months), f"every {months} months")


def status_on(today: date, deadline: Deadline | None, notice_days: int) -> DueStatus:
    """A test is overdue from the day after its deadline."""
    if deadline is None:
        return "no_record"
    days_left = (deadline.day - today).days
    return "overdue" if days_left < 0 else "soon" if days_left <= notice_days else "ok"


def low_day_share(means: Floats, limits: Floats, dust: bool, settings: Quality) -> float | None:
    """The share of daily means under (<) 0.5 L, or 0.3 L for dust (Guide 8.2.2.1); None with no day."""
    below = settings.ast.replace_below_dust if dust else settings.ast.replace_below_gas
    return float(np.mean(above(below * limits, means))) if len(means) else None


def ast_may_replace_qal2(share: float | None, settings: Quality) -> bool:
    """At least (≥) 95 % of the days were low."""
    return share is not None and not above(settings.ast.replace_share, share)
