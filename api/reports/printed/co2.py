"""The annual report for emissions trading, laid out for a PDF. Its workbook is the verifier's."""

from collections.abc import Iterator

from api.reports.printed.cells import Cell, Value, both, exact, figure
from api.reports.printed.co2_sources import corroboration, measurements, streams, tonnes
from api.reports.printed.common import named, paper_of
from api.reports.printed.evidence import listed
from api.reports.printed.layout import Block, Facts, Paper, Section, Table, Text
from api.reports.printed.wording import Wording, catalogue
from cems.annual.ets.document import EtsCheck, EtsReport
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
        Section(say("Source streams"), list(streams(say, report))),
        Section(say("Measurement"), list(measurements(say, report))),
        Section(say("Corroboration"), list(corroboration(say, report))),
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
                *map(tonnes, (totals.co2_with_biomass_tonnes, totals.biomass_co2_tonnes, totals.biomass_tj)),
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
            *map(tonnes, (item.tonnes_with_biomass, item.deducted_tonnes, item.tonnes, item.tonnes_co2e)),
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
            *(tonnes(each.tonnes), say.message(each.reason)),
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
