"""The annual report for emissions trading, laid out for a PDF. Its workbook is the verifier's."""

from collections.abc import Iterator
from datetime import date

from api.reports.printed.charts import Plot, axis
from api.reports.printed.common import named, paper_of
from api.reports.printed.evidence import listed
from api.reports.printed.layout import (
    Block,
    Cell,
    Facts,
    Paper,
    Section,
    Table,
    Text,
    Value,
    both,
    count,
    exact,
    figure,
    hours,
    percent,
)
from api.reports.printed.wording import Wording, catalogue, unit
from cems.annual.ets.document import EtsCheck, EtsComparison, EtsReport, EtsStream
from cems.core.setup import COMPLETE_SHARE
from cems.service.ets.report import AnnualEmissions
from cems.service.reports.standing import Stamped


def co2_paper(say: Wording, stamped: Stamped[AnnualEmissions]) -> Paper:
    report = stamped.report
    sources = Table(
        [say("Rule"), f"*{say('Source')}"],
        [[say.word("ets_rule", rule), say.message(source)] for rule, source in report.sources.items()],
        dense=True,
    )
    sections = [
        Section(say("Emissions"), list(_emissions(say, report))),
        Section(say("Findings"), [_findings(say, report)]),
        Section(say("Source streams"), list(_streams(say, report))),
        Section(say("Measurement"), list(_measurements(say, report))),
        Section(say("Corroboration"), list(_corroboration(say, report))),
        Section(say("Checks of the monitoring plan"), [_checks(say, report)]),
        Section(say("Data gaps"), list(_gaps(say, report))),
        Section(say("Changes, deviations and errors"), [_notes(say, report)]),
        Section(say("Rules in force"), [sources]),
    ]
    subtitle = f"{report.year} · {report.installation.name}"
    return paper_of(
        say, stamped, say("Annual CO₂ emissions report"), subtitle, list(_opening(say, report)), sections
    )


def _opening(say: Wording, report: EtsReport) -> Iterator[Block]:
    about = report.installation
    keys = ("permit", "operator", "address", "contact", "activity", "verifier", "verifier_address")
    plans = "; ".join(
        say(
            "{reference}, version {version}, from {day}",
            reference=each.reference,
            version=each.version,
            day=each.start,
        )
        for each in about.plans
    )
    category = (
        about.category and about.category + about.category_estimated * f" ({say('by this year’s emissions')})"
    )
    rows = [
        (say("Installation"), named(about.name, report.plant)),
        *((say.word("installation", key), getattr(about, key)) for key in keys),
        (say("Monitoring plan"), plans),
        (say("Category"), category),
        (say("Law"), say.message(report.law)),
    ]
    yield Facts([(label, value or Cell(say("not stated"), tone="quiet")) for label, value in rows])
    if report.provisional:
        yield Text(say("The year has not ended, so its figures may still change."), say("Provisional."))
    if not report.ready:
        yield Text(say("The findings below keep this report from being issued."), say("Not ready."), "bad")


def _tonnes(value: float | None) -> Cell:
    return figure(value, 1)


def _emissions(say: Wording, report: EtsReport) -> Iterator[Block]:
    totals = report.totals
    yield Table(
        [
            *(f">{say('Total')}|t CO₂(e)", ">CO₂|t", ">N₂O|t CO₂(e)", f">{say('CO₂ with biomass')}|t"),
            *(f">{say('Biomass CO₂')}|t", f">{say('Biomass burnt')}|TJ"),
        ],
        [
            [
                *(figure(totals.tonnes_co2e, 0, "strong"), totals.co2_tonnes, totals.n2o_tonnes_co2e),
                *map(_tonnes, (totals.co2_with_biomass_tonnes, totals.biomass_co2_tonnes, totals.biomass_tj)),
            ]
        ],
        note=say(
            "Each gas is rounded to whole tonnes before they are added. N₂O counts × {factor}. "
            "No figure means that an input is lacking, not zero.",
            factor=exact(report.n2o_gwp),
        ),
    )
    headings = [
        *(f"*{say('Stack or stream')}", say("Approach"), say("Gas"), f">{say('With biomass')}|t"),
        *(f">{say('Deducted')}|t", f">{say('Emissions')}|t", f">{say('CO₂(e)')}|t", say("In the total")),
    ]
    rows: list[list[Value]] = [
        [
            *(item.source, say.word("ets", item.approach), say.pollutant(item.gas)),
            *map(_tonnes, (item.tonnes_with_biomass, item.deducted_tonnes, item.tonnes, item.tonnes_co2e)),
            say("yes") if item.reported else Cell(say("no"), tone="quiet"),
        ]
        for item in report.items
    ]
    note = say("Deducted: the biomass CO₂ that the law lets go. What is not in the total corroborates it.")
    yield Table(headings, rows, note=note, empty=say("None."))


