"""The PRTR return."""

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli import session
from api.cli.issuing import DraftFlag, IssueFlag, require_alone, say_issued
from api.cli.output import print_table, save, say, shown
from api.cli.session import ANNUAL, PlantArgument, Year
from api.tabular import write_csv

if TYPE_CHECKING:
    from cems.service.annual.prtr import PrtrReturn

app = typer.Typer()

_FILE_FORMATS = ("xlsx", "xml", "csv", "json")


@app.command(rich_help_panel=ANNUAL)
def prtr(
    plant: PlantArgument,
    year: Year,
    register: Annotated[
        Literal["spain", "eu"] | None, typer.Option(help="Whose list. By default the plant file's, or spain.")
    ] = None,
    output_format: Annotated[
        Literal["table", "json", "csv", "xml"], typer.Option("--format", help="How to print the return.")
    ] = "table",
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it to a file: .xlsx, .xml, .csv or .json.")
    ] = None,
    parts: Annotated[
        bool, typer.Option("--parts", help="Open each line into its stacks and sources.")
    ] = False,
    issue: IssueFlag = False,
    accept_findings: Annotated[
        bool, typer.Option("--accept-findings", help="Issue it with its findings.")
    ] = False,
    draft: DraftFlag = False,
) -> None:
    """A year's releases to air, with what a reviewer would ask about."""
    from cems.service.annual.prtr import issue_return, prtr_return

    form = output.suffix.lower().removeprefix(".") if output else output_format
    if output and (form not in _FILE_FORMATS or output_format not in ("table", form)):
        why = "end the name in .xlsx, .xml, .csv or .json, and leave out --format"
        raise typer.BadParameter(why, param_hint="--output")
    require_alone(issue, {"--draft": draft, "--output": output, "--format xml": form == "xml"})
    if issue:
        from api.reports.prtr_workbook import issued_workbook

        store, author = session.store(), session.author()
        document = issue_return(store, author, plant, year, register, accept_findings, issued_workbook)
    else:
        document = prtr_return(session.store(), plant, year, register, draft)
    if output:
        save(output, _written(document, form, parts))
    elif form == "table":
        (_print_parts if parts else _print_lines)(document)
    else:
        sys.stdout.write(_written(document, form, parts).decode())
    sys.stdout.flush()
    _say_standing(document, in_full=form == "table")


def _written(document: "PrtrReturn", form: str, parts: bool) -> bytes:
    if form == "xlsx":
        from api.reports.prtr_workbook import prtr_workbook

        return prtr_workbook(document)
    if form == "xml":
        from api.reports.prtr_xml import prtr_xml

        return prtr_xml(document)
    if form == "json":
        return document.model_dump_json(indent=2).encode() + b"\n"
    from cems.annual.lines import FlatLine
    from cems.annual.parts import Part

    text = io.StringIO()
    if parts:
        write_csv((part for line in document.items for part in line.parts), Part, text)
    else:
        write_csv(document.items, FlatLine, text)
    return text.getvalue().encode()


def _kg(kg: float | None) -> str:
    """All of a rounded figure's digits, and no more."""
    return "-" if kg is None else f"{kg:,.12f}".rstrip("0").rstrip(".")


def _share(share: float | None) -> str:
    return f"{share:.1%}" if share else "-"


def _print_lines(document: "PrtrReturn") -> None:
    rows = [
        (
            *(line.pollutant, _kg(line.kg).rjust(15), line.determination, line.method),
            *(_kg(line.threshold_kg).rjust(11), line.over_threshold, _kg(line.accidental_kg or None)),
            *(_share(line.measured_share), _share(line.filled_share)),
            "+".join(dict.fromkeys(part.source for part in line.parts if part.kg is not None)) or None,
            "" if line.status == "complete" else line.status.replace("_", " "),
        )
        for line in document.items
    ]
    headings = ("substance", "kg".rjust(15), "class", "method", "threshold".rjust(11), "over", "accidental")
    print_table((*headings, "measured", "filled", "from", "note"), rows)


def _print_parts(document: "PrtrReturn") -> None:
    rows = [
        (line.pollutant, part.stack, part.source, part.kg, part.determination, use, part.how)
        for line in document.items
        for use, found in (("counts", line.parts), ("set aside", line.set_aside))
        for part in found
    ]
    print_table(("substance", "stack", "source", "kg", "class", "use", "how"), rows)


def _say_standing(document: "PrtrReturn", in_full: bool) -> None:
    if document.findings and in_full:
        say("\nA reviewer would ask about:")
        alike: dict[tuple[str | None, str], list[str]] = {}
        for each in document.findings:
            alike.setdefault((each.stack, each.message), []).extend(filter(None, [each.pollutant]))
        for (stack, message), pollutants in alike.items():
            place = " on ".join(filter(None, (", ".join(pollutants), stack)))
            say(shown(f"- {place}: {message}" if place else f"- {message}"))
    elif document.findings:
        say(f"Findings: {len(document.findings)}. The table and the JSON list them.")
    say_issued(document)
