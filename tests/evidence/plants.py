"""Random plants with two days of readings and some corrections, each made from a seed."""

import json
import random

import numpy as np

from cems.readings import Series, Status
from cems.service.evidence.corrections import approve_correction, propose_correction
from cems.service.evidence.proposals import Proposal
from cems.service.plants import apply_plant
from cems.service.sites import StackRef
from cems.times import to_time
from tests.support.works import import_batch, minute

PRESETS = ("oficemen-waste", "oficemen", "ied-cement", "ied-incineration", "ied-combustion")
# The second day has 25 hours.
START, MINUTES = minute("2025-10-25T00:07"), 2 * 1440 + 30
DAYS = ("2025-10-25", "2025-10-26")


def correct(store, ref, kind, start, end, **keys):
    """Propose a correction, and have it approved. Times are text, or minutes."""
    start, end = (at if isinstance(at, str) else to_time(at).isoformat() for at in (start, end))
    proposal = Proposal(kind=kind, start=start, end=end, reason="A test", **keys)
    return approve_correction(
        store, ref.plant, propose_correction(store, ref, "operator", proposal).id, "approver"
    )


def _table(keys):
    return (
        "{ "
        + ", ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None)
        + " }"
    )


def _channels(draw):
    def maybe(value):
        return draw.choice([None, value])

    def basis():
        return draw.choice(["dry", "wet"])

    kelvin, gauge, hectopascal = (draw.random() < 0.5 for _ in range(3))
    temperature, pressure = 393 if kelvin else 120, (-1 if gauge else 97) * (10 if hectopascal else 1)
    main = {
        "measures": draw.choice(["NOx", "NO", "CO"]),
        "unit": draw.choice(["ppm", "mg/Nm3", "mg/m3"]),
        "basis": basis(),
        "o2_corrected": draw.random() < 0.25,
        "range": maybe([0, 320]),
    }
    flow_unit = draw.choice(["Nm3/h", "m3/h", "m/s"])
    channels = {
        "main": (main, 250),
        "o2": ({"measures": "O2", "unit": "%", "basis": basis(), "substitute": maybe(11)}, 10),
        "h2o": ({"measures": "H2O", "unit": "%", "substitute": maybe(12)}, 12),
        "t": (
            {"measures": "temperature", "unit": "K" if kelvin else "degC", "substitute": maybe(temperature)},
            temperature,
        ),
        "p": (
            {
                "measures": "pressure",
                "unit": "hPa" if hectopascal else "kPa",
                "gauge": gauge,
                "every_minutes": maybe(5),
            },
            pressure,
        ),
        "flow": (
            {"measures": "flow", "unit": flow_unit, "basis": basis(), "o2_corrected": draw.random() < 0.25},
            15 if flow_unit == "m/s" else 2e5,
        ),
    }
    if draw.random() < 0.4:
        channels["spare"] = ({**main, "standby_for": "main"}, 240)
    return channels


def _series(rng, level, every):
    values = level * (1 + 0.04 * rng.standard_normal(MINUTES))
    statuses = np.full(MINUTES, Status.OK, np.uint8)
    for start in rng.integers(0, MINUTES, 9):
        statuses[start : start + rng.integers(1, 35)] = rng.choice([0, 2, 3, 4])
    for start in rng.integers(0, MINUTES, 4):
        values[start : start + rng.integers(5, 90)] *= rng.choice(
            [0.02, 2.1, 3] if level > 200 else [0.9, 2.1]
        )
    statuses[np.arange(MINUTES) % every > 0] = 0
    kept = np.flatnonzero(statuses)
    return Series.of(START + kept, values[kept].round(2), statuses[kept])


def random_stack(store, seed):
    """Gives the stack and its pollutant."""
    draw, rng = random.Random(seed), np.random.default_rng(seed)
    ref, channels = StackRef(f"p{seed}", "kiln"), _channels(draw)
    pollutant = "CO" if channels["main"][0]["measures"] == "CO" else "NOx"
    overrides = {
        "order": draw.choice(["reading_first", "average_first"]),
        "subtraction": draw.choice(["fixed", "proportional", "none"]),
        "lost_below": draw.choice([None, 0.3]),
        "period_minutes": draw.choice([None, None, 20]),
    }
    limit = {
        "pollutant": pollutant,
        "value": draw.choice([300, 500, 900]),
        "decimals": draw.choice([None, 0]),
    }
    limit |= draw.choice(
        [{}, {"short_a": 700}, {"short_a": 800, "short_b": 500}, {"monthly": 450, "annual": 400}]
    )
    limit |= {"ten_minute": 600} if pollutant == "CO" and draw.random() < 0.5 else {}
    calibrations = [
        _table({"channel": name, "from": start, "intercept": intercept, "slope": slope})
        for name, start, intercept, slope in (
            ("main", "2025-01-01", 1.7, 1.04),
            ("main", "2025-10-25T13:10", -3, 0.97),
            ("o2", "2025-10-25T07:00", 0.1, 1.01),
        )
        if draw.random() < 0.5
    ]
    toml = f"""
        plant = {{ id = "{ref.plant}", timezone = "Europe/Madrid" }}
        [stacks.kiln]
        rules = "{PRESETS[seed % len(PRESETS)]}"
        overrides = {_table(overrides)}
        o2_reference = 10
        area_m2 = 4.5
        ambient_kpa = 95
        state = {{ channel = "mode", codes = {{ 0 = "off", 1 = "startup", 2 = "normal" }} }}
        limits = [{_table(limit) if draw.random() < 0.9 else ""}]
        calibrations = [{", ".join(calibrations)}]
        [stacks.kiln.channels]
        mode = {{ unit = "code" }}
    """
    apply_plant(
        store,
        toml + "\n".join(f"{name} = {_table(keys)}" for name, (keys, _) in channels.items()),
        "operator",
    )
    batch = {
        name: _series(rng, level, keys.get("every_minutes") or 1) for name, (keys, level) in channels.items()
    }
    mode = np.full(MINUTES, 2.0)
    for start in rng.integers(0, MINUTES, 4):
        mode[start : start + rng.integers(5, 100)] = rng.choice([0, 1, 9])
    import_batch(store, {**batch, "mode": Series.of(START + np.arange(MINUTES), mode)}, ref)

    late = batch["main"][300:320]
    import_batch(store, {"main": Series(late.minutes, late.values + 7, late.statuses)}, ref)
    correct(store, ref, "adopt", START, START + 1440, channel="main")
    correct(store, ref, "supply", START + 500, START + 512, channel=draw.choice(["main", "h2o"]), value=33.3)
    correct(store, ref, "invalidate", START + 700, START + 725, channel=draw.choice(["main", "o2"]))
    correct(store, ref, "declare", START + 900, START + 950, state="trial")
    return ref, pollutant
