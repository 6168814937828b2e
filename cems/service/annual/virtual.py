"""The averages of virtual stacks."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Literal

from cems import clock
from cems.annual.channels import channels_behind
from cems.annual.virtual import STOPPED, Status, Stream, daily_streams, mix_over
from cems.errors import NotFound, suggest
from cems.models import Model
from cems.plant.model import Plant
from cems.plant.prtr import VirtualStack, limit_on
from cems.service.annual.years import figures_of, fresh_plant, stack_year
from cems.service.figures import StoredFigures
from cems.store.database import Store
from cems.times import Interval, local_day, to_minute, to_time, year_interval

VirtualPeriod = Literal["day", "month", "year"]


class VirtualAverage(Model):
    """The flow-weighted mean of several stacks. Concentrations are in mg/Nm3."""

    pollutant: str
    start: datetime
    end: datetime
    status: Status
    standardised: float | None
    """Each stack at its own oxygen reference."""
    validated: float | None
    """Each stack less its own confidence interval; this is held against the limit."""
    limit: float | None
    volume_nm3: float | None
    days: int
    days_left_out: int
    """Days on which a stack has no figure."""
    lacking: list[str]
    """The stacks that had none."""
    sampled: list[str]
    """The stacks that count with the year's samples, their hours spread evenly over its days."""
    provisional: bool


def virtual_averages(
    store: Store, plant_id: str, virtual_id: str, year: int, period: VirtualPeriod
) -> list[VirtualAverage]:
    """Of each pollutant that has a limit; with no limit, of each that all its stacks measure."""
    with fresh_plant(store, plant_id) as (tx, plant):
        if (virtual := plant.virtual_stacks.get(virtual_id)) is None:
            hint = suggest(virtual_id, plant.virtual_stacks)
            raise NotFound(f"plant '{plant_id}' has no virtual stack '{virtual_id}'; {hint}")
        whole = year_interval(year, plant.zone)
        passed = whole.clip(Interval(whole.start, clock.now_minute()))
        count = local_day(passed.end - 1, plant.zone).timetuple().tm_yday if passed.minutes else 0
        days = [date(year, 1, 1) + timedelta(days=offset) for offset in range(count)]
        members = {name: _Member(figures_of(tx, plant, name), year, days) for name in virtual.stacks}
        pollutants = list(dict.fromkeys(limit.pollutant for limit in virtual.limits)) or sorted(
            set.intersection(*({*each.figures.stack.pollutants, *each.sampled} for each in members.values()))
        )
        found = [
            average
            for pollutant in pollutants
            for average in _averages(plant, virtual, members, pollutant, days, period)
        ]
    return sorted(found, key=lambda each: each.start)


class _Member:
    def __init__(self, figures: StoredFigures, year: int, days: list[date]) -> None:
        self.figures, self._days, self._interval = figures, days, year_interval(year, figures.zone)
        self._facts = stack_year(figures, year, with_flow=True)
        self.sampled = self._facts.sampled(figures.site.plant.prtr.detection_rule)

    def by_samples(self, pollutant: str) -> bool:
        stack = self.figures.stack
        preferred = stack.reporting.prefer.get(pollutant) == "samples"
        return pollutant in self.sampled and (preferred or pollutant not in self._facts.loads)

    def streams(self, pollutant: str) -> dict[date, Stream]:
        facts, figures = self._facts, self.figures
        if facts.hours == 0 and not facts.hours_incomplete:
            return dict.fromkeys(self._days, STOPPED)
        if self.by_samples(pollutant):
            mean, flow = self.sampled[pollutant].mean_mg_nm3 or 0, facts.flow_nm3_h
            if flow is None or facts.hours is None or facts.hours_incomplete:
                return {}
            return {day: Stream(flow * facts.hours / len(self._days), mean, mean) for day in self._days}
        found: dict[date, Stream] = {}
        if pollutant in facts.loads:
            channels = channels_behind(figures.stack, ["flow"])
            for minutes in figures.minutes(figures.days_within(self._interval), channels):
                if results := figures.results(minutes.window, [pollutant]):
                    found |= daily_streams(minutes, results, pollutant, facts.flow_nm3_h)
        return found


def _averages(
    plant: Plant,
    virtual: VirtualStack,
    members: dict[str, _Member],
    pollutant: str,
    days: list[date],
    period: VirtualPeriod,
) -> Iterator[VirtualAverage]:
    streams = {name: member.streams(pollutant) for name, member in members.items()}
    digits = {"day": 10, "month": 7, "year": 4}[period]
    for _, grouped in groupby(days, key=lambda day: day.isoformat()[:digits]):
        group = list(grouped)
        limit = limit_on(virtual.limits, pollutant, group[-1])
        mix = mix_over(streams, group, limit.mg_nm3 if limit else None)
        start = to_minute(group[0], plant.zone)
        end = to_minute(_following(group[0], period), plant.zone)
        yield VirtualAverage(
            pollutant=pollutant,
            start=to_time(start, plant.zone),
            end=to_time(end, plant.zone),
            status=mix.status,
            standardised=mix.stream.standardised if mix.stream else None,
            validated=mix.stream.validated if mix.stream else None,
            limit=limit.mg_nm3 if limit else None,
            volume_nm3=mix.stream.volume_nm3 if mix.stream else None,
            days=mix.days,
            days_left_out=mix.days_left_out,
            lacking=mix.lacking,
            sampled=[name for name, member in members.items() if member.by_samples(pollutant)],
            provisional=end > clock.now_minute(),
        )


def _following(first: date, period: VirtualPeriod) -> date:
    later = first + timedelta(days={"day": 1, "month": 31, "year": 366}[period])
    return later if period == "day" else later.replace(day=1)
