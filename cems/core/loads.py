"""Step 7: loads (Oficemen guide, 8.1.4). Nothing is subtracted, and every operating minute counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cems.core.averages import Shorts, ShortStatus
from cems.core.calendar import Selection, ratio, share_of
from cems.core.columns import Columns
from cems.core.minutes import Minutes
from cems.core.setup import State
from cems.core.state import changes
from cems.plant.stack import LoadMethod
from cems.readings import Floats, Ints, Mask
from cems.times import Interval

_SPLIT_STATES = (State.STARTUP, State.NORMAL, State.SHUTDOWN, State.UNKNOWN, State.TRIAL)
SPLIT = (*(state.name.lower() for state in _SPLIT_STATES), "abnormal")


@dataclass(frozen=True)
class LoadSums(Columns):
    """By day, the sums from which a pollutant's load follows by any method. They add up over days."""

    operating_minutes: Ints
    unknown_minutes: Ints
    paired_minutes: Ints
    startup_kg: Floats
    normal_kg: Floats
    shutdown_kg: Floats
    unknown_kg: Floats
    trial_kg: Floats
    abnormal_kg: Floats
    """Measured in abnormal periods, which are not in the states' figures."""
    good_hour_minutes: Ints
    """The operating minutes of the good hours."""
    good_hour_kg: Floats
    """Each good hour's mean rate, over all of its operating minutes."""
    averaged_periods: Ints
    averaged_sum_mg_nm3: Floats
    """The standardised values of the valid and abnormal periods."""


class Integrator:
    """Sums rates over the operating minutes of `within`."""

    def __init__(self, minutes: Minutes, within: Interval) -> None:
        self._minutes, calendar = minutes, minutes.calendar
        inside = within.within(minutes.window)
        states = np.full(minutes.window.minutes, State.OFF, np.uint8)
        states[inside] = minutes.operation.states[inside]
        self._operating = Selection(calendar, states != State.OFF.value)
        self._asked = (calendar.ends > within.start) & (calendar.starts < within.end)

        # A period has the state of its first minute, but for the few in which the state changes.
        self._first_states = states[calendar.offsets]
        changed = changes(states)
        periods = np.searchsorted(calendar.offsets, changed, side="right") - 1
        self._mixed = np.flatnonzero(np.bincount(periods[calendar.offsets[periods] != changed]))
        self._mixed_states = calendar.tiled(states)[self._mixed]

        self._hours = calendar.with_period(60)
        self._first_of_hour = np.searchsorted(calendar.offsets, self._hours.offsets)
        self._hour_minutes = np.add.reduceat(self._operating.count, self._first_of_hour)
        self._hour_required = np.maximum(share_of(minutes.stack.rules.coverage, self._hour_minutes), 1)
        self._operating_minutes = self._hours.day_count(self._hour_minutes)
        self._unknown_minutes = calendar.day_count(calendar.count(states == State.UNKNOWN.value))

    def sums(self, pollutant: str, shorts: Shorts) -> LoadSums:
        calendar, hours = self._minutes.calendar, self._hours
        rates = self._minutes.rate_kg_h(pollutant)
        rate_sums, paired = self._operating.totals(rates)
        split = self._by_state(rates, rate_sums, shorts.having(ShortStatus.ABNORMAL)) / 60

        hour_paired = np.add.reduceat(paired, self._first_of_hour)
        good = hour_paired >= self._hour_required
        hour_kg = (
            ratio(np.add.reduceat(rate_sums, self._first_of_hour), hour_paired) * self._hour_minutes / 60
        )

        averaged = shorts.averaged & self._asked
        return LoadSums(
            operating_minutes=self._operating_minutes,
            unknown_minutes=self._unknown_minutes,
            paired_minutes=hours.day_count(hour_paired),
            **{f"{state.name.lower()}_kg": split[state] for state in _SPLIT_STATES},
            abnormal_kg=split[-1],
            good_hour_minutes=hours.day_count(self._hour_minutes * good),
            good_hour_kg=hours.day_sum(hour_kg, good),
            averaged_periods=calendar.day_count(averaged),
            averaged_sum_mg_nm3=calendar.day_sum(shorts.standardised, averaged),
        )

    def _by_state(self, rates: Floats, rate_sums: Floats, abnormal: Mask) -> Floats:
        """Sums of rates: a row for each `State` and one for abnormal periods, and a column a day."""
        calendar, kinds = self._minutes.calendar, len(State) + 1
        cells, first_cells = len(calendar.days) * kinds, calendar.period_days * kinds
        by_minute = ~abnormal[self._mixed]
        mixed = self._mixed[by_minute]
        kind = np.where(abnormal, len(State), self._first_states)
        kind[mixed] = State.OFF
        sums = np.bincount(first_cells + kind, rate_sums, cells)
        if len(mixed):
            minute_cells = first_cells[mixed, np.newaxis] + self._mixed_states[by_minute]
            minute_rates = calendar.tiled(rates)[mixed].ravel()
            sums += np.bincount(
                minute_cells.ravel(), np.where(np.isnan(minute_rates), 0, minute_rates), cells
            )
        return sums.astype(np.float64).reshape(-1, kinds).T


class Mass(NamedTuple):
    """A pollutant's load over some time. None is no result."""

    kg: float | None
    measured_kg: float | None
    filled_kg: float | None
    measured_by_state_kg: dict[str, float] | None
    mean_rate_kg_h: float | None
    operating_hours: float
    unknown_hours: float
    coverage: float | None


def mass_of(
    sums: LoadSums, method: LoadMethod, has_flow: bool, laboratory_flow_nm3_h: float | None = None
) -> Mass:
    """kg = mean rate × operating hours, never below 0; 0 with no operating minute, None with no rate.

    The mean rate is that of the paired minutes (`minute`), that of the good hours weighted by their
    operating minutes (`hourly`), or the mean standardised value × the laboratory's flow × 1e-6 (`spot_flow`).
    """
    total = {name: float(getattr(sums, name).sum()) for name in LoadSums.names()}
    operating, paired = total["operating_minutes"], total["paired_minutes"]
    split = {part: total[f"{part}_kg"] for part in SPLIT}
    rate = None
    if method == "minute" and paired:
        rate = sum(split.values()) * 60 / paired
    elif method == "hourly" and total["good_hour_minutes"]:
        rate = total["good_hour_kg"] * 60 / total["good_hour_minutes"]
    elif method == "spot_flow" and total["averaged_periods"] and laboratory_flow_nm3_h is not None:
        rate = total["averaged_sum_mg_nm3"] / total["averaged_periods"] * laboratory_flow_nm3_h * 1e-6

    stood_still = not operating and (has_flow or laboratory_flow_nm3_h is not None)
    kg = 0.0 if stood_still else None if rate is None else max(0.0, rate * operating / 60)
    measured = sum(split.values()) if paired or stood_still else None
    return Mass(
        kg=kg,
        measured_kg=measured,
        filled_kg=None if kg is None or measured is None else kg - measured,
        measured_by_state_kg=None if measured is None else split,
        mean_rate_kg_h=rate,
        operating_hours=operating / 60,
        unknown_hours=total["unknown_minutes"] / 60,
        coverage=paired / operating if operating else None,
    )
