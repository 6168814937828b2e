"""A stack made from a few keys, evaluated in memory."""

import json

from cems.core.setup import Setup, span_of
from cems.plant.model import parse_plant
from cems.readings import Grid, Track
from cems.service.averages import averages
from cems.service.calibrations import functions_of
from cems.service.compliance import compliance
from cems.service.figures import ComputedFigures
from cems.service.loads import loads
from cems.times import Interval

NOX = {"measures": "NOx", "unit": "mg/Nm3", "basis": "dry"}
O2 = {"measures": "O2", "unit": "%", "basis": "dry"}
FLOW = {"measures": "flow", "unit": "Nm3/h", "basis": "dry"}
MODES = {"channel": "mode", "codes": {"0": "off", "1": "startup", "2": "normal", "3": "shutdown"}}


def inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {inline(each)}" for key, each in value.items()) + " }"
    return "[" + ", ".join(map(inline, value)) + "]" if isinstance(value, list) else json.dumps(value)


def plant_toml(timezone="Europe/Madrid", **stack):
    """The plant `works` with the stack `kiln`: by default NOx against 500, by the Guide's rules for waste."""
    stack = {"rules": "oficemen-waste", "channels": {"nox": NOX}, **stack}
    stack.setdefault("limits", [{"pollutant": "NOx", "value": 500}] if "nox" in stack["channels"] else [])
    keys = "".join(f"{key} = {inline(value)}\n" for key, value in stack.items())
    return f'[plant]\nid = "works"\ntimezone = "{timezone}"\n\n[stacks.kiln]\n{keys}'


def figures_of(toml, batch, overlays=()):
    """Evaluated in one piece, with no store. `batch` has at most one reading a minute."""
    plant = parse_plant(toml)
    stack = plant.stacks["kiln"]
    batch = {name: series for name, series in batch.items() if len(series)}
    extents = {name: Interval(int(s.minutes.min()), int(s.minutes.max()) + 1) for name, s in batch.items()}

    def read(window, channels):
        tracks = {name: Track.empty(window.minutes) for name in channels if name in batch}
        for name, track in tracks.items():
            track.put(batch[name], window.start)
        return Grid(window, tracks)

    span = span_of(stack, extents, overlays)
    return ComputedFigures(Setup(stack, plant.zone, span, functions_of(stack, plant.zone), overlays), read)


def listed(figures, period):
    return list(averages(figures, period, figures.span))


def checks(figures, year=2025, pollutant="NOx"):
    """(value, verdict) by check."""
    return {
        each.check: (each.value, each.verdict)
        for each in compliance(figures, year)
        if each.pollutant == pollutant
    }


def everything(figures):
    """Every figure of a stack, flat, for comparing with pytest.approx."""
    lists = {period: listed(figures, period) for period in ("short", "day", "month")}
    lists |= {method: loads(figures, figures.span, method) for method in ("minute", "hourly")}
    flat = {}
    for name, items in lists.items():
        for item in items:
            fields = item.model_dump(mode="json")
            fields |= fields.pop("measured_by_state_kg", None) or {}
            flat |= {(name, item.pollutant, fields["start"], key): value for key, value in fields.items()}
    return flat
