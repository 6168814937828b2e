"""Production, operating hours and entered releases."""

from importlib import import_module
from typing import Annotated, Literal

import typer

from api.cli.ledger_commands import Find, add_common_commands, add_import_command, enter_one
from api.cli.session import ANNUAL, PlantArgument, Year

app = typer.Typer()

Period = Annotated[str, typer.Option(help="A year or a month: 2025 or 2025-03.")]


def _ledger(name: str) -> Find:
    return lambda: getattr(import_module("cems.service.annual.activity"), name)


def _group(name: str, text: str, columns: tuple[str, ...]) -> typer.Typer:
    group = typer.Typer(help=text, no_args_is_help=True)
    app.add_typer(group, name=name, rich_help_panel=ANNUAL)
    add_import_command(group, _ledger(name.upper()))
    add_common_commands(group, _ledger(name.upper()), columns)
    return group


production = _group("production", "Tonnes of clinker and cement.", ("period", "stack", "product", "tonnes"))
hours = _group("hours", "Operating hours of stacks without analysers.", ("period", "stack", "hours"))
releases = _group(
    "releases",
    "Diffuse and accidental releases, and estimates.",
    ("year", "kind", "stack", "pollutant", "name", "kg", "determination:class"),
)


@production.command("add")
def add_production(
    plant: PlantArgument,
    product: Annotated[Literal["clinker", "cement"], typer.Option(help="What was made.")],
    period: Period,
    tonnes: Annotated[float, typer.Option(help="How much.")],
    stack: Annotated[str | None, typer.Option(help="The kiln's or mill's stack.")] = None,
) -> None:
    """Enter a month's or a year's tonnes, or change them."""
    fields = {"stack": stack, "product": product, "period": period, "tonnes": tonnes}
    enter_one(_ledger("PRODUCTION")(), plant, fields)


@hours.command("add")
def add_hours(
    plant: PlantArgument,
    stack: Annotated[str, typer.Option(help="The stack.")],
    period: Period,
    operated: Annotated[float, typer.Option("--hours", help="How long it operated.")],
) -> None:
    """Enter a month's or a year's hours, or change them."""
    enter_one(_ledger("HOURS")(), plant, {"stack": stack, "period": period, "hours": operated})


@releases.command("add")
def add_release(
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
    fields = {"kind": kind, "year": year, "pollutant": pollutant, "name": name, "kg": kg, "stack": stack}
    enter_one(
        _ledger("RELEASES")(), plant, fields | {"class": determination, "method": method, "details": details}
    )
