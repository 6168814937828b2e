"""A works with round figures for all of 2025 (8,760 hours).

The kiln emits 200,000 Nm3/h at 15.5 % O2, which is 100,000 Nm3/h at its reference of 10 %. It has 80 kg/h of
NOx and 2 kg/h of dust (20 mg/Nm3 standardised). The cooler has 8 mg/Nm3 of dust and no flow meter.
"""

import numpy as np

from cems.annual.activity import Hours, Production
from cems.annual.samples import Sample
from cems.readings import Series
from cems.service.annual.activity import HOURS, PRODUCTION
from cems.service.annual.samples import SAMPLES
from cems.service.plants import apply_plant
from cems.service.sites import StackRef
from tests.support.works import import_batch, minute

PLANT = """
[plant]
id = "valle"
name = "=Valle & <works>"
timezone = "Europe/Madrid"

[prtr]
country = "ES"
local_id = "0001.FACILITY"
namespace = "ES.CAED"

[stacks.kiln]
name = "Horno 1"
rules = "oficemen"
o2_reference = 10
channels.nox = { measures = "NOx", unit = "mg/Nm3", basis = "dry", every_minutes = 60 }
channels.dust = { measures = "dust", unit = "mg/Nm3", basis = "dry", every_minutes = 60 }
channels.co2 = { measures = "CO2", unit = "g/Nm3", basis = "dry", every_minutes = 60 }
channels.o2 = { measures = "O2", unit = "%", basis = "dry", every_minutes = 60 }
channels.flow = { measures = "flow", unit = "Nm3/h", basis = "dry", every_minutes = 60 }
reporting.limits = [{ pollutant = "Cd + Tl", value = 0.05 }]

[stacks.cooler]
rules = "oficemen"
channels.dust = { measures = "dust", unit = "mg/Nm3", basis = "dry", every_minutes = 60 }

[stacks.mill]
rules = "oficemen"

[virtual_stacks.all]
stacks = ["kiln", "cooler", "mill"]
limits = [{ pollutant = "dust", value = 12.5 }]
"""


def hourly(values, hours=8760):
    stamps = minute("2025-01-01T00:00") + 60 * np.arange(hours)
    return Series.of(stamps, np.broadcast_to(np.array(values, dtype=float), hours))


def record_kiln(store, hours=8760, **changed):
    values = {"nox": 400, "dust": 10, "co2": 300, "o2": 15.5, "flow": 200_000} | changed
    import_batch(
        store, {name: hourly(each, hours) for name, each in values.items()}, StackRef("valle", "kiln")
    )


def enter_the_rest(store):
    import_batch(store, {"dust": hourly(8)}, StackRef("valle", "cooler"))
    samples = [
        Sample(stack="cooler", start="2025-04-01", flow=90_000),
        Sample(stack="cooler", start="2025-10-01", flow=110_000),
        Sample(stack="mill", start="2025-05-06", pollutant="dust", result=5.0, unit="mg/Nm3", flow=50_000),
        Sample(
            stack="kiln", start="2025-03-18", pollutant="Hg", result=20.0, unit="ug/Nm3", o2_corrected=True
        ),
    ]
    SAMPLES.enter(store, "operator", "valle", samples)
    HOURS.enter(store, "operator", "valle", [Hours(stack="mill", period="2025", hours=4380)])
    clinker = Production(stack="kiln", product="clinker", period="2025", tonnes=500_000)
    PRODUCTION.enter(store, "operator", "valle", [clinker])


def load_works(store):
    apply_plant(store, PLANT, "operator")
    record_kiln(store)
    enter_the_rest(store)
