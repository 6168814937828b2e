"""A stack's quality assurance settings. docs/quality.md says which defaults were read in a source."""

from datetime import date
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from cems.plant.dated import Day
from cems.plant.rules import Share
from cems.plant.section import Id, Mistake, Section, require_known

if TYPE_CHECKING:
    from cems.plant.stack import Stack

ChartName = Literal["cusum", "shewhart", "ewma"]

_Factor = Annotated[float, Field(gt=0, le=100)]
_Part = Annotated[float, Field(gt=0, lt=1)]
_Pairs = Annotated[int, Field(ge=3, le=500)]
_Reading = Annotated[float, Field(ge=-1e12, le=1e12)]
_Positive = Annotated[float, Field(ge=1e-12, le=1e12)]


class Qal2Settings(Section):
    """The calibration against the reference method. L is the daily limit."""

    every_years: int = Field(5, ge=1, le=20)
    """The time between two QAL2s; a permit may ask for 3 or 4."""
    within_months: int = Field(6, ge=0, le=60)
    """The time allowed for a QAL2 that a failed AST or the weekly range check calls for."""
    min_pairs: _Pairs = 15
    min_days: int = Field(3, ge=1, le=100)
    """The local days on which runs must have been made."""
    max_days: int = Field(28, ge=1, le=366)
    """The local days within which all runs must lie."""
    low_below: float = Field(0.3, ge=0, le=1)
    """Emissions are low when every reference value is under this share of L."""
    low_min_pairs: _Pairs = 5
    """The pairs that low emissions need, on any number of days."""
    cluster_from: _Part = 0.15
    """With little spread, procedure b holds from this share of L, and c under it."""
    range_factor: float = Field(1.1, ge=1, le=10)
    """The valid range reaches this many times the highest calibrated standardised value..."""
    range_floor: float = Field(0.2, ge=0, le=10)
    """...or this share of L, whichever is more."""
    r_squared_gas: _Part = 0.9
    """Under this, the result of procedure a carries a note."""
    r_squared_dust: _Part = 0.8


class AstSettings(Section):
    """The annual surveillance test."""

    every_months: int = Field(12, ge=1, le=120)
    min_pairs: _Pairs = 5
    variability_factor: _Factor = 1.5
    """The variability allowed, as a multiple of a QAL2's."""
    confidence: float = Field(0.95, ge=0.5, lt=1)
    """Of the one-sided t quantile in the test of the mean difference."""
    replace_share: float = Field(0.95, gt=0, le=1)
    """An AST may replace a QAL2 if this share of the daily means was low."""
    replace_below_gas: _Part = 0.5
    """A gas's daily mean is low under this share of the limit."""
    replace_below_dust: _Part = 0.3


class LinearitySettings(Section):
    """The linearity test."""

    min_levels: int = Field(5, ge=3, le=50)
    """Different reference values, zero included."""
    min_readings: int = Field(3, ge=1, le=50)
    """At each level; twice as many at zero, which is applied first and last."""
    max_residual_percent: _Factor = 5
    """Each level's mean residual must be under this share of the range's upper end."""


class Qal3Settings(Section):
    """The control charts. Factors are multiples of s_AMS, or of its square."""

    chart: ChartName = "cusum"
    """The chart that decides; all three are drawn."""
    every_days: int = Field(7, ge=1, le=366)
    """The longest time between two checks."""
    hx: _Factor = 2.85
    kx: _Factor = 0.501
    hs: _Factor = 6.90
    ks: _Factor = 1.85
    drift_factor: _Factor = 0.7
    shewhart_warning: _Factor = 2
    shewhart_alarm: _Factor = 3
    ewma_lambda: float = Field(0.35, gt=0, le=1)
    ewma_k: _Factor = 2.9445
    settled_minutes: int = Field(2, ge=1, le=60)
    """The steady calibration minutes in a row that make a reading."""
    settled_percent: _Factor = 2
    """Steady: a step of at most this share of span less zero, or of at most s_AMS."""
    gap_minutes: int = Field(15, ge=1, le=240)
    """Calibration minutes with no more than this between them belong to one check."""

    @model_validator(mode="after")
    def _warning_comes_first(self) -> Self:
        if self.shewhart_warning > self.shewhart_alarm:
            raise Mistake(f"write at most shewhart_alarm ({self.shewhart_alarm:g})", "shewhart_warning")
        return self


class RangeSettings(Section):
    """The weekly check of the valid range."""

    week_share: _Part = 0.05
    """A week counts when more than this share of its averages is over the range."""
    max_weeks: int = Field(5, ge=0, le=520)
    """More such weeks than this between two tests call for a QAL2."""
    single_week_share: _Part = 0.4
    """So does one week with more than this share."""


