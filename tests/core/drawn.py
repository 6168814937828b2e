"""Random stacks and readings, drawn to land on the method's edges."""

from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from tests.core.reference import MOLAR_MASS, PRESETS

# Each has a clock change, or the end of a month or a year, on the next day or two.
BEGINNINGS = (
    (ZoneInfo("Europe/Madrid"), date(2025, 3, 29)),
    (ZoneInfo("Europe/Madrid"), date(2025, 10, 25)),
    (ZoneInfo("Europe/Lisbon"), date(2024, 3, 30)),
    (ZoneInfo("America/Santiago"), date(2024, 4, 5)),
    (ZoneInfo("America/Santiago"), date(2024, 9, 7)),
    (ZoneInfo("America/Havana"), date(2024, 11, 2)),
    (ZoneInfo("Asia/Kathmandu"), date(2024, 12, 31)),
    (ZoneInfo("Europe/Helsinki"), date(2024, 12, 30)),
    (timezone(timedelta(hours=1), "+01:00"), date(2024, 2, 28)),
)
OVERRIDES = {
    "period_minutes": (5, 10, 15, 20, 30, 60),
    "coverage": (0.5, "2/3", 0.7, 0.75, 1),
    "lost_below": (0.1, 0.3, 0.5),
    "order": ("reading_first", "average_first"),
    "subtraction": ("fixed", "proportional", "none"),
    "assess_with_waste": (True, False),
    "abnormal_above": (1, 1.5, False),
    "exclude_abnormal": (True, False),
    "day_min_hours": (0, 1.5, 12),
    "day_max_lost": (0, 20, False),
    "day_factor": (1, 1.1),
    "day_share": (0.5, 1),
    "max_invalid_days": (0, 1, False),
    "min_availability": (0.75, False),
    "abnormal_year_hours": (0.5, 2, False),
    "abnormal_year_strict": (True, False),
    "abnormal_run_hours": (0.5, 1, False),
    "o2_max": (15, 21),
}
# By unit: the usual value first, and then odd ones.
LEVELS = {
    "H2O": {"%": (12, 0, 30, 100)},
    "O2": {"%": (10, 6, 15, 20, 21.5)},
    "temperature": {"degC": (130, 20, -273.15), "K": (400, 300, 0)},
    "pressure": {"kPa": (98, 90, 0), "hPa": (980, 900, -950), "mbar": (980, 1010, 0)},
    "flow": {"Nm3/h": (2e5, 0, -500), "m3/h": (3e5, 1e5, 0), "m/s": (15, 3, -0.2)},
}
USUAL = {"mg/Nm3": 100, "ug/Nm3": 1e5, "g/Nm3": 0.1, "mg/m3": 64, "ppm": 50, "%": 0.005}
SIGNALS = {"mode": (2, 0, 1, 3, 7), "fan": (80, 0, 10), "feed": (160, 0, 5, 100), "waste": (0, 3)}
CONDITIONS = {"running": ["fan > 10"], "feeding": ["feed > 5", "o2 < 20"], "stable": ["feed >= 160"]}
STATUSES = ("calibration", "maintenance", "fault", "stopped")


def some(rng, choices, chance):
    return {key: rng.choice(values) for key, values in choices.items() if rng.random() < chance}


def draw_channel(rng, measures, stack):
    """A channel's table, and the levels of its values."""
    if measures in LEVELS:
        unit, levels = rng.choice(list(LEVELS[measures].items()))
    else:
        unit = rng.choice(list(USUAL)[: 6 if measures in (*MOLAR_MASS, "NO") else 4] + ["mg/Nm3"] * 2)
        levels = [USUAL[unit] * times for times in (1, 0, -0.025, -0.03, 0.5, 1.2, 2, 2.2, 5)]
    table = {"measures": measures, "unit": unit}
    table |= some(rng, {"every_minutes": (2, 5, 7, 60), "range": ([0, 2 * levels[0]],)}, 0.3)
    if rng.random() < 0.2:
        table["frozen_minutes"] = table.get("every_minutes", 1) + rng.choice((1, 9, 100))
    if measures not in ("H2O", "temperature", "pressure"):
        table["basis"] = rng.choice(("dry", "dry", "wet"))
    if measures in ("O2", "H2O", "temperature", "pressure"):
        table |= some(rng, {"substitute": (levels[0] * 0.9,)}, 0.5)
    elif "o2_reference" in stack:
        table |= some(rng, {"o2_corrected": (True,)}, 0.3)
    if measures == "pressure":
        table |= some(rng, {"gauge": (True,)}, 0.4)
    return table, levels


