"""Running the service."""

from pathlib import Path
from typing import Annotated, Literal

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
    tls_cert: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Serve HTTPS with this certificate and its chain (PEM)."),
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its private key (PEM), unless that file has it too.")
    ] = None,
    trusted_proxy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ADDRESS", help="A reverse proxy on another machine: its IP address or network."
        ),
    ] = None,
    log_format: Annotated[Literal["text", "json"], typer.Option(help="json is an object a line.")] = "text",
    log_requests: Annotated[bool, typer.Option("--log-requests", help="Log every request.")] = False,
) -> None:
    """Run the API, the dashboard, the collectors and the evaluation."""
    from api.http.server import listen, proxy_networks, run_server, stop_cleanly, tls_context
    from api.jobs import jobs_named
    from api.logs import start_logging

    stop_cleanly()
    start_logging(log_format)
    named, tls, proxies = (
        jobs_named(jobs),
        tls_context(tls_cert, tls_key),
        proxy_networks(trusted_proxy or []),
    )
    run_server(session.store(), listen(host, port), named, tls, proxies, log_requests)
