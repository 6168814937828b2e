"""Lists of documents as CSV, for the command line and the API alike."""

import csv
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from pydantic import BaseModel


def inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _cell(value: Any) -> Any:
    kind = type(value)
    if kind is bool:
        return "true" if value else "false"
    if kind is dict or kind is list:
        return json.dumps(value, ensure_ascii=False)
    return inert(value) if kind is str else value


def write_csv(items: Iterable["BaseModel"], model: type["BaseModel"], out: TextIO) -> None:
    """A header of the model's fields, and a row an item. Null is an empty cell; a nested value is JSON."""
    columns = [field.serialization_alias or name for name, field in model.model_fields.items()]
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    for item in items:
        fields = item.model_dump(mode="json", by_alias=True)
        writer.writerow([_cell(fields[column]) for column in columns])