def draw_state(rng):
    derived = {key: each for key, each in CONDITIONS.items() if key == "running" or rng.random() < 0.8}
    derived |= some(rng, {"settle_minutes": (0, 1, 45, 600), "startup_max_hours": (0, 0.51, 3)}, 0.7)
    codes = {"channel": "mode", "codes": {"0": "off", "1": "startup", "2": "normal", "3": "shutdown"}}
    source = rng.choice((codes, {"status_of": rng.choice(("o2", "fan"))}, derived, derived))
    return source | some(rng, {"waste": (["waste > 0"], ["waste > 0", "fan >= 10"])}, 0.6)


def draw_limits(rng, pollutant, preset, first_day):
    keys = {"confidence_percent": (0, 12), "decimals": (0, 1), "monthly": (80, 150), "annual": (80, 150)}
    if preset == "ied-incineration":
        keys |= {"short_a": (150, 200, 2000), "ten_minute" if pollutant == "CO" else "short_b": (100, 600)}
    starts = [{}, *({"from": first_day + timedelta(days)} for days in (-400, 1, 2, 9))]
    return [
        {"pollutant": pollutant, "value": rng.choice((50, 100, 125, 400)), **start, **some(rng, keys, 0.6)}
        for start in rng.sample(starts, rng.choice((0, 1, 2, 2, 3)))
    ]


def draw_readings(rng, minutes, every_minutes, levels, jitter):
    """Stretches of one level, of one status or of nothing."""
    readings, minute, trouble = {}, minutes.start + rng.choice((0, 0, 13)), rng.choice((0, 0.1, 0.4))
    while minute < minutes.stop:
        level = rng.choice(levels) if rng.random() < 0.4 else levels[0]
        status = rng.choice((*STATUSES, "null", "gap")) if rng.random() < trouble else "ok"
        spread = rng.choice((0, jitter))
        end = min(minutes.stop, minute + rng.choice((1, 3, 10, 15, 20, 45, 120, 400)))
        while minute < end:
            value = level * (1 + rng.uniform(-spread, spread))
            if status != "gap":
                readings[minute] = (None, "ok") if status == "null" else (value, status)
            minute += every_minutes if rng.random() < 0.95 else rng.randint(1, every_minutes + 1)
    return readings


def draw(rng):
    """(stack, zone, readings, declared periods), as the reference takes them."""
    zone, first_day = rng.choice(BEGINNINGS)
    start = int(datetime(*first_day.timetuple()[:3], tzinfo=zone).timestamp()) // 60
    start += rng.choice((0, rng.randrange(1440)))
    minutes = range(start, start + rng.choice((50, 1440, 2880, rng.randrange(1440, 4000))))
    stack = {"rules": rng.choice((*PRESETS, "ied-incineration")), "area_m2": 7.5, "ambient_kpa": 91.2}
    stack |= {"overrides": some(rng, OVERRIDES, 0.25), **some(rng, {"o2_reference": (0, 6, 10, 11)}, 0.7)}
    stack |= some(rng, {"state": (draw_state(rng),)}, 0.8)
    pollutants = [rng.choice(("CO", "CO", "NO", "NOx")), rng.choice(("dust", "SO2", "HCl", "Hg", "CO2"))]
    channels, readings = {}, {}
    for measures in (*pollutants, *list(LEVELS)[: rng.choice((4, 5, 5, 5))]):
        name = measures.lower()
        channels[name], levels = draw_channel(rng, measures, stack)
        readings[name] = draw_readings(rng, minutes, channels[name].get("every_minutes", 1), levels, 0.2)
    for name, levels in SIGNALS.items():
        channels[name] = {"unit": "", **some(rng, {"every_minutes": (3, 10), "frozen_minutes": (300,)}, 0.2)}
        readings[name] = draw_readings(rng, minutes, channels[name].get("every_minutes", 1), levels, 0)
    stack["channels"] = channels
    stack["limits"] = [
        limit
        for each in pollutants
        for limit in draw_limits(rng, {"NO": "NOx"}.get(each, each), stack["rules"], first_day)
    ]
    stack["calibrations"] = [
        {
            "channel": rng.choice(list(channels)),
            "from": datetime.fromtimestamp(minute * 60, zone),
            "intercept": rng.choice((0, 0.001, -0.8)),
            "slope": rng.choice((0.9, 1.04)),
        }
        for minute in rng.sample(range(minutes.start - 500, minutes.stop), rng.randrange(6))
    ]
    declared = [
        (
            first,
            first + rng.choice((7, 100, 900)),
            rng.choice(("off", "startup", "normal", "shutdown", "trial")),
        )
        for first in rng.sample(range(minutes.start - 999, minutes.stop + 999), rng.choice((0, 0, 3)))
    ]
    return stack, zone, readings, declared
