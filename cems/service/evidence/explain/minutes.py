"""The method's arrays, read out minute by minute."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cems.core.conditions import Gas
from cems.core.minutes import Minutes
from cems.core.screening import Reason
from cems.core.setup import State
from cems.numbers import nullable
from cems.plant.stack import Stack
from cems.plant.units import PERIPHERALS
from cems.readings import STATUS_NAMES, Floats, Mask
from cems.service.evidence.explain.answers import ChannelMinute, ExplainedMinute
from cems.times import Interval, to_time

Arrays = dict[str, Floats]


def undoes_oxygen(stack: Stack, pollutant: str) -> bool:
    """Whether just one of a load's concentration and flow is corrected for O2 by its instrument."""
    return stack.channel_for(pollutant).o2_corrected != stack.channel_for("flow").o2_corrected


def quantities_of(stack: Stack, pollutant: str, for_load: bool = False) -> list[str]:
    """What is measured for a pollutant's average or load, the pollutant first."""
    if not for_load or "flow" not in stack.duty:
        return [pollutant, *stack.peripherals_of(pollutant)]
    channels, needed = [stack.channel_for(pollutant), stack.channel_for("flow")], set()
    if any(channel.at_stack_conditions for channel in channels):
        needed |= {"temperature", "pressure"}
    if undoes_oxygen(stack, pollutant):
        needed.add("O2")
        channels.append(stack.channel_for("O2"))
    if any(channel.basis == "wet" for channel in channels):
        needed.add("H2O")
    return [pollutant, "flow", *(name for name in PERIPHERALS if name in needed)]


def conditions_of(gas: Gas, quantities: Sequence[str], length: int) -> tuple[Arrays, Arrays]:
    """The peripherals and the factors, as arrays of one length."""
    peripherals = {name: gas.peripheral(name) for name in quantities if name in PERIPHERALS}
    factors = gas.factors(quantities[0])
    if "flow" in quantities:
        factors = gas.factors("flow") | factors
        factors.pop("oxygen", None)
    if "O2" in quantities:
        peripherals["dry_O2"], factors["oxygen"] = gas.dry_o2_percent, gas.oxygen
    return peripherals, {name: np.broadcast_to(factor, length) for name, factor in factors.items()}


def items_at(arrays: Arrays, place: int) -> dict[str, float | None]:
    return {name: nullable(array[place]) for name, array in arrays.items()}


def explained_minutes(
    minutes: Minutes, interval: Interval, quantities: Sequence[str], counted: Mask, results: Arrays
) -> list[ExplainedMinute]:
    """`results` has arrays for fields of the answer. With none, minutes are not standardised one by one."""
    places = range(*interval.within(minutes.window).indices(minutes.window.minutes))
    peripherals, factors = (
        conditions_of(minutes.gas, quantities, minutes.window.minutes) if results else ({}, {})
    )
    by_quantity = [_channel_minutes(minutes, quantity, places) for quantity in quantities]
    for_load, found = "flow" in quantities, []
    for place, own in zip(places, zip(*by_quantity, strict=True), strict=True):
        readings, state = dict(zip(quantities, own, strict=True)), State(minutes.operation.states[place])
        fields: dict[str, Any] = {
            "time": to_time(minutes.window.start + place, minutes.setup.zone),
            "state": state.name.lower(),
            "assessed": bool(minutes.operation.assessed[place]),
            "counted": bool(counted[place]),
            "readings": readings,
            "peripherals": items_at(peripherals, place),
            "factors": items_at(factors, place),
            **items_at(results, place),
        }
        why: tuple[str | None, str | None] = None, None
        if not counted[place]:
            if state == State.OFF if for_load else not fields["assessed"]:
                why = "off" if for_load else "not_assessed", None
            else:
                why = _lack(readings, fields["peripherals"])
        found.append(ExplainedMinute.model_validate(fields | {"left_out": why[0], "left_out_by": why[1]}))
    return found


def _lack(readings: dict[str, ChannelMinute], peripherals: dict[str, float | None]) -> tuple[str | None, str]:
    for quantity, reading in readings.items():
        if reading.calibrated is None and peripherals.get(quantity) is None:
            return reading.unusable, reading.channel
    return "air", readings["O2"].channel


def _channel_minutes(minutes: Minutes, quantity: str, places: range) -> Iterator[ChannelMinute]:
    stack, setup = minutes.stack, minutes.setup
    duty, on_standby = stack.duty[quantity], minutes.on_standby(quantity)
    channels = [duty, *([stack.standby[duty]] if on_standby is not None else [])]
    reasons = {channel: minutes.reasons(channel) for channel in channels}
    laid = {channel: _laid_values(minutes, channel) for channel in channels}
    over_range = set(minutes.over_range(quantity).tolist())
    for place in places:
        channel = channels[-1] if on_standby is not None and on_standby[place] else duty
        screened, reason = minutes.screened(channel), Reason(reasons[channel][place])
        function = setup.function_at(channel, minutes.window.start + place)
        yield ChannelMinute.model_validate(
            {
                "channel": channel,
                "value": nullable(screened.values[place]),
                "status": STATUS_NAMES.get(int(screened.statuses[place])),
                "unusable": None if reason == Reason.USABLE else reason.name.lower(),
                "over_range": place in over_range,
                "intercept": function and function.intercept,
                "slope": function and function.slope,
                "correction": laid[channel].get(minutes.window.start + place),
                "calibrated": nullable(minutes.calibrated(channel)[place]),
            }
        )


def _laid_values(minutes: Minutes, channel: str) -> dict[int, str]:
    laid: dict[int, str] = {}
    for kind, word in (("adopt", "adopted"), ("supply", "supplied")):
        for overlay in minutes.setup.overlays_on(channel, kind):
            if overlay.readings is not None:
                stamps = overlay.readings.minutes
                inside = stamps[(stamps >= minutes.window.start) & (stamps < minutes.window.end)]
                laid |= dict.fromkeys(inside.tolist(), word)
    return laid
