"""What stands behind a stack's figures: exclusions, corrections, and the rules and calibrations in force."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from api.reports.printed.cells import Cell, Value, count, exact, exact_percent, figure, hours, percent
from api.reports.printed.common import MG, function_text
from api.reports.printed.layout import Block, Section, Table, Text
from api.reports.printed.wording import Wording, unit
from cems.service.evidence.corrections import Correction
from cems.service.reports.emissions import EmissionsReport
from cems.service.reports.exclusions import Event
from cems.service.reports.in_force import RuleInForce

MOST_PRINTED_ROWS = 200


def listed(say: Wording, table: Table) -> list[Block]:
    """A PDF prints the start of a very long list, and says so. A workbook has all of it."""
    if len(table.rows) <= MOST_PRINTED_ROWS:
        return [table]
    cut = say(
        "These are the first {printed} of {all}. The workbook of this report lists them all.",
        printed=MOST_PRINTED_ROWS,
        all=len(table.rows),
    )
    printed = replace(table, rows=table.rows[:MOST_PRINTED_ROWS], note=f"{cut} {table.note}", only="pdf")
    return [printed] if table.only == "pdf" else [printed, replace(table, only="xlsx")]


def exclusions(say: Wording, report: EmissionsReport) -> Section:
    states = Table(
        [f">{say.word('status', state)}|h" for state in report.state_hours],
        [[hours(value) for value in report.state_hours.values()]],
        say("The plant's state"),
    )
    every = _events(say, report.events)
    if report.every == "year":
        others = _events(say, [event for event in report.events if event.kind != "invalid"])
        note = say("The invalid stretches are listed in the monthly reports, and in this report's workbook.")
        events = [*listed(say, replace(others, note=note, only="pdf")), replace(every, only="xlsx")]
    else:
        events = listed(say, every)
    return Section(
        say("Exclusions"), [states, *([_accounts(say, report)] if report.time_accounts else []), *events]
    )


def _accounts(say: Wording, report: EmissionsReport) -> Table:
    least = [rule.value for rule in report.rules if rule.setting == "min_availability"]
    marks = [value for value in least if isinstance(value, float)]
    headings = [
        say("Pollutant"),
        *(f">{say.word('status', status)}|h" for status in ("valid", "abnormal", "invalid")),
        f">{say('Of it lost')}|h",
        f">{say.word('check', 'availability')}",
        f">{say.word('mark', 'substituted')}|h",
        f">{say('Standby')}|h",
        f">{say('Over range')}|min",
    ]
    rows: list[list[Value]] = [
        [
            say.pollutant(each.pollutant),
            *(hours(each.hours[status]) for status in ("valid", "abnormal", "invalid")),
            hours(each.lost_hours),
            percent(each.availability, *marks),
            hours(each.substituted_hours),
            hours(each.standby_hours),
            count(each.over_range_minutes),
        ]
        for each in report.time_accounts
    ]
    note = say(
        "In {minutes}-minute periods. A period that is not assessed, or is invalid, is in no mean. Lost time "
        "counts against the monitoring system. Substituted: a fixed value stood in for oxygen, moisture, "
        "temperature or pressure.",
        minutes=report.period_minutes,
    )
    abnormal = (
        say("Abnormal periods are left out of daily, monthly and yearly means.")
        if report.exclude_abnormal
        else say("Abnormal periods count in daily, monthly and yearly means.")
    )
    return Table(headings, rows, say("Assessed time"), f"{note} {abnormal}")


def _events(say: Wording, events: Sequence[Event]) -> Table:
    headings = [say("Start"), say("End"), say("Kind"), f"*{say('Pollutants')}"]
    rows: list[list[Value]] = [
        [
            *(event.start, event.end),
            say.status(event.kind, say("may go on") if event.provisional else "")._replace(
                tone="warn" if event.kind in ("abnormal", "no_record", "unknown") else "plain"
            ),
            ", ".join(map(say.pollutant, event.pollutants)),
            figure(event.hours, 2),
            "" if event.lost_hours is None else figure(event.lost_hours, 2),
        ]
        for event in events
    ]
    title, empty = say("Stops, start-ups, shut-downs, abnormal and invalid time"), say("None in this period.")
    return Table(
        [*headings, f">{say('Duration')}|h", f">{say('Lost')}|h"], rows, title, empty=empty, dense=True
    )


def corrections(say: Wording, report: EmissionsReport) -> Section:
    headings = [f">{say('No.')}", say("Correction"), say("Start"), say("End"), say("Status")]
    rows: list[list[Value]] = [
        [
            each.id,
            " · ".join(
                filter(
                    None,
                    (say.word("correction", each.kind), each.channel, say.word("status", each.state or "")),
                )
            ),
            *(each.start, each.end),
            Cell(
                say.word("correction", each.status), tone="strong" if each.status == "approved" else "quiet"
            ),
            _history(say, each),
        ]
        for each in report.corrections
    ]
    note = say("Only an approved correction changes figures. The readings stay stored as they came.")
    headings.append(f"*{say('Reason and approval')}")
    table = Table(headings, rows, note=note, empty=say("None in this period."), dense=True)
    return Section(say("Corrections"), [table])


def _history(say: Wording, each: Correction) -> str:
    parts = [
        f"“{each.reason}”",
        say("Proposed by {name} on {day}.", name=each.proposed_by, day=each.proposed_at.date()),
    ]
    if each.approved_by and each.approved_at:
        parts.append(say("Approved by {name} on {day}.", name=each.approved_by, day=each.approved_at.date()))
        if each.approved_with != "password":
            parts.append(say("No password proved that name."))
    if each.waived:
        parts.append(say("The plant file waived a second approval."))
    if each.ended_by and each.ended_at:
        status, day = say.word("correction", each.status), each.ended_at.date()
        parts.append(say("{status} by {name} on {day}:", status=status, name=each.ended_by, day=day))
        parts.append(f"“{each.ended_reason}”")
    return " ".join(parts)


def in_force(say: Wording, report: EmissionsReport) -> Section:
    rules = Table(
        [f"*{say('Rule')}", say("Value"), f"*{say('Source')}"],
        [
            [say.word("rule", each.setting), _setting(say, each), say.message(each.source)]
            for each in report.rules
        ],
        say("Rules, from the preset “{preset}”", preset=report.preset),
        dense=True,
    )
    return Section(say("Rules in force"), [*_limits(say, report), rules, _calibrations(say, report)])


def _setting(say: Wording, rule: RuleInForce) -> str:
    value = rule.value
    if value is None or isinstance(value, bool):
        return say("yes") if value else say("no") if value is False else say("switched off")
    if rule.setting in ("coverage", "lost_below"):
        share = Fraction(value)
        return str(value) if 10_000 % share.denominator else say.shown(exact_percent(float(share)))
    if isinstance(value, str):
        return say.word("choice", value)
    return say.shown(
        exact_percent(value) if rule.setting.endswith(("share", "availability")) else exact(value)
    )


def _limits(say: Wording, report: EmissionsReport) -> list[Block]:
    limits = report.limits
    keys = {
        "value": say("Daily limit"),
        "exceeded_above": say("Exceeded above"),
        "abnormal_above": say("Abnormal above"),
        "monthly": say("Monthly limit"),
        "annual": say("Annual limit"),
        "short_a": say("Short period, A"),
        "short_b": say("Short period, B"),
        "ten_minute": say("10-minute limit"),
    }
    if all(each.exceeded_above == each.value for each in limits):
        del keys["exceeded_above"]
    keys = {key: name for key, name in keys.items() if any(getattr(each, key) for each in limits)}
    whole = all(each.first_day == report.start.date() for each in limits)
    headings = [
        say("Pollutant"),
        *([] if whole else [say("From")]),
        *(f">{name}|{MG}" for name in keys.values()),
    ]
    rows: list[list[Value]] = [
        [
            say.pollutant(each.pollutant),
            *([] if whole else [each.first_day]),
            *(exact(getattr(each, key)) for key in keys),
            exact(each.confidence_percent),
        ]
        for each in limits
    ]
    notes = [say("The limits are the permit's, as the plant file gives them.")]
    for source in dict.fromkeys(each.confidence_source for each in limits):
        names = dict.fromkeys(
            say.pollutant(each.pollutant) for each in limits if each.confidence_source == source
        )
        notes.append(
            say(
                "Confidence interval of {names}: {source}.",
                names=", ".join(names),
                source=say.message(source),
            )
        )
    headings.append(f">{say('Confidence interval')}|{say('% of the limit')}")
    empty = say("No limit is in force in this period.")
    return [Table(headings, rows, say("Limits"), " ".join(notes), empty), *rounding_notes(say, report)]


def rounding_notes(say: Wording, report: EmissionsReport) -> list[Text]:
    rounded = dict.fromkeys(
        (each.pollutant, each.decimals) for each in report.limits if each.decimals is not None
    )
    return [
        Text(
            say(
                "By the permit, a daily mean of {pollutant} is rounded half up before it is judged. "
                "Decimals: {decimals}.",
                pollutant=say.pollutant(pollutant),
                decimals=decimals,
            ),
            tone="quiet",
        )
        for pollutant, decimals in rounded
    ]


def _calibrations(say: Wording, report: EmissionsReport) -> Table:
    headings = [say("Channel"), say("From"), say("Until"), say("Function"), "x", "y"]
    rows: list[list[Value]] = [
        [
            *(each.channel, each.start, each.end, function_text(say, each.intercept, each.slope)),
            *(unit(say.word("signal", each.signal_unit)), unit(each.unit)),
            *(figure(each.valid_up_to), say.message(each.origin)),
        ]
        for each in report.calibrations
    ]
    return Table(
        [*headings, f">{say('Valid up to')}|{MG}", f"*{say('Source')}"],
        rows,
        say("Calibration functions"),
        say(
            "x is the reading, and y the calibrated value. Any other reading is used as it came, "
            "unless it is a raw signal."
        ),
        say("None is in force. Readings are used as they came, unless they are raw signals."),
        dense=True,
    )
