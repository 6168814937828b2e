"""A stack's daily, monthly or yearly report, laid out."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from api.reports.printed import averages, evidence
from api.reports.printed.average_charts import charts_of
from api.reports.printed.cells import Cell, Value, count, exact, exact_percent, figure, hours, percent
from api.reports.printed.common import MG, conditions, paper_of, stack_facts
from api.reports.printed.layout import Block, Facts, Paper, Section, Table
from api.reports.printed.notices import checked, notices
from api.reports.printed.wording import Wording
from cems.service.compliance import ComplianceCheck
from cems.service.reports.emissions import EmissionsReport
from cems.service.reports.standing import Stamped

_DAY_STATUSES = ("compliant", "exceeded", "invalid", "insufficient", "not_assessed", "no_limit")
_BOUNDS = {">=": "≥", "<=": "≤", "<": "<"}


def title_of(say: Wording, report: EmissionsReport) -> tuple[str, str]:
    """The kind of report, and its period."""
    if report.every == "day":
        return say("Daily emissions report"), say.language.long_day(report.start)
    if report.every == "month":
        return say("Monthly emissions report"), say.language.month(report.start)
    return say("Yearly emissions report"), report.period


def emissions_paper(say: Wording, stamped: Stamped[EmissionsReport]) -> Paper:
    report = stamped.report
    title, period = title_of(say, report)
    times = say("{start} to {end} ({zone})", start=report.start, end=report.end, zone=report.timezone)
    facts = [
        *stack_facts(say, report),
        (say("Period"), times),
        (say("Standard conditions"), conditions(say, report)),
    ]
    sections = [
        Section(say("Summary"), list(_summary(say, report))),
        Section(say("Loads"), list(_loads(say, report))),
        Section(say("Charts"), charts_of(say, report)),
        *_details(say, report, stamped.stamp.made_at.date()),
        evidence.exclusions(say, report),
        evidence.corrections(say, report),
        evidence.in_force(say, report),
    ]
    subtitle = f"{period} · {report.stack_name} · {report.plant_name}"
    return paper_of(say, stamped, title, subtitle, [Facts(facts), *notices(say, report)], sections)


def _summary(say: Wording, report: EmissionsReport) -> Iterator[Block]:
    about = say(
        "Standardised: at standard conditions. Validated: that, after the confidence interval; "
        "verdicts go by it."
    )
    if report.every == "day":
        yield replace(averages.day_table(say, report, report.days, whole=False), note=about)
        yield from evidence.rounding_notes(say, report)
        return
    if report.days:
        yield _day_counts(say, report)
    noted = [day for day in report.days if day.warning or day.status == "exceeded"]
    if noted:
        table = averages.day_table(say, report, noted, whole=False)
        yield from evidence.listed(say, replace(table, title=say("Days exceeded, or with a warning")))
    yield from evidence.rounding_notes(say, report)
    means, title = (
        (report.years, say("Yearly means"))
        if report.every == "year"
        else (report.months, say("Monthly means"))
    )
    yield replace(averages.long_table(say, report, means, title), note=about)
    if report.checks:
        yield _checks(say, report.checks)


def _day_counts(say: Wording, report: EmissionsReport) -> Table:
    headings = [
        say("Pollutant"),
        *(f">{say.word('brief', status)}|{say('days')}" for status in _DAY_STATUSES),
        f">{say('Warning')}|{say('days')}",
        f">{say('Highest day')}|{MG}",
        say("Day"),
    ]
    rows: list[list[Value]] = [
        [
            say.pollutant(each.pollutant),
            *(
                count(each.days[status], "bad" if status == "exceeded" else "plain")
                for status in _DAY_STATUSES
            ),
            count(each.warnings, "warn"),
            averages.judged(report, each.highest) if each.highest else None,
            each.highest.start.date() if each.highest else None,
        ]
        for each in report.day_counts
    ]
    return Table(headings, rows, say("Days by verdict"))


def _checks(say: Wording, checks: list[ComplianceCheck]) -> Table:
    rows: list[list[Value]] = []
    for check in checks:
        if check.check.startswith("abnormal"):
            value, limit, name = hours(check.value, check.limit), exact(check.limit), "h"
        elif check.check == "invalid_days":
            value, limit, name = figure(check.value, 0), exact(check.limit), say("days")
        else:
            value, limit, name = percent(check.value, check.limit), exact_percent(check.limit), ""
        marks = [say.word("mark", mark) for mark in ("incomplete", "provisional") if getattr(check, mark)]
        rows.append(
            [
                checked(say, check),
                say.word("check", check.check) + (f" ({name})" if name == "h" else ""),
                value._replace(tone="plain"),
                f"{_BOUNDS[check.passes_when]} {say.shown(limit)} {name}".strip().replace(" ", "\u00a0"),
                say.status(check.verdict, *marks),
                say.message(check.source),
            ]
        )
    headings = [say("Pollutant"), say("Check"), f">{say('Value')}", say("Passes when"), say("Verdict")]
    return Table([*headings, f"*{say('Source')}"], rows, say("The year's checks"), dense=True)


def _loads(say: Wording, report: EmissionsReport) -> Iterator[Block]:
    headings = [
        say("Pollutant"),
        *(f">{name}|kg" for name in (say("Load"), say("Measured"), say("Filled in"))),
        f">{say('Mean rate')}|kg/h",
        f">{say('Operating')}|h",
        f">{say('Coverage')}",
        say("Method"),
    ]
    rows: list[list[Value]] = [
        [
            say.pollutant(load.pollutant),
            figure(load.kg, tone="strong"),
            *(figure(part, figure(load.kg).decimals) for part in (load.measured_kg, load.filled_kg)),
            figure(load.mean_rate_kg_h),
            *(hours(load.operating_hours), percent(load.coverage)),
            say.word("method", load.method)
            + (f" · {say.word('mark', 'incomplete')}" if load.incomplete else ""),
        ]
        for load in report.loads
    ]
    note = say(
        "Loads cover all operating time, with start-ups and abnormal periods, and no confidence interval is "
        "subtracted. Coverage is the share of that time with both a concentration and a flow; the rest is "
        "filled in at the mean rate. No figure means no result, not zero."
    )
    yield Table(headings, rows, note=note, empty=say("Nothing is recorded in this period."))
    months: dict[date, dict[str, Cell]] = {}
    for load in report.monthly_loads:
        if load.start:
            months.setdefault(load.start.date(), {})[load.pollutant] = figure(load.kg)
    marks = {mean.start.date(): "provisional" for mean in report.months if mean.provisional}
    marks |= {
        load.start.date(): "incomplete" for load in report.monthly_loads if load.start and load.incomplete
    }
    for names in averages.in_groups(report.pollutants) if months else ():
        yield Table(
            [say("Month"), *(f">{say.pollutant(name)}|kg" for name in names)],
            [
                [
                    say.language.month(day) + (f" · {say.word('mark', marks[day])}" if day in marks else ""),
                    *(own[name] for name in names),
                ]
                for day, own in months.items()
            ],
            say("By month"),
            say("Each month is filled in at its own mean rate, so the months need not add up to the year."),
            dense=True,
        )


def _details(say: Wording, report: EmissionsReport, today: date) -> Iterator[Section]:
    if report.every == "year":
        months = averages.long_table(say, report, report.months, "")
        yield Section(say("Monthly means"), [*averages.month_grids(say, report, today), months])
    if report.every != "day":
        days = replace(averages.day_table(say, report, report.days, whole=True), only="xlsx")
        grids = averages.day_grids(say, report, today) if report.every == "month" else ()
        yield Section(say("Daily means"), [*grids, days])
    if report.every != "year":
        grids = averages.short_grids(say, report) if report.every == "day" else ()
        title = say("Means of {minutes} minutes", minutes=report.period_minutes)
        yield Section(title, [*grids, averages.short_table(say, report)])
