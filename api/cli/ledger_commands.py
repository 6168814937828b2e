"""The commands that every journalled input of annual reporting has."""

import hashlib
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli import session
from api.cli.output import print_items, say, shown
from api.cli.session import ANNUAL, Format, PlantArgument
from api.cli.table_files import DateOrderFlag, DecimalFlag, EncodingFlag, SheetFlag

if TYPE_CHECKING:
    from cems.service.annual.ledger import Entered, Ledger, Read

EntryId = Annotated[str, typer.Argument(metavar="ID", help="As `list` shows it.", show_default=False)]
TableFile = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, xlsx or JSON.", show_default=False)]


def report(entered: "Entered") -> None:
    say(f"{entered.added} added, {entered.changed} changed, {entered.unchanged} unchanged.")
    if entered.changed:
        say("The earlier values stay on record; `history` shows them.")
    if entered.ignored_columns:
        say(f"These columns were not read: {', '.join(map(repr, entered.ignored_columns))}")


def opened_table(file: Path, **flags: str | None) -> tuple["Read", dict[str, str]]:
    """How to read a file's rows, and what the journal keeps of it. Both are of the same bytes."""
    from ingest.files.options import ReadOptions
    from ingest.files.rows import read_rows
    from ingest.files.source import read_path

    options, data = ReadOptions().overridden(**flags), read_path(file)
    return (
        lambda model, aliases, ignored: read_rows(
            data, str(file), model, options=options, aliases=aliases, ignored=ignored
        ),
        {"file": shown(file.name), "sha256": hashlib.sha256(data).hexdigest()},
    )


class LedgerCommands:
    """A group with `list`, `history`, `withdraw` and `import`. Its `add` is its own, and calls `enter`.

    `ledger` is "module:NAME", which is imported only when a command runs. `columns` are the table's.
    """

    def __init__(
        self,
        app: typer.Typer,
        name: str,
        ledger: str,
        text: str,
        columns: str,
        owner: str = "stack",
        own_import: bool = False,
    ) -> None:
        self._ledger_name, self._columns = ledger, columns.split()
        group = typer.Typer(help=text, no_args_is_help=True)
        app.add_typer(group, name=name, rich_help_panel=ANNUAL)
        self.command = group.command

        @group.command("list")
        def list_all(
            plant: PlantArgument,
            year: Annotated[int | None, typer.Option(help="Only this year.")] = None,
            only: Annotated[str | None, typer.Option(f"--{owner}", help=f"Only this {owner}.")] = None,
            output_format: Format = "table",
        ) -> None:
            """List the entries in force."""
            with session.store().read() as tx:
                items = self._ledger.entries(tx, plant, year, only)
            print_items(items, self._ledger.entry, output_format, ("id", *self._columns, "version"))

        group.command("history")(self._history)
        group.command("withdraw")(self._withdraw)
        if not own_import:
            group.command("import")(self._import)

    @property
    def _ledger(self) -> "Ledger[Any]":
        found: Ledger[Any] = resolve_name(self._ledger_name)
        return found

    def enter(self, context: typer.Context) -> None:
        """Enter the item of a command whose parameters are named like its fields; `more` has FIELD=VALUE."""
        from pydantic import ValidationError

        from cems.annual.samples import refusal_of

        fields = {name: value for name, value in context.params.items() if value is not None}
        plant = fields.pop("plant")
        for pair in fields.pop("more", ()):
            name, equals, value = pair.partition("=")
            if not equals or name in fields:
                raise typer.BadParameter(
                    f"write each field once, as FIELD=VALUE, not '{pair}'", param_hint="--set"
                )
            fields[name] = value
        try:
            item = self._ledger.shelf.model.model_validate(fields)
        except ValidationError as error:
            raise refusal_of(error) from None
        report(self._ledger.enter(session.store(), session.author(), plant, [item]))

    def _history(self, plant: PlantArgument, entry: EntryId, output_format: Format = "table") -> None:
        """Show every version of an entry, with who entered it and when."""
        with session.store().read() as tx:
            items = self._ledger.history(tx, plant, entry)
        columns = ("version", *self._columns, "entered_by", "entered_at", "withdrawn")
        print_items(items, self._ledger.entry, output_format, columns)

    def _withdraw(self, plant: PlantArgument, entry: EntryId) -> None:
        """Take an entry out of force. Its versions stay on record."""
        self._ledger.withdraw(session.store(), session.author(), plant, entry)
        say(f"Withdrew {entry}.")

    def _import(
        self,
        plant: PlantArgument,
        file: TableFile,
        decimal: DecimalFlag = None,
        date_order: DateOrderFlag = None,
        encoding: EncodingFlag = None,
        sheet: SheetFlag = None,
    ) -> None:
        """Add or change the entries of a table, whose columns are named like the options of `add`."""
        read, origin = opened_table(
            file, decimal=decimal, date_order=date_order, encoding=encoding, sheet=sheet
        )
        report(self._ledger.enter_table(session.store(), session.author(), plant, read, **origin))
