"""The public surface as plain data. Run this module to write the snapshots anew."""

import json
import re
from pathlib import Path

from api.cli import build
from api.http.app import create_app
from cems.plant.starter import schema_json
from ingest.files.mapping import FileMapping

FOLDER = Path(__file__).parent / "snapshots"


def _parameter(parameter):
    words = ["|".join([*parameter.opts, *parameter.secondary_opts])]
    words += (
        ["required"] if parameter.required else [f"= {parameter.default}"] * (parameter.default is not None)
    )
    choices = re.findall(r"'([^']*)'", str(parameter.type_descriptor.annotation).partition("Literal")[2])
    return " ".join([*words, *([f"({'|'.join(choices)})"] if choices else [])])


def _commands(command, path):
    if not hasattr(command, "commands"):
        return {path: [_parameter(each) for each in command.params if each.expose_value]}
    return {
        key: value
        for name, inner in command.commands.items()
        for key, value in _commands(inner, f"{path} {name}").items()
    }


def _without_prose(node, named=False):
    """A schema without its descriptions and examples. The keys of a `named` node are names, not keywords."""
    if isinstance(node, list):
        return [_without_prose(each) for each in node]
    if not isinstance(node, dict):
        return node
    prose = () if named else ("description", "summary", "title", "examples", "tags")
    return {
        key: _without_prose(value, not named and key == "properties")
        for key, value in node.items()
        if key not in prose
    }


def surface():
    openapi = create_app(None).openapi()
    return {
        "commands": _commands(build(), "cems"),
        "openapi": _without_prose(openapi["paths"] | openapi["components"]["schemas"], named=True),
        "plant-file": _definitions(json.loads(schema_json())),
        "mapping-file": _definitions(FileMapping.model_json_schema()),
    }


def _definitions(schema):
    return _without_prose({**schema.pop("$defs", {}), "top level": schema}, named=True)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, document in surface().items():
        # A line for each command, route or model keeps differences readable.
        lines = (
            f"{json.dumps(key)}: {json.dumps(document[key], sort_keys=True)}" for key in sorted(document)
        )
        (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
