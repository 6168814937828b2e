"""Where a stack's figures come from: the store, or an evaluation that stores nothing.

Averages, loads and compliance are made from either in the same way.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from cems import clock
from cems.core.evaluate import Results, evaluate, minutes_over
from cems.core.minutes import Minutes
from cems.core.setup import Setup, span_of
from cems.core.state import Carry
from cems.errors import Refused, suggest
from cems.plant.units import spelled
from cems.readings import Grid
from cems.service.calibrations import functions_in_force
from cems.service.overlays import overlays_in_force
from cems.service.sites import Site
from cems.store import results as stored
from cems.store.database import Transaction
from cems.store.readings import read_grid
from cems.times import NEVER, Interval, parse_interval, whole_days

Reader = Callable[[Interval, Collection[str]], Grid]
"""Gives the readings of some channels, as they came, on a grid that holds an interval."""


class Figures(ABC):
    def __init__(self, setup: Setup, read: Reader) -> None:
        self.setup = setup
        self.read = read
        self.stack = setup.stack
        self.zone = setup.zone
        self.span = setup.span

    @abstractmethod
    def results(
        self, interval: Interval, pollutants: Sequence[str] | None = None, shorts: bool = True
    ) -> Results | None:
        """Of the local days that both `interval` and the span touch; None if there are none.

        Asking for fewer pollutants, or for no short-term averages, may leave the others out.
        """

    @abstractmethod
    def carry_into(self, midnight: int) -> Carry:
        """What the state machine remembers at a local midnight."""

    def laboratory_flow_nm3_h(self, interval: Interval) -> float | None:
        """The mean of the laboratory's flows, at the stack's oxygen reference."""
        return None

    def minutes(self, interval: Interval, channels: Collection[str] | None = None) -> Iterator[Minutes]:
        """The minutes of the local days that `interval` touches, in slices of bounded size.

        With `channels`, only those and the state's are read: all others have no readings.
        """
        if interval.minutes:
            state = self.stack.state.channels().values() if self.stack.state else ()
            wanted = self.stack.channels if channels is None else {*channels, *state}
            carry = self.carry_into(whole_days(interval, self.zone).start)
            yield from minutes_over(self.setup, lambda window: self.read(window, wanted), interval, carry)

    def days_within(self, interval: Interval) -> Interval:
        """The local days that both `interval` and the span touch."""
        return whole_days(interval.clip(whole_days(self.span, self.zone)), self.zone)

    def interval(self, start: str | None, end: str | None) -> Interval:
        """A user's `from` and `to`. Left out, they are the span's."""
        return parse_interval(start, end, self.zone, self.span)

    def pollutants(self, asked: str | None) -> list[str]:
        """The one that a user asked for, in any letter case; or all."""
        if asked is None:
            return self.stack.pollutants
        if found := spelled(asked, tuple(self.stack.pollutants)):
            return [found]
        raise Refused(f"this stack does not measure '{asked}'; {suggest(asked, self.stack.pollutants)}")


class ComputedFigures(Figures):
    """Evaluates when asked, and keeps the last results."""

    def __init__(self, setup: Setup, read: Reader, like: Figures | None = None) -> None:
        super().__init__(setup, read)
        self._like = like
        self._kept: Results | None = None

    def results(
        self, interval: Interval, pollutants: Sequence[str] | None = None, shorts: bool = True
    ) -> Results | None:
        days = self.days_within(interval)
        if not days.minutes:
            return None
        if self._kept is None or days.clip(self._kept.calendar.window) != days:
            self._kept = Results.joined(
                [evaluate(minutes) for minutes in self.minutes(days, self.stack.evaluated_channels)]
            )
        return self._kept.part(days)

    def carry_into(self, midnight: int) -> Carry:
        carry = Carry()
        if self.stack.state is None or not self.stack.state.running or midnight <= self.span.start:
            return carry
        if self._kept and self._kept.calendar.window.start < midnight <= self._kept.calendar.window.end:
            return self._kept.part(Interval(midnight - 1, midnight)).carries[-1]
        if self._like and _same_states(self.setup, self._like.setup):
            return self._like.carry_into(midnight)
        for minutes in self.minutes(Interval(self.span.start, min(midnight, self.span.end)), ()):
            carry = minutes.operation.carries[-1]
        return carry

    def laboratory_flow_nm3_h(self, interval: Interval) -> float | None:
        if self._like is None or (flow := self._like.laboratory_flow_nm3_h(interval)) is None:
            return None
        ours, theirs = self.stack.o2_reference, self._like.stack.o2_reference
        if ours is None or theirs is None:
            return flow if ours == theirs else None
        return flow * (21 - theirs) / (21 - ours)


def _same_states(one: Setup, other: Setup) -> bool:
    """Whether the state machine runs alike under two setups, over the same readings."""
    if one.stack.state is None or one.stack.state != other.stack.state or one.zone != other.zone:
        return False
    named = set(one.stack.state.channels().values())
    laid = [[id(each) for each in setup.overlays if each.channel in named] for setup in (one, other)]
    return laid[0] == laid[1] and all(
        one.stack.channels[name] == other.stack.channels[name] for name in named
    )


class StoredFigures(Figures):
    """A stack's stored results, for as long as its transaction lasts. Get one from `evaluation.fresh`."""

    def __init__(self, tx: Transaction, site: Site, now_minute: int | None = None) -> None:
        """Only an evaluation gives `now_minute`. For a reader, the clock stands where that left it."""
        overlays = overlays_in_force(tx, site)
        span = span_of(site.stack, site.row.extents, overlays, now_minute or site.row.evaluated_span.end)
        super().__init__(
            Setup(site.stack, site.zone, span, functions_in_force(tx, site), overlays),
            lambda window, channels: read_grid(tx, site.row, window, channels),
        )
        self.tx = tx
        self.site = site
        self._kept: Results | None = None

    def results(
        self, interval: Interval, pollutants: Sequence[str] | None = None, shorts: bool = True
    ) -> Results | None:
        days = self.days_within(interval)
        if not days.minutes:
            return None
        if self._kept and days.clip(self._kept.calendar.window) == days:
            return self._kept.part(days)
        wanted = self.stack.pollutants if pollutants is None else pollutants
        found = stored.load(self.tx, self.site.row, days, wanted, shorts)
        # A year's checks load everything, and its days and loads are usually asked for next.
        if pollutants is None and shorts and not self.tx.writable:
            self._kept = found
        return found

    def carry_into(self, midnight: int) -> Carry:
        last = min(midnight, whole_days(self.span, self.zone).end)
        return stored.carries(self.tx, self.site.row, Interval(last, last)).get(last, Carry())

    def laboratory_flow_nm3_h(self, interval: Interval) -> float | None:
        from cems.service.annual.flows import laboratory_flow_nm3_h

        return laboratory_flow_nm3_h(self.tx, self.site, interval)

    def revision(self, interval: Interval) -> int:
        """A number that goes up whenever a day that `interval` touches is evaluated again."""
        return stored.revision_within(self.tx, self.site.row, self.days_within(interval))

    def under(self, **changes: object) -> ComputedFigures:
        """The same readings under a `Setup` with other fields. The span follows from them."""
        setup = replace(self.setup, **{"span": NEVER, **changes})  # type: ignore[arg-type]
        extents = self.site.row.extents
        now_minute = self.span.end if span_of(self.stack, extents).end > self.span.end else clock.now_minute()
        span = span_of(setup.stack, extents, setup.overlays, now_minute)
        return ComputedFigures(replace(setup, span=span), self.read, like=self)
