"""Step 7: loads (Oficemen guide, 8.1.4). Nothing is subtracted, and every operating minute counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cems.core.averages import Shorts, ShortStatus
from cems.core.calendar import Selection, ratio, share_of
from cems.core.columns import Columns
from cems.core.minutes import Minutes
from cems.core.setup import State
from cems.core.state import changes, places_of
from cems.plant.stack import LoadMethod
from cems.readings import Codes, Floats, Ints, Mask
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


@dataclass(frozen=True)
class Rates(Columns):
    """All that a pollutant's `LoadSums` need of its minutes. Rates are in kg/h, and are summed."""

    sums: Floats
    """By period, over the operating minutes."""
    paired: Codes
    mixed: Floats
    """By minute of the periods in which the state changes; 0 where there is no rate."""


class Integrator:
    """Sums rates over the operating minutes of `within`."""

    def __init__(self, minutes: Minutes, within: Interval) -> None:
        self._minutes, calendar = minutes, minutes.calendar
        states, changed = minutes.operation.states, minutes.operation.changes
        if (inside := within.within(minutes.window)) != slice(0, len(states)):
            states = states.copy()
            states[: inside.start] = states[inside.stop :] = State.OFF
            changed = changes(states)
        self._operating = Selection(calendar, states != State.OFF.value)
        self._asked = (calendar.ends > within.start) & (calendar.starts < within.end)

        # The state changes in few periods, which are taken minute by minute. The others come in runs.
        periods = calendar.offsets.searchsorted(changed, side="right") - 1
        self._mixed = places_of(periods[calendar.offsets[periods] != changed])
        in_period = np.arange(calendar.period_minutes)
        real = in_period < calendar.lengths[self._mixed, np.newaxis]
        self._mixed_minutes = (calendar.offsets[self._mixed, np.newaxis] + in_period)[real]
        self._mixed_periods = self._mixed.repeat(calendar.lengths[self._mixed])
        first_states = states[calendar.offsets]
        self._runs = places_of(changes(first_states), calendar.first_periods[:-1])
        piece_states = np.concatenate([first_states[self._runs], states[self._mixed_minutes]])
        piece_days = calendar.period_days[np.concatenate([self._runs, self._mixed_periods])]
        self._cells = piece_states.astype(np.int64) * len(calendar.days) + piece_days

        self._hours = calendar.with_period(60)
        self._hour_minutes = self._hours.sums_of(calendar, self._operating.count)
        self._hour_required = np.maximum(share_of(minutes.stack.rules.coverage, self._hour_minutes), 1)
        self._operating_minutes = self._hours.day_count(self._hour_minutes)
        state_minutes = self._by_state(calendar.lengths.astype(np.float64), np.ones(len(self._mixed_minutes)))
        self._unknown_minutes = state_minutes[State.UNKNOWN].astype(np.int64)

    def rates(self, pollutant: str) -> Rates:
        rates = self._minutes.rate_kg_h(pollutant)
        mixed = rates.multiplied(self._mixed_minutes)
        return Rates(*self._operating.totals(rates), np.where(np.isnan(mixed), 0, mixed))

    def sums(self, rates: Rates, shorts: Shorts) -> LoadSums:
        """Of one pollutant, or of several that are stacked."""
        calendar, hours = self._minutes.calendar, self._hours
        hour_paired = hours.sums_of(calendar, rates.paired)
        hour_rate = ratio(hours.sums_of(calendar, rates.sums), hour_paired)
        good = hour_paired >= self._hour_required
        paired, averaged = hours.day_count(hour_paired), shorts.averaged & self._asked
        return LoadSums(
            operating_minutes=np.broadcast_to(self._operating_minutes, paired.shape),
            unknown_minutes=np.broadcast_to(self._unknown_minutes, paired.shape),
            paired_minutes=paired,
            **self._split_kg(rates, shorts.having(ShortStatus.ABNORMAL)),
            good_hour_minutes=hours.day_count(self._hour_minutes * good),
            good_hour_kg=hours.day_sum(hour_rate * self._hour_minutes, good) / 60,
            averaged_periods=calendar.day_count(averaged),
            averaged_sum_mg_nm3=calendar.day_sum(shorts.standardised, averaged),
        )

    def _split_kg(self, rates: Rates, abnormal: Mask) -> dict[str, Floats]:
        """By day, the measured mass of each part of `SPLIT`."""
        split = self._by_state(rates.sums * ~abnormal, rates.mixed * ~abnormal[..., self._mixed_periods]) / 60
        kg = {f"{state.name.lower()}_kg": split[..., state, :] for state in _SPLIT_STATES}
        return kg | {"abnormal_kg": self._minutes.calendar.day_sum(rates.sums, abnormal) / 60}

    def _by_state(self, by_period: Floats, by_mixed_minute: Floats) -> Floats:
        """Sums with a row for each `State` and a column a day. It writes to `by_period`."""
        by_period[..., self._mixed] = 0
        pieces = np.concatenate([np.add.reduceat(by_period, self._runs, axis=-1), by_mixed_minute], axis=-1)
        cells = np.zeros((len(State) * len(self._minutes.calendar.days), *pieces.shape[:-1]))
        np.add.at(cells, self._cells, pieces.T)
        return cells.T.reshape(*pieces.shape[:-1], len(State), -1)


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
