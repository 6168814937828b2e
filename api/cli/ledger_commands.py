"""The commands that samples, production, hours and releases have in common."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli import session
from api.cli.output import print_items, say
from api.cli.session import Format, PlantArgument
from api.cli.table_files import DateOrderFlag, DecimalFlag, EncodingFlag, SheetFlag, rows_from

if TYPE_CHECKING:
    from cems.service.annual.ledger import Entered, Ledger

Find = Callable[[], "Ledger[Any]"]
"""Imports a ledger when a command needs it."""

EntryId = Annotated[str, typer.Argument(metavar="ID", help="As `list` shows it.", show_default=False)]
TableFile = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, xlsx or JSON.", show_default=False)]
OnlyStack = Annotated[str | None, typer.Option("--stack", help="Only this stack.")]


def report(entered: "Entered") -> None:
    say(f"{entered.added} added, {entered.changed} changed, {entered.unchanged} unchanged.")
    if entered.changed:
        say("The earlier values stay on record; `history` shows them.")
    if entered.ignored_columns:
        say(f"Ignored columns: {', '.join(map(ascii, entered.ignored_columns))}")


def origin(path: Path) -> dict[str, str]:
    """What the journal keeps of a file."""
    from ingest.files.source import read_path

    return {"file": path.name, "sha256": hashlib.sha256(read_path(path)).hexdigest()}


def enter_one(ledger: "Ledger[Any]", plant: str, fields: dict[str, Any]) -> None:
    from pydantic import ValidationError

    from cems.annual.samples import refusal_of

    try:
        item = ledger.shelf.model.model_validate({k: v for k, v in fields.items() if v is not None})
    except ValidationError as error:
        raise refusal_of(error) from None
    report(ledger.enter(session.store(), session.author(), plant, [item]))


def add_common_commands(group: typer.Typer, find: Find, columns: Sequence[str]) -> None:
    """`columns` are those of the table."""

    @group.command("list")
    def list_all(
        plant: PlantArgument,
        year: Annotated[int | None, typer.Option(help="Only this year.")] = None,
        stack: OnlyStack = None,
        output_format: Format = "table",
    ) -> None:
        """List the entries in force."""
        with session.store().read() as tx:
            items = find().entries(tx, plant, year, stack)
        print_items(items, find().entry, output_format, ("id", *columns, "version"))

    @group.command()
    def history(plant: PlantArgument, entry: EntryId, output_format: Format = "table") -> None:
        """Show every version of an entry, with who entered it and when."""
        with session.store().read() as tx:
            items = find().history(tx, plant, entry)
        print_items(
            items, find().entry, output_format, ("version", *columns, "entered_by", "entered_at", "withdrawn")
        )

    @group.command()
    def withdraw(plant: PlantArgument, entry: EntryId) -> None:
        """Take an entry out of force. Its versions stay on record."""
        find().withdraw(session.store(), session.author(), plant, entry)
        say(f"Withdrew {entry}.")


def add_import_command(group: typer.Typer, find: Find) -> None:
    @group.command("import")
    def import_file(
        plant: PlantArgument,
        file: TableFile,
        decimal: DecimalFlag = None,
        date_order: DateOrderFlag = None,
        encoding: EncodingFlag = None,
        sheet: SheetFlag = None,
    ) -> None:
        """Add or change the entries of a table, whose columns are named like the options of `add`."""

        def read(model: Any, aliases: Any) -> list[Any]:
            return rows_from(file, model, decimal, date_order, encoding, sheet, aliases)

        report(find().enter_table(session.store(), session.author(), plant, read, **origin(file)))
