"""A PRTR return as a workbook: its lines, their parts, and the findings."""

from typing import Any

from api.reports.workbook import MEDIA_TYPE, Book
from cems.service.annual.prtr import PrtrReturn
from cems.service.evidence.issued import File
from cems.service.evidence.stamps import Stamp

REGISTERS = {"spain": "Spain's list", "eu": "the EU's list"}
_SHARES = ("measured", "filled", "sampled", "calculated", "estimated")


def issued_workbook(document: PrtrReturn, stamp: Stamp) -> File:
    """The file that is frozen with a return."""
    return File(f"{document.plant}-prtr-{document.year}.xlsx", MEDIA_TYPE, prtr_workbook(document, stamp))


def prtr_workbook(document: PrtrReturn, stamp: Stamp | None = None) -> bytes:
    book, stamp = Book(), stamp or document.issued
    _lines(book, document, stamp)
    _parts(book, document)
    sheet = book.sheet("Findings", (20, 14, 14, 110))
    rows = [(each.check, each.pollutant, each.stack, each.message) for each in document.findings]
    book.put_table(sheet, 0, ("Check", "Substance", "Stack", "A reviewer would ask about"), rows)
    _facility(book, document, stamp)
    if document.changes:
        changes = [(each.figure, each.issued, each.now) for each in document.changes]
        book.put_table(
            book.sheet("Changed since issue", (40, 16, 16)), 0, ("Figure", "Issued", "Now"), changes
        )
    return book.to_bytes()


def _mass(book: Book, sheet: Any, row: int, column: int, kg: float | None) -> None:
    """Grouped when large, and with all its digits when tiny."""
    pattern = "#,##0" if kg is not None and kg >= 1000 else "General"
    book.put(sheet, row, column, kg, book.workbook.add_format({"num_format": pattern}))


def _lines(book: Book, document: PrtrReturn, stamp: Stamp | None) -> None:
    sheet = book.sheet("Return", (17, 42, 13, 6, 10, 13, 10, 12, 11, 10, 7, 9, 11, 10, 34, 60))
    percent = book.workbook.add_format({"num_format": "0.0%"})
    title = f"PRTR {document.year}: releases to air of {document.facility.name}"
    book.put(sheet, 0, 0, title, book.title)
    standing = f"Issued on {stamp.made_at.date()}" if stamp else "Draft"
    book.put(sheet, 1, 0, f"{standing}, for {REGISTERS[document.register_name]}. An empty kg is not 0.")
    header = (
        "Substance",
        "Name",
        "kg",
        "Class",
        "Method",
        "Threshold, kg",
        "Over threshold",
        "Status",
        "Accidental, kg",
    )
    book.put_row(sheet, 3, (*header, *map(str.title, _SHARES), "Code", "Method details"), book.header)
    sheet.set_row(3, 32)
    sheet.freeze_panes(4, 1)
    sheet.print_area(0, 0, len(document.items) + 3, 13)
    centred = book.workbook.add_format({"align": "center"})
    for row, line in enumerate(document.items, 4):
        over = {True: "yes", False: "no", None: None}[line.over_threshold]
        book.put_row(sheet, row, (line.pollutant, line.name, None, None, line.method))
        book.put(sheet, row, 3, line.determination, centred)
        book.put(sheet, row, 6, over, centred)
        book.put(
            sheet, row, 7, line.status.replace("_", " "), None if line.status == "complete" else book.bold
        )
        for column, kg in ((2, line.kg), (5, line.threshold_kg), (8, line.accidental_kg)):
            _mass(book, sheet, row, column, kg)
        for column, name in enumerate(_SHARES, 9):
            book.put(sheet, row, column, getattr(line, f"{name}_share") or None, percent)
        book.put(sheet, row, 14, line.code)
        book.put(sheet, row, 15, line.method_details)


def _parts(book: Book, document: PrtrReturn) -> None:
    sheet = book.sheet("Parts", (17, 14, 12, 14, 14, 6, 10, 90))
    header = ("Substance", "Stack", "Source", "Counted, kg", "Set aside, kg", "Class", "Method", "How")
    book.put_row(sheet, 0, header, book.header)
    sheet.freeze_panes(1, 0)
    row = 0
    for line in document.items:
        for column, parts in ((3, line.parts), (4, line.set_aside)):
            for part in parts:
                cells = (line.pollutant, part.stack, part.source, None, None, part.determination, part.method)
                book.put_row(sheet, row := row + 1, (*cells, part.how))
                _mass(book, sheet, row, column, part.kg)


def _facility(book: Book, document: PrtrReturn, stamp: Stamp | None) -> None:
    sheet, facility = book.sheet("Facility", (28, 80)), document.facility
    left = book.workbook.add_format({"align": "left"})
    facts = {
        "Works": facility.name,
        "Company": facility.company,
        "Country": facility.country,
        "Identifier": facility.local_id,
        "Namespace": facility.namespace,
        "Employees": facility.employees,
        "Operating hours": facility.operating_hours,
        "Clinker, t": facility.clinker_tonnes,
        "Cement, t": facility.cement_tonnes,
        "Rule under detection limits": document.detection_rule,
    }
    if stamp:
        facts |= {
            "Plant file version": stamp.plant_version,
            "cems version": stamp.software_version,
            "Journal head": stamp.journal_head,
        }
    for row, (label, value) in enumerate(facts.items()):
        book.put(sheet, row, 0, label, book.bold)
        book.put(sheet, row, 1, value, left)
