"""A small plant, and its files read into plain values."""

import io
import math
from datetime import datetime

import pytest
import xlsxwriter

from cems.errors import Refused
from cems.plant.model import parse_plant
from cems.readings import STATUS_NAMES
from cems.times import to_time
from ingest.files.mapping import parse_mapping
from ingest.files.readings import ReadingsFile

PLANT_FILE = """
[plant]
id = "valle"
timezone = "Europe/Madrid"

[stacks.kiln]
rules = "ied-combustion"
state = { channel = "mode", codes = { 0 = "off", 2 = "normal" } }

[stacks.kiln.channels]
nox = { measures = "NOx", unit = "mg/Nm3", basis = "dry" }
o2 = { measures = "O2", unit = "%", basis = "dry" }
flow = { measures = "flow", unit = "Nm3/h", basis = "dry" }
pres = { measures = "pressure", unit = "hPa" }
waste_feed = { unit = "t/h", every_minutes = 60 }
mode = { unit = "" }
"""
PLANT = parse_plant(PLANT_FILE)


def opened(content, mapping=""):
    data = content.encode() if isinstance(content, str) else content
    parsed = parse_mapping(mapping.encode(), "mapping.toml")
    return ReadingsFile(io.BytesIO(data), "day.csv", PLANT.stack("kiln"), PLANT.zone, parsed)


def rows_of(file):
    """(channel, UTC time, value, status), by channel and time; those of one minute in the order given."""
    rows = []
    for batch in file.batches():
        for channel, series in batch.items():
            clean = series.cleaned()
            for minute, value, status in zip(clean.minutes, clean.values, clean.statuses, strict=True):
                value = None if math.isnan(value) else float(value)
                rows.append((channel, f"{to_time(int(minute)):%Y-%m-%d %H:%M}", value, STATUS_NAMES[status]))
    return sorted(rows, key=lambda row: row[:2])


def read(content, mapping=""):
    return rows_of(opened(content, mapping))


def values(content, mapping=""):
    return [row[2] for row in read(content, mapping)]


def times(content, mapping=""):
    return [row[1] for row in read(content, mapping)]


def refusal(content, mapping="", kind=Refused):
    with pytest.raises(kind) as caught:
        read(content, mapping)
    return str(caught.value)


def workbook(sheets, **settings):
    """From rows by sheet name. A cell may be a pair of a value and its number format."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, settings) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    plain = (cell, "yyyy-mm-dd hh:mm" if isinstance(cell, datetime) else "General")
                    value, shown = cell if isinstance(cell, tuple) else plain
                    if value is not None:
                        sheet.write(row, column, value, book.add_format({"num_format": shown}))
    return data.getvalue()
