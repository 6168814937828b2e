"""The line fit, the quantiles and the outlier test that the procedures share."""

import math
from typing import NamedTuple

import numpy as np

from cems.numbers import TOLERANCE
from cems.readings import Floats


class Line(NamedTuple):
    """y = intercept + slope × x."""

    intercept: float
    slope: float

    def at(self, x: Floats) -> Floats:
        return self.intercept + self.slope * x


def is_flat(values: Floats) -> bool:
    """All values are the same, but for the noise of arithmetic."""
    return bool(np.ptp(values) <= TOLERANCE * max(np.abs(values).max(), TOLERANCE))


def least_squares(x: Floats, y: Floats) -> Line:
    """Ordinary least squares of y on x, which must not be flat."""
    centred = x - x.mean()
    slope = float(centred @ (y - y.mean()) / (centred @ centred))
    return Line(float(y.mean() - slope * x.mean()), slope)


def r_squared(x: Floats, y: Floats) -> float | None:
    """The square of Pearson's correlation; None if either is flat."""
    return None if is_flat(x) or is_flat(y) else float(np.corrcoef(x, y)[0, 1] ** 2)


def kv(pairs: int) -> float:
    """√(median of χ² with N − 1 degrees of freedom / (N − 1))."""
    from scipy.special import chdtri  # slow to import, and most commands never need it

    return math.sqrt(chdtri(pairs - 1, 0.5) / (pairs - 1))


def student_t(probability: float, freedom: int) -> float:
    """The one-sided quantile of Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, probability))


def grubbs_critical(count: int, significance: float) -> float:
    """Two-sided: (N − 1) / √N × √(t² / (N − 2 + t²)), with t at significance / 2N and N − 2 degrees."""
    t = student_t(1 - significance / (2 * count), count - 2)
    return (count - 1) / math.sqrt(count) * math.sqrt(t * t / (count - 2 + t * t))


def grubbs_outliers(values: Floats, significance: float, noise: float) -> list[int]:
    """The places of the values whose |value − mean| / s is over the critical value, worst first.

    The test is repeated without each one found, while more than half of the values, and at least
    four, are left. A deviation within `noise` is never an outlier.
    """
    left = np.arange(len(values))
    found: list[int] = []
    while len(left) >= 3 and (not found or len(left) > max(4, len(values) // 2 + 1)):
        deviations = np.abs(values[left] - values[left].mean())
        worst = int(deviations.argmax())
        allowed = grubbs_critical(len(left), significance) * values[left].std(ddof=1)
        if deviations[worst] <= max(allowed, noise):
            break
        found.append(int(left[worst]))
        left = np.delete(left, worst)
    return found
