"""Checking the record."""

from typing import Annotated

import typer

from api.cli import session
from api.cli.output import print_items, print_json, say, shown
from api.cli.session import EVIDENCE, Format
from cems.errors import Conflict

app = typer.Typer()


@app.command(rich_help_panel=EVIDENCE)
def verify(
    plant: Annotated[str | None, typer.Argument(help="Only this plant, and the journal's chain.")] = None,
    head: Annotated[
        str | None, typer.Option(metavar="NUMBER:HASH", help="A journal head that a report printed.")
    ] = None,
    output_format: Format = "table",
) -> None:
    """Check the journal, the readings and the results. Exits with 1 if the record was changed."""
    from cems.service.evidence import verify as use_case

    found = use_case.verify(session.store(), plant, head)
    if output_format == "json":
        print_json(found)
    elif output_format == "csv":
        print_items(found.findings, use_case.Discrepancy, "csv")
    elif found.intact and found.journal_entries:
        print(f"The record is intact. Journal head: {found.journal_head}")
    elif found.intact:
        print(f"The store {session.store().name} is empty.")
    else:
        for finding in found.findings:
            print(shown(f"{finding.place}: {finding.message}"))
    counted = ("journal_entries", "plant_versions", "records", "blocks", "live_readings")
    counts = ", ".join(f"{name.replace('_', ' ')} {getattr(found, name):,}" for name in counted)
    say(f"Checked: {counts}, days of results {found.days:,}.")
    if found.days_waiting:
        say(f"Days left out, since they wait to be evaluated: {found.days_waiting:,}.")
    if not found.intact:
        first = shown(found.findings[0].place)
        raise Conflict(f"the record was changed. Findings: {found.finding_count:,}; the first is at {first}")
