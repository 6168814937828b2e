"""A laboratory's runs, set beside the stored minutes: the part that QAL2 and AST share."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from cems.core.conditions import unit_factor
from cems.errors import Refused, suggest
from cems.numbers import nullable
from cems.plant.rules import default_confidence_percent
from cems.plant.units import folded
from cems.quality.pairing import Conditions, Paired, pair_run
from cems.quality.parallel import Pairs, Requirement
from cems.quality.statistics import Line
from cems.service.figures import StoredFigures
from cems.service.quality.answers import Pair, Point
from cems.service.quality.requests import Campaign
from cems.service.sites import Site
from cems.times import DAY_MINUTES, Interval, local_day, parse_minute, to_time

_NO_FIGURES = Paired(np.nan, np.nan, np.nan, np.nan, 0)


def require_analyser(site: Site, channel_id: str) -> None:
    measuring = [name for name, channel in site.stack.channels.items() if channel.measures]
    if channel_id not in measuring:
        raise Refused(f"{site.ref} has no measuring channel '{channel_id}'; {suggest(channel_id, measuring)}")


def signal_unit(site: Site, channel_id: str) -> str:
    channel = site.stack.channels[channel_id]
    return channel.signal or channel.unit


def line_ends(line: Line, xs: list[float]) -> list[Point]:
    return [Point(x=x, y=line.intercept + line.slope * x) for x in (min(xs), max(xs))]


@dataclass(frozen=True)
class Comparison:
    site: Site
    campaign: Campaign
    conditions: Conditions
    need: Requirement
    intervals: list[Interval]
    paired: list[Paired]
    counted: list[int]
    """The places of the runs that are not excluded."""

    @property
    def all_pairs(self) -> Pairs:
        return Pairs(*np.array([each[:4] for each in self.paired]).T)

    @property
    def pairs(self) -> Pairs:
        return self.all_pairs[np.isin(np.arange(len(self.paired)), self.counted)]

    @property
    def runs(self) -> list[Interval]:
        """Those that count, in order of time."""
        return sorted(self.intervals[place] for place in self.counted)

    def answer(self, line: Line, outliers: list[int], more_signals: list[float]) -> dict[str, Any]:
        """The fields that QAL2 and AST answer alike. `outliers` are places among the pairs that count."""
        channel_id, proposed = self.campaign.channel, [self.counted[place] for place in outliers]
        channel = self.site.stack.channels[channel_id]
        return {
            "channel": channel_id,
            "pollutant": channel.pollutant,
            "time": to_time(self.runs[-1].end, self.site.zone),
            "laboratory": self.campaign.laboratory,
            "intercept": line.intercept,
            "slope": line.slope,
            "line": line_ends(line, [*self.pairs.signal.tolist(), *more_signals]),
            "signal_unit": signal_unit(self.site, channel_id),
            "unit": channel.unit,
            "standardised_unit": "mg/Nm3" if channel.pollutant else channel.unit,
            "limit": self.need.limit,
            "confidence_percent": self.need.confidence_share * 100,
            "pairs": self._table(line, proposed),
            "conditions": self.conditions,
            "runs": self.campaign.runs,
            "notes": self._notes(proposed),
        }

    def _table(self, line: Line, proposed: list[int]) -> list[Pair]:
        pairs = self.all_pairs
        calibrated, standardised = line.at(pairs.signal), pairs.standardised(line)
        return [
            Pair(
                run=place + 1,
                start=to_time(interval.start, self.site.zone),
                end=to_time(interval.end, self.site.zone),
                minutes=own.minutes,
                signal=nullable(own.signal),
                reference=nullable(own.reference),
                calibrated=nullable(calibrated[place]),
                reference_standardised=nullable(own.reference_standardised),
                calibrated_standardised=nullable(standardised[place]),
                difference=nullable(own.reference_standardised - standardised[place]),
                outlier=place in proposed,
                excluded=None if place in self.counted else self.campaign.runs[place].excluded,
            )
            for place, (interval, own) in enumerate(zip(self.intervals, self.paired, strict=True))
        ]

    def _notes(self, proposed: list[int]) -> list[str]:
        notes = [
            f"Grubbs's test proposes run {place + 1} as an outlier. It counts until it is excluded."
            for place in proposed
        ]
        if over := [str(place + 1) for place in self.counted if self.paired[place].over_range]:
            notes.append(
                f"The analyser was over its range in run {', '.join(over)}. "
                "If it saturates, the signal there is too low."
            )
        counted = [self.paired[place] for place in self.counted]
        if borrowed := sorted({name for each in counted for name in each.borrowed}):
            notes.append(
                f"Where the laboratory gave no {', '.join(borrowed)}, the plant's was used on both sides, "
                "so an error in it does not show in this test."
            )
        if substituted := sorted({name for each in counted for name in each.substituted}):
            notes.append(f"A substitute stood in for the plant's {', '.join(substituted)}.")
        return notes


def compare(figures: StoredFigures, campaign: Campaign) -> Comparison:
    """A run that counts is refused if it overlaps another, or if too few of its minutes are usable."""
    site, channel_id = figures.site, campaign.channel
    require_analyser(site, channel_id)
    conditions = _conditions(site, campaign)
    intervals = [_interval(site, place, run.start, run.end) for place, run in enumerate(campaign.runs)]
    counted = [place for place, run in enumerate(campaign.runs) if not (run.excluded or "").strip()]
    if not counted:
        raise Refused("too few pairs: there is no run that is not excluded")
    for one, other in pairwise(sorted(counted, key=lambda place: intervals[place])):
        if intervals[other].start < intervals[one].end:
            raise Refused(f"runs {one + 1} and {other + 1} overlap; each minute can be in one pair only")
    need = _requirement(site, channel_id, max(intervals[place].end for place in counted) - 1)
    paired = []
    for place, (run, interval) in enumerate(zip(campaign.runs, intervals, strict=True)):
        theirs = {
            "O2": run.o2_percent,
            "H2O": run.h2o_percent,
            "temperature": run.temperature_c,
            "pressure": run.pressure_kpa,
        }
        try:
            minutes = next(figures.minutes(interval))
            paired.append(pair_run(minutes, channel_id, interval, run.value, conditions, theirs))
        except Refused as error:
            if place in counted:
                start, end = (to_time(each, site.zone).isoformat(" ", "minutes") for each in interval)
                raise type(error)(f"run {place + 1} ({start} to {end}): {error}") from None
            paired.append(_NO_FIGURES)
    return Comparison(site, campaign, conditions, need, intervals, paired, counted)


def _interval(site: Site, place: int, start: str, end: str) -> Interval:
    try:
        interval = Interval(parse_minute(start, site.zone), parse_minute(end, site.zone))
    except Refused as error:
        raise Refused(f"run {place + 1}: {error}") from None
    if not 0 < interval.minutes < DAY_MINUTES:
        raise Refused(
            f"run {place + 1} goes from {start} to {end}; it must last from a minute to under a day"
        )
    return interval


def _conditions(site: Site, campaign: Campaign) -> Conditions:
    """They must be said where they matter: the wrong ones give a wrong function that still passes."""
    stack, channel = site.stack, site.stack.channels[campaign.channel]
    own = " ".join(filter(None, (channel.unit, channel.basis, "O2-corrected" * channel.o2_corrected)))
    if channel.pollutant is None:
        if campaign.conditions not in (None, "analyser"):
            raise Refused(f"'{campaign.channel}' is no pollutant; give the laboratory's values in {own}")
    elif campaign.conditions is None and (
        stack.peripherals_of(channel.pollutant) or channel.o2_corrected or unit_factor(stack, channel) != 1
    ):
        raise Refused(
            f"say at which conditions the laboratory's values are: analyser ({own}), "
            "dry (mg/Nm3 at the real O2) or standardised (mg/Nm3 at the reference O2)"
        )
    conditions = campaign.conditions or "analyser"
    expected = channel.unit if conditions == "analyser" else "mg/Nm3"
    if campaign.unit is not None and folded(campaign.unit) != folded(expected):
        raise Refused(
            f"the laboratory's values are in {campaign.unit}, "
            f"but the conditions '{conditions}' mean {expected}"
        )
    return conditions


def _requirement(site: Site, channel_id: str, minute: int) -> Requirement:
    pollutant, own = site.stack.channels[channel_id].pollutant, site.stack.quality.of(channel_id)
    day, table = local_day(minute, site.zone), f"[stacks.{site.ref.stack}.quality.channels.{channel_id}]"
    limit = site.stack.limit_on(pollutant, day) if pollutant else None
    value = limit.value if limit else own.limit
    if value is None:
        raise Refused(
            f"'{channel_id}' has no limit on {day}; add one, or write a `limit` to test by in {table}"
        )
    share = limit.confidence_share if limit else default_confidence_percent(pollutant or "") / 100
    if own.confidence_percent is not None:
        share = own.confidence_percent / 100
    if not share:
        raise Refused(f"'{channel_id}' is allowed no uncertainty; write its confidence_percent in {table}")
    return Requirement(value, share)
