"""Small plants and readings for tests."""

import csv
from datetime import datetime

import numpy as np

from cems.readings import STATUS_CODES, Series, Status, batch_of
from cems.service.plants import apply_plant
from cems.service.recording import importing
from cems.service.sites import StackRef
from cems.times import to_minute, zone_named
from tests.support import WORKED_DAY

KILN = StackRef("works", "kiln")
MADRID = zone_named("Europe/Madrid")


def minute(text, zone=MADRID):
    return to_minute(datetime.fromisoformat(text), zone)


def steady(start, minutes, value, status=Status.OK):
    """A reading a minute from `start`, a minute or a time in Madrid. `value` is one for all, or one each."""
    first = minute(start) if isinstance(start, str) else start
    return Series.of(
        first + np.arange(minutes), np.broadcast_to(np.array(value, dtype=float), minutes), status
    )


def import_batch(store, batch, ref=KILN):
    with importing(store, ref, "operator") as intake:
        intake.add(batch)
    return intake.recorded


def worked_day_toml():
    return (WORKED_DAY / "plant.toml").read_text()


def worked_day_batch():
    with (WORKED_DAY / "readings.csv").open() as file:
        return batch_of(
            (
                channel,
                minute(row["time"]),
                float(row[channel] or "nan"),
                STATUS_CODES[row.get(f"{channel}_status", "ok")],
            )
            for row in csv.DictReader(file)
            for channel in ("nox", "o2", "flow", "mode")
        )


def load_worked_day(store):
    """The stack works/kiln on 2025-06-10, whose arithmetic is in its plant file."""
    apply_plant(store, worked_day_toml(), "operator")
    import_batch(store, worked_day_batch())
