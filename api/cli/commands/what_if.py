"""What other settings would have given."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from api.cli import session
from api.cli.differences import print_differences
from api.cli.session import EVIDENCE, End, Format, StackArgument, Start

app = typer.Typer()


@app.command("what-if", rich_help_panel=EVIDENCE)
def what_if(
    stack: StackArgument,
    file: Annotated[Path | None, typer.Argument(metavar="[PLANT.toml]", help="Another plant file.")] = None,
    rules: Annotated[
        Literal["oficemen-waste", "oficemen", "ied-cement", "ied-incineration", "ied-combustion"] | None,
        typer.Option(help="Another preset."),
    ] = None,
    start: Start = None,
    end: End = None,
    short: Annotated[bool, typer.Option("--short", help="Compare short-term averages too.")] = False,
    output_format: Format = "table",
) -> None:
    """The verdicts and loads that would differ under another plant file or preset. Nothing is stored."""
    from cems.plant.parse import read_toml
    from cems.service.evidence import what_if as use_case

    toml = None if file is None else read_toml(file)
    with session.figures_of(stack) as figures:
        interval = figures.interval(start, end)
        differences = use_case.what_if(figures, interval, toml, rules, name=str(file), short=short)
    print_differences(differences, output_format)
