"""Laboratory samples on record, and their verdicts."""

from typing import Any

from cems.annual.sample_limits import SampleVerdict, verdicts
from cems.annual.sample_loads import Standardised, standardised
from cems.annual.sample_rows import ALIASES, SampleRow, check_capitals
from cems.annual.samples import Sample, settled
from cems.plant.model import Plant
from cems.service.annual.ledger import Entered, Ledger, OnRecord, Read, checking, stack_named
from cems.service.shelf import Shelf
from cems.service.sites import load_plant
from cems.store.database import Store, Transaction
from cems.times import parse_minute


class SampleEntry(OnRecord, Sample):
    """A sample, as on record."""


def _sample(plant: Plant, sample: Sample) -> Sample:
    stack_id = stack_named(plant, sample.stack)
    return settled(
        sample.model_copy(update={"stack": stack_id}), plant.stacks[stack_id].o2_reference, plant.zone
    )


SAMPLES: Ledger[Sample] = Ledger(
    Shelf("sample", Sample),
    SampleEntry,
    ("stack", "pollutant", "start", "run"),
    _sample,
    lambda plant, sample: parse_minute(sample.start, plant.zone),
    lambda sample: [sample.day.year],
)


def import_samples(
    store: Store,
    author: str,
    plant_id: str,
    read: Read,
    defaults: dict[str, Any],
    **detail: Any,
) -> Entered:
    """`defaults` has the fields that the file leaves out."""
    with store.read() as tx:
        plant = load_plant(tx, plant_id)
    given = {"stack": ""} | {name: value for name, value in defaults.items() if value is not None}
    samples: list[Sample] = []

    def take(row: SampleRow) -> None:
        samples.extend(SAMPLES.checked(plant, each) for each in row.samples(given))

    ignored: list[str] = []
    rows = read(checking(SampleRow, take), ALIASES, ignored)
    check_capitals(rows)
    entered = SAMPLES.enter(store, author, plant_id, samples, **detail)
    ignored += (name for row in rows for name in row.ignored_columns)
    entered.ignored_columns = list(dict.fromkeys(ignored))
    return entered


def samples_of(tx: Transaction, plant: Plant, year: int, stack_id: str) -> list[Standardised]:
    found = sorted(SAMPLES.of_year(tx, plant, year, stack_id), key=lambda each: (each.start, each.run or ""))
    return standardised(found, plant.stack(stack_id).o2_reference)


def sample_verdicts(
    tx: Transaction, plant_id: str, year: int, stack: str | None = None
) -> list[SampleVerdict]:
    plant = load_plant(tx, plant_id)
    return [
        verdict
        for stack_id in (plant.stacks if stack is None else [stack])
        for verdict in verdicts(samples_of(tx, plant, year, stack_id), plant.stack(stack_id).reporting.limits)
    ]
