"""Parallel measurements of an analyser and the reference method: what QAL2 and AST share."""

from dataclasses import dataclass
from typing import NamedTuple

from cems.models import Model
from cems.numbers import TOLERANCE, above
from cems.plant.quality import Quality
from cems.quality.statistics import Line, grubbs_outliers, kv
from cems.readings import Floats, Mask


@dataclass(frozen=True)
class Pairs:
    """An item for each laboratory run."""

    signal: Floats
    """x: the analyser's mean reading, as it came."""
    reference: Floats
    """y: the reference method's value at the analyser's conditions, in the channel's unit."""
    reference_standardised: Floats
    """ys: the same at standard conditions, by the laboratory's peripherals."""
    factor: Floats
    """What takes a calibrated value to standard conditions, by the plant's peripherals."""

    def __len__(self) -> int:
        return len(self.signal)

    def __getitem__(self, which: Mask) -> "Pairs":
        columns = (self.signal, self.reference, self.reference_standardised, self.factor)
        return Pairs(*(column[which] for column in columns))

    def standardised(self, line: Line) -> Floats:
        """The analyser's calibrated values at standard conditions."""
        return line.at(self.signal) * self.factor

    def differences(self, line: Line) -> Floats:
        """D = ys − the analyser's calibrated standardised value."""
        return self.reference_standardised - self.standardised(line)


class Requirement(NamedTuple):
    """The daily limit L, and the share p of it that the 95 % uncertainty may be."""

    limit: float
    confidence_share: float

    @property
    def uncertainty(self) -> float:
        """U = p × L."""
        return self.confidence_share * self.limit


class Variability(Model):
    """The scatter of the differences D, at standard conditions."""

    s_d: float
    """Their sample standard deviation."""
    sigma_0: float
    """The standard deviation that the allowed uncertainty stands for."""
    kv: float
    allowed: float
    passed: bool


def variability(differences: Floats, need: Requirement, settings: Quality, factor: float = 1) -> Variability:
    """Passes if sD ≤ factor × σ0 × kv, where σ0 = U / 1.96. Needs two differences or more."""
    s_d, k = float(differences.std(ddof=1)), kv(len(differences))
    sigma_0 = need.uncertainty / settings.coverage_factor
    allowed = factor * sigma_0 * k
    return Variability(s_d=s_d, sigma_0=sigma_0, kv=k, allowed=allowed, passed=not above(s_d, allowed))


def outliers(differences: Floats, need: Requirement, settings: Quality) -> list[int]:
    """The places of the pairs that Grubbs's test proposes. Nothing here leaves them out."""
    return grubbs_outliers(differences, settings.outlier_significance, TOLERANCE * need.limit)
