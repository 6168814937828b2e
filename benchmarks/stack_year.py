"""The input of every benchmark: the simulated kiln, 16 channels of which 8 are pollutants, two decimals."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from cems.core.evaluate import slices
from cems.plant.model import parse_plant
from cems.readings import Batch, Series, Status
from cems.service.evaluation import refresh
from cems.service.plants import apply_plant
from cems.service.recording import importing
from cems.service.sites import StackRef
from cems.store.database import Store
from cems.times import Interval, year_interval
from ingest.simulator.works import Works, works_toml

KILN = StackRef("demo", "kiln")
_WHOLE = re.sub(r"(?m)^source = .*\n", "", works_toml())
PLANT_TABLE = _WHOLE[: _WHOLE.index("[sources.dcs]")]
KILN_TABLES = _WHOLE[_WHOLE.index("[stacks.kiln]") : _WHOLE.index("[stacks.mill]")]
TOML = PLANT_TABLE + KILN_TABLES
PLANT = parse_plant(TOML)
STACK = PLANT.stacks["kiln"]


def years(count: int) -> Interval:
    return year_interval(2026 - count, PLANT.zone).hull(year_interval(2025, PLANT.zone))


def batches(interval: Interval) -> Iterator[Batch]:
    works, chance = Works(*interval), np.random.default_rng(1)
    for days in slices(interval, PLANT.zone, days=366):
        batch = works.readings(days.clip(interval))["kiln"]
        flow = batch["flow"]
        cents = chance.integers(0, 100, len(flow)) / 100
        yield batch | {"flow": Series(flow.minutes, np.round(flow.values + cents, 2), flow.statuses)}


def frame_of(batch: Batch) -> pl.DataFrame:
    """Wide, with a null where a reading is not `ok`: the peers know no statuses."""
    columns = {
        name: np.where(each.statuses == Status.OK, each.values, np.nan) for name, each in batch.items()
    }
    return pl.DataFrame({"minute": batch["nox"].minutes, **columns}, nan_to_null=True)


def write_csv(path: Path, interval: Interval) -> None:
    with path.open("wb") as file:
        for place, batch in enumerate(batches(interval)):
            time = pl.from_epoch(pl.col("minute") * 60).alias("time")
            frame = frame_of(batch).select(time, pl.exclude("minute"))
            frame.write_csv(
                file, include_header=not place, datetime_format="%Y-%m-%dT%H:%M:%SZ", float_precision=2
            )


def fill(store: Store, interval: Interval) -> int:
    """Store and evaluate the readings, and give their number."""
    apply_plant(store, TOML, "benchmark")
    with importing(store, KILN, "benchmark") as intake:
        for batch in batches(interval):
            intake.add(batch)
    refresh(store, KILN)
    return intake.recorded.stored
