"""The weekly range check, on stored short-term averages."""

import numpy as np

from cems import clock
from cems.core.evaluate import slices
from cems.quality.weekly import Averages, Week, check_weeks, week_of, weeks_in
from cems.service.figures import StoredFigures
from cems.service.quality.answers import AstResult, Qal2Result, RangeWeek
from cems.service.quality.register import results_in_force
from cems.times import Interval, to_minute, to_time, year_interval


def range_weeks(figures: StoredFigures, year: int, pollutant: str | None = None) -> list[RangeWeek]:
    """The whole weeks that touch the year and the record and had a valid range; by time, then pollutant."""
    asked, items = year_interval(year, figures.zone), []
    for name in figures.pollutants(pollutant):
        for week in weeks_of(figures, name, asked):
            if (top := _last_range(figures, name, week.interval)) is not None:
                items.append(
                    RangeWeek(
                        pollutant=name,
                        start=to_time(week.interval.start, figures.zone),
                        end=to_time(week.interval.end, figures.zone),
                        share=week.over / week.periods if week.periods else None,
                        periods=week.periods,
                        over=week.over,
                        valid_up_to=top,
                        week_share=figures.stack.quality.range.week_share,
                        weeks_over=week.weeks_over,
                        qal2_due=week.qal2_due,
                        reason=week.reason,
                        provisional=week.interval.end > figures.span.end,
                    )
                )
    return sorted(items, key=lambda item: item.start)


def weeks_of(figures: StoredFigures, pollutant: str, asked: Interval) -> list[Week]:
    """The weeks that touch `asked` and the record, counted from the calibration before them."""
    channel_id, zone = figures.stack.duty[pollutant], figures.zone
    functions, asked = figures.setup.functions.get(channel_id, ()), asked.clip(figures.span)
    if not asked.minutes or all(each.valid_up_to is None for each in functions):
        return []
    since = figures.setup.function_at(channel_id, asked.start)
    weeks = list(
        weeks_in(Interval(max(figures.span.start, since.start) if since else asked.start, asked.end), zone)
    )
    qal2s = results_in_force(figures.tx, figures.site, Qal2Result, channel_id)
    asts = results_in_force(figures.tx, figures.site, AstResult, channel_id)
    checked = check_weeks(
        _averages(figures, pollutant, weeks[0].hull(weeks[-1])),
        weeks,
        # A function may be dated back, and its test still ends what was called for before it.
        [*(each.start for each in functions), *(to_minute(each.time) for each in qal2s)],
        [to_minute(each.time) for each in asts],
        clock.now_minute(),
        figures.stack.quality.range,
    )
    return [week for week in checked if week.interval.start >= week_of(asked.start, zone).start]


def _averages(figures: StoredFigures, pollutant: str, interval: Interval) -> Averages:
    starts, values = [np.empty(0, np.int64)], [np.empty(0)]
    for days in slices(figures.days_within(interval), figures.zone, days=366):
        if results := figures.results(days, [pollutant]):
            shorts = results.shorts[pollutant]
            starts.append(results.calendar.starts[shorts.averaged])
            values.append(shorts.standardised[shorts.averaged])
    functions, minutes = figures.setup.functions[figures.stack.duty[pollutant]], np.concatenate(starts)
    tops = np.array([np.nan, *(each.valid_up_to or np.nan for each in functions)])
    in_force = np.searchsorted([each.start for each in functions], minutes, side="right")
    return Averages(minutes, np.concatenate(values), tops[in_force])


def _last_range(figures: StoredFigures, pollutant: str, week: Interval) -> float | None:
    channel_id = figures.stack.duty[pollutant]
    at_first = figures.setup.function_at(channel_id, week.start)
    later = [each for each in figures.setup.functions[channel_id] if week.start < each.start < week.end]
    tops = [each.valid_up_to for each in (at_first, *later) if each and each.valid_up_to]
    return tops[-1] if tops else None
