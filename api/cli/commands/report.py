"""Reports as PDFs and workbooks."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from api.cli import session
from api.cli.output import save, say, shown
from api.cli.session import RESULTS
from cems.errors import Refused

if TYPE_CHECKING:
    from cems.plant.reports import FileFormat, LanguageCode
    from cems.service.evidence.issued import File
    from cems.service.reports.standing import Stamped

app = typer.Typer()

_EXAMPLES = {"day": "2025-06-10", "month": "2025-06", "year": "2025"}
_MOST_CHANGES = 10


@app.command(rich_help_panel=RESULTS)
def report(
    subject: Annotated[
        str,
        typer.Argument(
            metavar="PLANT/STACK", help="The stack; or a plant alone, for its year's CO2.", show_default=False
        ),
    ],
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Its name ends in .pdf or .xlsx.", show_default=False)
    ],
    day: Annotated[str | None, typer.Option(metavar="2025-06-10", help="Report on this local day.")] = None,
    month: Annotated[str | None, typer.Option(metavar="2025-06", help="Report on this month.")] = None,
    year: Annotated[str | None, typer.Option(metavar="2025", help="Report on this year.")] = None,
    test: Annotated[
        int | None,
        typer.Option(metavar="ID", min=1, help="Report on this stored QAL2, AST or linearity test."),
    ] = None,
    language: Annotated[
        Literal["en", "es"] | None, typer.Option(help="By default the plant file's, or else English.")
    ] = None,
    issue: Annotated[
        bool, typer.Option("--issue", help="Freeze it. From then on, that is the report.")
    ] = False,
    draft: Annotated[bool, typer.Option("--draft", help="Work it out anew, though it was issued.")] = False,
) -> None:
    """Write the report of a day, a month, a year, a quality test or a year's CO2."""
    periods = {
        name: text for name, text in (("day", day), ("month", month), ("year", year)) if text is not None
    }
    if len(periods) + (test is not None) != 1:
        raise typer.BadParameter("give exactly one of --day, --month, --year and --test")
    for name, text in periods.items():
        if not re.fullmatch(re.sub("[0-9]", "[0-9]", _EXAMPLES[name]), text):
            raise typer.BadParameter(f"write it as {_EXAMPLES[name]}", param_hint=f"--{name}")
    if output.suffix.lower() not in (".pdf", ".xlsx"):
        raise typer.BadParameter("the file's name ends in .pdf or .xlsx", param_hint="--output")
    if issue and (draft or test):
        raise typer.BadParameter(
            "it goes without --draft, and a test is frozen already", param_hint="--issue"
        )
    if not output.parent.is_dir():
        raise Refused(f"{output} cannot be written: there is no folder {output.parent}")

    from api.reports.printed.files import quality_file
    from cems.service.reports.making import language_of, quality_report
    from cems.service.sites import StackRef

    file_format: FileFormat = "pdf" if output.suffix.lower() == ".pdf" else "xlsx"
    code = language_of(session.store(), subject.partition("/")[0], language)
    if test is not None:
        file = quality_file(quality_report(session.store(), StackRef.parse(subject), test), file_format, code)
    elif year is not None and "/" not in subject:
        file = _of_plant(subject, int(year), file_format, code, issue, draft)
    else:
        file = _of_stack(subject, next(iter(periods.values())), file_format, code, issue, draft)
    save(output, file.data)


def _of_stack(
    stack: str, period: str, file_format: "FileFormat", language: "LanguageCode", issue: bool, draft: bool
) -> "File":
    from api.reports.printed.files import stack_file
    from cems.service.reports.making import issue_stack_report, stack_report
    from cems.service.sites import StackRef

    store, ref = session.store(), StackRef.parse(stack)
    if issue:
        issue_stack_report(
            store, session.author(), ref, period, lambda made: stack_file(store, made, file_format, language)
        )
    stamped = stack_report(store, ref, period, draft)
    _say_standing(stamped)
    if stamped.report.incomplete:
        say("The record does not cover all of this period, so the report is marked incomplete.")
    return stack_file(store, stamped, file_format, language)


def _of_plant(
    plant: str, year: int, file_format: "FileFormat", language: "LanguageCode", issue: bool, draft: bool
) -> "File":
    from api.reports.ets_workbook import issued_workbook
    from api.reports.printed.files import co2_file
    from cems.service.ets.report import issue_ets_report
    from cems.service.reports.making import co2_report

    store = session.store()
    if issue:
        issue_ets_report(store, session.author(), plant, year, issued_workbook)
    stamped = co2_report(store, plant, year, draft)
    say(f"This is the plant's CO2 report. For a stack's year, name the stack: {plant}/STACK.")
    _say_standing(stamped)
    if file_format == "xlsx" and language != "en":
        say("The verifier's workbook is in English.")
    return co2_file(store, stamped, file_format, language)


def _say_standing(stamped: "Stamped[Any]") -> None:
    if issued := stamped.issued:
        say(
            shown(
                f"Issued as report {issued.id} by {issued.issued_by} on {issued.made_at.date()}, and frozen."
            )
        )
    for change in stamped.changes[:_MOST_CHANGES]:
        then, now = shown(change.issued), shown(change.now)
        say(f"Changed since (see --draft): {change.figure}, issued {then}, now {now}")
    if issued and len(stamped.changes) > _MOST_CHANGES:
        say(f"`cems issued changes` lists all {len(stamped.changes)} changes of report {issued.id}.")
