"""The one way to compare with a limit, and the one way to round."""

from decimal import ROUND_HALF_UP, Context, Decimal
from typing import overload

from cems.readings import Floats, Mask

TOLERANCE = 1e-9


@overload
def above(value: float, limit: float) -> bool: ...
@overload
def above(value: Floats, limit: float | Floats) -> Mask: ...
def above(value: float | Floats, limit: float | Floats) -> bool | Mask:
    """value > limit × (1 + 1e-9), so that a value on its limit complies. False if either is NaN."""
    return value > limit * (1 + TOLERANCE)


def round_half_up(value: float, decimals: int = 0) -> float:
    """Round a finite number as a person does; a negative `decimals` rounds to tens, hundreds and so on."""
    # Thirteen digits first, so that a 20.5 which arithmetic left at 20.499999999999996 still goes up.
    exact = Decimal(f"{value:.13g}")
    return float(exact.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP, Context(prec=400))) + 0.0


def round_significant(value: float, digits: int) -> float:
    """Round half up to so many significant digits."""
    return round_half_up(value, digits - 1 - Decimal(f"{value:.13g}").adjusted())


def nullable(value: float) -> float | None:
    """A number on its way out of the arrays, where NaN stands for null."""
    return None if value != value else float(value)
