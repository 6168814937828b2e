"""A small cement works for the emissions trading tests."""

from datetime import date

import numpy as np

from cems.annual.ets.calculation import Books, calculate
from cems.annual.ets.hours import hours_of
from cems.annual.ets.inputs import Analysis, Delivery, Stock
from cems.annual.ets.report import report_of
from cems.annual.ets.year import StackRecord, TradingYear
from cems.core.minutes import Minutes
from cems.core.setup import Setup
from cems.core.state import Carry
from cems.plant.ets import measured_gases
from cems.plant.model import parse_plant
from cems.readings import Grid, Series, Status, Track
from cems.times import Interval, to_minute, whole_days, year_interval

HEAD = """
[plant]
id = "works"
timezone = "Europe/Madrid"
[stacks.kiln]
rules = "oficemen"
[stacks.kiln.channels]
feed = { unit = "t/h" }
"""
MEASURED = """
co2 = { measures = "CO2", unit = "g/Nm3", basis = "dry" }
flow = { measures = "flow", unit = "Nm3/h", basis = "dry" }
"""
LATER = to_minute(date(2030, 1, 1))


def plant_with(text):
    return parse_plant(HEAD + text)


def delivery(amount, day="2025-03-10", **more):
    return Delivery(**{"stream": "s", "date": day, "reference": f"{amount}", "amount": amount} | more)


def stock(amount, day, **more):
    return Stock(**{"stream": "s", "date": day, "amount": amount} | more)


def analysis(day="2025-03-10", **more):
    return Analysis(**{"stream": "s", "date": day, "reference": str(more)[:200], "basis": "wet"} | more)


def stream(keys, *rows, year=2025, production=(), months_passed=12, more=""):
    """The year of the stream `s`, whose table is `keys`."""
    plant = plant_with(f'[ets.streams.s]\nstacks = ["kiln"]\n{keys}\n{more}')
    return calculate(plant.ets, year, books(rows, production), months_passed)["s"]


def books(rows, production=()):
    return Books(
        *([r for r in rows if isinstance(r, kind)] for kind in (Delivery, Stock, Analysis)), production
    )


def hourly(*values):
    """Sixty minutes of each value."""
    return np.repeat(np.array(values, float), 60)


def year_of(
    plant, rows=(), *, year=2025, start=None, now=LATER, production=(), flows=(), notes=(), **readings
):
    """A year in which each stack has the same `readings`, a minute each from `start`; NaN is a fault."""
    first = to_minute(start or date(year, 1, 1), plant.zone)
    span = Interval(first, first + max(map(len, readings.values()), default=0))
    days = whole_days(span, plant.zone) if readings else year_interval(year, plant.zone)
    tracks = {channel: Track.empty(days.minutes) for channel in readings}
    for channel, values in readings.items():
        statuses = np.where(np.isnan(values), Status.FAULT, Status.OK)
        tracks[channel].put(Series.of(first + np.arange(len(values)), values, statuses), days.start)
    records = {}
    for name, stack in plant.stacks.items():
        if measured_gases(plant, name):
            line = plant.ets.of_stack(name).flow_balance
            minutes = Minutes(Setup(stack, plant.zone, span), Grid(days, tracks), days, Carry())
            records[name] = StackRecord(hours_of(minutes, line and line.channel), span)
    return TradingYear(plant, year, now, records, books(rows, production), flows, notes)


def report(text, rows=(), **more):
    return report_of(year_of(plant_with(text), rows, **more))


def said(report, level=None):
    return "\n".join(each.message for each in report.findings if level in (None, each.level))
