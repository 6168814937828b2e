"""A year's emissions by measurement (Regulation (EU) 2018/2066, Articles 43 to 45, Annex VIII)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cems.annual.ets.hours import DRIVER, Hours
from cems.annual.ets.law import Law
from cems.numbers import nullable
from cems.plant.ets import FlowLine
from cems.plant.units import MOLAR_MASS_G
from cems.readings import Floats, Mask
from cems.times import Interval

CO2_PER_CO = MOLAR_MASS_G["CO2"] / MOLAR_MASS_G["CO"]

Filling = Literal["mean_plus_deviations", "balance_value", "balance_line", "open"]


class SuppliedFlow(NamedTuple):
    interval: Interval
    flow_nm3_h: float


@dataclass(frozen=True)
class Parameter:
    """A parameter's hours after substitution."""

    valid: Mask
    used: Floats
    """NaN in an open gap, 0 while the plant is off."""
    filled: dict[Filling, Mask]
    """The operating hours that are not valid, by what was done about them."""
    mean: float | None = None
    deviation: float | None = None
    substitute: float | None = None


def concentration_of(hours: Hours, name: str, law: Law) -> Parameter:
    """Equation 4: a missing hour is the valid hours' mean + `law.deviations` sample standard deviations.

    With fewer than two valid hours there is no deviation, and the missing hours stay open.
    """
    valid = hours.valid(name, law.valid_percent)
    sample, lacking = hours.means[name][valid], hours.operating & ~valid
    mean = float(sample.mean()) if len(sample) else np.nan
    deviation = float(sample.std(ddof=1)) if len(sample) > 1 else np.nan
    substitute = mean + law.deviations * deviation
    used = np.where(valid, hours.means[name], np.where(lacking, substitute, 0.0))
    how: Filling = "open" if np.isnan(substitute) else "mean_plus_deviations"
    return Parameter(valid, used, {how: lacking}, nullable(mean), nullable(deviation), nullable(substitute))


def flow_of(hours: Hours, law: Law, supplied: Sequence[SuppliedFlow], line: FlowLine | None) -> Parameter:
    """Article 45(4): a missing hour takes a supplied value, else the plan's line, else it stays open.

    The line needs a valid hour of its channel, and gives nothing where it is not above 0: a running
    plant has a flow.
    """
    valid = hours.valid("flow", law.valid_percent)
    lacking = hours.operating & ~valid
    values, on_line = np.full((2, len(valid)), np.nan)
    for interval, flow_nm3_h in supplied:
        values[(hours.starts >= interval.start) & (hours.ends <= interval.end)] = flow_nm3_h
    if line is not None:
        fitted = line.intercept + line.slope * hours.means[DRIVER]
        on_line = np.where(hours.valid(DRIVER, law.valid_percent) & (fitted > 0), fitted, np.nan)
    by_value = lacking & ~np.isnan(values)
    by_line = lacking & ~by_value & ~np.isnan(on_line)
    used = np.select([valid, by_value, lacking], [hours.means["flow"], values, on_line], 0.0)
    return Parameter(
        valid, used, {"balance_value": by_value, "balance_line": by_line, "open": np.isnan(used)}
    )


@dataclass(frozen=True)
class Measured:
    """One gas of one stack, hour by hour."""

    gas: str
    hours: Hours
    parameters: dict[str, Parameter]
    """The gas, then CO if it counts with it, then the flow."""
    volume_nm3: Floats
    tonnes: Floats
    """Equation 1, CO included. NaN in an open gap."""

    @property
    def open(self) -> Mask:
        return np.isnan(self.tonnes)

    @property
    def substituted(self) -> Mask:
        """The hours in which a substitute stands in for at least one parameter."""
        masks = [
            mask for each in self.parameters.values() for how, mask in each.filled.items() if how != "open"
        ]
        return np.logical_or.reduce(masks) if masks else np.zeros(len(self.tonnes), np.bool_)

    @property
    def co_tonnes(self) -> float | None:
        """The CO2 that the CO counts as."""
        if "CO" not in self.parameters:
            return None
        return nullable(float((self.parameters["CO"].used * self.volume_nm3).sum()) * CO2_PER_CO * 1e-6)

    def total(self, within: Interval | None = None) -> float | None:
        """Tonnes, never under 0; None if a gap is open."""
        tonnes = self.tonnes
        if within is not None:
            tonnes = tonnes[(self.hours.starts >= within.start) & (self.hours.starts < within.end)]
        return nullable(np.maximum(tonnes.sum(), 0.0))


def measure(
    gas: str, hours: Hours, law: Law, supplied: Sequence[SuppliedFlow] = (), line: FlowLine | None = None
) -> Measured:
    """Equation 1: Σ g/Nm3 × Nm3 × 1e-6, an hour's volume being its mean flow × its operating time."""
    parameters = {gas: concentration_of(hours, gas, law)}
    concentration = parameters[gas].used
    if gas == "CO2" and "CO" in hours.means:
        parameters["CO"] = concentration_of(hours, "CO", law)
        concentration = concentration + parameters["CO"].used * CO2_PER_CO
    parameters["flow"] = flow_of(hours, law, supplied, line)
    volume_nm3 = parameters["flow"].used * hours.operating_minutes / 60
    return Measured(gas, hours, parameters, volume_nm3, concentration * volume_nm3 * 1e-6)
