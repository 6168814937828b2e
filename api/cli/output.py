"""Printing: results to standard output, messages to standard error."""

import os
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from api.tabular import write_csv

if TYPE_CHECKING:
    from pydantic import BaseModel


def say(message: str) -> None:
    print(message, file=sys.stderr)


def print_items(
    items: Iterable["BaseModel"], model: type["BaseModel"], output_format: str, columns: Sequence[str] = ()
) -> None:
    """A list, as the API gives it. A table shows `columns`, or all; "kg:Load kg" gives a column a heading."""
    # A lazy list that is refused must be so before anything is printed.
    remaining = iter(items)
    first = next(remaining, None)
    items = () if first is None else chain([first], remaining)
    if output_format == "csv":
        write_csv(items, model, sys.stdout)
    elif output_format == "json":
        sys.stdout.write('{"items": [')
        sys.stdout.writelines(
            (",\n" if place else "\n") + item.model_dump_json(by_alias=True)
            for place, item in enumerate(items)
        )
        sys.stdout.write('\n], "next": null}\n')
    else:
        named = [column.partition(":") for column in columns or model.model_fields]
        headings = [heading or name.replace("_", " ") for name, _, heading in named]
        print_table(headings, ([getattr(item, name) for name, _, _ in named] for item in items))


def print_json(document: "BaseModel") -> None:
    print(document.model_dump_json(indent=2, by_alias=True))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Plain columns, with numbers to the right."""
    numeric = [False] * len(headings)
    lines = [list(headings)]
    for row in rows:
        lines.append([shown(value) for value in row])
        numeric = [was or type(value) in (int, float) for was, value in zip(numeric, row, strict=True)]
    if len(lines) == 1:
        say("Nothing to show.")
        return
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print(
            "  ".join(
                text.rjust(width) if right else text.ljust(width) for text, width, right in cells
            ).rstrip()
        )


def shown(value: Any) -> str:
    """A value for a person's eye."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, float):
        from cems.numbers import round_half_up, round_significant

        if abs(value) >= 1 or value == 0:
            return f"{round_half_up(value, 2):,.2f}"
        return f"{round_significant(value, 4):#.4g}"
    if isinstance(value, datetime):
        return value.isoformat(sep=" ", timespec="minutes")
    if isinstance(value, list):
        return ", ".join(map(shown, value))
    # A name or a comment must not steer the terminal.
    return "".join(letter if letter.isprintable() else " " for letter in str(value))


def save(path: Path, data: bytes) -> None:
    """Write a file whole or not at all."""
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None
    say(f"Wrote {path}")
