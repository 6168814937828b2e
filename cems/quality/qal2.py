"""QAL2: the calibration function, its variability and its valid range."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from cems.errors import Refused
from cems.numbers import above
from cems.plant.quality import Qal2Settings, Quality
from cems.quality.parallel import Pairs, Requirement, Variability, outliers, variability
from cems.quality.statistics import Line, is_flat, least_squares, r_squared

Procedure = Literal["a", "b", "c"]


@dataclass(frozen=True)
class Fit:
    procedure: Procedure
    reason: str
    line: Line
    r_squared: float | None
    variability: Variability
    valid_up_to: float
    outliers: list[int]

    @property
    def passed(self) -> bool:
        return self.variability.passed and self.line.slope > 0


def emissions_are_low(pairs: Pairs, need: Requirement, settings: Qal2Settings) -> bool:
    """Every reference value is under (<) 0.3 L (the cement sector's Guide, 8.2.2.1)."""
    return len(pairs) > 0 and above(settings.low_below * need.limit, pairs.reference_standardised.max())


def check_campaign(pairs: Pairs, days: Sequence[date], need: Requirement, settings: Qal2Settings) -> None:
    """Refuse fewer than 15 pairs over 3 days within 4 weeks; low emissions need 5 pairs, on any days."""
    low = emissions_are_low(pairs, need, settings)
    if len(pairs) < (min(settings.low_min_pairs, settings.min_pairs) if low else settings.min_pairs):
        raise Refused(
            f"too few pairs: a QAL2 needs {settings.min_pairs}, or {settings.low_min_pairs} where every "
            f"reference value is under {settings.low_below * need.limit:g}, and there are {len(pairs)}"
        )
    if not low and len(set(days)) < settings.min_days:
        raise Refused(
            f"too few days: a QAL2 needs runs on {settings.min_days} days, and these are on {len(set(days))}"
        )
    if (max(days) - min(days)).days >= settings.max_days:
        raise Refused(
            f"a QAL2's runs must lie within {settings.max_days} days, "
            f"and these go from {min(days)} to {max(days)}"
        )


def choose_procedure(pairs: Pairs, need: Requirement, settings: Qal2Settings) -> tuple[Procedure, str]:
    """a if max ys − min ys ≥ U; else b if min ys ≥ 0.15 L; else c. With the reason in words."""
    lowest, spread = float(pairs.reference_standardised.min()), float(np.ptp(pairs.reference_standardised))
    said = f"the reference values spread over {spread:.4g}"
    if not above(need.uncertainty, spread):
        return "a", f"{said}, at least the allowed uncertainty of {need.uncertainty:g}"
    floor = settings.cluster_from * need.limit
    said += f", less than the allowed uncertainty of {need.uncertainty:g}, and the lowest is {lowest:.4g}"
    return ("c", f"{said}, under {floor:g}") if above(floor, lowest) else ("b", f"{said}, at least {floor:g}")


def calibrate(
    pairs: Pairs,
    need: Requirement,
    settings: Quality,
    zero_signal: float = 0,
    materials: Sequence[tuple[float, float]] = (),
    procedure: Procedure | None = None,
) -> Fit:
    """Fit y = a + b x, and test it.

    a is least squares. b goes through the signal at zero, Z: b = mean y / (mean x − Z), a = −b Z.
    c is least squares with the `materials`, (signal, value) pairs, added; they take no part in the
    variability or the range. The range is 0 to max(1.1 × the highest calibrated standardised value,
    0.2 L) (Guide 8.2.2.1, note 88). A flat signal is refused.
    """
    x, y = pairs.signal, pairs.reference
    if is_flat(x):
        raise Refused(
            f"the signal is flat: the analyser read {x[0]:g} in every run, so no function can be fitted; "
            "check that it was measuring, and that this is the right channel"
        )
    chosen, reason = choose_procedure(pairs, need, settings.qal2)
    if procedure not in (None, chosen):
        reason = f"it was asked for; the rule gives {chosen}, because {reason}"
    procedure = procedure or chosen
    if procedure == "c":
        _check_materials(materials, reason)
        x, y = np.append(x, [each[0] for each in materials]), np.append(y, [each[1] for each in materials])
    line = _through_zero(pairs, zero_signal) if procedure == "b" else least_squares(x, y)
    differences, highest = pairs.differences(line), float(pairs.standardised(line).max())
    return Fit(
        procedure=procedure,
        reason=reason,
        line=line,
        r_squared=r_squared(x, y),
        variability=variability(differences, need, settings),
        valid_up_to=max(settings.qal2.range_factor * highest, settings.qal2.range_floor * need.limit),
        outliers=outliers(differences, need, settings),
    )


def _through_zero(pairs: Pairs, zero_signal: float) -> Line:
    mean_signal = float(pairs.signal.mean())
    if mean_signal <= zero_signal or is_flat(np.array([mean_signal, zero_signal])):
        raise Refused(
            f"procedure b needs a mean signal ({mean_signal:g}) over the signal at zero ({zero_signal:g}); "
            "check the channel's zero_signal in the plant file's quality table"
        )
    slope = float(pairs.reference.mean()) / (mean_signal - zero_signal)
    return Line(0.0 - slope * zero_signal, slope)


def _check_materials(materials: Sequence[tuple[float, float]], reason: str) -> None:
    if len({value for _, value in materials}) < 2:
        raise Refused(
            f"procedure c applies, because {reason}; it needs reference materials at zero and near the "
            "limit: add both, or ask for procedure b if this analyser has none"
        )
