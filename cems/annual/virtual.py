"""Virtual stacks (Guide 2.4; Real Decreto 815/2013, Article 6.3), and the gas volumes that weigh them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from cems.core.calendar import ratio
from cems.core.days import DayStatus
from cems.core.evaluate import Results
from cems.core.minutes import Minutes
from cems.numbers import above
from cems.readings import Floats

Status = Literal["not_assessed", "insufficient", "no_limit", "exceeded", "compliant"]


def reference_flow_nm3_h(minutes: Minutes) -> Floats:
    """By minute, the dry flow at the stack's oxygen reference; NaN where it cannot be worked out."""
    stack = minutes.stack
    if "flow" in stack.duty:
        if stack.o2_reference is None or stack.channel_for("flow").o2_corrected:
            return minutes.dry("flow")
        if "O2" in stack.duty and (stack.channel_for("O2").basis == "dry" or "H2O" in stack.duty):
            return minutes.dry("flow") / minutes.gas.oxygen
    return np.full(minutes.window.minutes, np.nan)


def operating_flow_nm3_h(slices: Iterable[Minutes]) -> float | None:
    """The mean of `reference_flow_nm3_h` over the operating minutes that have one."""
    total, count = 0.0, 0
    for minutes in slices:
        flows = reference_flow_nm3_h(minutes)[minutes.operating]
        total, count = total + float(np.nansum(flows)), count + int(np.isfinite(flows).sum())
    return total / count if count and total > 0 else None


class Stream(NamedTuple):
    """The gas of one stack over some time, and its mean concentrations in mg/Nm3."""

    volume_nm3: float
    standardised: float
    validated: float


STOPPED = Stream(0, 0, 0)


def mixed(streams: Iterable[Stream]) -> Stream:
    """Σ concentration × volume / Σ volume."""
    given = list(streams)
    if not (volume := sum(each.volume_nm3 for each in given)):
        return STOPPED
    standardised = sum(each.standardised * each.volume_nm3 for each in given) / volume
    return Stream(volume, standardised, sum(each.validated * each.volume_nm3 for each in given) / volume)


def daily_streams(
    minutes: Minutes, results: Results, pollutant: str, laboratory_flow_nm3_h: float | None
) -> dict[date, Stream]:
    """A stack's days: the used periods weighted by their flow, and the volume of all assessed periods.

    A period with no flow takes the day's mean, and a day with none the laboratory's. A day that is invalid
    or insufficient, or has no flow, is left out; one that is not assessed is `STOPPED`.
    """
    calendar, shorts, days = minutes.calendar, results.shorts[pollutant], results.days[pollutant]
    by_minute = np.maximum(reference_flow_nm3_h(minutes), 0)
    counted = minutes.operation.assessed & np.isfinite(by_minute)
    flows = calendar.mean(by_minute, counted, calendar.count(counted))
    known = shorts.assessed & np.isfinite(flows)
    day_flows = ratio(calendar.day_sum(flows, known), calendar.day_count(known))
    day_flows[np.isnan(day_flows)] = laboratory_flow_nm3_h or np.nan
    volumes = np.where(known, flows, day_flows[calendar.period_days]) * calendar.lengths / 60

    used = shorts.used(minutes.stack.rules)
    weights, whole = calendar.day_sum(volumes, used), calendar.day_sum(volumes, shorts.assessed)
    standardised = calendar.day_sum(shorts.standardised * volumes, used)
    validated = calendar.day_sum(shorts.validated * volumes, used)
    found = {}
    for place, day in enumerate(calendar.days):
        if days.status[place] == DayStatus.NOT_ASSESSED:
            found[day] = STOPPED
        elif days.status[place] > DayStatus.INSUFFICIENT and (weight := weights[place]) > 0:
            means = float(standardised[place] / weight), float(validated[place] / weight)
            found[day] = Stream(float(whole[place]), *means)
    return found


class Mix(NamedTuple):
    status: Status
    stream: Stream | None
    days: int
    days_left_out: int
    lacking: list[str]


def mix_over(members: Mapping[str, Mapping[date, Stream]], days: Sequence[date], limit: float | None) -> Mix:
    """The members' gas over some days, exceeded if its validated value is above (>) the limit.

    A day for which a member has no stream is left out whole: the others alone could hide the dirtiest.
    """
    whole = [day for day in days if all(day in streams for streams in members.values())]
    lacking = [name for name, streams in members.items() if any(day not in streams for day in days)]
    stream = mixed(streams[day] for streams in members.values() for day in whole)
    status: Status
    if not stream.volume_nm3:
        status = "insufficient" if lacking else "not_assessed"
    elif limit is None:
        status = "no_limit"
    else:
        status = "exceeded" if above(stream.validated, limit) else "compliant"
    return Mix(status, stream if stream.volume_nm3 else None, len(whole), len(days) - len(whole), lacking)
