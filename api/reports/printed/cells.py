"""A report's figures, each with the decimals that it needs."""

from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from cems.numbers import above, round_half_up, round_significant

Tone = Literal["plain", "good", "warn", "bad", "quiet", "strong", "code"]
"""It only stresses what the words already say."""

BOLD_TONES = ("bad", "warn", "strong")
_MOST_DECIMALS = 15


class Cell(NamedTuple):
    """A number stays unrounded here; `decimals` says how it is shown. None is a gap."""

    value: str | float | date | None
    decimals: int = 0
    tone: Tone = "plain"
    code: str = ""
    """Letters after a number, which the table's note explains."""
    share: bool = False
    """From 0 to 1, and shown in %."""


Value = Cell | str | int | date | None


def decimals_for(value: float) -> int:
    """For three significant digits, but one decimal up to 1,000 and none from there on."""
    size = abs(round_significant(value, 3)) if value else 10
    return 0 if size >= 1000 else min(6, max(1, 2 - Decimal(repr(size)).adjusted()))


def figure(value: float | None, decimals: int | None = None, tone: Tone = "plain") -> Cell:
    return Cell(value, decimals_for(value or 0) if decimals is None else decimals, tone)


def exact(value: float | None, digits: int = 12, tone: Tone = "plain") -> Cell:
    """A number that somebody wrote, such as a limit: with the decimals that it has."""
    exponent = Decimal(f"{value or 0:.{digits}g}").normalize().as_tuple().exponent
    return Cell(value, min(_MOST_DECIMALS, max(0, -int(exponent))), tone)


def beside(value: float | None, *marks: float | None, decimals: int | None = None) -> Cell:
    """With enough decimals for what is shown to lie under, on or over each mark, as the value does."""
    cell = figure(value, decimals)
    if value is None:
        return cell

    def sides(number: float) -> list[tuple[bool, bool]]:
        return [(above(number, mark), above(mark, number)) for mark in marks if mark is not None]

    decimals = cell.decimals
    while decimals < _MOST_DECIMALS and sides(round_half_up(value, decimals)) != sides(value):
        decimals += 1
    return cell._replace(decimals=decimals)


def both(value: float, allowed: float) -> tuple[Cell, Cell]:
    """Two computed numbers whose sizes are compared: with like decimals, enough to tell them apart."""
    decimals, size = decimals_for(allowed) + 1, abs(value)
    differ = above(size, allowed) or above(allowed, size)
    while (
        differ
        and decimals < _MOST_DECIMALS
        and round_half_up(size, decimals) == round_half_up(allowed, decimals)
    ):
        decimals += 1
    return Cell(value, decimals), Cell(allowed, decimals)


def percent(share: float | None, *marks: float) -> Cell:
    """It never reads as nothing, as the whole or as one of the marks, unless it is that."""
    cell = beside(share, 0, 1, *marks, decimals=3)
    return cell._replace(decimals=cell.decimals - 2, share=True)


def exact_percent(share: float) -> Cell:
    return Cell(share, max(0, exact(share).decimals - 2), share=True)


def hours(value: float | None, *marks: float) -> Cell:
    cell = beside(value, 0, *marks, decimals=1)
    return cell._replace(tone="quiet") if value == 0 else cell


def count(value: int, tone: Tone = "plain") -> Cell:
    """`tone` is for a count that is not 0."""
    return Cell(value, 0, tone if value else "quiet")


def cell_of(value: Value) -> Cell:
    return value if isinstance(value, Cell) else Cell(value)