def _findings(say: Wording, report: EtsReport) -> Table:
    rows: list[list[Value]] = [
        [
            Cell(say.word("ets", each.level), tone="bad" if each.level == "blocker" else "warn"),
            each.source or "",
            say.message(each.message),
        ]
        for each in report.findings
    ]
    return Table(
        [say("Kind"), say("Stack or stream"), f"*{say('Finding')}"], rows, empty=say("None."), dense=True
    )


def _streams(say: Wording, report: EtsReport) -> Iterator[Block]:
    if not report.streams:
        return
    headings = [f"*{say('Stream')}", say("Class"), say("Amount from"), say("Unit")]
    headings += [
        f">{name}" for name in (say("Opening"), say("Received"), say("Sent"), say("Closing"), say("Amount"))
    ]
    amounts: list[list[Value]] = [
        [
            named(each.name, each.source),
            *(say.word("ets", each.stream_class), say.word("ets", each.amount_from), unit(each.unit)),
            *map(_tonnes, (each.opening, each.received, each.sent, each.closing, each.amount)),
            figure(each.uncertainty_percent, 2),
        ]
        for each in report.streams
    ]
    yield Table([*headings, ">±|%"], amounts, say("Amounts"), dense=True)
    factors: list[list[Value]] = [
        [
            each.source,
            _factor(say, each.ncv, f"GJ/{unit(each.unit)}"),
            _factor(say, each.emission_factor, "t CO₂/TJ" if each.kind == "fuel" else "t CO₂/t"),
            exact(each.oxidation_factor if each.kind == "fuel" else each.conversion_factor, 6),
            *(exact(value, 6) for value in (each.biomass_fraction, each.sustainable_fraction)),
            _origins(say, each),
        ]
        for each in report.streams
    ]
    names = (
        say("Calorific value"),
        say("Emission factor"),
        say("Oxid. or conv."),
        say("Biomass"),
        say("Sustainable"),
    )
    headings = [say("Stream"), *(f">{name}" for name in names), f"*{say('Source')}"]
    note = say(
        "Weighted means. Oxidation or conversion factor, biomass fraction, and the sustainable part of that."
    )
    yield Table(headings, factors, say("Factors"), note, dense=True)


def _factor(say: Wording, value: float | None, its_unit: str) -> str | None:
    return None if value is None else f"{say.shown(exact(value, 6))} {its_unit}"


def _origins(say: Wording, stream: EtsStream) -> str:
    factors: dict[str, list[str]] = {}
    for factor, origins in stream.origins.items():
        for origin in origins:
            factors.setdefault(origin, []).append(say.word("factor", factor))
    parts = [
        f"{say.word('ets', origin).capitalize()}: {', '.join(names)}." for origin, names in factors.items()
    ]
    return " ".join([*parts, stream.factors_source or ""]).strip()


def _measurements(say: Wording, report: EtsReport) -> Iterator[Block]:
    if not report.measurements:
        return
    headings = [
        *(say("Stack"), say("Gas"), f">{say('Operating')}|h", f">{say('Recorded')}"),
        *(f">{say('Mean')}|g/Nm³", f">{say.pollutant('flow')}|Nm³/h", f">{say('Mean rate')}|kg/h"),
        *(f">{say('CO as CO₂')}|t", f">{say.word('mark', 'substituted')}|t"),
    ]
    means: list[list[Value]] = [
        [
            *(
                each.source,
                say.pollutant(each.gas),
                hours(each.operating_hours),
                percent(each.recorded, COMPLETE_SHARE),
            ),
            *map(figure, (each.mean_concentration_g_nm3, each.mean_flow_nm3_h, each.mean_kg_h)),
            *map(_tonnes, (each.co_as_co2_tonnes, each.substituted_tonnes)),
        ]
        for each in report.measurements
    ]
    yield Table(headings, means)
    headings = [
        *(say("Stack"), say("Gas"), say("Parameter"), f">{say.word('status', 'valid')}|h"),
        *(f">{say.word('mark', 'substituted')}|h", f">{say('Open')}|h"),
        *(f">{name}|g/Nm³" for name in (say("Mean"), say("Deviation"), say("Substitute"))),
    ]
    parameters: list[list[Value]] = [
        [
            *(each.source, say.pollutant(each.gas), say.pollutant(own.parameter)),
            *(own.valid_hours, count(own.substituted_hours), count(own.open_hours, "bad")),
            *map(figure, (own.mean, own.standard_deviation, own.substitute)),
        ]
        for each in report.measurements
        for own in each.parameters
    ]
    yield Table(headings, parameters, note=say("An open hour lacks a value and has no substitute."))


