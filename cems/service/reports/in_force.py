"""The limits, rules and calibrations under which a period's figures were worked out."""

from datetime import date, datetime, timedelta
from fractions import Fraction

from cems.models import Model
from cems.plant.rules import Rules, confidence_source
from cems.plant.stack import Stack
from cems.service.figures import Figures
from cems.times import ALWAYS, Interval, local_day, to_time

# Settings that bear on nothing unless one of a limit's keys, or another setting, is there.
_ONLY_WITH = {"short_b_share": "short_b", "ten_minute_share": "ten_minute", "short_share": "short_factor"}


class LimitInForce(Model):
    """One of the permit's limits, over the days of the period on which it held. In mg/Nm3."""

    pollutant: str
    first_day: date
    last_day: date
    value: float
    exceeded_above: float
    """A day's mean above this is exceeded: the limit × `day_factor`."""
    abnormal_above: float | None
    """A short period above this is abnormal."""
    decimals: int | None
    """A day's mean is rounded half up to these before it is judged."""
    confidence_percent: float
    confidence_source: str
    monthly: float | None
    annual: float | None
    short_a: float | None
    short_b: float | None
    ten_minute: float | None


class RuleInForce(Model):
    setting: str
    value: bool | float | str | None
    """Null if the plant file switches it off."""
    source: str


class CalibrationInPeriod(Model):
    """calibrated = `intercept` + `slope` × reading."""

    channel: str
    start: datetime
    end: datetime | None
    """When the next one took over, if that was within the period."""
    intercept: float
    slope: float
    signal_unit: str
    unit: str
    valid_up_to: float | None
    """In mg/Nm3, standardised."""
    origin: str


def limits_in_force(figures: Figures, interval: Interval) -> list[LimitInForce]:
    """On the local days that `interval` touches."""
    if not interval.minutes:
        return []
    first_day, last_day = (local_day(minute, figures.zone) for minute in (interval.start, interval.end - 1))
    stack, rules, found = figures.stack, figures.stack.rules, []
    for pollutant in stack.pollutants:
        begun = {each.start for each in stack.limits if each.pollutant == pollutant and each.start}
        starts = [first_day, *sorted(day for day in begun if first_day < day <= last_day)]
        ends = [*(day - timedelta(days=1) for day in starts[1:]), last_day]
        for start, end in zip(starts, ends, strict=True):
            if (limit := stack.limit_on(pollutant, start)) is None:
                continue
            marks = (
                rules.abnormal_above and rules.abnormal_above * limit.value,
                rules.abnormal_above_short_a and limit.short_a,
            )
            found.append(
                LimitInForce(
                    pollutant=pollutant,
                    first_day=start,
                    last_day=end,
                    value=limit.value,
                    exceeded_above=rules.day_factor * limit.value,
                    abnormal_above=min(filter(None, marks), default=None),
                    confidence_percent=100 * limit.confidence_share,
                    confidence_source=confidence_source()
                    if limit.confidence_percent is None
                    else "The permit",
                    monthly=limit.monthly or (limit.value if rules.monthly_from_daily else None),
                    **limit.model_dump(include={"decimals", "annual", "short_a", "short_b", "ten_minute"}),
                )
            )
    return found


def rules_in_force(stack: Stack, limits: list[LimitInForce]) -> list[RuleInForce]:
    """Without the settings that the preset does not have, unless the plant file writes them."""
    found = []
    for setting in Rules.model_fields:
        value, needs = getattr(stack.rules, setting), _ONLY_WITH.get(setting)
        idle = needs and not any(getattr(each, needs, None) for each in (stack.rules, *limits))
        named = setting in stack.rules.model_fields_set or setting in stack.overrides.model_fields_set
        if named and not idle:
            plain = str(value) if isinstance(value, Fraction) else value
            found.append(RuleInForce(setting=setting, value=plain, source=stack.source_of(setting)))
    return found


def calibrations_in_force(figures: Figures, interval: Interval) -> list[CalibrationInPeriod]:
    found = []
    for channel_id, channel in figures.stack.channels.items():
        functions = figures.setup.functions.get(channel_id, ())
        ends = [*(each.start for each in functions[1:]), ALWAYS.end]
        for function, end in zip(functions, ends, strict=False):
            if Interval(function.start, end).clip(interval).minutes:
                found.append(
                    CalibrationInPeriod(
                        channel=channel_id,
                        start=to_time(function.start, figures.zone),
                        end=to_time(end, figures.zone) if end < interval.end else None,
                        intercept=function.intercept,
                        slope=function.slope,
                        signal_unit=channel.signal or channel.unit,
                        unit=channel.unit,
                        valid_up_to=function.valid_up_to,
                        origin=function.origin,
                    )
                )
    return found
