"""Steps 1 to 3 joined: a stack's minutes, each array worked out when it is first asked for."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from cems.core.calendar import Calendar
from cems.core.conditions import Gas, impossible
from cems.core.scaled import Scaled
from cems.core.screening import Reason, Screened, calibrate, screen
from cems.core.setup import Setup, State
from cems.core.state import Carry, Operation, operation
from cems.readings import Codes, Floats, Grid, Ints, Mask
from cems.times import Interval

_T = TypeVar("_T")


def _kept(method: Callable[["Minutes", str], _T]) -> Callable[["Minutes", str], _T]:
    """Cache on the instance, so that the arrays go when it does."""

    @wraps(method)
    def cached(self: "Minutes", name: str) -> _T:
        kept = self._arrays.setdefault(name, {})
        if method not in kept:
            kept[method] = method(self, name)
        found: _T = kept[method]
        return found

    return cached


class Minutes:
    """Whole local days of a stack. Every array has an item for each minute of `window`; NaN is no result.

    A `channel_id` is an id of the plant file. A `quantity` is a pollutant, a peripheral or "flow".
    The arrays are shared: do not write to them.
    """

    def __init__(self, setup: Setup, readings: Grid, days: Interval, carry: Carry) -> None:
        self.setup = setup
        self.stack = setup.stack
        self.calendar = Calendar.over(days, setup.zone, setup.stack.rules.period_minutes)
        self.window = self.calendar.window
        self._readings = readings
        self._carry = carry
        self._arrays: dict[str, dict[object, Any]] = {}
        self._rate_weights: dict[tuple[tuple[str, ...], bool], Floats] = {}

    @cached_property
    def operation(self) -> Operation:
        return operation(self.setup, self.screened, self.calendar, self._carry)

    @cached_property
    def operating(self) -> Mask:
        return np.not_equal(self.operation.states, State.OFF.value)

    @cached_property
    def gas(self) -> Gas:
        """Each minute's own conditions."""
        return Gas(self.stack, self.measured)

    @_kept
    def screened(self, channel_id: str) -> Screened:
        return screen(self.setup, self._readings, channel_id, self.window)

    @_kept
    def calibrated(self, channel_id: str) -> Floats:
        """A channel's usable values, calibrated, in its own unit."""
        values = calibrate(self.setup, channel_id, self.screened(channel_id), self.window)
        cannot_be = impossible(self.stack, self.stack.channels[channel_id], values)
        return values if cannot_be is None or not cannot_be.any() else np.where(cannot_be, np.nan, values)

    def forget(self, pollutant: str) -> None:
        """Let a pollutant's arrays go, so that the next one's take the same memory, which is in the cache."""
        for name in (pollutant, self.stack.duty[pollutant]):
            self._arrays.pop(name, None)

    def reasons(self, channel_id: str) -> Codes:
        """A `Reason` for each minute of `calibrated`."""
        screened, lacking = self.screened(channel_id), np.isnan(self.calibrated(channel_id))
        reasons = np.where(lacking, screened.reasons, np.uint8(Reason.USABLE))
        reasons[lacking & screened.usable] = Reason.IMPOSSIBLE
        if self.stack.channels[channel_id].signal:
            functions = self.setup.functions.get(channel_id)
            before = Interval(self.window.start, functions[0].start if functions else self.window.end)
            part = reasons[before.within(self.window)]
            part[part == Reason.IMPOSSIBLE] = Reason.NOT_CALIBRATED
        return reasons

    @_kept
    def on_standby(self, quantity: str) -> Mask | None:
        """Where the standby channel stands in for the duty one; None if there is no standby."""
        duty_id = self.stack.duty[quantity]
        if duty_id not in self.stack.standby:
            return None
        return np.isnan(self.calibrated(duty_id)) & ~np.isnan(self.calibrated(self.stack.standby[duty_id]))

    @_kept
    def measured(self, quantity: str) -> Floats:
        """The calibrated values of the duty channel, or else of its standby."""
        duty_id, standing_in = self.stack.duty[quantity], self.on_standby(quantity)
        if standing_in is None:
            return self.calibrated(duty_id)
        return np.where(standing_in, self.calibrated(self.stack.standby[duty_id]), self.calibrated(duty_id))

    @_kept
    def dry(self, quantity: str) -> Floats:
        """A pollutant in mg/Nm3 or the flow in Nm3/h, dry; see `Gas.dry`."""
        return self.gas.dry(quantity, self.measured(quantity)).multiplied()

    def standardised(self, pollutant: str) -> Floats:
        """In mg/Nm3, dry, at the stack's reference oxygen."""
        return self.gas.standardised(pollutant, self.measured(pollutant)).multiplied()

    def rate_kg_h(self, pollutant: str) -> Scaled:
        """Dry concentration × dry normal flow × 1e-6, both on one oxygen basis. NaN with no flow channel."""
        if "flow" not in self.stack.duty:
            return Scaled(np.full(self.window.minutes, np.nan))
        measured, to_dry, unit = self.gas.dry(pollutant, self.measured(pollutant))
        o2_corrected = self.stack.channel_for(pollutant).o2_corrected
        if (alike := (self.gas.steps(pollutant), o2_corrected)) not in self._rate_weights:
            weights = self.dry("flow") if to_dry is None else self.dry("flow") * to_dry
            if o2_corrected != self.stack.channel_for("flow").o2_corrected:
                weights = self.gas.at_real_oxygen(pollutant if o2_corrected else "flow", weights)
            self._rate_weights[alike] = weights
        return Scaled(measured, self._rate_weights[alike], unit * 1e-6)

    def over_range(self, quantity: str) -> Ints:
        """The places at which the value in use came in over its instrument's range."""
        duty_id, standing_in = self.stack.duty[quantity], self.on_standby(quantity)
        over = self.screened(duty_id).over_range
        if standing_in is None:
            return over
        standby_over = self.screened(self.stack.standby[duty_id]).over_range
        return np.union1d(over, standby_over[standing_in[standby_over]])

    def corrected(self, quantity: str) -> Mask | None:
        """Where a correction lies on the state or on a channel that `quantity` rests on; None with none."""
        if not self.setup.overlays:
            return None
        duty_ids = [self.stack.duty[name] for name in (quantity, *self.stack.peripherals_of(quantity))]
        state_ids = self.stack.state.channels().values() if self.stack.state else ()
        channel_ids = {None, *duty_ids, *state_ids, *(self.stack.standby.get(each) for each in duty_ids)}
        touched = None
        for overlay in self.setup.overlays:
            if overlay.channel in channel_ids and overlay.interval.clip(self.window).minutes:
                touched = np.zeros(self.window.minutes, np.bool_) if touched is None else touched
                touched[overlay.interval.within(self.window)] = True
        return touched
