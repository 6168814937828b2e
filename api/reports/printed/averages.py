"""A stack's averages as tables: by short period, by day and by month."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from api.reports.printed.cells import Cell, Tone, Value, beside, count, decimals_for, exact, figure
from api.reports.printed.common import MG
from api.reports.printed.layout import Table
from api.reports.printed.wording import Wording, offset_of
from cems.numbers import above, round_half_up
from cems.service.averages import Average, DayAverage, LongAverage, ShortAverage
from cems.service.reports.emissions import EmissionsReport

_MARKS = ("provisional", "corrected", "substituted", "standby")
_MOST_COLUMNS, _MOST_ROWS = 8, 50
_CODE_TONES: dict[str, Tone] = {
    "exceeded": "bad",
    "warning": "warn",
    "abnormal": "warn",
    "above_short_a": "warn",
}


class _Line(NamedTuple):
    label: str
    by_pollutant: dict[str, Average]


def judged(report: EmissionsReport, average: Average, with_abnormal: bool = False) -> Cell:
    """The validated mean, with digits that agree with its status."""
    value = average.validated
    if isinstance(average, DayAverage) and with_abnormal:
        value = average.validated_with_abnormal
    limit, decimals = report.limit_on(average.pollutant, average.start.date()), _decimals(report, average)
    if value is None or limit is None or not isinstance(average, DayAverage | ShortAverage):
        return beside(value, average.limit, decimals=decimals)
    if isinstance(average, ShortAverage):
        return beside(value, limit.abnormal_above, limit.short_a, limit.short_b, decimals=decimals)
    if limit.decimals is not None:
        rounded = round_half_up(value, limit.decimals)
        if above(rounded, limit.exceeded_above) != above(value, limit.exceeded_above):
            return Cell(value, limit.decimals)
    return beside(value, limit.value, limit.exceeded_above, decimals=decimals)


def standardised(report: EmissionsReport, average: Average) -> Cell:
    return figure(average.standardised, _decimals(report, average))


def _decimals(report: EmissionsReport, average: Average) -> int | None:
    """The same for all means of a pollutant that has a limit, so that they line up."""
    limits = [each.value for each in report.limits if each.pollutant == average.pollutant]
    return decimals_for(min(limits) / 10) if limits else None


def marks_of(say: Wording, average: Average) -> str:
    return ", ".join(say.word("mark", mark) for mark in _MARKS if getattr(average, mark))


def has_abnormal_left_out(day: DayAverage) -> bool:
    """A day that has no verdict gets a warning without any, if its own mean is above the limit."""
    return day.abnormal > 0 and (
        day.validated is None or above(day.validated_with_abnormal or 0, day.validated)
    )


def verdict(say: Wording, report: EmissionsReport, average: Average) -> Cell:
    """The status, with a day's warning beside it."""
    if not (isinstance(average, DayAverage) and average.warning):
        return say.status(average.status)
    warning = (
        say("Warning: {value} with the abnormal periods", value=judged(report, average, True))
        if has_abnormal_left_out(average)
        else say("Warning: above the limit")
    )
    return say.status(average.status, warning)._replace(tone="warn")


def day_table(say: Wording, report: EmissionsReport, days: Sequence[DayAverage], whole: bool) -> Table:
    """`whole` gives every field, for a workbook."""
    tolerant = any(limit.exceeded_above != limit.value for limit in report.limits)
    columns = [
        (say("Day"), report.every != "day" or whole),
        (say("Pollutant"), True),
        (f">{say('Standardised')}|{MG}", report.every == "day" or whole),
        (f">{say('Validated')}|{MG}", True),
        (f">{say('Limit')}|{MG}", True),
        (f">{say('Exceeded above')}|{MG}", tolerant),
        (f"*{say('Verdict')}", True),
        (f">{say('With the abnormal periods')}|{MG}", whole),
        (f">{say('Used')}|{say('periods')}", True),
        (f">{say('Lost')}|{say('periods')}", True),
        (f">{say('Abnormal')}|{say('periods')}", True),
        (say("Marks"), whole),
    ]
    rows = []
    for day in days:
        limit, stated = report.limit_on(day.pollutant, day.start.date()), verdict(say, report, day)
        if not whole and (marks := marks_of(say, day)):
            stated = stated._replace(value=f"{stated.value} ({marks.lower()})")
        values: list[Value] = [
            day.start.date(),
            say.pollutant(day.pollutant),
            standardised(report, day),
            judged(report, day),
            exact(day.limit),
            exact(limit.exceeded_above if limit else None),
            stated,
            judged(report, day, with_abnormal=True),
            *map(count, (day.used, day.lost, day.abnormal)),
            marks_of(say, day),
        ]
        rows.append([value for value, (_, shown) in zip(values, columns, strict=True) if shown])
    headings = [heading for heading, shown in columns if shown]
    return Table(headings, rows, empty=say("Nothing is recorded in this period."))


def long_table(say: Wording, report: EmissionsReport, means: Sequence[LongAverage], title: str) -> Table:
    by_month = report.every == "year" and means is report.months
    headings = [
        *([say("Month")] if by_month else []),
        say("Pollutant"),
        *(f">{name}|{MG}" for name in (say("Standardised"), say("Validated"))),
        f">{say('Annual limit') if means is report.years else say('Monthly limit')}|{MG}",
        f">{say('Used')}|{say('periods')}",
        say("Verdict"),
        f"*{say('Marks')}",
    ]
    rows: list[list[Value]] = [
        [
            *([say.language.month(mean.start)] if by_month else []),
            say.pollutant(mean.pollutant),
            standardised(report, mean),
            judged(report, mean),
            exact(mean.limit),
            mean.used,
            say.status(mean.status),
            marks_of(say, mean),
        ]
        for mean in means
    ]
    empty = say("Nothing is recorded in this period.")
    return Table(headings, rows, title, empty=empty, only="xlsx" if by_month else None)


