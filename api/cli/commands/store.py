"""The store itself."""

from typing import Annotated, Literal

import typer

from api.cli import session
from api.cli.output import print_json, print_table, say, shown
from api.cli.session import SERVICE

app = typer.Typer()
store = typer.Typer(help="See what the store is, and set it up.", no_args_is_help=True)
app.add_typer(store, name="store", rich_help_panel=SERVICE)


@store.command()
def show(
    output_format: Annotated[
        Literal["table", "json"], typer.Option("--format", help="How to print it.")
    ] = "table",
) -> None:
    """Show the database, its extensions, its size and its backlog."""
    from cems.service.storage import summary

    found = summary(session.store())
    if output_format == "json":
        print_json(found)
        return
    facts = found.model_dump() | {
        "size_bytes": f"{found.size_bytes:,}",
        "shards_by_node": [f"{node} has {count}" for node, count in found.shards_by_node.items()],
    }
    rows = [
        (name.replace("_", " "), shown(value)) for name, value in facts.items() if value not in (None, [])
    ]
    print_table(("store", ""), rows)


@store.command()
def sealing(
    setting: Annotated[Literal["on", "off"], typer.Argument(metavar="on|off", show_default=False)],
) -> None:
    """Seal readings into blocks (the default), or keep each as a row for plain SQL."""
    from cems.service.storage import set_sealing

    if not set_sealing(session.store(), session.author(), setting):
        say(f"Sealing is {setting} already.")
    elif setting == "on":
        say("Sealing is on. `cems serve` will seal the readings that are rows.")
    else:
        say("Sealing is off. New readings stay rows, in the view minute_readings; sealed ones stay sealed.")
        say("Warning: rows take far more room, and the journal holds no digest of them.")


@store.command()
def distribute(
    worker: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="A Citus worker to add; give it for each.")
    ] = None,
    shards: Annotated[int, typer.Option(min=1, max=256, help="The parts that the stacks fall into.")] = 32,
) -> None:
    """Spread the large tables over a Citus cluster, by stack. Stop the service first."""
    from cems.service import storage

    storage.distribute(session.store(), worker or [], shards)
    for node, count in storage.summary(session.store()).shards_by_node.items():
        say(f"{node} has {count} of the {shards} shards.")
