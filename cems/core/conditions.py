"""Step 3: standard conditions (Oficemen guide, Annex IV). NaN in is NaN out."""

from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from cems.core.scaled import Scaled
from cems.plant.channel import Channel
from cems.plant.stack import Stack
from cems.plant.units import MOLAR_MASS_G, PERIPHERALS
from cems.readings import Floats, Mask

ZERO_CELSIUS_K = 273.15
NORMAL_KPA = 101.325
MOLAR_VOLUME_L = 22.4
AIR_O2_PERCENT = 21.0


def unit_factor(stack: Stack, channel: Channel) -> float:
    """From a pollutant's unit to mg a cubic metre, or from a flow's to cubic metres an hour."""
    if channel.pollutant is None:
        return 3600 * (stack.area_m2 or 0) if channel.unit == "m/s" else 1.0
    if channel.unit in ("ppm", "%"):
        return MOLAR_MASS_G[channel.pollutant] / MOLAR_VOLUME_L * (10_000 if channel.unit == "%" else 1)
    as_no2 = MOLAR_MASS_G["NOx"] / MOLAR_MASS_G["NO"] if channel.measures == "NO" else 1.0
    return {"g/Nm3": 1000, "ug/Nm3": 0.001}.get(channel.unit, 1) * as_no2


def normal_factor(temperature_c: Floats, pressure_kpa: Floats) -> Floats:
    """k = (T + 273.15) / 273.15 × 101.325 / P, with P absolute."""
    factor = temperature_c + ZERO_CELSIUS_K
    factor *= NORMAL_KPA / ZERO_CELSIUS_K
    factor /= pressure_kpa
    return factor


def drying_factor(h2o_percent: Floats) -> Floats:
    """w = 100 / (100 − H)."""
    dry_percent = 100.0 - h2o_percent
    return np.divide(100, dry_percent, out=dry_percent)


def oxygen_factor(dry_o2_percent: Floats, reference_percent: float, o2_max_percent: float) -> Floats:
    """(21 − reference) / (21 − dry O2); NaN where dry O2 ≥ `o2_max_percent`, since that gas is air."""
    burnt_percent = AIR_O2_PERCENT - dry_o2_percent
    burnt_percent[dry_o2_percent >= o2_max_percent] = np.nan
    return np.divide(AIR_O2_PERCENT - reference_percent, burnt_percent, out=burnt_percent)


def in_method_units(stack: Stack, channel: Channel, values: Floats) -> Floats:
    """A peripheral in °C, absolute kPa or %."""
    if channel.unit == "K":
        return values - ZERO_CELSIUS_K
    if channel.unit in ("hPa", "mbar"):
        values = values / 10
    return values + (stack.ambient_kpa or 0) if channel.gauge else values


def impossible(stack: Stack, channel: Channel, calibrated: Floats) -> Mask | None:
    """Where H ≥ 100 %, P ≤ 0 or T ≤ −273.15 °C; None for any other channel."""
    if channel.measures == "H2O":
        return calibrated >= 100
    if channel.measures in ("temperature", "pressure"):
        lowest = -ZERO_CELSIUS_K if channel.measures == "temperature" else 0
        return in_method_units(stack, channel, calibrated) <= lowest
    return None


class Gas:
    """The conditions of a stack's gas over some minutes, periods or runs, and the factors that follow.

    `measured` gives a peripheral's calibrated values in its channel's unit, NaN where it is lacking.
    """

    def __init__(self, stack: Stack, measured: Callable[[str], Floats]) -> None:
        self._stack = stack
        self._measured = {name: measured(name) for name in PERIPHERALS if name in stack.duty}
        self._products: dict[tuple[str, ...], Floats] = {}

    def peripheral(self, name: str) -> Floats:
        """In °C, absolute kPa or %, with the channel's substitute where it is lacking."""
        channel, values = self._stack.channel_for(name), self._measured[name]
        if name in self._lacking:
            values = values.copy()
            values[self._lacking[name]] = channel.substitute
        return in_method_units(self._stack, channel, values)

    def substituted(self, quantity: str) -> Mask | None:
        """Where a substitute stands in for a peripheral that `quantity` needs; None if nowhere."""
        lacking = [
            self._lacking[name] for name in self._stack.peripherals_of(quantity) if name in self._lacking
        ]
        return reduce(np.logical_or, lacking) if lacking else None

    @cached_property
    def _lacking(self) -> dict[str, Mask]:
        """Of the peripherals whose substitute stands in somewhere."""
        names = (name for name in self._measured if self._stack.channel_for(name).substitute is not None)
        return {name: lacking for name in names if (lacking := np.isnan(self._measured[name])).any()}

    @cached_property
    def normal(self) -> Floats:
        return normal_factor(self.peripheral("temperature"), self.peripheral("pressure"))

    @cached_property
    def drying(self) -> Floats:
        return drying_factor(self.peripheral("H2O"))

    @cached_property
    def dry_o2_percent(self) -> Floats:
        wet = self._stack.channel_for("O2").basis == "wet"
        return self.peripheral("O2") * self.drying if wet else self.peripheral("O2")

    @cached_property
    def oxygen(self) -> Floats:
        return oxygen_factor(self.dry_o2_percent, self._stack.o2_reference or 0, self._stack.rules.o2_max)

    def steps(self, quantity: str) -> tuple[str, ...]:
        """Those of `normal`, `dry` and `oxygen` that apply to a pollutant or the flow."""
        channel = self._stack.channel_for(quantity)
        applies = {
            "normal": channel.at_stack_conditions,
            "dry": channel.basis == "wet",
            "oxygen": channel.pollutant and self._stack.o2_reference is not None and not channel.o2_corrected,
        }
        return tuple(step for step in applies if applies[step])

    def factors(self, quantity: str) -> dict[str, float | Floats]:
        """`unit`, and then each of `steps`.

        A concentration is multiplied by each. A flow is multiplied by `unit` and divided by the others.
        """
        unit = unit_factor(self._stack, self._stack.channel_for(quantity))
        return {"unit": unit} | {step: self._product((step,)) for step in self.steps(quantity)}

    def _product(self, steps: tuple[str, ...]) -> Floats:
        if len(steps) == 1:
            factor: Floats = getattr(self, "drying" if steps == ("dry",) else steps[0])
            return factor
        if steps not in self._products:
            self._products[steps] = self._product(steps[:-1]) * self._product(steps[-1:])
        return self._products[steps]

    def _scaled(self, quantity: str, calibrated: Floats, steps: tuple[str, ...]) -> Scaled:
        unit = unit_factor(self._stack, self._stack.channel_for(quantity))
        if steps and quantity == "flow":
            return Scaled(calibrated / self._product(steps), None, unit)
        return Scaled(calibrated, self._product(steps) if steps else None, unit)

    def dry(self, quantity: str, calibrated: Floats) -> Scaled:
        """A pollutant in mg/Nm3 or the flow in Nm3/h, dry. An instrument's own O2 correction stays in."""
        steps = tuple(step for step in self.steps(quantity) if step != "oxygen")
        return self._scaled(quantity, calibrated, steps)

    def standardised(self, pollutant: str, calibrated: Floats) -> Scaled:
        """In mg/Nm3, dry, at the stack's reference oxygen."""
        return self._scaled(pollutant, calibrated, self.steps(pollutant))

    def at_real_oxygen(self, quantity: str, dry: Floats) -> Floats:
        """A dry concentration or flow with the instrument's own O2 correction undone, if it makes one."""
        if not self._stack.channel_for(quantity).o2_corrected:
            return dry
        return dry * self.oxygen if quantity == "flow" else dry / self.oxygen
