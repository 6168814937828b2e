"""Virtual stacks."""

from typing import Annotated, Literal

import typer

from api.cli import session
from api.cli.output import print_items, say
from api.cli.session import RESULTS, Format, Year

app = typer.Typer()
virtual_stacks = typer.Typer(help="Several stacks under one limit.", no_args_is_help=True)
app.add_typer(virtual_stacks, name="virtual-stacks", rich_help_panel=RESULTS)


@virtual_stacks.command()
def averages(
    stack: Annotated[str, typer.Argument(metavar="PLANT/VIRTUAL_STACK", show_default=False)],
    year: Year,
    period: Annotated[Literal["day", "month", "year"], typer.Option(help="Which averages.")] = "month",
    output_format: Format = "table",
) -> None:
    """The flow-weighted mean of a virtual stack, against its limit."""
    from cems.service.annual.virtual import VirtualAverage, virtual_averages
    from cems.service.sites import StackRef

    items = virtual_averages(session.store(), *StackRef.parse(stack), year, period)
    columns = "start pollutant status standardised validated limit days_left_out lacking"
    print_items(items, VirtualAverage, output_format, columns.split())
    if output_format == "table":
        say("Concentrations are in mg/Nm3.")
