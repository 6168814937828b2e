"""The journal."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from api.cli import session
from api.cli.output import print_items, print_table
from api.cli.session import EVIDENCE, End, Format, Start

if TYPE_CHECKING:
    from cems.service.evidence.journal import JournalEntry

app = typer.Typer()

_DETAIL_WIDTH = 90
_NOT_FOR_THE_EYE = ("records", "digest", "differences", "created_at", "previous")
# The journal keeps its keys in alphabetical order, and a line is cut off.
_FIRST = ("correction", "report", "id", "name", "kind", "channel", "state", "period", "start", "reason")


@app.command(rich_help_panel=EVIDENCE)
def journal(
    place: Annotated[str, typer.Argument(metavar="[PLANT[/STACK]]", help="By default, everything.")] = "",
    act: Annotated[str | None, typer.Option(help="Only this act, such as correction_approved.")] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Only this author's.")] = None,
    start: Start = None,
    end: End = None,
    newest_first: Annotated[bool, typer.Option("--newest-first", help="Begin at the end.")] = False,
    output_format: Format = "table",
) -> None:
    """Who did what, and when. JSON and CSV have every entry whole."""
    from cems.service.evidence.journal import JournalEntry, list_journal

    plant, _, stack = place.partition("/")
    with session.store().read() as tx:
        entries = list_journal(
            tx,
            plant or None,
            stack=stack or None,
            act=act,
            author=by,
            start=start,
            end=end,
            newest_first=newest_first,
        )
        if output_format == "table":
            print_table(["number", "time", "author", "act", "of", "detail"], map(_row, entries))
        else:
            print_items(entries, JournalEntry, output_format)


def _row(entry: "JournalEntry") -> list[Any]:
    detail = _in_short(entry.detail)
    if len(detail) > _DETAIL_WIDTH:
        detail = detail[: _DETAIL_WIDTH - 3] + "..."
    place = "/".join(filter(None, (entry.plant, entry.stack)))
    return [entry.number, entry.time, entry.author, entry.act, place or None, detail]


def _in_short(value: Any) -> str:
    if isinstance(value, dict):
        keys = dict.fromkeys([*(key for key in _FIRST if key in value), *value])
        return " ".join(
            _in_short(value[key]) if isinstance(value[key], dict) else f"{key}={_in_short(value[key])}"
            for key in keys
            if key not in _NOT_FOR_THE_EYE and value[key] not in (None, "", {})
        )
    if isinstance(value, list):
        return ",".join(map(_in_short, value))
    if isinstance(value, str):
        return value[:12] if len(value) == 64 and value.isalnum() else value
    return json.dumps(value)
