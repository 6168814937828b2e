"""AST, the annual surveillance test: does the calibration function in force still hold?"""

import math
from dataclasses import dataclass

from cems.errors import Refused
from cems.models import Model
from cems.numbers import above
from cems.plant.quality import Quality
from cems.quality.parallel import Pairs, Requirement, Variability, outliers, variability
from cems.quality.statistics import Line, is_flat, student_t


class Bias(Model):
    """The mean of the differences D, at standard conditions."""

    mean_d: float
    t: float
    allowed: float
    passed: bool


@dataclass(frozen=True)
class Surveillance:
    variability: Variability
    bias: Bias
    outliers: list[int]

    @property
    def passed(self) -> bool:
        return self.variability.passed and self.bias.passed


def survey(pairs: Pairs, line: Line, need: Requirement, settings: Quality) -> Surveillance:
    """Passes if sD ≤ 1.5 × σ0 × kv and |mean D| ≤ t(0.95; N − 1) × sD / √N + σ0.

    Fewer than 5 pairs are refused, and so is a flat signal: a stuck analyser would pass at a steady plant.
    """
    if len(pairs) < settings.ast.min_pairs:
        raise Refused(f"too few pairs: an AST needs {settings.ast.min_pairs}, and there are {len(pairs)}")
    if is_flat(pairs.signal):
        raise Refused(
            f"the signal is flat: the analyser read {pairs.signal[0]:g} in every run, so the test would "
            "show nothing; check that it was measuring, and that this is the right channel"
        )
    differences = pairs.differences(line)
    scatter = variability(differences, need, settings, settings.ast.variability_factor)
    mean_d, t = float(differences.mean()), student_t(settings.ast.confidence, len(pairs) - 1)
    allowed = t * scatter.s_d / math.sqrt(len(pairs)) + scatter.sigma_0
    bias = Bias(mean_d=mean_d, t=t, allowed=allowed, passed=not above(abs(mean_d), allowed))
    return Surveillance(scatter, bias, outliers(differences, need, settings))
