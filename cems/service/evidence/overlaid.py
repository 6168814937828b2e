"""A stack's figures under other corrections, for a preview. Nothing is stored."""

from collections.abc import Sequence

from cems.core.evaluate import Results, evaluate
from cems.core.setup import Overlay, reach_minutes
from cems.core.state import Carry
from cems.service.figures import Figures, StoredFigures
from cems.times import NEVER, Interval, whole_days


class OverlaidFigures(Figures):
    """Evaluates only the days that can differ, and takes all others from the store.

    `overlays` must be the stored ones outside `changed`.
    """

    def __init__(self, stored: StoredFigures, overlays: Sequence[Overlay], changed: Interval) -> None:
        super().__init__(stored.under(overlays=overlays).setup, stored.read)
        self._stored, self._anew = stored, list[Results]()
        touched = Interval(changed.start, changed.end + reach_minutes(self.stack))
        for ends in (
            zip(stored.span, self.span, strict=True) if stored.span.minutes and self.span.minutes else ()
        ):
            touched = touched.hull(Interval(*sorted(ends)))
        days, record = self.days_within(touched), whole_days(self.span, self.zone)
        # A changed state signal can move the end of a start-up into the next days.
        while days.minutes:
            self._anew += [evaluate(minutes) for minutes in self.minutes(days, self.stack.evaluated_channels)]
            settled = self._anew[-1].carries[-1] == stored.carry_into(days.end)
            days = NEVER if settled else whole_days(Interval(days.end, days.end + 1).clip(record), self.zone)
        self._patch = Results.joined(self._anew) if self._anew else None
        self.differing = whole_days(touched, self.zone).hull(
            self._patch.calendar.window if self._patch else NEVER
        )
        """The days whose results may differ from the stored ones."""

    def results(
        self, interval: Interval, pollutants: Sequence[str] | None = None, shorts: bool = True
    ) -> Results | None:
        days = self.days_within(interval)
        own = self._patch.calendar.window if self._patch else NEVER
        if not self._patch or not days.clip(own).minutes:
            return self._stored.results(days, pollutants, shorts)
        earlier, later = (
            self._stored.results(part, pollutants, shorts)
            for part in (Interval(days.start, own.start), Interval(own.end, days.end))
        )
        return Results.joined([part for part in (earlier, self._patch.part(days), later) if part])

    def carry_into(self, midnight: int) -> Carry:
        for part in self._anew:
            if part.calendar.window.start < midnight <= part.calendar.window.end:
                return part.part(Interval(midnight - 1, midnight)).carries[-1]
        return self._stored.carry_into(midnight)

    def laboratory_flow_nm3_h(self, interval: Interval) -> float | None:
        return self._stored.laboratory_flow_nm3_h(interval)
