"""Writing, applying and listing plants."""

from pathlib import Path
from typing import Annotated

import typer

from api.cli import session
from api.cli.output import print_items, print_json, say
from api.cli.session import SETUP, Format, PlantArgument, StackArgument
from cems.errors import Refused

app = typer.Typer()


@app.command(rich_help_panel=SETUP)
def init(file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("plant.toml")) -> None:
    """Write a commented plant file to start from, and its JSON Schema for your editor."""
    from cems.plant.starter import SCHEMA_FILE, schema_json, starter_toml

    if file.exists():
        raise Refused(f"{file} exists already; give another name")
    file.write_text(starter_toml(), encoding="utf-8")
    file.with_name(SCHEMA_FILE).write_text(schema_json(), encoding="utf-8")
    say(f"Wrote {file} and {SCHEMA_FILE}. Edit the first, then run: cems apply {file}")


@app.command(rich_help_panel=SETUP)
def schema() -> None:
    """Print the plant file's JSON Schema."""
    from cems.plant.starter import schema_json

    print(schema_json())


@app.command(rich_help_panel=SETUP)
def apply(
    file: Annotated[Path, typer.Argument(metavar="PLANT.toml", help="The plant file.", show_default=False)],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check it and show the differences only.")
    ] = False,
    output_format: Format = "table",
) -> None:
    """Check a plant file, and put it in force as a new version."""
    from cems.plant.parse import read_toml
    from cems.service.evaluation import refresh
    from cems.service.plants import Applied, apply_plant
    from cems.service.sites import StackRef

    applied = apply_plant(session.store(), read_toml(file), session.author(), name=str(file), dry_run=dry_run)
    for stack in () if dry_run else applied.reevaluated:
        refresh(session.store(), StackRef(applied.plant, stack))
    if output_format == "json":
        print_json(applied)
    elif output_format == "csv":
        print_items([applied], Applied, "csv")
    elif applied.differences:
        print(applied.differences)
    for warning in applied.warnings:
        say(f"Warning: {warning}")
    if not applied.changed:
        say(f"No change: this is version {applied.version} of '{applied.plant}'.")
    else:
        say(f"{'Would apply' if dry_run else 'Applied'} version {applied.version} of '{applied.plant}'.")
    if applied.reevaluated:
        say(f"{'Would evaluate' if dry_run else 'Evaluated'} again: {', '.join(applied.reevaluated)}.")


@app.command(rich_help_panel=SETUP)
def plants(output_format: Format = "table") -> None:
    """List the plants."""
    from cems.service.plants import PlantSummary, list_plants

    with session.store().read() as tx:
        print_items(list_plants(tx), PlantSummary, output_format)


@app.command(rich_help_panel=SETUP)
def stacks(
    plant: Annotated[str | None, typer.Argument(help="Only this plant's.")] = None,
    output_format: Format = "table",
) -> None:
    """List the stacks, with the span of each one's record."""
    from cems.service.plants import StackSummary, list_stacks

    with session.store().read() as tx:
        print_items(list_stacks(tx, plant), StackSummary, output_format)


@app.command(rich_help_panel=SETUP)
def channels(stack: StackArgument, output_format: Format = "table") -> None:
    """List a stack's channels."""
    from cems.service.plants import ChannelSummary, list_channels
    from cems.service.sites import StackRef, site_of

    columns = ("id", "measures", "unit", "basis", "source", "first_reading", "last_reading")
    with session.store().read() as tx:
        print_items(list_channels(site_of(tx, StackRef.parse(stack))), ChannelSummary, output_format, columns)


@app.command(rich_help_panel=SETUP)
def versions(
    plant: PlantArgument,
    show: Annotated[
        int | None, typer.Option(metavar="VERSION", help="Print this version's plant file.")
    ] = None,
    output_format: Format = "table",
) -> None:
    """List the versions of a plant file, or print one."""
    from cems.service.plants import PlantVersion, list_versions
    from cems.service.sites import plant_text

    with session.store().read() as tx:
        if show is None:
            print_items(list_versions(tx, plant), PlantVersion, output_format)
        else:
            print(plant_text(tx, plant, show), end="")
