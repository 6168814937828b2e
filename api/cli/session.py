"""What every command shares: the store, the author, and the usual arguments."""

import getpass
import os
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from cems.service.figures import StoredFigures
    from cems.store.database import Store

# The panels of `cems --help`.
PANELS = (
    "Plants",
    "Readings",
    "Results",
    "Evidence",
    "Quality and alarms",
    "Annual reporting",
    "Running the service",
)
SETUP, READINGS, RESULTS, EVIDENCE, QUALITY, ANNUAL, SERVICE = PANELS

PlantArgument = Annotated[str, typer.Argument(metavar="PLANT", help="The plant's id.", show_default=False)]
StackArgument = Annotated[str, typer.Argument(metavar="PLANT/STACK", help="The stack.", show_default=False)]
Start = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="A local date or time. By default, the record's start."),
]
End = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="Not included. By default, the record's end.")
]
Year = Annotated[int, typer.Option("--year", metavar="YEAR", help="The calendar year.", show_default=False)]
Format = Annotated[
    Literal["table", "json", "csv"], typer.Option("--format", help="How to print the results.")
]

_given: dict[str, str] = {}
_open: list["Store"] = []


def common_options() -> list[Any]:
    """`--db` and `--author`, which go before or after any command without being among its parameters."""

    def remember(parameter: typer.CallbackParam, value: str | None) -> None:
        if value is not None:
            _given[parameter.name or ""] = value

    def option(text: str, metavar: str) -> Any:
        return typer.Option(
            None, callback=remember, metavar=metavar, help=text, rich_help_panel="Every command"
        )

    def holder(
        db: str | None = option(
            "A SQLite file or a postgresql:// URL. By default CEMS_DB, or cems.db.", "STORE"
        ),
        author: str | None = option(
            "Your name, for the journal. By default CEMS_AUTHOR, or your login.", "NAME"
        ),
    ) -> None: ...

    app = typer.Typer(add_completion=False)
    app.command()(holder)
    options = typer.main.get_command(app).params
    for each in options:
        each.expose_value = False
    return list(options)


def store_address() -> str:
    return _given.get("db") or os.environ.get("CEMS_DB") or "cems.db"


def store() -> "Store":
    """The store, which is opened, made or migrated when it is first asked for."""
    if not _open:
        from cems.store.opening import open_store

        _open.append(open_store(store_address()))
    return _open[0]


def close() -> None:
    while _open:
        _open.pop().close()


def author() -> str:
    from cems.service.tokens import checked_name

    if named := _given.get("author") or os.environ.get("CEMS_AUTHOR"):
        return checked_name(named)
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        return "command line"


def figures_of(stack: str) -> "AbstractContextManager[StoredFigures]":
    """The up-to-date figures of a PLANT/STACK argument."""
    from cems.service.evaluation import fresh
    from cems.service.sites import StackRef

    return fresh(store(), StackRef.parse(stack))
