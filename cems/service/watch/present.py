"""A stack at one moment: what both the live figures and the alarms are made from."""

from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from cems.core.averages import Averager, Flag, ShortStatus
from cems.core.compliance import AbnormalRun, abnormal_runs
from cems.core.forecast import LOOK_BACK_MINUTES, Outlook
from cems.core.minutes import Minutes
from cems.core.setup import State, reach_minutes, span_of
from cems.core.state import Carry
from cems.numbers import above
from cems.readings import Mask
from cems.service.figures import StoredFigures
from cems.service.watch.past import Past, Spent, past_of
from cems.store.database import Store
from cems.times import Interval, day_interval, local_day, whole_days

# Sources report a minute at different times. A channel this far behind the newest is still waited for.
_LAG_MINUTES = 2

BudgetName = Literal["abnormal_run", "abnormal_year", "lost_periods", "invalid_days"]


class Allowance(NamedTuple):
    """A budget. `until` is the end of the latest period or day that took from it."""

    name: BudgetName
    pollutant: str | None
    used: float
    allowed: float
    until: int
    strict: bool = False

    @property
    def exceeded(self) -> bool:
        return not above(self.allowed, self.used) if self.strict else above(self.used, self.allowed)


class Present:
    """The readings stamped before the minute `horizon` count; the clock stands at `now_s`."""

    def __init__(self, store: Store, figures: StoredFigures, now_s: float, horizon: int) -> None:
        self._store, self.figures, self.now_s = store, figures, now_s
        self.site, self.stack, self.zone = figures.site, figures.stack, figures.zone
        self.settings = self.site.plant.alarms
        self.now = int(now_s // 60)
        channels, extents = self.stack.channels, self.site.row.extents
        every = min((each.every_minutes for each in channels.values()), default=1)
        # A slower channel's reading covers minutes for which the others are still to come.
        ends = [extents[name].end - 1 + every for name in channels if name in extents]
        reported = max([span_of(self.stack, {}, figures.setup.overlays).end, *ends])
        self.record = figures.span.clip(Interval(0, min(horizon, reported)))
        self.silent_minutes = self.settings.silent_minutes + every - 1
        self.silent = not self.record.minutes or self.now - self.record.end >= self.silent_minutes
        """Nothing has come for too long to say what the plant is doing."""
        self.state_channels = list(self.stack.state.channels().values()) if self.stack.state else []
        self.newest = self.now if self.silent else self.record.end
        """The first minute that no channel has."""
        self.settled = self._complete_until([*self.state_channels, *self.stack.evaluated_channels])
        """The first minute that some channel is still waited for."""
        self._outlooks: dict[str, Outlook] = {}
        self.state_until = self._complete_until(self.state_channels)
        self.day = day_interval(local_day(self.settled, self.zone), self.zone)

    def channel_end(self, channel_id: str) -> int | None:
        """The end of the last minute that a channel's readings cover; None if it has none."""
        extent = self.site.row.extents.get(channel_id)
        return extent.end - 1 + self.stack.channels[channel_id].every_minutes if extent else None

    def _complete_until(self, channel_ids: list[str]) -> int:
        ends = (self.channel_end(each) or 0 for each in channel_ids)
        return min([self.newest, *(end for end in ends if end >= self.newest - _LAG_MINUTES)])

    @cached_property
    def past(self) -> Past:
        return past_of(self._store, self.figures, self.day.start)

    @cached_property
    def minutes(self) -> Minutes:
        """Of the running day and, in its first hour, of the one before."""
        days = whole_days(Interval(self.settled - LOOK_BACK_MINUTES, self.newest + 1), self.zone)
        asked = Interval(days.start - reach_minutes(self.stack), min(days.end, self.newest))
        readings = self.figures.read(asked, self.stack.channels)
        follows_conditions = self.stack.state is not None and self.stack.state.running
        carry = self.figures.carry_into(days.start) if follows_conditions else Carry()
        return Minutes(replace(self.figures.setup, span=self.record), readings, days, carry)

    @cached_property
    def _averager(self) -> Averager:
        return Averager(self.minutes, self.minutes.calendar)

    def outlook(self, pollutant: str) -> Outlook:
        """Seen from the first minute that one of the pollutant's own channels still lacks."""
        if pollutant not in self._outlooks:
            needed = [self.stack.duty[each] for each in (pollutant, *self.stack.peripherals_of(pollutant))]
            until = self._complete_until([*needed, *self.state_channels])
            self._outlooks[pollutant] = Outlook(self._averager, pollutant, min(until, self.day.end - 1))
        return self._outlooks[pollutant]

    @cached_property
    def limited(self) -> list[Outlook]:
        """Of the pollutants that have a limit today."""
        today = local_day(self.day.start, self.zone)
        return [self.outlook(name) for name in self.stack.pollutants if self.stack.limit_on(name, today)]

    @cached_property
    def state(self) -> tuple[State, int] | None:
        """The last recorded state, and the minute in which it began."""
        today = Interval(self.day.start, self.state_until).clip(self.record)
        if not today.minutes:
            return self.past.state if self.record.minutes else None
        states = self.minutes.operation.states[today.within(self.minutes.window)]
        state = State(states[-1])
        if len(others := np.flatnonzero(states != states[-1])):
            return state, today.start + int(others[-1]) + 1
        return self.past.state if self.past.state and self.past.state[0] == state else (state, today.start)

    def abnormal_runs(self, pollutant: str) -> tuple[list[AbnormalRun], AbnormalRun | None]:
        """Of the finished periods: the runs that were ended today, and the one that is still open."""
        outlook, carried = self.outlook(pollutant), self.past.open_runs.get(pollutant)
        today, calendar = outlook.finished_today, outlook.calendar
        status = outlook.shorts.status[today]
        abnormal = status[status != ShortStatus.INVALID.value] == ShortStatus.ABNORMAL.value
        if not len(abnormal):
            return [], carried
        runs = []
        if abnormal.any():
            runs = abnormal_runs(outlook.shorts[today], calendar.starts[today], calendar.ends[today])
        if carried and abnormal[0]:
            runs[0] = AbnormalRun(carried.start, runs[0].end, carried.minutes + runs[0].minutes)
        elif carried:
            runs.insert(0, carried)
        return (runs[:-1], runs[-1]) if abnormal[-1] else (runs, None)

    @cached_property
    def allowances(self) -> list[Allowance]:
        """The budgets that the rules set, for each pollutant with a limit. Only finished periods count."""
        rules, found = self.stack.rules, []
        any_abnormal = np.zeros(len(self.minutes.calendar.starts), np.bool_)
        for outlook in self.limited:
            name, today = outlook.pollutant, np.zeros(len(any_abnormal), np.bool_)
            today[outlook.finished_today] = True
            abnormal = today & outlook.shorts.having(ShortStatus.ABNORMAL)
            any_abnormal |= abnormal
            if rules.abnormal_run_hours is not None:
                _, end, minutes = self.abnormal_runs(name)[1] or (0, 0, 0)
                found.append(Allowance("abnormal_run", name, minutes / 60, rules.abnormal_run_hours, end))
            found += self._abnormal_year(name, abnormal)
            if rules.day_max_lost is not None:
                lost = outlook.calendar.ends[today & outlook.shorts.flagged(Flag.LOST)].tolist()
                found.append(Allowance("lost_periods", name, len(lost), rules.day_max_lost, max([0, *lost])))
                if rules.max_invalid_days is not None:
                    days, until = self.past.invalid_days.get(name, Spent())
                    if len(lost) > rules.day_max_lost:
                        days, until = days + 1, lost[rules.day_max_lost]
                    found.append(Allowance("invalid_days", name, days, rules.max_invalid_days, until))
        return found + self._abnormal_year(None, any_abnormal) if found else found

    def _abnormal_year(self, pollutant: str | None, today: Mask) -> list[Allowance]:
        rules, calendar = self.stack.rules, self.minutes.calendar
        if rules.abnormal_year_hours is None:
            return []
        minutes, until = self.past.abnormal_minutes.get(pollutant, Spent())
        if today.any():
            minutes, until = minutes + int(calendar.lengths[today].sum()), int(calendar.ends[today][-1])
        allowed, strict = rules.abnormal_year_hours, rules.abnormal_year_strict
        return [Allowance("abnormal_year", pollutant, minutes / 60, allowed, until, strict)]
