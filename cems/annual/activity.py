"""What a works enters by month or year: production, operating hours, and releases that no stack measures."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, tzinfo
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, ConfigDict, Field

from cems.models import Input
from cems.plant.prtr import MethodCode, Product, SubstanceName
from cems.times import FIRST_YEAR, LAST_YEAR, Interval, month_interval, year_interval

Class = Literal["M", "C", "E"]


def _period(written: Any) -> str:
    text = str(written).strip()
    if month_first := re.fullmatch(r"(\d{1,2})[-/.](\d{4})", text, re.ASCII):
        text = f"{month_first[2]}-{month_first[1]}"
    # A spreadsheet turns 2025-03 into the first of March.
    parts = re.fullmatch(r"(\d{4})(?:[-/](\d{1,2})(?:-01(?:[T ]00:00(?::00)?)?)?)?", text, re.ASCII)
    if not parts or not FIRST_YEAR <= int(parts[1]) <= LAST_YEAR or not 1 <= int(parts[2] or 1) <= 12:
        raise ValueError(f"{text[:40]!r} is not a year or a month; write it as 2025 or 2025-03")
    return f"{parts[1]}-{int(parts[2]):02}" if parts[2] else parts[1]


Period = Annotated[str, BeforeValidator(_period), Field(description="A year or a month: 2025 or 2025-03.")]


def period_interval(period: str, zone: tzinfo) -> Interval:
    year, _, month = period.partition("-")
    return month_interval(date(int(year), int(month), 1), zone) if month else year_interval(int(year), zone)


class Production(Input):
    """Tonnes made in a month or a year."""

    stack: str | None = None
    """The stack of the kiln or mill. Left out, cement is that of the whole works."""
    product: Product
    period: Period
    tonnes: float = Field(ge=0, le=1e9)


class Hours(Input):
    """The operating hours of a stack that has no analysers."""

    stack: str
    period: Period
    hours: float = Field(ge=0)


class Release(Input):
    """A year's release that was worked out elsewhere."""

    model_config = ConfigDict(serialize_by_alias=True)

    kind: Literal["diffuse", "accidental", "estimate"]
    """The first two are added to the stacks' loads. An estimate is a stack's last resort."""
    year: int = Field(ge=FIRST_YEAR, le=LAST_YEAR)
    pollutant: SubstanceName
    name: str = Field(min_length=1, max_length=100)
    """What it is, such as "quarry roads". It tells a year's releases of one substance apart."""
    stack: str | None = None
    """Required for an estimate."""
    kg: float = Field(ge=0, le=1e12)
    determination: Class = Field("E", alias="class")
    """Measured, calculated or estimated."""
    method: MethodCode | None = None
    """For class M or C; by default OTH."""
    details: str | None = Field(None, max_length=500)
    """How it was worked out."""


class Total(NamedTuple):
    """A year's amount."""

    amount: float
    missing_months: tuple[int, ...] = ()
    sum_of_months: float | None = None
    """Where a figure for the year was entered and the months contradict it by over 0.1 %."""


def year_total(amounts: Mapping[str, float], year: int, months_over: int = 12) -> Total | None:
    """The figure entered for the year, else the sum of its months; never both. None with neither.

    `amounts` is by period. Of the months, only the first `months_over` can be missing.
    """
    months = {month: amounts[key] for month in range(1, 13) if (key := f"{year}-{month:02}") in amounts}
    added = sum(months.values())
    if (whole := amounts.get(str(year))) is not None:
        differs = added - whole > whole * 1e-3 or (len(months) == 12 and whole - added > whole * 1e-3)
        return Total(whole, sum_of_months=added if differs else None)
    if not months:
        return None
    return Total(added, tuple(month for month in range(1, months_over + 1) if month not in months))


def production_totals(
    entries: Iterable[Production], year: int, months_over: int = 12
) -> dict[tuple[Product, str | None], Total]:
    """By product and stack. The stack None is the works: its own entry, else its stacks' sum."""
    amounts: dict[tuple[Product, str | None], dict[str, float]] = {}
    for each in entries:
        amounts.setdefault((each.product, each.stack), {})[each.period] = each.tonnes
    totals = {key: total for key, given in amounts.items() if (total := year_total(given, year, months_over))}
    for product in {product for product, _ in totals}:
        parts = [total for (made, _), total in totals.items() if made == product]
        missing = tuple(sorted({month for each in parts for month in each.missing_months}))
        totals.setdefault((product, None), Total(sum(each.amount for each in parts), missing))
    return totals