def _corroboration(say: Wording, report: EtsReport) -> Iterator[Block]:
    for stacks in dict.fromkeys(tuple(each.stacks) for each in report.corroboration):
        own = [each for each in report.corroboration if tuple(each.stacks) == stacks]
        months = [each for each in own if each.period == "month"]
        values = [
            value for each in months for value in (each.measured_tonnes, each.calculated_tonnes) if value
        ]
        ticks = [(month + 0.5, say.short_month(date(report.year, month, 1))) for month in range(1, 13)]
        plot = Plot([(1, ""), *ticks, (13, "")], axis(say, values, 5), 125)
        for each in months:
            left = each.start.month
            if each.measured_tonnes is not None:
                plot.bar(left + 0.1, left + 0.5, each.measured_tonnes, "measured", say("Measured"))
            if each.calculated_tonnes is not None:
                plot.bar(left + 0.5, left + 0.9, each.calculated_tonnes, "unjudged", say("Calculated"))
        yield plot.chart(say("{stacks}: CO₂ with biomass, t", stacks=", ".join(stacks)))
        headings = [
            say("Period"),
            f">{say('Measured')}|t",
            f">{say('Calculated')}|t",
            f">{say('Difference')}|%",
        ]
        yield Table([*headings, f"*{say('Marks')}"], [_compared(say, each) for each in own], dense=True)


def _compared(say: Wording, row: EtsComparison) -> list[Value]:
    name = (
        say.language.month(row.start)
        if row.period == "month"
        else Cell(say.word("ets", row.period), tone="strong")
    )
    marks = [say.word("mark", "incomplete")] * (not row.complete) + [
        say("Share of a longer period")
    ] * row.apportioned
    tonnes = map(_tonnes, (row.measured_tonnes, row.calculated_tonnes))
    return [name, *tonnes, figure(row.difference_percent, 2), ", ".join(marks)]


def _checks(say: Wording, report: EtsReport) -> Table:
    headings = [say("Check"), say("Stack or stream"), say("Subject"), f">{say('Value')}", f">{say('Bound')}"]
    rows: list[list[Value]] = [
        [
            *(
                say.word("ets", each.check),
                each.source or "",
                _subject(say, each.subject),
                *_check_figures(each),
            ),
            *(say.status(each.verdict), say.message(each.detail)),
        ]
        for each in report.checks
    ]
    return Table([*headings, say("Verdict"), f"*{say('Remark')}"], rows, empty=say("None."), dense=True)


def _subject(say: Wording, code: str) -> str:
    """A factor, a gas, the flow, or else a name."""
    return (
        say.word("factor", code) if code in catalogue("words")["factor"] else say.message(say.pollutant(code))
    )


def _check_figures(check: EtsCheck) -> tuple[Cell, Cell]:
    if check.check in ("class", "materiality") and check.value is not None and check.limit is not None:
        return both(check.value, check.limit)
    return exact(check.value, 7), exact(check.limit, 7)


def _gaps(say: Wording, report: EtsReport) -> Iterator[Block]:
    headings = [
        say("Stack or stream"),
        say("Gas"),
        say("Parameter"),
        say("Start"),
        say("End"),
        ">h",
        say("Filled by"),
        ">t",
    ]
    rows: list[list[Value]] = [
        [
            *(
                each.source,
                say.pollutant(each.gas),
                _subject(say, each.parameter),
                each.start,
                each.end,
                each.hours,
            ),
            Cell(say.word("ets", each.filling), tone="bad" if each.filling == "open" else "plain"),
            *(_tonnes(each.tonnes), say.message(each.reason)),
        ]
        for each in report.gaps
    ]
    note = say("Tonnes include biomass. An hour that lacks two parameters is in two gaps.")
    yield from listed(
        say, Table([*headings, f"*{say('Reason')}"], rows, note=note, empty=say("None."), dense=True)
    )
    if report.outages:
        yield Table(
            [f"*{say('Stack')}", say("Parameter"), say("Start"), say("End"), f">{say('Operating')}|h"],
            [
                [
                    each.source,
                    say.pollutant(each.parameter),
                    each.start,
                    say("may go on") if each.ongoing else each.end,
                    each.hours,
                ]
                for each in report.outages
            ],
            say("Outages of which the authority must be told"),
        )


def _notes(say: Wording, report: EtsReport) -> Table:
    rows: list[list[Value]] = [
        [
            say.word("ets", each.kind),
            each.source or "",
            each.date,
            each.until,
            figure(each.tonnes),
            f"{each.reference}: {each.text}",
        ]
        for each in report.notes
    ]
    headings = [say("Kind"), say("Stack or stream"), say("From"), say("Until"), ">t", f"*{say('Remark')}"]
    return Table(headings, rows, empty=say("None."), dense=True)
