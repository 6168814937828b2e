"""What the quality use cases answer: all that a page or a report needs to draw them."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Literal

from cems.models import Model
from cems.plant.quality import ChartName
from cems.quality.charts import ChartLimits, ChartPoint, Finding
from cems.quality.linearity import Level
from cems.quality.pairing import Conditions
from cems.quality.parallel import Variability
from cems.quality.qal2 import Procedure
from cems.quality.schedule import DueStatus
from cems.quality.surveillance import Bias
from cems.service.quality.requests import Material, Run

TestName = Literal["qal2", "ast", "linearity"]


class Pair(Model):
    """A laboratory run beside the analyser. Only an excluded run can lack figures."""

    run: int
    """Its place among the runs as they were given, from 1."""
    start: datetime
    end: datetime
    minutes: int
    """The analyser's usable minutes in it."""
    signal: float | None
    """x: their mean, as they came."""
    reference: float | None
    """y: the laboratory's value at the analyser's conditions."""
    calibrated: float | None
    reference_standardised: float | None
    calibrated_standardised: float | None
    difference: float | None
    """D: `reference_standardised` less `calibrated_standardised`."""
    outlier: bool
    """Grubbs's test proposes it. It still counts until it is excluded."""
    excluded: str | None


class Point(Model):
    x: float
    y: float


class Result(Model):
    id: int | None = None
    """Null unless it was stored."""
    channel: str
    time: datetime
    """When the test ended."""
    passed: bool
    laboratory: str | None
    intercept: float
    slope: float
    line: list[Point]
    """The two ends of the line, for a chart."""
    signal_unit: str
    notes: list[str]
    withdrawn: str | None = None
    """The reason, if it no longer counts."""


class ParallelResult(Result):
    pollutant: str | None
    unit: str
    """Of `reference` and `calibrated`."""
    standardised_unit: str
    limit: float
    confidence_percent: float
    variability: Variability
    valid_up_to: float | None
    """The top of the valid range, standardised."""
    pairs: list[Pair]
    conditions: Conditions
    runs: list[Run]
    """As the laboratory gave them."""


class Qal2Result(ParallelResult):
    test: Literal["qal2"] = "qal2"
    procedure: Procedure
    procedure_reason: str
    r_squared: float | None
    materials: list[Material]
    """Those that are in the fit."""
    measured_up_to: float
    """The top of the range that the measurements alone give."""
    range_reason: str | None
    in_force_from: datetime
    """When the function begins to hold, once it is accepted."""
    accepted: bool = False


class AstResult(ParallelResult):
    test: Literal["ast"] = "ast"
    bias: Bias
    replaces_qal2: bool


class LinearityResult(Result):
    test: Literal["linearity"] = "linearity"
    range_top: float
    max_residual_percent: float
    levels: list[Level]


class RecordedTest(Model):
    """A stored QAL2, AST or linearity test, in short."""

    id: int
    test: TestName
    channel: str
    time: datetime
    passed: bool
    laboratory: str | None
    author: str
    withdrawn: str | None
    """The reason, if it no longer counts."""


class Check(Model):
    """A zero and span check on the charts, or an adjustment."""

    id: int | None
    """Null for one that was picked out of the stored minutes."""
    time: datetime
    end: datetime
    origin: Literal["entered", "minutes"]
    status: Finding | Literal["adjusted", "unread"]
    """By the chart that decides. `adjusted`: an adjustment alone. `unread`: see the comment."""
    zero: ChartPoint | None
    span: ChartPoint | None
    adjusted: bool
    comment: str | None


class Failure(Model):
    """Checks that failed in a row, and the data that they put in doubt."""

    finding: Literal["drift", "precision"]
    failed_at: datetime
    start: datetime
    """The end of the last good check or adjustment."""
    end: datetime
    """The next good check or adjustment; while there is none, the end of the last failed check."""
    ongoing: bool
    reason: str
    corrections: list[int]
    """The proposed or approved corrections that invalidate some of it."""
    unproposed: bool
    """Some of its stored minutes are in none of those."""


class ControlChart(Model):
    """QAL3 of one analyser."""

    channel: str
    pollutant: str | None
    unit: str
    chart: ChartName
    """The chart that decides."""
    status: Finding | Literal["adjusted", "no_checks"]
    """At the end of the time asked for."""
    out_of_control: bool
    last_check: datetime | None
    """The last time at which both zero and span had been checked."""
    zero_limits: ChartLimits
    span_limits: ChartLimits
    checks: list[Check]
    failures: list[Failure]


class ChartRow(Model):
    """One check at one level, for a spreadsheet."""

    channel: str
    time: datetime
    origin: str
    status: str
    adjusted: bool
    comment: str | None
    level: str | None = None
    reading: float | None = None
    reference: float | None = None
    difference: float | None = None
    cusum_positive: float | None = None
    cusum_negative: float | None = None
    cusum_precision: float | None = None
    drift: float | None = None
    ewma: float | None = None


def chart_rows(charts: Iterable[ControlChart]) -> Iterator[ChartRow]:
    for chart in charts:
        for check in chart.checks:
            points = (("zero", check.zero), ("span", check.span))
            for level in [{"level": name, **dict(point)} for name, point in points if point] or [{}]:
                yield ChartRow.model_validate({"channel": chart.channel, **dict(check), **level})


class RangeWeek(Model):
    """One pollutant's week against the valid range of its calibration."""

    pollutant: str
    start: datetime
    """The week's Monday."""
    end: datetime
    share: float | None
    """`over` / `periods`; null with no period."""
    periods: int
    """The valid and abnormal periods for which a valid range was in force."""
    over: int
    valid_up_to: float
    """The last one in force in the week, in mg/Nm3."""
    week_share: float
    """The setting in force: a week counts if its `share` is over this."""
    weeks_over: int
    """The weeks that counted since the last QAL2 or AST."""
    qal2_due: bool
    """This week or an earlier one has called for a QAL2, and no calibration has come since."""
    reason: str | None
    """Why this week calls for one."""
    provisional: bool


class Due(Model):
    """When an analyser's next test falls due."""

    channel: str
    pollutant: str | None
    test: Literal["qal2", "ast", "qal3"]
    last: date | None
    due: date | None
    """Null where there is no earlier test to count from."""
    days_left: int | None
    status: DueStatus
    reason: str
    called_for: bool = False
    """A failed AST or the weekly range check has called for this QAL2."""
    ast_may_replace: bool = False
    """Emissions since the last QAL2 were low enough for an AST to stand for this one."""
