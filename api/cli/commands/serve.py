"""Running the service."""

from typing import Annotated

import typer

from api.cli import session
from api.cli.session import SERVICE

app = typer.Typer()


@app.command(rich_help_panel=SERVICE)
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    jobs: Annotated[
        str, typer.Option(help="The background jobs to run here: all, none, or their names with commas.")
    ] = "all",
) -> None:
    """Run the API, the dashboard, the collectors and the evaluation."""
    from api.http.server import listen, run_server, stop_cleanly
    from api.jobs import jobs_named

    stop_cleanly()
    run_server(session.store(), listen(host, port), jobs_named(jobs))