class Reference(Section):
    """A change of reference material, such as a new gas cylinder. What is left out stays as it was."""

    start: Day = Field(alias="from")
    zero: _Reading | None = None
    span: _Reading | None = None


class ChannelQuality(Section):
    """One analyser. Zero, span and s_AMS are in the unit in which its readings come."""

    zero: _Reading | None = None
    """What it should read with zero material; by default `zero_signal`."""
    span: _Reading | None = None
    """What it should read with span material. With `s_zero` and `s_span`, this switches QAL3 on."""
    s_zero: _Positive | None = None
    """s_AMS at zero."""
    s_span: _Positive | None = None
    """s_AMS at span."""
    references: list[Reference] = Field(default_factory=list)
    pick_checks: bool = True
    """Read checks out of the stored minutes whose status is `calibration`."""
    chart: ChartName | None = None
    """Where it differs from the stack's."""
    every_days: int | None = Field(None, ge=1, le=366)
    """Where it differs from the stack's."""
    zero_signal: _Reading | None = None
    """The signal at a concentration of 0: by default 4 for a signal in mA, else 0."""
    limit: _Positive | None = None
    """Stands for L where the permit has none: mg/Nm3 for a pollutant, else the channel's unit."""
    confidence_percent: _Factor | None = None
    """The uncertainty allowed in QAL2 and AST, where it is not the limit's."""
    last_ast: Day | None = None
    """The day of the last AST that was passed before any was recorded here."""

    @property
    def charted(self) -> bool:
        return self.span is not None

    def references_on(self, day: date, zero_signal: float) -> tuple[float, float]:
        """The zero and span values in force on a local day."""
        zero, span = zero_signal if self.zero is None else self.zero, self.span or 0.0
        for change in sorted(self.references, key=lambda each: each.start):
            if change.start <= day:
                zero = zero if change.zero is None else change.zero
                span = span if change.span is None else change.span
        return zero, span

    @model_validator(mode="after")
    def _qal3_is_whole(self) -> Self:
        needed = {"span": self.span, "s_zero": self.s_zero, "s_span": self.s_span}
        if self.references or self.zero is not None or any(each is not None for each in needed.values()):
            for key, value in needed.items():
                if value is None:
                    raise Mistake("QAL3 needs span, s_zero and s_span together; add this key", key)
        days = [change.start for change in self.references]
        for place, day in enumerate(days):
            if day in days[:place]:
                raise Mistake("another reference begins on this day; keep one", "references", place, "from")
        return self


class Quality(Section):
    """A stack's quality assurance settings."""

    run_coverage: Share = Fraction(2, 3)
    """The share of a laboratory run's minutes for which the analyser must have a usable value."""
    coverage_factor: _Factor = 1.96
    """The allowed 95 % uncertainty over this is the standard deviation σ0."""
    outlier_significance: _Part = 0.05
    """Of Grubbs's two-sided test."""
    notice_days: int = Field(60, ge=0, le=366)
    """A QAL2 or AST is `soon` this long before its day."""
    qal2: Qal2Settings = Field(default_factory=Qal2Settings)
    ast: AstSettings = Field(default_factory=AstSettings)
    linearity: LinearitySettings = Field(default_factory=LinearitySettings)
    qal3: Qal3Settings = Field(default_factory=Qal3Settings)
    range: RangeSettings = Field(default_factory=RangeSettings)
    channels: dict[Id, ChannelQuality] = Field(default_factory=dict)

    def of(self, channel_id: str) -> ChannelQuality:
        return self.channels.get(channel_id) or ChannelQuality()

    def zero_signal(self, stack: "Stack", channel_id: str) -> float:
        given = self.of(channel_id).zero_signal
        if given is not None:
            return given
        return 4.0 if stack.channels[channel_id].signal == "mA" else 0.0

    def check_stack(self, stack: "Stack") -> None:
        """Checks that need the rest of the stack. Paths start at the stack's table."""
        measuring = [name for name, channel in stack.channels.items() if channel.measures]
        for channel_id, analyser in self.channels.items():
            path = ("quality", "channels", channel_id)
            require_known(channel_id, measuring, "measuring channel", *path)
            if not analyser.charted:
                continue
            for day in (date.min, *(change.start for change in analyser.references)):
                zero, span = analyser.references_on(day, self.zero_signal(stack, channel_id))
                if span <= zero:
                    key = "span" if day == date.min else "references"
                    raise Mistake(f"span ({span:g}) must be over zero ({zero:g})", *path, key)
