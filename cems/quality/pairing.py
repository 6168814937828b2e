"""The analyser's side of each laboratory run, and both sides at standard conditions."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from cems.core.conditions import Gas, drying_factor, normal_factor, oxygen_factor, unit_factor
from cems.core.minutes import Minutes
from cems.core.screening import Reason
from cems.errors import Refused
from cems.plant.stack import Stack
from cems.readings import Floats
from cems.times import Interval

Conditions = Literal["analyser", "dry", "standardised"]


class Paired(NamedTuple):
    """One row of `Pairs`, and what went into it."""

    signal: float
    reference: float
    reference_standardised: float
    factor: float
    minutes: int
    over_range: bool = False
    """Some of those minutes came in over the analyser's range."""
    borrowed: frozenset[str] = frozenset()
    """The peripherals that the laboratory did not give, so that the plant's stood in."""
    substituted: frozenset[str] = frozenset()
    """The plant's peripherals for which a substitute stood in."""


def pair_run(
    minutes: Minutes,
    channel_id: str,
    run: Interval,
    value: float,
    conditions: Conditions,
    laboratory: Mapping[str, float | None],
) -> Paired:
    """Means over the run's minutes, each of which needs the stack's `run_coverage`; else it is refused.

    `value` is the laboratory's, at `conditions`. `laboratory` has its peripherals by name: dry O2 and H2O
    in %, temperature in °C, absolute pressure in kPa. A channel that is no pollutant is compared as it is.
    """
    stack, part = minutes.stack, run.within(minutes.window)
    required = math.ceil(stack.quality.run_coverage * run.minutes)
    screened = minutes.screened(channel_id)
    signal = screened.values[part][screened.usable[part]]
    if len(signal) < required:
        raise Refused(_lack_of(channel_id, screened.reasons[part].tolist(), required))
    channel, x = stack.channels[channel_id], float(signal.mean())
    over_range = channel.range is not None and bool(signal.max() > channel.range[1])
    if (pollutant := channel.pollutant) is None:
        return Paired(x, value, value, 1.0, len(signal), over_range)

    def mean_of(name: str) -> Floats:
        values = minutes.measured(name)[part]
        return np.array([np.nanmean(values) if np.isfinite(values).sum() >= required else np.nan])

    gas = Gas(stack, mean_of)
    factor = float(gas.standardised(pollutant, np.ones(1)).multiplied()[0])
    theirs = _Laboratory(stack, gas, laboratory)
    to_standard = theirs.factor(pollutant)
    if conditions == "analyser":
        standardised = value * to_standard
    else:
        standardised = value * (theirs.oxygen() if conditions == "dry" else 1)
    needed = {*stack.peripherals_of(pollutant), *theirs.resting_on}
    lacking = frozenset(name for name in needed if np.isnan(mean_of(name)[0]))
    for name in sorted(lacking):
        if stack.channel_for(name).substitute is None:
            raise Refused(f"the plant's {name}, which standard conditions need, has too few usable minutes")
    if not math.isfinite(factor * to_standard * standardised):
        raise Refused(f"its dry O2 is {stack.rules.o2_max:g} % or more, so the gas counts as air")
    reference = value if conditions == "analyser" else standardised / to_standard
    return Paired(
        x, reference, standardised, factor, len(signal), over_range, frozenset(theirs.borrowed), lacking
    )


class _Laboratory:
    """The factors to standard conditions by the laboratory's peripherals, or else the plant's."""

    def __init__(self, stack: Stack, plant: Gas, given: Mapping[str, float | None]) -> None:
        self._stack, self._plant, self._given = stack, plant, given
        self.borrowed: set[str] = set()
        self.resting_on: set[str] = set()
        """The plant's peripherals that went into the borrowed ones: a wet O2 takes H2O as well."""

    def _peripheral(self, name: str) -> Floats:
        if (value := self._given.get(name)) is not None:
            return np.array([value])
        if name not in self._stack.duty:
            raise Refused(f"it needs the laboratory's {name}, which the plant does not measure")
        self.borrowed.add(name)
        self.resting_on.add(name)
        if name == "O2" and self._stack.channel_for(name).basis == "wet":
            if "H2O" not in self._stack.duty:
                raise Refused("it needs the laboratory's O2, since the plant's is of wet gas")
            self.resting_on.add("H2O")
        return self._plant.dry_o2_percent if name == "O2" else self._plant.peripheral(name)

    def oxygen(self) -> float:
        reference = self._stack.o2_reference
        if reference is None:
            return 1.0
        return float(oxygen_factor(self._peripheral("O2"), reference, self._stack.rules.o2_max)[0])

    def factor(self, pollutant: str) -> float:
        """For the steps that the core takes with this pollutant."""
        steps = self._plant.factors(pollutant)
        factor = unit_factor(self._stack, self._stack.channel_for(pollutant))
        if "normal" in steps:
            factor *= float(normal_factor(self._peripheral("temperature"), self._peripheral("pressure"))[0])
        if "dry" in steps:
            factor *= float(drying_factor(self._peripheral("H2O"))[0])
        return factor * self.oxygen() if "oxygen" in steps else factor


def _lack_of(channel_id: str, reasons: list[int], required: int) -> str:
    if set(reasons) == {Reason.NO_READING}:
        return f"no minutes of '{channel_id}' are stored; import them, or check the run's date and time zone"
    others = ", ".join(
        f"{reasons.count(code)} {Reason(code).name.lower().replace('_', ' ')}"
        for code in sorted(set(reasons) - {Reason.USABLE})
    )
    usable = reasons.count(Reason.USABLE)
    return f"'{channel_id}' has {usable} usable minutes of {len(reasons)}, and needs {required} ({others})"
