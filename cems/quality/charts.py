"""QAL3's control charts for one level, zero or span. d is reading − reference; s is s_AMS."""

import math
from typing import Literal, get_args

from cems.models import Model
from cems.numbers import above
from cems.plant.quality import ChartName, Qal3Settings

Finding = Literal["in_control", "warning", "drift", "precision"]
FAILED: tuple[Finding, ...] = ("drift", "precision")
# Precision is tested first: an analyser that scatters needs service, not an adjustment.
WORST_FIRST: tuple[Finding, ...] = ("precision", "drift", "warning", "in_control")


class ChartLimits(Model):
    """The lines on the charts. Those of Shewhart and EWMA hold on both sides of 0."""

    s_ams: float
    cusum_drift: float
    """hx, for `cusum_positive` and `cusum_negative`."""
    cusum_precision: float
    """hs, for `cusum_precision`."""
    shewhart_warning: float
    """For `difference`."""
    shewhart_alarm: float
    ewma: float


class ChartPoint(Model):
    """One reading on the three charts."""

    reading: float
    reference: float
    difference: float
    cusum_positive: float
    cusum_negative: float
    cusum_precision: float
    drift: float | None
    """CUSUM's estimate, where it finds a drift: the analyser reads this much too high."""
    ewma: float
    findings: dict[ChartName, Finding]
    """What each chart makes of it."""


def chart_limits(s_ams: float, settings: Qal3Settings) -> ChartLimits:
    """hx = 2.85 s and hs = 6.90 s²; 2 s and 3 s; K s √(λ / (2 − λ))."""
    weight = settings.ewma_lambda
    return ChartLimits(
        s_ams=s_ams,
        cusum_drift=settings.hx * s_ams,
        cusum_precision=settings.hs * s_ams**2,
        shewhart_warning=settings.shewhart_warning * s_ams,
        shewhart_alarm=settings.shewhart_alarm * s_ams,
        ewma=settings.ewma_k * s_ams * math.sqrt(weight / (2 - weight)),
    )


class _Sum:
    """A cumulative sum that stops at 0, and the checks since it last was there."""

    def __init__(self) -> None:
        self.total, self.checks = 0.0, 0

    def add(self, step: float) -> None:
        if (total := self.total + step) > 0:
            self.total, self.checks = total, self.checks + 1
        else:
            self.total, self.checks = 0.0, 0


class Charts:
    """The three charts from an adjustment on. Every sum, and the previous d, starts at 0."""

    def __init__(self, s_ams: float, settings: Qal3Settings) -> None:
        self._settings, self._limits = settings, chart_limits(s_ams, settings)
        self._kx, self._ks = settings.kx * s_ams, settings.ks * s_ams**2
        self._positive, self._negative, self._precision = _Sum(), _Sum(), _Sum()
        self._previous = self._ewma = 0.0

    def step(self, d: float) -> None:
        """S += (d − previous d)² / 2 − ks; P += d − kx; M += −d − kx; z = λ d + (1 − λ) z."""
        self._precision.add((d - self._previous) ** 2 / 2 - self._ks)
        self._positive.add(d - self._kx)
        self._negative.add(-d - self._kx)
        self._ewma += self._settings.ewma_lambda * (d - self._ewma)
        self._previous = d

    def finding(self, chart: ChartName) -> Finding:
        """After the last step. A chart fails when its value is over (>) its limit."""
        if chart == "cusum":
            return self._cusum()[0]
        if chart == "ewma":
            return "drift" if above(abs(self._ewma), self._limits.ewma) else "in_control"
        if above(abs(self._previous), self._limits.shewhart_alarm):
            return "drift"
        return "warning" if above(abs(self._previous), self._limits.shewhart_warning) else "in_control"

    def add(self, reading: float, reference: float) -> ChartPoint:
        """Take a step, and give its point."""
        self.step(reading - reference)
        return ChartPoint(
            reading=reading,
            reference=reference,
            difference=self._previous,
            cusum_positive=self._positive.total,
            cusum_negative=self._negative.total,
            cusum_precision=self._precision.total,
            drift=self._cusum()[1],
            ewma=self._ewma,
            findings={chart: self.finding(chart) for chart in get_args(ChartName)},
        )

    def _cusum(self) -> tuple[Finding, float | None]:
        """The finding, and for a drift its estimate ±0.7 × (kx + sum / n)."""
        if above(self._precision.total, self._limits.cusum_precision):
            return "precision", None
        sign, larger = (
            (-1, self._negative) if self._negative.total > self._positive.total else (1, self._positive)
        )
        if above(larger.total, self._limits.cusum_drift):
            return "drift", sign * self._settings.drift_factor * (self._kx + larger.total / larger.checks)
        return "in_control", None
