"""The annual emissions report as a workbook, with live formulas from each total to its inputs."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

import cems
from api.reports.ets_hours import HourSheets
from api.reports.ets_streams import StreamSheets
from api.reports.ets_table import PERCENT, TONNES, Column, Table, live
from api.reports.workbook import MEDIA_TYPE, Book
from cems.annual.ets.document import EtsItem, EtsReport
from cems.annual.ets.measurement import CO2_PER_CO
from cems.annual.ets.year import TradingYear
from cems.service.ets.report import AnnualEmissions
from cems.service.evidence.issued import File, issued_file
from cems.service.evidence.stamps import Stamp
from cems.store.database import Store

_SOURCES: dict[str, Column] = {
    "source": ("source", 20),
    "approach": ("approach", 14),
    "gas": ("gas", 6),
    "reported": ("reported", 10),
    "total": ("with biomass, t", 15, TONNES),
    "biomass": ("biomass CO2, t", 15, TONNES),
    "deducted": ("of it deducted, t", 15, TONNES),
    "tonnes": ("emissions, t of the gas", 15, TONNES),
    "co2e": ("emissions, t CO2(e)", 15, TONNES),
    "substituted": ("hours substituted", 12),
    "open": ("hours open", 8),
}
_GAPS: dict[str, Column] = {
    **{name: (name, 17) for name in ("source", "gas", "parameter", "start", "end", "hours")},
    "filling": ("filled by", 22),
    "value": ("substitute", 14, TONNES),
    "tonnes": ("tonnes", 14, TONNES),
    "reason": ("reason", 60, "wrap"),
}
_CHECKS: dict[str, Column] = {
    **{name: (name, 18) for name in ("check", "source", "subject")},
    "value": ("value", 13, "#,##0.00"),
    "limit": ("limit", 13, "#,##0.00"),
    "verdict": ("verdict", 13),
    "detail": ("detail", 76, "wrap"),
}
_CORROBORATION: dict[str, Column] = {
    **{name: (name, 15) for name in ("stacks", "period", "start")},
    "measured_tonnes": ("measured, t", 15, TONNES),
    "calculated_tonnes": ("calculated, t", 15, TONNES),
    "difference_percent": ("difference, %", 12, PERCENT),
    "complete": ("both cover the period", 11),
    "apportioned": ("share of a longer period", 12),
}
_NOTES: dict[str, Column] = {
    **{name: (name, 16) for name in ("kind", "reference", "source", "date", "until", "tonnes")},
    "text": ("text", 70, "wrap"),
}


def workbook_of(store: Store, report: AnnualEmissions) -> bytes:
    """An issued report's workbook as it was frozen, or a draft's."""
    if report.issued:
        with store.read() as tx:
            return issued_file(tx, report.plant, report.issued.id).data
    assert report.worked is not None
    return ets_workbook(report.worked, report)


def issued_workbook(report: AnnualEmissions, stamp: Stamp) -> File:
    assert report.worked is not None
    lines = [
        ("Issued", stamp.made_at.isoformat(" ", "minutes")),
        ("Plant file", f"version {stamp.plant_version}"),
        ("Journal head", stamp.journal_head),
    ]
    return File(
        f"{report.plant}-ets-{report.year}.xlsx", MEDIA_TYPE, ets_workbook(report.worked, report, lines)
    )


def ets_workbook(
    year: TradingYear, report: EtsReport, stamp: Sequence[tuple[str, str]] = (), draft: bool = False
) -> bytes:
    """`stamp` has the labelled lines that identify an issued report or, with `draft`, a draft."""
    book = Book()
    front = book.sheet("Report", (44, 18, 80))
    sources = Table(
        book, "Sources", "Only the reported rows are in the totals; the others corroborate.", _SOURCES
    )
    constants = _law(book, year)
    hours = HourSheets(book, year, constants) if year.measured else None
    streams = StreamSheets(book, year, constants) if year.calculated else None
    _listed(book, "Corroboration", "Both with biomass (Article 46).", _CORROBORATION, report.corroboration)
    _listed(book, "Checks", "Against the monitoring plan. A tier of 0 is none.", _CHECKS, report.checks)
    _listed(book, "Gaps", "Data gaps, in local time (Annex X, point 11).", _GAPS, report.gaps)
    _listed(book, "Notes", "Changes, deviations and errors (Annex X, points 5 and 12).", _NOTES, report.notes)
    for sheets in (streams, hours):
        if sheets:
            sheets.fill(report)
    for item in report.items:
        _add_source(sources, item, _links(item, year, hours, streams), constants)
    _front(book, front, report, sources, streams, stamp, bool(stamp) and not draft)
    return book.to_bytes()


def _law(book: Book, year: TradingYear) -> dict[str, str]:
    """Write the law's figures that formulas use, and give the cell of each."""
    law = year.law
    columns: dict[str, Column] = {"what": ("what", 50), "value": ("value", 12), "source": ("source", 90)}
    table = Table(book, "Law", law.name, columns)
    figures = {
        "valid_percent": (
            "An hour is valid with this % of its minutes",
            law.valid_percent,
            law.sources["hours"],
        ),
        "deviations": ("Standard deviations added to a substitute", law.deviations, law.sources["hours"]),
        "co2_per_co": ("t CO2 a t of CO", CO2_PER_CO, "The ratio of their molar masses"),
        "n2o_gwp": (
            "t CO2(e) a t of N2O",
            year.n2o_gwp,
            "The plan" if year.plant.ets.n2o_gwp else law.sources["n2o_gwp"],
        ),
    } | {
        name: (f"t CO2 a t of {name}", value, law.sources["process"])
        for name, value in law.stoichiometric.items()
    }
    cells = {
        key: table.cell("value", table.add(what=what, value=value, source=source))
        for key, (what, value, source) in figures.items()
    }
    for rule in ("fuels", "sustainability", "category", "classes", "tiers", "analyses", "materiality"):
        table.add(what=f"Rules: {rule}", source=law.sources[rule])
    return cells


