"""Production, operating hours and entered releases."""

from typing import Annotated, Literal

import typer

from api.cli.ledger_commands import LedgerCommands
from api.cli.session import PlantArgument, Year

app = typer.Typer()

Period = Annotated[str, typer.Option(help="A year or a month: 2025 or 2025-03.")]

_INPUTS = "cems.service.annual.activity"

production = LedgerCommands(
    app, "production", f"{_INPUTS}:PRODUCTION", "Tonnes of clinker and cement.", "period stack product tonnes"
)
operating_hours = LedgerCommands(
    app, "hours", f"{_INPUTS}:HOURS", "Operating hours of stacks without analysers.", "period stack hours"
)
releases = LedgerCommands(
    app,
    "releases",
    f"{_INPUTS}:RELEASES",
    "Diffuse and accidental releases, and estimates.",
    "year kind stack pollutant name kg determination:class",
)


@production.command("add")
def add_production(
    context: typer.Context,
    plant: PlantArgument,
    product: Annotated[Literal["clinker", "cement"], typer.Option(help="What was made.")],
    period: Period,
    tonnes: Annotated[float, typer.Option(help="How much.")],
    stack: Annotated[str | None, typer.Option(help="The kiln's or mill's stack.")] = None,
) -> None:
    """Enter a month's or a year's tonnes, or change them."""
    production.enter(context)


@operating_hours.command("add")
def add_hours(
    context: typer.Context,
    plant: PlantArgument,
    stack: Annotated[str, typer.Option(help="The stack.")],
    period: Period,
    hours: Annotated[float, typer.Option(help="How long it operated.")],
) -> None:
    """Enter a month's or a year's hours, or change them."""
    operating_hours.enter(context)


@releases.command("add")
def add_release(
    context: typer.Context,
    plant: PlantArgument,
    kind: Annotated[
        Literal["diffuse", "accidental", "estimate"],
        typer.Option(
            help="The first two are added to the stacks' loads; an estimate is a stack's last resort."
        ),
    ],
    year: Year,
    pollutant: Annotated[str, typer.Option(help="The substance.")],
    name: Annotated[str, typer.Option(help="What it is, such as 'quarry roads'.")],
    kg: Annotated[float, typer.Option(help="The mass.")],
    stack: Annotated[str | None, typer.Option(help="Required for an estimate.")] = None,
    determination: Annotated[
        Literal["M", "C", "E"], typer.Option("--class", help="Measured, calculated or estimated.")
    ] = "E",
    method: Annotated[str | None, typer.Option(help="The method code, for class M or C.")] = None,
    details: Annotated[str | None, typer.Option(help="How it was worked out.")] = None,
) -> None:
    """Enter a year's release, or change it."""
    releases.enter(context)
