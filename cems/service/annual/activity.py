"""Production, operating hours and entered releases."""

from cems import clock
from cems.annual.activity import (
    Hours,
    Production,
    Release,
    Total,
    period_interval,
    production_totals,
    year_total,
)
from cems.errors import Refused
from cems.plant.model import Plant
from cems.plant.prtr import Product
from cems.service.annual.ledger import Ledger, OnRecord, stack_named
from cems.service.shelf import Shelf
from cems.store.database import Transaction
from cems.times import local_day, year_interval

_BY_PERIOD = {
    **dict.fromkeys(("month", "year", "mes", "año", "periodo"), "period"),
    **dict.fromkeys(("kiln", "horno", "foco"), "stack"),
}


class ProductionEntry(OnRecord, Production):
    """Tonnes made in a month or a year, as on record."""


class HoursEntry(OnRecord, Hours):
    """Operating hours, as on record."""


class ReleaseEntry(OnRecord, Release):
    """An entered release, as on record."""


def _production(plant: Plant, item: Production) -> Production:
    if item.product == "cement" and item.stack is None:
        return item
    return item.model_copy(update={"stack": stack_named(plant, item.stack)})


def _hours(plant: Plant, item: Hours) -> Hours:
    most = period_interval(item.period, plant.zone).minutes / 60
    # Books that ignore the clock change give a whole March 744 hours.
    if item.hours > most + ("-" in item.period):
        raise Refused(f"hours: {item.period} has only {most:g} hours, not {item.hours:g}")
    return item.model_copy(update={"stack": stack_named(plant, item.stack)})


def _release(plant: Plant, item: Release) -> Release:
    if item.kind == "diffuse" and item.stack is not None:
        raise Refused("stack: a diffuse release leaves by no stack; remove it, or enter an estimate")
    if item.kind == "estimate":
        # A stack has one estimate of a substance: another name must replace it, not compete with it.
        details = item.details or (None if item.name == "estimate" else item.name)
        return item.model_copy(
            update={"stack": stack_named(plant, item.stack), "name": "estimate", "details": details}
        )
    return item.model_copy(
        update={"stack": item.stack and stack_named(plant, item.stack), "name": item.name.strip()}
    )


def _period_start(plant: Plant, item: Production | Hours) -> int:
    return period_interval(item.period, plant.zone).start


def _period_year(item: Production | Hours) -> list[int]:
    return [int(item.period[:4])]


PRODUCTION: Ledger[Production] = Ledger(
    Shelf("production", Production),
    ProductionEntry,
    ("stack", "product", "period"),
    _production,
    _period_start,
    _period_year,
    _BY_PERIOD | {"producto": "product", "toneladas": "tonnes"},
)
HOURS: Ledger[Hours] = Ledger(
    Shelf("operating_hours", Hours),
    HoursEntry,
    ("stack", "period"),
    _hours,
    _period_start,
    _period_year,
    _BY_PERIOD | {"horas": "hours"},
)
RELEASES: Ledger[Release] = Ledger(
    Shelf("release", Release),
    ReleaseEntry,
    ("kind", "year", "pollutant", "stack", "name"),
    _release,
    lambda plant, item: year_interval(item.year, plant.zone).start,
    lambda item: [item.year],
    {"substance": "pollutant", "contaminante": "pollutant", "año": "year", "nombre": "name", "foco": "stack"},
)


def months_over(plant: Plant, year: int) -> int:
    today = local_day(clock.now_minute(), plant.zone)
    return min(12, max(0, (today.year - year) * 12 + today.month - 1))


def production_of(tx: Transaction, plant: Plant, year: int) -> dict[tuple[Product, str | None], Total]:
    """By product and stack; the stack None is the whole works."""
    return production_totals(PRODUCTION.of_year(tx, plant, year), year, months_over(plant, year))


def hours_of(tx: Transaction, plant: Plant, year: int, stack: str) -> Total | None:
    entered = {each.period: each.hours for each in HOURS.of_year(tx, plant, year, stack)}
    return year_total(entered, year, months_over(plant, year))
