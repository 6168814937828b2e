"""Conflicts and corrections."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from api.cli import session
from api.cli.differences import print_differences
from api.cli.output import print_items, print_json, say, shown
from api.cli.passwords import read_password
from api.cli.session import EVIDENCE, End, Format, PlantArgument, StackArgument, Start
from api.cli.table_files import DateOrderFlag, DecimalFlag, EncodingFlag, SheetFlag, rows_from

if TYPE_CHECKING:
    from cems.service.evidence.corrections import Correction

app = typer.Typer()
corrections = typer.Typer(help="Propose, preview, approve and withdraw corrections.", no_args_is_help=True)
app.add_typer(corrections, name="corrections", rich_help_panel=EVIDENCE)

Number = Annotated[int, typer.Argument(metavar="ID", help="The correction's number.", show_default=False)]
Reason = Annotated[str, typer.Option(help="Why; it stays on record.", show_default=False)]

_COLUMNS = ("id", "stack", "kind", "channel", "state", "start", "end", "status", "proposed_by", "approved_by")


@app.command(rich_help_panel=EVIDENCE)
def conflicts(
    stack: StackArgument,
    start: Start = None,
    end: End = None,
    channel: Annotated[str | None, typer.Option(help="Only this one.")] = None,
    output_format: Format = "table",
) -> None:
    """Values that came for a minute which had another."""
    from cems.service.evidence.conflicts import ConflictingReading, list_conflicts
    from cems.service.sites import StackRef, site_of
    from cems.times import ALWAYS, parse_interval

    with session.store().read() as tx:
        site = site_of(tx, StackRef.parse(stack))
        items = list_conflicts(tx, site, parse_interval(start, end, site.zone, ALWAYS), channel)
        print_items(items, ConflictingReading, output_format)


@corrections.command()
def add(
    stack: StackArgument,
    kind: Annotated[Literal["invalidate", "adopt", "supply", "declare", "accident"], typer.Argument()],
    reason: Reason,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="A local date or time.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Not included.")] = None,
    channel: Annotated[str | None, typer.Option(help="To invalidate, adopt or supply.")] = None,
    state: Annotated[
        Literal["off", "startup", "normal", "shutdown", "trial"] | None, typer.Option(help="To declare.")
    ] = None,
    value: Annotated[
        float | None, typer.Option(help="To supply for the whole range; or the only one to adopt.")
    ] = None,
    values: Annotated[
        Path | None, typer.Option(metavar="FILE", help="To supply: a table of from, to and value.")
    ] = None,
    sender: Annotated[str | None, typer.Option(help="Adopt only this sender's values.")] = None,
    received_from: Annotated[
        str | None, typer.Option(metavar="TIME", help="Adopt only values that came since.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what it would change.")] = False,
    output_format: Format = "table",
    decimal: DecimalFlag = None,
    date_order: DateOrderFlag = None,
    encoding: EncodingFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Propose a correction. It counts once it is approved."""
    from cems.service.evidence.corrections import preview_proposal, propose_correction
    from cems.service.evidence.proposals import Proposal
    from cems.service.evidence.supplied_rows import ALIASES, row_model
    from cems.service.quality.requests import checked
    from cems.service.sites import StackRef, site_of

    ref, fields = StackRef.parse(stack), dict[str, Any](kind=kind, reason=reason, start=start, end=end)
    fields |= {"channel": channel, "state": state, "value": value}
    fields |= {"sender": sender, "received_from": received_from}
    if values is not None:
        with session.store().read() as tx:
            site = site_of(tx, ref)
        model = row_model(site, channel)
        rows = rows_from(values, model, decimal, date_order, encoding, sheet, ALIASES)
        fields["values"] = [row.supplied(site.zone) for row in rows]
    proposal = checked(Proposal, **fields)
    if dry_run:
        print_differences(preview_proposal(session.store(), ref, proposal), output_format)
        return
    correction = propose_correction(session.store(), ref, session.author(), proposal)
    _print(correction, output_format)
    say(f"Proposed. It counts after: cems corrections approve {ref.plant} {correction.id}")


@corrections.command("list")
def list_all(
    place: Annotated[str, typer.Argument(metavar="PLANT[/STACK]", show_default=False)],
    status: Annotated[
        Literal["proposed", "approved", "rejected", "withdrawn"] | None, typer.Option(help="Only these.")
    ] = None,
    output_format: Format = "table",
) -> None:
    """List the corrections of a plant or a stack."""
    from cems.service.evidence.corrections import Correction, list_corrections

    plant, _, stack = place.partition("/")
    with session.store().read() as tx:
        items = list_corrections(tx, plant, stack or None, status)
    print_items(items, Correction, output_format, (*_COLUMNS, "reason"))


@corrections.command()
def show(plant: PlantArgument, number: Number, output_format: Format = "table") -> None:
    """Show a correction, with who did what and when."""
    from cems.service.evidence.corrections import get_correction

    with session.store().read() as tx:
        _print(get_correction(tx, plant, number), output_format)


@corrections.command()
def preview(plant: PlantArgument, number: Number, output_format: Format = "table") -> None:
    """The figures without a correction, beside those with it."""
    from cems.service.evidence.corrections import preview_correction

    print_differences(preview_correction(session.store(), plant, number), output_format)


@corrections.command()
def approve(plant: PlantArgument, number: Number, output_format: Format = "table") -> None:
    """Put a correction in force, as the second person. Where there are users, it asks for your password."""
    from cems.service.evidence.corrections import approve_correction
    from cems.service.evidence.second_person import PasswordNeeded
    from cems.service.sign_in import check_password

    store, author = session.store(), session.author()
    try:
        approved = approve_correction(store, plant, number, author)
    except PasswordNeeded:
        if not (password := read_password(f"Password of {author}")):
            raise
        approved = approve_correction(
            store, plant, number, check_password(store, author, password), "password"
        )
    _print(approved, output_format)


@corrections.command()
def reject(plant: PlantArgument, number: Number, reason: Reason, output_format: Format = "table") -> None:
    """Turn a proposal down."""
    from cems.service.evidence.corrections import reject_correction

    _print(reject_correction(session.store(), plant, number, session.author(), reason), output_format)


@corrections.command()
def withdraw(plant: PlantArgument, number: Number, reason: Reason, output_format: Format = "table") -> None:
    """Take a correction out of force. It stays on record."""
    from cems.service.evidence.corrections import withdraw_correction

    _print(withdraw_correction(session.store(), plant, number, session.author(), reason), output_format)


def _print(correction: "Correction", output_format: str) -> None:
    if output_format == "json":
        print_json(correction)
    elif output_format == "csv":
        print_items([correction], type(correction), "csv")
    else:
        for name, value in correction:
            if value:
                print(f"{name.replace('_', ' '):14}{shown(value)}")
