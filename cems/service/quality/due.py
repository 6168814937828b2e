"""The calendar: when each analyser's next QAL2, AST and QAL3 fall due."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from cems import clock
from cems.core.days import DayStatus
from cems.quality import schedule
from cems.quality.schedule import Deadline
from cems.service.figures import StoredFigures
from cems.service.quality.answers import AstResult, Due, Qal2Result
from cems.service.quality.checks import last_whole_check
from cems.service.quality.ranges import weeks_of
from cems.service.quality.register import results_in_force
from cems.times import Interval, local_day, to_minute


def due(figures: StoredFigures) -> list[Due]:
    """As of now, the most urgent first.

    QAL2 and AST are listed for a channel that has a limit, or that has had a QAL2 or an AST;
    QAL3 for one whose references are in the plant file.
    """
    now, items = clock.now_minute(), []
    for channel_id, channel in figures.stack.channels.items():
        if channel.measures:
            items += _laboratory_tests(figures, channel_id, now)
        if figures.stack.quality.of(channel_id).charted:
            items.append(_qal3(figures, channel_id, now))
    return sorted(items, key=lambda item: item.due or date.max)


def may_replace_qal2(figures: StoredFigures, channel_id: str, minute: int) -> tuple[bool, str]:
    """Whether an AST at this minute could stand for the next QAL2, and why."""
    stack, last = figures.stack, _last_qal2(figures, channel_id, minute)
    pollutant = stack.channels[channel_id].pollutant
    if last is None or pollutant is None:
        return False, "that needs a pollutant that has had a QAL2"
    if any(each.replaces_qal2 for each in _asts(figures, channel_id, Interval(last, minute))):
        return False, "the last QAL2 was already replaced by one"
    if _calls(figures, channel_id, last, minute):
        return False, "a failed AST or the weekly range check has called for a QAL2"
    means = limits = np.empty(0)
    if results := figures.results(Interval(last, minute), [pollutant], shorts=False):
        days = results.days[pollutant]
        judged = days.having(DayStatus.COMPLIANT) | days.having(DayStatus.EXCEEDED)
        means, limits = days.standardised[judged], days.limit_value[judged]
    if (share := schedule.low_day_share(means, limits, pollutant == "dust", stack.quality)) is None:
        return False, "no day since the last QAL2 has a verdict"
    since = local_day(minute, figures.zone) - local_day(last, figures.zone)
    return schedule.ast_may_replace_qal2(share, stack.quality), (
        f"of the {since.days} days since the last, {len(means)} had a verdict; {share * 100:.1f} % of the "
        f"daily means were low, and {stack.quality.ast.replace_share * 100:g} % are needed"
    )


def _laboratory_tests(figures: StoredFigures, channel_id: str, now: int) -> list[Due]:
    stack, zone, settings = figures.stack, figures.zone, figures.stack.quality
    pollutant, own = stack.channels[channel_id].pollutant, settings.of(channel_id)
    asts = _asts(figures, channel_id, Interval(0, now))
    qal2s = results_in_force(figures.tx, figures.site, Qal2Result, channel_id)
    limited = own.limit or (pollutant and stack.limit_on(pollutant, local_day(now, zone)))
    if not (limited or asts or own.last_ast or qal2s):
        return []
    calibrated = _last_qal2(figures, channel_id, now)
    qal2_days = [] if calibrated is None else [local_day(calibrated, zone)]
    qal2_days += [each.time.date() for each in asts if each.replaces_qal2]
    ast_days = [*qal2_days, *(each.time.date() for each in asts), *filter(None, [own.last_ast])]
    last_qal2, last_ast = max(qal2_days, default=None), max(ast_days, default=None)
    calls = _calls(figures, channel_id, calibrated or 0, now)
    next_qal2, next_ast = (
        schedule.next_qal2(last_qal2, calls, settings),
        schedule.next_ast(last_ast, settings),
    )
    return [
        Due(
            test="qal2",
            **_item(figures, channel_id, now, last_qal2, next_qal2, settings.notice_days),
            called_for=bool(calls),
            ast_may_replace=not calls and may_replace_qal2(figures, channel_id, now)[0],
        ),
        Due(test="ast", **_item(figures, channel_id, now, last_ast, next_ast, settings.notice_days)),
    ]


def _qal3(figures: StoredFigures, channel_id: str, now: int) -> Due:
    days = figures.stack.quality.of(channel_id).every_days or figures.stack.quality.qal3.every_days
    minute = last_whole_check(figures, channel_id)
    last = None if minute is None else local_day(minute, figures.zone)
    reason = "every day" if days == 1 else f"every {days} days"
    deadline = None if last is None else Deadline(last + timedelta(days=days), reason)
    return Due(test="qal3", **_item(figures, channel_id, now, last, deadline, notice_days=0))


def _item(
    figures: StoredFigures,
    channel_id: str,
    now: int,
    last: date | None,
    deadline: Deadline | None,
    notice_days: int,
) -> dict[str, Any]:
    today = local_day(now, figures.zone)
    return {
        "channel": channel_id,
        "pollutant": figures.stack.channels[channel_id].pollutant,
        "last": last,
        "due": deadline.day if deadline else None,
        "days_left": (deadline.day - today).days if deadline else None,
        "status": schedule.status_on(today, deadline, notice_days),
        "reason": deadline.reason if deadline else "none is on record",
    }


def _asts(figures: StoredFigures, channel_id: str, within: Interval) -> list[AstResult]:
    found = results_in_force(figures.tx, figures.site, AstResult, channel_id)
    return [each for each in found if within.start < to_minute(each.time) <= within.end]


def _last_qal2(figures: StoredFigures, channel_id: str, until: int) -> int | None:
    """The minute of the last accepted test, or of the last calibration in the plant file."""
    written = [
        to_minute(each.start, figures.zone)
        for each in figures.stack.calibrations
        if each.channel == channel_id
    ]
    tested = [
        to_minute(each.time) for each in results_in_force(figures.tx, figures.site, Qal2Result, channel_id)
    ]
    return max((each for each in (*written, *tested) if each <= until), default=None)


def _calls(figures: StoredFigures, channel_id: str, since: int, until: int) -> list[tuple[date, str]]:
    """What has called for a QAL2 after the one at the minute `since`: each with its day."""
    # A laboratory's report comes weeks after its runs, and what is found till then is of the old function.
    if function := figures.setup.function_at(channel_id, until):
        since = max(since, function.start)
    calls = [
        (each.time.date(), f"the AST of {each.time.date()} failed")
        for each in _asts(figures, channel_id, Interval(since, until))
        if not each.passed
    ]
    channel = figures.stack.channels[channel_id]
    if channel.pollutant and not channel.standby_for:
        for week in weeks_of(figures, channel.pollutant, Interval(since, until)):
            if week.reason and week.interval.end <= until:
                sunday = local_day(week.interval.end - 1, figures.zone)
                calls.append((sunday, f"by {sunday}, {week.reason}"))
    return calls
