"""What a new user begins with: a commented plant file, and a schema for the editor."""

import json
from importlib.resources import files

from cems.plant.model import Plant

SCHEMA_FILE = "plant.schema.json"


def starter_toml() -> str:
    return files("cems.plant").joinpath("starter.toml").read_text(encoding="utf-8")


def schema_json() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Plant.model_json_schema()}
    return json.dumps(schema, indent=2, ensure_ascii=False)
