"""The script that a plant's engineer would write: corrected half-hours, days and loads of a CSV file."""

import sys

import pandas as pd

TO_MG = {"nox": 2.0538, "so2": 2.86, "co": 1.2505, "hcl": 1, "toc": 1, "nh3": 1, "dust": 1, "co2": 19647.2}
LESS = {"nox": 100, "so2": 10, "co": 0, "hcl": 4, "toc": 3, "nh3": 20, "dust": 9, "co2": 0}

minutes = pd.read_csv(sys.argv[1], index_col="time", parse_dates=True).tz_convert("Europe/Madrid")
minutes = minutes[minutes.fan > 10]
k = (minutes.temperature + 273.15) / 273.15 * 101.325 / minutes.pressure
w = 100 / (100 - minutes.h2o.fillna(12))
dry = (minutes[list(TO_MG)] * pd.Series(TO_MG)).mul(w, axis=0)
dry["dust"] *= k
periods = dry.mul(11 / (21 - minutes.o2.where(minutes.o2 < 20)), axis=0).resample("30min")
half_hours = periods.mean().where(periods.count() >= 15) - pd.Series(LESS)
print(half_hours.resample("D").mean().to_csv())
print(dry.mul(minutes.flow / k / w, axis=0).sum() / 60e6)
