"""The linearity test, with reference materials at several levels."""

import numpy as np

from cems.errors import Refused
from cems.models import Model
from cems.numbers import above
from cems.plant.quality import LinearitySettings
from cems.quality.statistics import Line, is_flat, least_squares
from cems.readings import Floats


class Level(Model):
    """The readings with one reference material."""

    reference: float
    readings: list[float]
    mean: float
    residual: float
    """The mean reading less the line's value, in the readings' unit."""
    residual_percent: float
    """Of the range's upper end."""
    passed: bool


def linearity(
    references: Floats, readings: Floats, full_scale: float, settings: LinearitySettings
) -> tuple[Line, list[Level]]:
    """One least-squares line of reading on reference; a level passes if its mean residual is under (<) 5 %.

    `full_scale` is the range's upper end less the signal at zero, in the readings' unit. Too few levels
    or readings are refused, and so are flat readings, which lie on a perfect line.
    """
    values, counts = np.unique(references, return_counts=True)
    if len(values) < settings.min_levels or is_flat(values):
        raise Refused(
            f"too few levels: a linearity test needs {settings.min_levels} (zero, 20, 40, 60 and 80 % "
            f"of the range), and there are {len(values)}"
        )
    for value, count in zip(values, counts, strict=True):
        lowest = value == values[0]
        if count < (needed := settings.min_readings * (2 if lowest else 1)):
            why = ", as zero is applied first and last" if lowest else ""
            raise Refused(f"too few readings: the level {value:g} has {count}, and needs {needed}{why}")
    if is_flat(readings):
        raise Refused(f"the signal is flat: the analyser read {readings[0]:g} at every level")
    line, levels = least_squares(references, readings), []
    for value, expected in zip(values, line.at(values), strict=True):
        found = readings[references == value]
        residual = float(found.mean() - expected)
        percent = 100 * residual / full_scale
        levels.append(
            Level(
                reference=float(value),
                readings=found.tolist(),
                mean=float(found.mean()),
                residual=residual,
                residual_percent=percent,
                passed=above(settings.max_residual_percent, abs(percent)),
            )
        )
    return line, levels
