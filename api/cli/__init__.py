"""The `cems` command. Exit status: 0 done, 1 refused or failed, 2 wrong usage."""

import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated, Any

import typer

import cems
from api.cli import commands, session
from cems.errors import Refused

# Where a command's module has another name. It only saves time: without an entry, all modules are loaded.
_MODULES = {
    "import": "imports",
    "apply": "plants",
    "what-if": "what_if",
    **dict.fromkeys(("averages", "loads", "compliance"), "results"),
}
_LASTING = {"serve", "collect", "demo"}


def _print_version(asked: bool) -> None:
    if asked:
        print(cems.__version__)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Continuous emissions monitoring: from analysers to verdicts, loads and reports.

    New here? Try `cems demo`, or write a first plant file with `cems init`.
    """


def _add_common_options(command: Any, options: list[Any]) -> None:
    command.params += options
    for inner in getattr(command, "commands", {}).values():
        _add_common_options(inner, options)


def build(only: str | None = None) -> Any:
    """The whole command line, or just the module that has the command `only`."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    module = _MODULES.get(only or "", only)
    for name in [module] if module in names else names:
        app.add_typer(importlib.import_module(f"{commands.__name__}.{name}").app)
    command: Any = typer.main.get_command(app)
    if module in names and only not in command.commands:
        return build()
    # `cems --help` shows its panels in the order of their first commands.
    places = {panel: place for place, panel in enumerate(session.PANELS)}
    by_panel = sorted(command.commands.items(), key=lambda each: places.get(each[1].rich_help_panel, 0))
    command.commands = dict(by_panel)
    _add_common_options(command, session.common_options())
    return command


def _start_quickly() -> None:
    """Most of a command's time is start-up. None of this changes a result."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no large matrix is multiplied
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them reads every package
    # Imports make many objects, and no garbage.
    gc.set_threshold(50_000 if _LASTING & set(sys.argv) else 500_000)
    atexit.register(gc.freeze)  # nor is collecting at the end of any use


def main() -> None:
    _start_quickly()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        build(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="cems")
    except Refused as error:
        sys.exit(f"cems: {error}")
    except OSError as error:
        sys.exit(f"cems: {error.filename}: {error.strerror}" if error.filename else f"cems: {error}")
    finally:
        session.close()
