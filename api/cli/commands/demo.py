"""The demo."""

from typing import Annotated

import typer

from api.cli.session import SERVICE

app = typer.Typer()


@app.command(rich_help_panel=SERVICE)
def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8000, or a free one.")
    ] = None,
) -> None:
    """Run the service on a simulated cement works, in a temporary store of its own."""
    from api.demo import run_demo

    run_demo(port)
