"""Collecting from a distance, and the health of sources."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli import session
from api.cli.output import print_items, shown
from api.cli.session import READINGS, Format
from cems.errors import Refused

if TYPE_CHECKING:
    from ingest.collect.collector import Collector
    from ingest.collect.remote import RemoteService

app = typer.Typer()


@app.command(rich_help_panel=READINGS)
def collect(
    plants: Annotated[
        list[str], typer.Argument(metavar="PLANT...", help="The plants' ids.", show_default=False)
    ],
    url: Annotated[str, typer.Option(envvar="CEMS_URL", help="The service, as in https://cems.example.org.")],
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds an ingest token. By default it is CEMS_TOKEN.")
    ] = None,
    source: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this source. It may be repeated.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="What to call this collector. By default, the host's name.")
    ] = None,
    ca_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The authority that signed the service's certificate.")
    ] = None,
    allow_http: Annotated[bool, typer.Option("--allow-http", help="Send without TLS, as in a VPN.")] = False,
    spool_mb: Annotated[
        int, typer.Option(min=1, help="The most that the spool may take of the disk.")
    ] = 2000,
    log_format: Annotated[Literal["text", "json"], typer.Option(help="json is an object a line.")] = "text",
) -> None:
    """Run collectors alone, sending to a remote service. The spool is kept in CEMS_DATA, or cems-data."""
    import asyncio
    import logging
    from contextlib import closing

    from api.logs import start_logging
    from cems.service.tokens import checked_name
    from ingest.collect.collector import Collector
    from ingest.collect.folder import data_folder
    from ingest.collect.remote import RemoteService
    from ingest.collect.spool import Spool

    _check_ids([*plants, *(source or ())])
    name = name and checked_name(name)
    service = RemoteService(url, _token(token_file), plants, ca_file, allow_http)
    start_logging(log_format)
    with closing(Spool(data_folder(session.store_address()) / "spool", spool_mb)) as spool:
        logging.getLogger(__name__).info("sending to %s; the spool is in %s", url, spool.folder.absolute())
        asyncio.run(_until_stopped(Collector(service, spool, name, source or None), service))


def _check_ids(names: list[str]) -> None:
    import re

    from cems.plant.section import ID_PATTERN

    for name in names:
        if not re.fullmatch(ID_PATTERN, name):
            raise Refused(f"'{name}' is not an id; name the plant and its sources as the plant file does")


def _token(file: Path | None) -> str:
    from cems.plant.parse import read_toml

    if token := (read_toml(file) if file else os.environ.get("CEMS_TOKEN", "")).strip():
        return token
    raise Refused("put a token from `cems token create NAME --role ingest` in CEMS_TOKEN or in --token-file")


async def _until_stopped(collector: "Collector", service: "RemoteService") -> None:
    import asyncio
    from contextlib import suppress

    from api.stopping import on_stop

    loop, running = asyncio.get_running_loop(), asyncio.create_task(collector.run())

    def cancel_once() -> None:
        if not running.cancelling():  # A second signal must not cost the last minute.
            running.cancel()

    on_stop(lambda: running.done() or loop.call_soon_threadsafe(cancel_once))
    with suppress(asyncio.CancelledError):
        await running
    await service.close()


@app.command(rich_help_panel=READINGS)
def sources(
    plant: Annotated[str | None, typer.Argument(metavar="[PLANT]", help="By default, all.")] = None,
    output_format: Format = "table",
) -> None:
    """Show each source's health."""
    from cems.service.sources import SourceHealth, source_health

    with session.store().read() as tx:
        found = source_health(tx, plant)
    columns = ["plant", "source", "protocol", "state", "collector"]
    columns += ["last_good_age_seconds:last good (s ago)", "spool_readings:in spool"]
    print_items(found, SourceHealth, output_format, columns)
    for each in found if output_format == "table" else ():
        for message in filter(None, [*(problem.message for problem in each.problems), each.history_error]):
            print(f"{each.plant}/{each.source}: {shown(message)}")
