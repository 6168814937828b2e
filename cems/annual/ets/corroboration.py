"""Measured beside calculated CO2, by month and year (Regulation (EU) 2018/2066, Article 46)."""

from datetime import date
from typing import Literal

from cems.annual.ets.amounts import month_start
from cems.annual.ets.document import EtsComparison
from cems.annual.ets.year import Group, TradingYear, sum_known
from cems.core.setup import COMPLETE_SHARE


def corroborate(year: TradingYear) -> list[EtsComparison]:
    """For each group that has both: its months, the sum of the complete ones if not all are, and the year."""
    return [row for group in year.groups if group.streams for row in _of_group(year, group)]


def _of_group(year: TradingYear, group: Group) -> list[EtsComparison]:
    stacks, streams = year.measuring(group), [year.calculated[name] for name in group.streams]

    def row(
        period: Literal["month", "whole_months", "year"],
        start: date,
        measured: float | None,
        calculated: float | None,
        covered: bool,
        apportioned: bool = False,
    ) -> EtsComparison:
        return EtsComparison(
            stacks=group.stacks,
            period=period,
            start=start,
            measured_tonnes=measured,
            calculated_tonnes=calculated,
            difference_percent=(measured / calculated - 1) * 100
            if covered and calculated and measured is not None
            else None,
            complete=covered and measured is not None and calculated is not None,
            apportioned=apportioned,
        )

    rows = [
        row(
            "month",
            month_start(year.year, place),
            sum_known([year.measured_tonnes(name, "CO2", month) for name in stacks]),
            sum_known(
                [each.tonnes_of(each.amount.months[place]) if each.amount else None for each in streams]
            ),
            place < year.months_passed
            and all(year.recorded(name, month) >= COMPLETE_SHARE for name in stacks),
            any(each.amount.apportioned[place] for each in streams if each.amount),
        )
        for place, month in enumerate(year.months)
        if month.start < year.now_minute
    ]
    whole_year = row(
        "year",
        date(year.year, 1, 1),
        sum_known([year.measured_tonnes(name) for name in stacks]),
        sum_known([each.total_tonnes for each in streams]),
        year.months_passed == 12 and all(year.recorded(name) >= COMPLETE_SHARE for name in stacks),
    )
    whole = [each for each in rows if each.complete]
    if whole and not whole_year.complete:
        measured = sum_known([each.measured_tonnes for each in whole])
        calculated = sum_known([each.calculated_tonnes for each in whole])
        apportioned = any(each.apportioned for each in whole)
        rows.append(row("whole_months", whole[0].start, measured, calculated, True, apportioned))
    return [*rows, whole_year]
