"""A works that uses every kind of stream, in a store."""

from datetime import date

import numpy as np

from cems.annual.activity import Production
from cems.annual.ets.inputs import BalanceFlow, Delivery, Note, Stock
from cems.readings import Status
from cems.service.annual.activity import PRODUCTION
from cems.service.ets.inputs import ANALYSES, DELIVERIES, FLOWS, NOTES, STOCKS
from cems.service.plants import apply_plant
from tests.ets import coke
from tests.ets.works import HEAD, MEASURED, analysis, delivery, hourly, stock
from tests.support.works import import_batch, steady

PLAN = f"""{HEAD}{MEASURED}
co = {{ measures = "CO", unit = "mg/Nm3", basis = "dry" }}
n2o = {{ measures = "N2O", unit = "mg/Nm3", basis = "dry" }}

[ets]
approach = "measurement"
operator = "=1+1"
reference_tonnes = 60_000
plans = [
    {{ reference = "MP", version = "1", from = 2021-01-01 }},
    {{ reference = "MP", version = "2", from = 2024-05-01 }},
]
stacks.kiln.flow_balance = {{ channel = "feed", intercept = 20_000, slope = 800 }}

[ets.streams.s]
name = "Petroleum coke"
kind = "fuel"
fuel = "petroleum_coke"
stacks = ["kiln"]
basis = "dry"
ncv = 32.5

[ets.streams.tyres]
kind = "fuel"
fuel = "waste_tyres"
stacks = ["kiln"]
ncv = 31.39
biomass_fraction = 0.2472
sustainable_fraction = 0.9
uncertainty_percent = 1
stock_uncertainty_percent = 5
surveys = "correlated"

[ets.streams.sawdust]
kind = "fuel"
stacks = ["kiln"]
amount = "metered"
emission_factor = 75
factor_type = "preliminary"
clean_emission_factor = 96
sustainable_fraction = 1

[ets.streams.dust]
kind = "kiln_dust"
stacks = ["kiln"]
amount = "clinker"
per_tonne_clinker = 0.02
calcination = 0.6

[ets.streams.clinker]
kind = "clinker"
stacks = ["kiln"]
uncertainty_percent = 2

[ets.streams.meal]
kind = "non_carbonate_carbon"
stacks = ["kiln"]
amount = "clinker"
per_tonne_clinker = 1.55
carbon = 0.002

[ets.streams.white]
kind = "clinker"
stacks = []
amount = "cement_balance"
uncertainty_percent = 1
stock_uncertainty_percent = 3

[ets.streams.lime]
kind = "carbonates"
stacks = []
amount = "metered"
class = "de_minimis"
feco3 = 0
"""


def fill(store):
    """Books for all of 2025, and 30 hours of readings in which each parameter has a gap."""
    apply_plant(store, PLAN, "operator")
    generator = np.random.default_rng(7)
    usual = {"co2": 420, "co": 900, "n2o": 300, "flow": 100_000, "feed": 100}
    lost = {"co2": [3, 4], "co": [5], "n2o": [6], "flow": [4, 10, 20], "feed": []}
    batch = {}
    for channel, mean in usual.items():
        statuses = np.full(30, Status.OK)
        statuses[lost[channel]] = Status.CALIBRATION
        values = hourly(*generator.normal(mean, mean / 20, 30).round(2))
        batch[channel] = steady("2025-03-10T00:00", 30 * 60, values, np.repeat(statuses, 60))
    import_batch(store, batch)
    made = [
        Production(stack="kiln", product="clinker", period=f"2025-{m}", tonnes=70 + m) for m in range(1, 13)
    ]
    deliveries = [
        *(Delivery(**row) for row in coke.DELIVERIES),
        delivery(60, stream="tyres", estimated="The weighbridge was down"),
        delivery(20, stream="sawdust", batch="a"),
        delivery(30, stream="sawdust", batch="b"),
        delivery(100, stream="white", direction="sent", clinker_ratio=0.8),
        delivery(10, stream="white", clinker_ratio=1),
        delivery(40, stream="lime", direction="consumed"),
    ]
    stocks = [
        *(Stock(**row) for row in coke.STOCKS),
        stock(5, "2025-01-01", stream="tyres"),
        stock(15, "2025-12-31", stream="tyres"),
        stock(5, "2025-01-01", stream="white", clinker_ratio=0.8),
        stock(9, "2025-12-31", stream="white", clinker_ratio=0.8),
    ]
    analyses = [
        analysis(ncv=33, carbon=0.87, basis="dry"),
        analysis(ncv=34, carbon=0.88, basis="dry"),
        analysis(stream="sawdust", batch="a", ncv=14, clean_fraction=0.4, clean_ncv=12),
        analysis(stream="sawdust", batch="b", ncv=15, clean_fraction=0.3, clean_ncv=13),
        analysis("2025-01-01", until="2025-06-30", stream="clinker", cao=0.65, mgo=0.015),
        analysis("2025-07-01", until="2025-12-31", stream="clinker", cao=0.66, mgo=0.02),
        analysis(stream="lime", caco3=0.9, mgco3=0.05),
    ]
    flow = BalanceFlow(
        stack="kiln", start="2025-03-10T10:00", end="2025-03-10T11:00", flow_nm3_h=95_000, method="heat"
    )
    note = Note(reference="burner", kind="change", date=date(2025, 4, 1), text="=HYPERLINK(A1)")
    for ledger, rows in (
        (PRODUCTION, made),
        (DELIVERIES, deliveries),
        (STOCKS, stocks),
        (ANALYSES, analyses),
        (FLOWS, [flow]),
        (NOTES, [note]),
    ):
        ledger.enter(store, "operator", "works", rows)
