"""Reports as they were issued."""

from pathlib import Path
from typing import Annotated

import typer

from api.cli import session
from api.cli.output import print_items, print_json, save, say, shown
from api.cli.session import EVIDENCE, Format, PlantArgument

app = typer.Typer()
issued = typer.Typer(help="Reports as they were issued, and what changed since.", no_args_is_help=True)
app.add_typer(issued, name="issued", rich_help_panel=EVIDENCE)

Number = Annotated[int, typer.Argument(metavar="ID", help="The report's number.", show_default=False)]


@issued.command("list")
def list_all(
    plant: PlantArgument,
    kind: Annotated[str | None, typer.Option(help="Only this kind, such as prtr.")] = None,
    output_format: Format = "table",
) -> None:
    """List a plant's issued reports."""
    from cems.service.evidence.issued import IssuedReport, changed_reports, list_issued

    columns = ("id", "kind", "stack", "period", "made_at", "issued_by", "file_name", "superseded_by")
    with session.store().read() as tx:
        print_items(list_issued(tx, plant, kind), IssuedReport, output_format, columns)
    for report, *_ in changed_reports(session.store(), plant):
        say(f"Warning: figures changed since report {report.id}: cems issued changes {plant} {report.id}")


@issued.command()
def show(
    plant: PlantArgument,
    number: Number,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the file that went out.")] = None,
    document: Annotated[bool, typer.Option("--document", help="Print the frozen figures.")] = False,
) -> None:
    """Print what a report was made from, as JSON: versions, the hashes of its inputs, the journal's head."""
    from cems.service.evidence.issued import get_issued, issued_document, issued_file

    with session.store().read() as tx:
        if document:
            print(issued_document(tx, plant, number), end="")
        else:
            print_json(get_issued(tx, plant, number))
        if output is not None:
            save(output, issued_file(tx, plant, number).data)


@issued.command()
def changes(plant: PlantArgument, number: Number, output_format: Format = "table") -> None:
    """The figures that the record now gives otherwise, old beside new."""
    from cems.service.evidence.issued import ChangedFigure, report_changes

    found = report_changes(session.store(), plant, number)
    if output_format == "json":
        print_json(found)
    elif found.changes or output_format == "csv":
        print_items(found.changes, ChangedFigure, output_format)
    else:
        print("The record still gives the figures that were issued.")
    if found.inputs_changed:
        say(f"Inputs that changed since: {shown(found.inputs_changed)}.")
