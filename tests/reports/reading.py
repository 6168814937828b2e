"""Reading reports back, with other people's readers."""

import io

import numpy as np
import openpyxl
from pypdf import PdfReader

from api.reports.printed.files import stack_file
from cems.annual.ets.inputs import Delivery
from cems.service.ets.inputs import DELIVERIES
from cems.service.plants import apply_plant
from cems.service.reports.making import stack_report
from tests.support.works import KILN, import_batch, steady

PLANT = """
[plant]
id = "works"
timezone = "Europe/Madrid"

[stacks.kiln]
rules = "oficemen-waste"
overrides = {{ subtraction = "none"{overrides} }}
channels.nox = {{ measures = "NOx", unit = "mg/Nm3", basis = "dry" }}
limits = [{{ pollutant = "NOx", value = 500{limit} }}]
"""
BOILER = """
[plant]
id = "works"
timezone = "Europe/Madrid"
[stacks.kiln]
rules = "oficemen"
[ets.streams.coke]
kind = "fuel"
fuel = "petroleum_coke"
stacks = ["kiln"]
amount = "metered"
"""


def coke_boiler(store):
    """In 2025, with the regulation's defaults: 12,000 t × 32.5 GJ/t × 97.5 t/TJ = 38,025 t of CO2."""
    apply_plant(store, BOILER, "operator")
    burnt = [
        Delivery(stream="coke", date=f"2025-{month:02}-15", reference="a", amount=1000, direction="consumed")
        for month in range(1, 13)
    ]
    DELIVERIES.enter(store, "operator", "works", burnt)


def plain_kiln(store, values, start="2025-06-10T00:00", minutes=1440, overrides="", limit="", more=""):
    """Its validated NOx is the reading itself, against a limit of 500."""
    apply_plant(store, PLANT.format(overrides=overrides, limit=limit) + more, "operator")
    import_batch(store, {"nox": steady(start, minutes, np.array(values))})


def pages_of(data):
    texts = (page.extract_text() for page in PdfReader(io.BytesIO(data)).pages)
    return [" ".join(text.replace("\u200b", "").split()) for text in texts]


def text_of(data):
    return " ".join(pages_of(data))


def sheets_of(data):
    return openpyxl.load_workbook(io.BytesIO(data))


def cells_of(data):
    return [cell for sheet in sheets_of(data) for row in sheet.iter_rows() for cell in row if cell.value]


def made(store, period, file_format="pdf", language="en", draft=False):
    return stack_file(store, stack_report(store, KILN, period, draft), file_format, language).data
