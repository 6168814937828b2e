"""Deliveries, stocks, analyses, balance flows and notes."""

from importlib import import_module
from typing import Annotated, Any, Literal

import typer

from api.cli import session
from api.cli.ledger_commands import add_common_commands, add_import_command, report
from api.cli.output import print_items
from api.cli.session import ANNUAL, Format, PlantArgument
from cems.errors import Refused

app = typer.Typer()


def _text(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


Stream = Annotated[str, _text("The source stream.")]
Date = Annotated[str, _text("The day, as in 2025-06-10.")]
Batch = Annotated[str | None, _text("Ties amounts and analyses together.")]
Until = Annotated[str | None, _text("The last day that it stands for.")]
Amount = Annotated[float | None, _text("In the stream's unit, or in --unit.")]
Basis = Annotated[Literal["wet", "dry"] | None, _text("Wet is as received.")]
Unit = Annotated[Literal["t", "kg", "Nm3"] | None, _text("By default the stream's.")]
More = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="FIELD=VALUE", help="Any other field, as in moisture=0.08."),
]


def _ledger(name: str) -> Any:
    return getattr(import_module("cems.service.ets.inputs"), name)


def _group(command: str, ledger: str, text: str, columns: str, about: str = "stream") -> typer.Typer:
    group = typer.Typer(help=text, no_args_is_help=True)
    app.add_typer(group, name=command, rich_help_panel=ANNUAL)
    add_import_command(group, lambda: _ledger(ledger))
    add_common_commands(group, lambda: _ledger(ledger), columns.split())

    # In place of the common one, which selects by stack.
    @group.command("list")
    def list_all(
        plant: PlantArgument,
        year: Annotated[int | None, typer.Option(help="Only this year.")] = None,
        source: str | None = typer.Option(None, f"--{about}", help=f"Only this {about}."),
        output_format: Format = "table",
    ) -> None:
        """List the entries in force."""
        with session.store().read() as tx:
            items = _ledger(ledger).entries(tx, plant, year, source)
        print_items(items, _ledger(ledger).entry, output_format, ("id", *columns.split(), "version"))

    return group


def _enter(ledger: str, options: dict[str, Any]) -> None:
    """`options` are a command's parameters, which are named like the fields."""
    from pydantic import ValidationError

    fields = {name: value for name, value in options.items() if value is not None}
    plant = fields.pop("plant")
    for pair in fields.pop("more", ()):
        name, equals, value = pair.partition("=")
        if not equals or name in fields:
            raise typer.BadParameter(
                f"write each field once, as FIELD=VALUE, not '{pair}'", param_hint="--set"
            )
        fields[name] = value
    try:
        item = _ledger(ledger).shelf.model.model_validate(fields)
    except ValidationError as error:
        detail = error.errors()[0]
        why = "there is no such field" if detail["type"] == "extra_forbidden" else detail["msg"]
        raise Refused(": ".join([*map(str, detail["loc"]), why.removeprefix("Value error, ")])) from None
    report(_ledger(ledger).enter(session.store(), session.author(), plant, [item]))


deliveries = _group(
    "deliveries",
    "DELIVERIES",
    "Fuel and material received, sent elsewhere or metered.",
    "stream date direction reference batch amount gross tare unit moisture",
)
stocks = _group(
    "stocks", "STOCKS", "Fuel and material in store.", "stream date place amount volume density unit moisture"
)
analyses = _group(
    "analyses",
    "ANALYSES",
    "Laboratory analyses of fuels and materials.",
    "stream date until reference batch basis results",
)
flows = _group(
    "balance-flows",
    "FLOWS",
    "Flows from a mass or energy balance, for hours without one.",
    "stack start:from end:to flow_nm3_h:Nm3/h method",
    "stack",
)
notes = _group(
    "ets-notes",
    "NOTES",
    "Changes, deviations, reasons for gaps, and misstatements.",
    "kind date until source reference tonnes text",
    "source",
)


@deliveries.command("add")
def add_delivery(
    context: typer.Context,
    plant: PlantArgument,
    stream: Stream,
    date: Date,
    reference: Annotated[str, _text("The ticket or invoice.")],
    amount: Amount = None,
    direction: Annotated[
        Literal["received", "sent", "consumed"], typer.Option(help="Which way.")
    ] = "received",
    batch: Batch = None,
    unit: Unit = None,
    more: More = None,
) -> None:
    """Enter a delivery, or change it."""
    _enter("DELIVERIES", context.params)


@stocks.command("add")
def add_stock(
    context: typer.Context,
    plant: PlantArgument,
    stream: Stream,
    date: Annotated[str, _text("A month's last day, or the next one's first.")],
    amount: Amount = None,
    place: Annotated[str | None, _text("The pile or silo, if there are several.")] = None,
    unit: Unit = None,
    more: More = None,
) -> None:
    """Enter a stock, or change it."""
    _enter("STOCKS", context.params)


@analyses.command("add")
def add_analysis(
    context: typer.Context,
    plant: PlantArgument,
    stream: Stream,
    date: Date,
    reference: Annotated[str, _text("The laboratory's number.")],
    more: Annotated[
        list[str], typer.Option("--set", metavar="FIELD=VALUE", help="A result, as in ncv=32.5.")
    ],
    basis: Basis = None,
    batch: Batch = None,
    until: Until = None,
    laboratory: Annotated[str | None, _text("Who made it.")] = None,
) -> None:
    """Enter an analysis, or change it."""
    _enter("ANALYSES", context.params)


@flows.command("add")
def add_flow(
    context: typer.Context,
    plant: PlantArgument,
    stack: Annotated[str, _text("The stack.")],
    start: Annotated[str, _text("A whole hour, as in 2025-06-10T14:00.", "--from")],
    end: Annotated[str, _text("Not included.", "--to")],
    flow_nm3_h: Annotated[float, _text("Dry, at normal conditions.")],
    method: Annotated[str, _text("The balance that gave it.")],
) -> None:
    """Enter a flow for some hours, or change it."""
    _enter("FLOWS", context.params)


@notes.command("add")
def add_note(
    context: typer.Context,
    plant: PlantArgument,
    kind: Annotated[Literal["change", "deviation", "gap", "misstatement"], _text("What it tells.")],
    date: Date,
    reference: Annotated[str, _text("A short title.")],
    text: Annotated[str, _text("What happened, and why.")],
    until: Until = None,
    source: Annotated[str | None, _text("The stack or stream.")] = None,
    tonnes: Annotated[
        float | None, _text("A misstatement's size; positive if the report is too low.")
    ] = None,
) -> None:
    """Enter a note, or change it."""
    _enter("NOTES", context.params)
