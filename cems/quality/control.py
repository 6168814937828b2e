"""QAL3 of one analyser over time: both levels charted, and the stretches that failed checks put in doubt."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cems.plant.quality import ChartName, Qal3Settings
from cems.quality.charts import FAILED, WORST_FIRST, ChartPoint, Charts, Finding
from cems.times import Interval

LevelName = Literal["zero", "span"]


@dataclass(frozen=True)
class Observation:
    """A check, an adjustment, or a check and then an adjustment."""

    interval: Interval
    readings: dict[LevelName, tuple[float, float]]
    """The reading and the reference at each level that was checked."""
    adjusted: bool = False
    id: int | None = None
    """Of an entered one."""
    comment: str | None = None


@dataclass(frozen=True)
class Charted:
    observation: Observation
    points: dict[LevelName, ChartPoint]
    finding: Finding | None
    """The worse of the two levels, each as it was last checked; None if nothing was checked."""


@dataclass
class Doubt:
    """From the last good check of the levels that failed, to the next good check or adjustment."""

    start: int
    end: int
    failed_at: int
    finding: Finding
    levels: list[LevelName] = field(default_factory=list)
    ongoing: bool = True


class Control(NamedTuple):
    charted: list[Charted]
    doubts: list[Doubt]
    status: Finding | Literal["adjusted"] | None
    """After the last check or adjustment; None if there was neither."""


def control(
    observations: Iterable[Observation],
    s_ams: dict[LevelName, float],
    chart: ChartName,
    settings: Qal3Settings,
    good_at: int,
    drawn_from: int = 0,
) -> Control:
    """`observations` are in order, and `good_at` is the minute that stands for a good check before them.

    Those before the minute `drawn_from` move the sums, but are not charted: there can be years of them.
    """
    charted: list[Charted] = []
    doubts: list[Doubt] = []
    charts: dict[LevelName, Charts] = {}
    latest: dict[LevelName, Finding] = {}
    last_good = dict.fromkeys(s_ams, good_at)
    status: Finding | Literal["adjusted"] | None = None
    for each in observations:
        points, drawn = {}, each.interval.start >= drawn_from
        for level, values in each.readings.items():
            if level not in charts:
                charts[level] = Charts(s_ams[level], settings)
            if drawn:
                points[level] = charts[level].add(*values)
            else:
                charts[level].step(values[0] - values[1])
            latest[level] = charts[level].finding(chart)
            if latest[level] not in FAILED:
                last_good[level] = each.interval.end
        finding = min(latest.values(), key=WORST_FIRST.index) if each.readings else None
        status = "adjusted" if each.adjusted else finding or status
        if drawn:
            charted.append(Charted(each, points, finding))
        doubt = doubts[-1] if doubts and doubts[-1].ongoing else None
        if finding is not None and finding in FAILED:
            if doubt is None:
                doubts.append(doubt := Doubt(each.interval.start, 0, each.interval.start, finding))
            failing = [level for level in latest if latest[level] in FAILED]
            doubt.start = min(doubt.start, *(last_good[level] for level in failing))
            doubt.end = each.interval.end
            doubt.levels += [level for level in failing if level not in doubt.levels]
        elif doubt and (each.readings or each.adjusted):
            doubt.end, doubt.ongoing = max(doubt.end, each.interval.start), False
        if each.adjusted:
            charts, latest, last_good = {}, {}, dict.fromkeys(s_ams, each.interval.end)
            if doubt:
                doubt.ongoing = False
    return Control(charted, doubts, status)
