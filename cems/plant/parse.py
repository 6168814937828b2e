"""From the bytes of a TOML file to a checked model, or to a message that says what to write."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cems.errors import Refused, TooLarge, suggest
from cems.plant.section import Mistake

MAX_FILE_BYTES = 2_000_000

M = TypeVar("M", bound=BaseModel)

_EXPECTED = {
    "float_type": "write a number, without quotes and with a decimal point",
    "int_type": "write a whole number, without quotes",
    "string_type": "write text in quotes",
    "bool_type": "write true or false, without quotes",
    "list_type": "write a list in square brackets, or repeat a [[table]] with double brackets",
    "dict_type": "write a table",
    "model_type": "write a table",
    "date_type": "write a date such as 2025-03-01, without quotes",
    "missing": "this key is required",
}


def decode(data: bytes, name: str) -> str:
    """The text of a file saved as UTF-8 or, with a byte-order mark, as UTF-16."""
    if len(data) > MAX_FILE_BYTES:
        raise TooLarge(f"{name}: the file is over the limit of {MAX_FILE_BYTES:,} bytes")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise Refused(f"{name}: line {line} is not UTF-8; save the file with the encoding UTF-8") from None
    if "\0" in text:
        raise Refused(f"{name}: this is not UTF-8 text; save the file with the encoding UTF-8")
    return re.sub(r"\r\n?", "\n", text)


def read_toml(path: Path) -> str:
    with path.open("rb") as file:
        return decode(file.read(MAX_FILE_BYTES + 1), str(path))


def parse_toml(model: type[M], text: str, name: str) -> M:
    """Check TOML text against a model. Each mistake gets a line with its key's path."""
    if len(text) > MAX_FILE_BYTES:
        raise TooLarge(f"{name}: the file is over the limit of {MAX_FILE_BYTES:,} bytes")
    try:
        document = tomllib.loads(text.removeprefix("\ufeff"))
    except tomllib.TOMLDecodeError as error:
        raise Refused(f"{name}: not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise Refused(f"{name}: not valid TOML: it nests too deeply, or a number is too long") from None
    try:
        return model.model_validate(document)
    except ValidationError as error:
        # A value that fits no member of a union fails once for each: keep the first.
        mistakes: dict[str, str] = {}
        for detail in error.errors():
            mistakes.setdefault(*_describe(detail, document))
        lines = [f"{name}: {path or 'top level'}: {message}" for path, message in mistakes.items()]
        raise Refused("\n".join(lines[:20])) from None


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()
    hint = ""
    if re.search("[“”‘’]", line):
        hint = '; write straight quotes, "like these"'
    elif "\xa0" in line:
        hint = "; it has a non-breaking space, where a plain one is needed"
    elif re.search(r"=\s*-?\d+,\d", line):
        hint = "; write numbers with a decimal point"
    return f" in: {line[:120]}{hint}"


def _describe(detail: ErrorDetails, document: dict[str, Any]) -> tuple[str, str]:
    context, kind = detail.get("ctx", {}), detail["type"]
    path = _keys(detail["loc"], document, missing=kind == "missing")
    message = _EXPECTED.get(kind) or detail["msg"].replace("Input should", "it should", 1)
    if isinstance(cause := context.get("error"), Exception):
        message = str(cause)
        path += cause.path if isinstance(cause, Mistake) else ()
    elif kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        hint = suggest(str(detail["input"]), choices) if choices else f"write {context['expected']}"
        message = f"{detail['input']!r} is not allowed; {hint}"
    elif kind.startswith("union_tag"):
        path += (context["discriminator"].strip("'"),)
        choices = re.findall(r"'([^']*)'", context.get("expected_tags", ""))
        if choices:
            message = f"'{context['tag']}' is not allowed; {suggest(context['tag'], choices)}"
        else:
            message = _EXPECTED["missing"]
    return key_path(path), message


def _keys(location: tuple[int | str, ...], node: Any, missing: bool) -> tuple[int | str, ...]:
    """A pydantic location without the names of union members, which are not in the file."""
    path = []
    for place, part in enumerate(location, 1):
        if (isinstance(node, dict) and part in node) or (isinstance(node, list) and isinstance(part, int)):
            node = node[part]  # type: ignore[index]
        elif not (missing and place == len(location)):
            continue
        path.append(part)
    return tuple(path)


def key_path(path: tuple[int | str, ...]) -> str:
    """As in stacks.kiln.limits[1].value. Items of a list count from 1, as a person counts them."""
    text = ""
    for part in path:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            text += "." + (part if re.fullmatch(r"[\w-]+", part) else json.dumps(part))
    return text.removeprefix(".")