def short_table(say: Wording, report: EmissionsReport) -> Table:
    """Every field, for a workbook."""
    headings = [
        *(say("Start"), say("Time zone"), say("Pollutant"), say("Status")),
        *(f">{name}|{MG}" for name in (say("Standardised"), say("Validated"), say("Daily limit"))),
        *(f">{name}|min" for name in (say("In the mean"), say("Over range"))),
        say("Marks"),
    ]
    rows: list[list[Value]] = [
        [
            *(each.start, offset_of(each.start), say.pollutant(each.pollutant)),
            say.status(each.status, say.word("mark", "lost") if each.lost else ""),
            *(standardised(report, each), judged(report, each), exact(each.limit)),
            *(each.minutes, each.over_range_minutes, marks_of(say, each)),
        ]
        for each in report.shorts
    ]
    return Table(headings, rows, empty=say("Nothing is recorded in this period."), only="xlsx")


def short_grids(say: Wording, report: EmissionsReport) -> Iterator[Table]:
    lines = [_Line(say.clock(start), own) for start, own in _by_start(report.shorts).items()]
    return _grids(say, report, say("Start"), lines)


def day_grids(say: Wording, report: EmissionsReport, until: date) -> Iterator[Table]:
    """A day outside the record keeps its line."""
    found = {start.date(): own for start, own in _by_start(report.days).items()}
    first = report.start.date()
    days = [first + timedelta(days=place) for place in range((report.end.date() - first).days)]
    lines = [_Line(say.shown(day), found.get(day, {})) for day in days if day <= until or day in found]
    return _grids(say, report, say("Day"), lines)


def month_grids(say: Wording, report: EmissionsReport, until: date) -> Iterator[Table]:
    found = {start.date(): own for start, own in _by_start(report.months).items()}
    months = [date(report.start.year, month, 1) for month in range(1, 13)]
    lines = [
        _Line(say.language.month(day), found.get(day, {})) for day in months if day <= until or day in found
    ]
    return _grids(say, report, say("Month"), lines)


def in_groups(pollutants: list[str]) -> list[list[str]]:
    """Of about the same size, and narrow enough for a page."""
    groups = -(-len(pollutants) // _MOST_COLUMNS)
    size = -(-len(pollutants) // max(groups, 1))
    return [pollutants[place * size : (place + 1) * size] for place in range(groups)]


def _by_start(averages: Sequence[Average]) -> dict[datetime, dict[str, Average]]:
    found: dict[datetime, dict[str, Average]] = {}
    for each in averages:
        found.setdefault(each.start, {})[each.pollutant] = each
    return found


def _grids(say: Wording, report: EmissionsReport, heading: str, lines: list[_Line]) -> Iterator[Table]:
    """Each pollutant's validated means with their status and, if there is room, its standardised ones."""
    roomy = 2 * len(report.pollutants) <= _MOST_COLUMNS
    for names in in_groups(report.pollutants):
        headings, used = [heading], dict[str, str]()
        rows: list[list[Value]] = [[line.label] for line in lines]
        for name in names:
            kinds = [f", {say('standardised')}", f", {say('validated')}"] if roomy else [""]
            headings += [f">{say.pollutant(name)}{kind}|{MG}" for kind in kinds]
            for row, line in zip(rows, lines, strict=True):
                average = line.by_pollutant.get(name)
                if roomy:
                    row.append(standardised(report, average) if average else None)
                row.append(_grid_cell(say, report, average, used))
        key = [f"{letter}: {meaning}." for letter, meaning in sorted(used.items())]
        if report.every == "month":
            key.append(say("A day with a mean complies, unless it is marked otherwise or has no limit."))
        yield Table(
            headings,
            rows,
            note=" ".join(key if roomy else [say("Validated means."), *key]),
            empty=say("Nothing is recorded in this period."),
            only="pdf",
            dense=True,
            unbroken=len(rows) <= _MOST_ROWS,
        )


def _grid_cell(say: Wording, report: EmissionsReport, average: Average | None, used: dict[str, str]) -> Cell:
    if average is None:
        return Cell(say.word("status", "no_record"), tone="quiet")
    codes = [mark for mark in _MARKS if getattr(average, mark)]
    if average.validated is None:
        lost = isinstance(average, ShortAverage) and average.lost
        cell = Cell(say.word("brief", "lost" if lost else average.status), tone="quiet")
        if average.status in ("invalid", "insufficient"):
            cell = cell._replace(tone="warn")
        codes = [code for code in codes if code == "corrected"]
    else:
        cell = judged(report, average)
        if isinstance(average, ShortAverage) and average.over_range_minutes:
            codes.append("over_range")
        if isinstance(average, ShortAverage) and report.is_above_short_a(average):
            codes.insert(0, "above_short_a")
        if average.status in ("exceeded", "abnormal", "invalid", "insufficient"):
            codes.insert(0, average.status)
    if isinstance(average, DayAverage) and average.warning:
        codes.insert(0, "warning")
    used |= {say.word("letter", code): say.word("letter_means", code) for code in codes}
    tone = next((_CODE_TONES[code] for code in codes if code in _CODE_TONES), cell.tone)
    return cell._replace(code="".join(say.word("letter", code) for code in codes), tone=tone)
