"""Each kind of alarm: how grave it is, and its English text. The names in braces are those of its values."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from cems.plant.alarm_kinds import AlarmKind, Severity

Value: TypeAlias = int | float | str | None


class Wording(NamedTuple):
    severity: Severity
    text: str
    lingers: bool = False
    """Its cause may come and go, so it clears only after `clear_minutes` without it."""


WORDINGS: dict[AlarmKind, Wording] = {
    "day_forecast": Wording(
        "warning",
        "{pollutant} is heading for a daily mean of {validated} mg/Nm3, over {mark}. "
        "It runs at {level} standardised; headroom: {headroom}.",
        lingers=True,
    ),
    "day_with_abnormal": Wording(
        "warning",
        "{pollutant} is heading for a daily mean of {validated_with_abnormal} mg/Nm3 with its abnormal "
        "periods, over {mark}. The verdict leaves those periods out.",
        lingers=True,
    ),
    "day_over_limit": Wording(
        "critical",
        "The daily mean of {pollutant} so far is {validated} mg/Nm3, over {mark}. Headroom: {headroom}.",
        lingers=True,
    ),
    "day_exceeded": Wording(
        "critical", "{pollutant} exceeded its daily limit of {limit} mg/Nm3 on {day}, with {validated}."
    ),
    "month_exceeded": Wording(
        "critical", "{pollutant} exceeded its monthly limit of {limit} mg/Nm3 in {month}, with {validated}."
    ),
    "year_exceeded": Wording(
        "critical", "{pollutant} exceeded its annual limit of {limit} mg/Nm3 in {year}, with {validated}."
    ),
    "short_forecast": Wording(
        "warning",
        "{pollutant} is heading for {validated} mg/Nm3 in the period that ends at {end}, over {mark}.",
        lingers=True,
    ),
    "short_exceeded": Wording(
        "critical", "{pollutant} averaged {validated} mg/Nm3 in the period from {start}, over {mark}."
    ),
    "abnormal": Wording("critical", "Abnormal operation from {start}: {pollutant} is over {mark} mg/Nm3."),
    "abnormal_run_near": Wording(
        "warning", "{pollutant} has been abnormal for {used} h in a row, of the {allowed} h allowed."
    ),
    "abnormal_run_spent": Wording(
        "critical", "{pollutant} has been abnormal for {used} h in a row: the {allowed} h allowed are spent."
    ),
    "abnormal_year_near": Wording(
        "warning", "Abnormal operation in {year} ({pollutant}): {used} h, of the {allowed} h allowed."
    ),
    "abnormal_year_spent": Wording(
        "critical", "Abnormal operation in {year} ({pollutant}): {used} h; the {allowed} h allowed are spent."
    ),
    "lost_periods_near": Wording(
        "warning",
        "{pollutant} has lost {used} periods on {day}. With more than {allowed}, the day is invalid.",
    ),
    "lost_periods_spent": Wording(
        "critical", "{pollutant} has lost {used} periods on {day}, more than {allowed}: the day is invalid."
    ),
    "invalid_days_near": Wording(
        "warning", "{pollutant} has {used} invalid days in {year}, of the {allowed} allowed."
    ),
    "invalid_days_spent": Wording(
        "critical", "{pollutant} has {used} invalid days in {year}, more than the {allowed} allowed."
    ),
    "stack_silent": Wording("critical", "The stack has had no reading since {since}."),
    "channel_silent": Wording("warning", "The channel {channel} has had no reading since {since}."),
    "long_startup": Wording(
        "warning", "The start-up that began at {since} has lasted {hours} h. Check the state signals."
    ),
    "long_unknown": Wording(
        "warning",
        "The plant's state has been unknown since {since}. That time counts as operation, and loads are "
        "filled in for it. If the plant was stopped, declare the state with a correction.",
        lingers=True,
    ),
    "over_range": Wording(
        "warning", "The channel {channel} read {value} at {time}, over the top of its range, {high}.", True
    ),
    "source_silent": Wording("critical", "The source {source} gives no readings: {detail}"),
    "source_failing": Wording("warning", "Some points of the source {source} cannot be read: {detail}", True),
    "clock_skew": Wording("warning", "A clock at the source {source} is wrong: {detail}", lingers=True),
    "spool_full": Wording("critical", "The spool of the source {source} is full: {detail}", lingers=True),
    "disk_full": Wording("critical", "The collector of {source} cannot write to its disk: {detail}", True),
    "readings_dropped": Wording("critical", "Readings of the source {source} were lost: {detail}"),
    "readings_waiting": Wording("warning", "Readings of the source {source} are held up: {detail}", True),
    "batch_set_aside": Wording("critical", "Readings of the source {source} were set aside: {detail}"),
    "qal3_out_of_control": Wording(
        "critical", "QAL3 of {channel} is out of control, and its data from {since} are in doubt: {detail}"
    ),
    "test_due": Wording("warning", "The {test} of {channel} is due by {due}: {detail}"),
    "test_overdue": Wording("critical", "The {test} of {channel} was due by {due}: {detail}"),
    "qal2_called_for": Wording("warning", "{channel} needs a new QAL2, by {due}: {detail}"),
    "co2_outage": Wording(
        "critical",
        "{parameter} has had no valid value for {hours} operating hours, from {since}. "
        "An outage of over five days must be reported to the emissions trading authority.",
    ),
    "report_changed": Wording(
        "critical",
        "The issued {report_kind} report for {period} (number {report}) has {changes} changed figure(s). "
        "{figure} was {issued}, and is now {now}.",
    ),
    "delivery_failing": Wording(
        "warning", "Messages to {receiver} have been failing since {since}: {detail}"
    ),
}

_TIMES = ("start", "end", "since", "time")
_FOR_NULL = {"pollutant": "any pollutant", "headroom": "none"}


def rounded_down(headroom: float) -> float:
    """To two decimals or, under 1, four digits: the figure that is shown must be safe to run at."""
    scale: int = 10 ** (3 - math.floor(math.log10(headroom)) if 1e-9 < headroom < 1 else 2)
    return math.floor(headroom * scale + 1e-7) / scale


def message_of(kind: AlarmKind, values: Mapping[str, Value]) -> str:
    return WORDINGS[kind].text.format_map({name: _shown(name, value) for name, value in values.items()})


def _shown(name: str, value: Value) -> str:
    if value is None:
        return _FOR_NULL.get(name, "empty")
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 100_000 else f"{value:,.0f}"
    if name in _TIMES:
        return str(value)[:16].replace("T", " ")
    return "".join(letter if letter.isprintable() else " " for letter in str(value))