def _listed(book: Book, name: str, about: str, columns: dict[str, Column], rows: Sequence[BaseModel]) -> None:
    table = Table(book, name, about, columns)
    for row in rows:
        table.add(**{key: _plain(getattr(row, key)) for key in columns})


def _plain(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(value) if isinstance(value, list) else value


def _links(
    item: EtsItem, year: TradingYear, hours: HourSheets | None, streams: StreamSheets | None
) -> tuple[str, ...]:
    """The formulas of an item's tonnes with biomass, its biomass, and the part of that which is deducted."""
    if streams and item.approach == "calculation":
        return tuple(
            streams.streams.cell(key, streams.row_of[item.source]) for key in ("total", "biomass", "deducted")
        )
    assert hours is not None

    def measured(key: str, stack_id: str = item.source) -> str:
        return hours.measured.cell(key, hours.row_of[stack_id, item.gas])

    if item.gas == "CO2" and year.plant.ets.of_stack(item.source).biomass_fraction is not None:
        fraction, sustainable = measured("biomass_fraction"), measured("sustainable_fraction")
        return measured("tonnes"), f"{{total}}*{fraction}", f"{{biomass}}*{sustainable}"
    if not (streams and item.biomass_tonnes):
        return measured("tonnes"), "0", "0"
    group = year.group_of(item.source)
    known = [streams.row_of[name] for name in group.streams if not year.calculated[name].problem]
    biomass, deducted = (
        "+".join(streams.streams.cell(key, row) for row in known) for key in ("biomass", "deducted")
    )
    together = "+".join(measured("tonnes", name) for name in year.measuring(group))
    share = f"{{total}}/MAX({together},{biomass})"
    return measured("tonnes"), f"({biomass})*{share}", f"({deducted})*{share}"


def _add_source(sources: Table, item: EtsItem, links: tuple[str, ...], constants: dict[str, str]) -> None:
    sources.add(
        source=item.source,
        approach=item.approach,
        gas=item.gas,
        reported=_plain(item.reported),
        total=live(links[0], item.tonnes_with_biomass),
        biomass=live(links[1], item.biomass_tonnes),
        deducted=live(links[2], item.deducted_tonnes),
        tonnes=live("{total}-{deducted}", item.tonnes),
        co2e=live("{tonnes}" + (f"*{constants['n2o_gwp']}" if item.gas == "N2O" else ""), item.tonnes_co2e),
        substituted=item.substituted_hours,
        open=item.open_hours,
    )


def _front(
    book: Book,
    sheet: Any,
    report: EtsReport,
    sources: Table,
    streams: StreamSheets | None,
    stamp: Sequence[tuple[str, str]],
    issued: bool,
) -> None:
    totals, about, rows = report.totals, report.installation, range(max(sources.rows, 1))

    def summed(key: str, gas: str) -> str:
        chosen = f'{sources.span("reported", rows)},"yes",{sources.span("gas", rows)},"{gas}"'
        return f"SUMIFS({sources.span(key, rows)},{chosen})"

    burnt = f"SUM({streams.streams.span('biomass_tj', range(streams.streams.rows))})" if streams else "0"
    figures = [
        ("Emissions, t CO2(e)", live("B5+B6", totals.tonnes_co2e)),
        ("CO2, t", live(f"ROUND({summed('co2e', 'CO2')},0)", totals.co2_tonnes)),
        ("N2O, t CO2(e)", live(f"ROUND({summed('co2e', 'N2O')},0)", totals.n2o_tonnes_co2e)),
        ("CO2 with biomass, t", live(summed("total", "CO2"), totals.co2_with_biomass_tonnes)),
        ("Biomass CO2, t", live(summed("biomass", "CO2"), totals.biomass_co2_tonnes)),
        ("Biomass burnt, TJ", live(burnt, totals.biomass_tj)),
    ]
    standing = "Issued" if issued else "Draft" if report.ready else "Draft, which cannot be issued yet"
    book.put(sheet, 0, 0, f"Annual emissions report {report.year}: {about.name}", book.title)
    book.put(sheet, 1, 0, f"{standing}. {report.law}. Made by cems {cems.__version__}.")
    for place, (label, figure) in enumerate(figures):
        style = {"num_format": "#,##0" if place < 3 else TONNES, "bold": not place, "align": "right"}
        book.put(sheet, 3 + place, 0, label, None if place else book.bold)
        book.put(sheet, 3 + place, 1, figure, book.workbook.add_format(style))
    category = about.category and about.category + " (from this year's emissions)" * about.category_estimated
    lines = [
        *(
            (key.replace("_", " ").capitalize(), getattr(about, key) or "not stated")
            for key in (
                "permit",
                "operator",
                "address",
                "contact",
                "activity",
                "verifier",
                "verifier_address",
            )
        ),
        *(("Monitoring plan", f"{p.reference}, version {p.version}, from {p.start}") for p in about.plans),
        ("Category", category or "not known"),
        ("Materiality", f"{about.materiality_percent:g} %" if about.materiality_percent else "not known"),
        *stamp,
    ]
    for row, line in enumerate(lines, 10):
        book.put_row(sheet, row, line)
    if report.findings:
        book.put_row(sheet, 11 + len(lines), ("Findings", "source", ""), book.header)
    wrapped = book.workbook.add_format({"text_wrap": True, "valign": "top"})
    for row, finding in enumerate(report.findings, 12 + len(lines)):
        book.put_row(sheet, row, (finding.level, finding.source, finding.message), wrapped)
