"""The cement sector's yearly questionnaire as a workbook."""

from itertools import groupby

from api.reports.workbook import Book
from cems.annual.questionnaire import KilnAnswers, Questionnaire

_HEADER = (
    "Substance",
    "Symbol",
    "Detection limit",
    "Unit",
    "Continuous",
    "Periodic: mean",
    "Periodic: samples",
)


def questionnaire_workbook(answers: Questionnaire) -> bytes:
    book = Book()
    for number, kiln in enumerate(answers.kilns, 1):
        _kiln_sheet(book, f"{number} {kiln.stack}"[:31], answers, kiln)
    return book.to_bytes()


def _kiln_sheet(book: Book, name: str, answers: Questionnaire, kiln: KilnAnswers) -> None:
    sheet = book.sheet(name, (58, 16, 12, 10, 12, 12, 10))
    sheet.set_portrait()
    left = book.workbook.add_format({"align": "left"})
    amount = book.workbook.add_format({"align": "left", "num_format": "#,##0"})
    book.put(sheet, 0, 0, f"Kiln emissions questionnaire {answers.year}", book.title)
    if kiln.incomplete:
        book.put(
            sheet,
            1,
            0,
            "Incomplete: the record, the hours or the production lack a part of the year.",
            book.bold,
        )
    facts = (
        ("Company", answers.company, left),
        ("Works", answers.name, left),
        ("Country", answers.country, left),
        ("Kiln", kiln.name, left),
        ("Reference O2, %", "as measured" if kiln.o2_reference is None else kiln.o2_reference, left),
        ("Clinker, t", kiln.clinker_tonnes, amount),
        ("Dry gas at that O2, Nm3", kiln.volume_nm3, amount),
    )
    for row, (label, value, style) in enumerate(facts, 2):
        book.put(sheet, row, 0, label)
        book.put(sheet, row, 1, value, style)
    row = len(facts) + 3
    book.put_row(sheet, row, _HEADER, book.header)
    sheet.set_row(row, 32)
    for group, members in groupby(kiln.concentrations, key=lambda each: each.group):
        book.put(sheet, row := row + 1, 0, group, book.bold)
        for each in members:
            cells = (each.detection_limit, each.unit, each.continuous, each.periodic, each.samples)
            book.put_row(sheet, row := row + 1, (each.name, each.pollutant, *cells))
    words = {True: "Yes", False: "No", None: None}
    installed = [(label, words[answer]) for label, answer in kiln.abatement.items()]
    book.put_table(sheet, row + 2, ("Abatement", "Installed"), installed)
