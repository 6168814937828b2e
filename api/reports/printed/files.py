"""Each kind of report as a file. Commands, routes and the schedule all come through here."""

from typing import Any

from api.reports import workbook
from api.reports.ets_workbook import ets_workbook
from api.reports.printed import pdf, sheets
from api.reports.printed.co2 import co2_paper
from api.reports.printed.emissions import emissions_paper
from api.reports.printed.layout import Paper
from api.reports.printed.quality import quality_paper
from api.reports.printed.wording import Wording
from cems.plant.reports import FileFormat, LanguageCode
from cems.service.ets.report import AnnualEmissions
from cems.service.evidence.issued import File
from cems.service.reports.emissions import EmissionsReport
from cems.service.reports.making import QualityReport, frozen_file, zone_of
from cems.service.reports.standing import Stamped
from cems.store.database import Store
from cems.times import zone_named


def stack_file(
    store: Store, stamped: Stamped[EmissionsReport], file_format: FileFormat, language: LanguageCode
) -> File:
    """An issued report comes as the very file that was frozen, if that has this format and language."""
    report = stamped.report
    name = f"{report.plant}-{report.stack}-{report.period}-{language}.{file_format}"
    if stamped.issued and stamped.issued.file_name == name:
        return frozen_file(store, stamped.issued)
    say = Wording(language, zone_named(report.timezone))
    return _written(name, emissions_paper(say, stamped), say, stamped)


def quality_file(stamped: Stamped[QualityReport], file_format: FileFormat, language: LanguageCode) -> File:
    report = stamped.report
    name = f"{report.plant}-{report.stack}-{report.result.test}-{report.result.id}-{language}.{file_format}"
    say = Wording(language, zone_named(report.timezone))
    return _written(name, quality_paper(say, stamped), say, stamped)


def co2_file(
    store: Store, stamped: Stamped[AnnualEmissions], file_format: FileFormat, language: LanguageCode
) -> File:
    """The workbook is the verifier's, with live formulas. It is in English."""
    report, stamp = stamped.report, stamped.stamp
    name = f"{report.plant}-ets-{report.year}"
    if file_format == "pdf":
        say = Wording(language, zone_of(store, report.plant))
        return _written(f"{name}-{language}.pdf", co2_paper(say, stamped), say, stamped)
    if stamped.issued:
        return frozen_file(store, stamped.issued)
    assert report.worked is not None
    lines = [
        ("Made", stamp.made_at.isoformat(" ", "minutes")),
        ("Plant file", f"version {stamp.plant_version}"),
        ("Journal head", stamp.journal_head),
    ]
    return File(f"{name}.xlsx", workbook.MEDIA_TYPE, ets_workbook(report.worked, report, lines, draft=True))


def _written(name: str, paper: Paper, say: Wording, stamped: Stamped[Any]) -> File:
    if name.endswith(".pdf"):
        return File(name, pdf.MEDIA_TYPE, pdf.pdf_of(paper, say, stamped.stamp.made_at))
    return File(name, workbook.MEDIA_TYPE, sheets.workbook_of(paper, say))
