"""Deliveries, stocks, analyses, balance flows and notes."""

from typing import Annotated, Any, Literal

import typer

from api.cli.ledger_commands import LedgerCommands
from api.cli.session import PlantArgument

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


_INPUTS = "cems.service.ets.inputs"

deliveries = LedgerCommands(
    app,
    "deliveries",
    f"{_INPUTS}:DELIVERIES",
    "Fuel and material received, sent elsewhere or metered.",
    "stream date direction reference batch amount gross tare unit moisture",
    "stream",
)
stocks = LedgerCommands(
    app,
    "stocks",
    f"{_INPUTS}:STOCKS",
    "Fuel and material in store.",
    "stream date place amount volume density unit moisture",
    "stream",
)
analyses = LedgerCommands(
    app,
    "analyses",
    f"{_INPUTS}:ANALYSES",
    "Laboratory analyses of fuels and materials.",
    "stream date until reference batch basis results",
    "stream",
)
flows = LedgerCommands(
    app,
    "balance-flows",
    f"{_INPUTS}:FLOWS",
    "Flows from a mass or energy balance, for hours without one.",
    "stack start:from end:to flow_nm3_h:Nm3/h method",
)
notes = LedgerCommands(
    app,
    "ets-notes",
    f"{_INPUTS}:NOTES",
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
    deliveries.enter(context)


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
    stocks.enter(context)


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
    analyses.enter(context)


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
    flows.enter(context)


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
    notes.enter(context)
