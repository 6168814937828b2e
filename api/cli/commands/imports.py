"""Importing files of readings."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli import session
from api.cli.output import print_items, print_json, say, shown
from api.cli.session import READINGS, Format, StackArgument
from api.cli.table_files import PANEL, DateOrderFlag, DecimalFlag, EncodingFlag, SheetFlag

if TYPE_CHECKING:
    from ingest.files.importing import Imported, NamedFile

app = typer.Typer()


@app.command("import", rich_help_panel=READINGS)
def import_readings(
    stack: StackArgument,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="CSV (also gzip or zip), xlsx or Parquet.", show_default=False),
    ],
    mapping: Annotated[
        Path | None,
        typer.Option(metavar="MAPPING.toml", help="How to read a file whose columns are not the channels."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and count, and store nothing.")] = False,
    allow_gap: Annotated[
        bool, typer.Option("--allow-gap", help="Accept readings over ten years from all the others.")
    ] = False,
    decimal: DecimalFlag = None,
    date_order: DateOrderFlag = None,
    encoding: EncodingFlag = None,
    sheet: SheetFlag = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE", help="Of times with no offset. By default, the plant's.", rich_help_panel=PANEL
        ),
    ] = None,
    stamp: Annotated[
        Literal["start", "end"] | None,
        typer.Option(
            help="Which end of its period a time marks. By default, the start.", rich_help_panel=PANEL
        ),
    ] = None,
    repeated_hour: Annotated[
        Literal["first", "second"] | None,
        typer.Option(
            help="Which pass of autumn's repeated hour, if the rows do not tell.", rich_help_panel=PANEL
        ),
    ] = None,
    ignore_units: Annotated[
        bool,
        typer.Option(
            "--ignore-units", help="Take the values to be in the channels' units.", rich_help_panel=PANEL
        ),
    ] = False,
    output_format: Format = "table",
) -> None:
    """Import files of readings: all of them or, after any error, nothing."""
    from cems.service.evaluation import refresh
    from cems.service.sites import StackRef
    from ingest.files.importing import import_files
    from ingest.files.mapping import FileMapping, parse_mapping
    from ingest.files.source import read_path

    ref = StackRef.parse(stack)
    settings = (parse_mapping(read_path(mapping), str(mapping)) if mapping else FileMapping()).overridden(
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
        sheet=sheet,
        timezone=timezone,
        stamp=stamp,
        repeated_hour=repeated_hour,
        ignore_units=ignore_units or None,
    )
    store, author = session.store(), session.author()
    with _progress_bar() as show:
        imported = import_files(
            store,
            ref,
            author,
            _each_open(files),
            settings,
            dry_run=dry_run,
            allow_gap=allow_gap,
            progress=show,
        )
        if imported.stored and not dry_run:
            left: list[int] = []

            def evaluated(minutes_left: int) -> None:
                left.append(minutes_left)
                show("Evaluating", 1 - minutes_left / max(left[0], 1))

            refresh(store, ref, evaluated)
    _print(imported, output_format)


def _each_open(paths: list[Path]) -> Iterator["NamedFile"]:
    from ingest.files.importing import NamedFile
    from ingest.files.source import opened

    for path in paths:
        with opened(path) as file:
            yield NamedFile(shown(path), file)


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Gives a function of a label and a share. Nothing is drawn unless a person is watching."""
    if not sys.stderr.isatty():
        yield lambda label, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Waiting for the store", total=1)
        yield lambda label, share: bar.update(task, description=label, completed=share)


def _print(imported: "Imported", output_format: str) -> None:
    from ingest.files.importing import ImportedChannel
    from ingest.files.table import listed

    for file in imported.files:
        skipped = [f"Skipped, as no channel: {listed(file.skipped)}."] if file.skipped else []
        for note in skipped + file.notes:
            say(f"{file.name}: {note}")
    if imported.conflicts:
        first = imported.conflicts[0]
        say(f"Where a minute had another value, that stays: first {first.channel} at {shown(first.time)}.")
    if imported.dry_run:
        say("This was a dry run: nothing was stored.")
    counts = imported.model_dump(include={"stored", "duplicates", "conflicting", "skipped"})
    if output_format == "json":
        print_json(imported)
    elif output_format == "csv":
        print(",".join(counts), ",".join(map(str, counts.values())), sep="\n")
    else:
        print_items(imported.channels, ImportedChannel, "table")
        print(
            "\n{stored} stored, {duplicates} duplicate, {conflicting} conflicting, {skipped} skipped".format(
                **counts
            )
        )
