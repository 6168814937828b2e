"""A pollutant's local day, evaluated again with its intermediate arrays kept."""

from cems.core.averages import Averager, ShortStatus, abnormal_mark, validate
from cems.core.days import days_of
from cems.core.limits import limits_on
from cems.numbers import nullable
from cems.service.evidence.explain.answers import ExplainedMinute, ExplainedPeriod
from cems.service.evidence.explain.minutes import conditions_of, explained_minutes, items_at, quantities_of
from cems.service.figures import Figures
from cems.times import Interval, to_time


class DayWorking:
    def __init__(self, figures: Figures, pollutant: str, minute: int) -> None:
        self.stack, self.rules, self.zone, self.pollutant = (
            figures.stack,
            figures.stack.rules,
            figures.zone,
            pollutant,
        )
        self.quantities = quantities_of(self.stack, pollutant)
        self.minutes = next(figures.minutes(Interval(minute, minute + 1), self.stack.evaluated_channels))
        self.calendar = self.minutes.calendar
        self.limits = limits_on(self.stack, pollutant, self.calendar.days)
        self.limit = self.stack.limit_on(pollutant, self.calendar.days[0])
        self.abnormal_mark = nullable(abnormal_mark(self.rules, self.limits)[0])
        self.averager = Averager(self.minutes, self.calendar)
        self.means = self.averager.means(pollutant, self.limits)
        self.shorts = self.averager.shorts(pollutant, self.limits)
        self.days = days_of(self.shorts, self.calendar, self.limits, self.rules)
        self.reading_first = self.rules.order == "reading_first"
        self.peripherals, self.factors = (
            conditions_of(self.minutes.gas, self.quantities, self.minutes.window.minutes)
            if self.reading_first
            else conditions_of(self.averager.mean_gas, self.quantities, len(self.shorts))
        )

    def interval_of(self, place: int) -> Interval:
        return Interval(int(self.calendar.starts[place]), int(self.calendar.ends[place]))

    def explained_minutes(self, interval: Interval) -> list[ExplainedMinute]:
        results = {}
        if self.reading_first:
            values = results["standardised"] = self.minutes.standardised(self.pollutant)
            limits = self.limits
            results["validated"] = validate(
                values, limits.value, limits.confidence_share, self.rules.subtraction
            )
        return explained_minutes(self.minutes, interval, self.quantities, self.means.counted, results)

    def explained_period(self, place: int) -> ExplainedPeriod:
        start, end = self.interval_of(place)
        period = ExplainedPeriod(
            start=to_time(start, self.zone),
            end=to_time(end, self.zone),
            status=ShortStatus(self.shorts.status[place]).name.lower(),
            assessed_minutes=int(self.averager.assessed_minutes[place]),
            required_minutes=int(self.averager.required[place]),
            minutes=int(self.shorts.minutes[place]),
            standardised=nullable(self.shorts.standardised[place]),
            validated=nullable(self.shorts.validated[place]),
        )
        if not self.reading_first:
            period.means = items_at(
                {name: self.averager.peripheral_mean(name) for name in self.quantities}, place
            )
            period.peripherals, period.factors = (
                items_at(self.peripherals, place),
                items_at(self.factors, place),
            )
        return period
