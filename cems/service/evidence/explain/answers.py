"""What an explanation consists of."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from cems.models import Model
from cems.readings import StatusName
from cems.service.averages import DayAverage, LongAverage, ShortAverage
from cems.service.compliance import ComplianceCheck
from cems.service.evidence.corrections import Correction
from cems.service.evidence.differences import FigureName
from cems.service.loads import Load

Scalar = bool | int | float | str | None

StepName = Literal[
    "assessed",
    "minutes",
    "reading",
    "calibration",
    "unit",
    "normal",
    "dry",
    "oxygen",
    "standardised",
    "confidence",
    "at_least_zero",
    "validated",
    "periods",
    "with_abnormal",
    "rounded",
    "days",
    "total",
    "share",
    "longest",
    "measured",
    "mean_concentration",
    "mean_rate",
    "operating_hours",
    "load",
    "verdict",
]
ReasonName = Literal[
    "no_reading",
    "calibration",
    "maintenance",
    "fault",
    "stopped",
    "unreachable",
    "no_number",
    "under_range",
    "frozen",
    "invalidated",
    "not_calibrated",
    "impossible",
]
StateName = Literal["off", "startup", "normal", "shutdown", "unknown", "trial"]


class Step(Model):
    name: StepName
    text: str = Field(examples=["To 10 % O2, from 12 % in the dry gas"])
    """In English. `name` and `figures` have all that is needed to say it in another language."""
    operation: Literal["multiply", "subtract"] | None = None
    operand: float | None = Field(None, examples=[1.2222])
    """What the value before is multiplied by or lessened by. Where minutes differ, their joint effect."""
    value: float | None = Field(None, examples=[1210])
    """After this step."""
    unit: str | None = Field(None, examples=["mg/Nm3"])
    figures: dict[str, Scalar] = Field(default_factory=dict)
    source: str | None = None
    """The rule's legal source."""


class ChannelMinute(Model):
    channel: str
    """The duty channel, or its standby where that stands in."""
    value: float | None
    """As it came."""
    status: StatusName | None
    """Null where no reading covers the minute."""
    unusable: ReasonName | None
    over_range: bool
    intercept: float | None
    """Of the calibration in force; null with none."""
    slope: float | None
    correction: Literal["adopted", "supplied"] | None
    """With `adopted`, `value` is the adopted one. With `supplied`, `calibrated` is the reference method's."""
    calibrated: float | None
    """In the channel's unit."""


class Working(Model):
    """From calibrated values to a result. It is filled in where it is done: by minute, or by period."""

    peripherals: dict[str, float | None] = Field(default_factory=dict)
    """In °C, absolute kPa or %, with substitutes; `dry_O2` is what the oxygen factor takes."""
    factors: dict[str, float | None] = Field(default_factory=dict)
    """Those of `unit`, `normal`, `dry` and `oxygen` that the pollutant, or a load's flow, needs."""
    standardised: float | None = None
    validated: float | None = None


class ExplainedMinute(Working):
    time: datetime
    state: StateName
    assessed: bool
    counted: bool
    """It is in the mean or, for a load, it has a rate."""
    left_out: ReasonName | Literal["not_assessed", "off", "air"] | None
    left_out_by: str | None
    """The channel whose lack leaves it out."""
    readings: dict[str, ChannelMinute]
    """By what is measured: the pollutant, then the flow of a load, then the peripherals."""
    dry_mg_nm3: float | None = None
    """For a load, as are the next two."""
    dry_flow_nm3_h: float | None = None
    rate_kg_h: float | None = None


class ExplainedPeriod(Working):
    start: datetime
    end: datetime
    status: str
    assessed_minutes: int
    required_minutes: int
    minutes: int
    means: dict[str, float | None] = Field(default_factory=dict)
    """Where the order is `average_first`: each quantity's mean, calibrated, in its channel's unit."""


class ExplainedPart(Model):
    """A period, an hour, a day, a month or a run that goes into a figure."""

    start: datetime
    end: datetime
    status: str | None = None
    value: float | None = None
    """Its own validated mean in mg/Nm3, where it has one."""
    amount: float
    """What it adds above the line. See the explanation's `amount_is`."""
    weight: float | None = None
    """What it adds below the line; 0 where it does not count. Null where the figure is not a quotient."""
    operating_hours: float | None = None


class Setting(Model):
    name: str = Field(examples=["abnormal_above"])
    """Its key in the plant file."""
    value: Scalar
    """Null where it is switched off."""
    source: str


class CalibrationInForce(Model):
    channel: str
    start: datetime
    intercept: float
    slope: float
    valid_up_to: float | None
    origin: str


class Explanation(Model):
    figure: FigureName
    plant: str
    stack: str
    pollutant: str | None
    start: datetime
    end: datetime
    value: float | None = Field(examples=[1110])
    unit: str | None = Field(examples=["mg/Nm3"])
    status: str | None = Field(examples=["abnormal"])
    result: ShortAverage | DayAverage | LongAverage | ComplianceCheck | Load
    """The figure as the lists of results give it."""
    steps: list[Step]
    minutes: list[ExplainedMinute] = Field(default_factory=list)
    """Of a short-term average, and of a load over a day or less."""
    periods: list[ExplainedPeriod] = Field(default_factory=list)
    """Of a short-term average or a day."""
    parts: list[ExplainedPart] = Field(default_factory=list)
    amount_is: str | None = Field(None, examples=["compliant days"])
    weight_is: str | None = Field(None, examples=["judged days"])
    settings: list[Setting]
    calibrations: list[CalibrationInForce]
    corrections: list[Correction]
    """The approved ones that lie on it."""
    plant_version: int
    software_version: str
    journal_head: str
