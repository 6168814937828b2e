"""Hourly values of a stack's parameters (Regulation (EU) 2018/2066, Article 44), and its outages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cems.annual.channels import channels_behind, peripherals_of_dry
from cems.core.minutes import Minutes
from cems.core.screening import Reason
from cems.plant.stack import Stack
from cems.readings import Floats, Ints, Mask
from cems.times import Interval

_PARAMETERS = ("CO2", "CO", "N2O", "flow")
DRIVER = "driver"
"""The channel that the plan's flow balance is a line of."""


@dataclass(frozen=True)
class Hours:
    """Local clock hours in a row. A parameter's points are its operating minutes that have a value."""

    starts: Ints
    ends: Ints
    operating_minutes: Ints
    points: dict[str, Ints]
    means: dict[str, Floats]
    """Dry: g/Nm3 for a gas, Nm3/h for the flow. NaN with no point."""
    reasons: dict[str, Ints]
    """The commonest `Reason` of the minutes without a value; USABLE there means a lacking peripheral."""
    on_peripheral_substitute: Mask
    """A fixed substitute stood in for the moisture, temperature or pressure in some minute."""

    @classmethod
    def joined(cls, parts: Sequence["Hours"]) -> "Hours":
        return cls(
            np.concatenate([part.starts for part in parts]),
            np.concatenate([part.ends for part in parts]),
            np.concatenate([part.operating_minutes for part in parts]),
            {name: np.concatenate([part.points[name] for part in parts]) for name in parts[0].points},
            {name: np.concatenate([part.means[name] for part in parts]) for name in parts[0].means},
            {name: np.concatenate([part.reasons[name] for part in parts]) for name in parts[0].reasons},
            np.concatenate([part.on_peripheral_substitute for part in parts]),
        )

    @property
    def operating(self) -> Mask:
        return self.operating_minutes > 0

    def valid(self, parameter: str, valid_percent: int) -> Mask:
        """Points ≥ `valid_percent` of the hour's operating minutes: 48 of 60, or 24 of 30, at 80 %."""
        return self.operating & (self.points[parameter] * 100 >= self.operating_minutes * valid_percent)

    def runs(self, lacking: Mask) -> list[Ints]:
        """The places of each run of `lacking` hours. An hour in which the plant is off does not end a run."""
        operating = np.flatnonzero(self.operating)
        places = np.flatnonzero(lacking[operating])
        pieces = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
        return [operating[piece] for piece in pieces if len(piece)]

    def extent(self, places: Ints) -> Interval:
        return Interval(int(self.starts[places[0]]), int(self.ends[places[-1]]))


def _parameters(stack: Stack) -> list[str]:
    return [name for name in _PARAMETERS if name in stack.duty and (name != "CO" or "CO2" in stack.duty)]


def _on_one_oxygen_basis(stack: Stack) -> bool:
    return len({stack.channel_for(name).o2_corrected for name in _parameters(stack)}) == 1


def channels_of_hours(stack: Stack, driver: str | None) -> list[str]:
    """What `hours_of` reads, besides the state."""
    channels = channels_behind(stack, _parameters(stack), with_oxygen=not _on_one_oxygen_basis(stack))
    return [*channels, driver] if driver else channels


def hours_of(minutes: Minutes, driver: str | None = None) -> Hours:
    """Average every operating minute, start-ups and unknown states too, with nothing subtracted."""
    stack, calendar, operating = minutes.stack, minutes.calendar.with_period(60), minutes.operating
    names, one_oxygen_basis = _parameters(stack), _on_one_oxygen_basis(stack)
    values, assisted = {}, np.zeros(len(operating), np.bool_)
    for name in names:
        dry = minutes.dry(name) if one_oxygen_basis else minutes.gas.at_real_oxygen(name, minutes.dry(name))
        values[name] = dry if name == "flow" else dry / 1000
        for peripheral in peripherals_of_dry(stack.channel_for(name)):
            if stack.channel_for(peripheral).substitute is not None:
                assisted |= np.isnan(minutes.measured(peripheral)) & ~np.isnan(dry)
    if driver is not None:
        values[DRIVER] = minutes.calibrated(driver)
    points, means, reasons = {}, {}, {}
    for name, series in values.items():
        counted = operating & ~np.isnan(series)
        points[name] = calendar.count(counted)
        means[name] = calendar.mean(series, counted, points[name])
        if name != DRIVER:
            reasons[name] = _commonest_reasons(minutes, name, operating & ~counted, calendar.offsets)
    return Hours(
        calendar.starts,
        calendar.ends,
        calendar.count(operating),
        points,
        means,
        reasons,
        calendar.count(assisted & operating) > 0,
    )


def _commonest_reasons(minutes: Minutes, quantity: str, lacking: Mask, offsets: Ints) -> Ints:
    places, kinds = np.flatnonzero(lacking), max(Reason) + 1
    if not len(places):
        return np.zeros(len(offsets), np.int64)
    codes = minutes.reasons(minutes.stack.duty[quantity])[places]
    cells = (np.searchsorted(offsets, places, side="right") - 1) * kinds + codes
    commonest: Ints = np.bincount(cells, minlength=len(offsets) * kinds).reshape(-1, kinds).argmax(axis=1)
    return commonest


class Outage(NamedTuple):
    parameter: str
    interval: Interval
    hours: int
    ongoing: bool


def outages(hours: Hours, valid_percent: int, days: int) -> list[Outage]:
    """Runs of more than (>) `days` × 24 operating hours without a valid value (Article 45(1)).

    A stop of the plant neither ends a run nor adds to it: an analyser with no gas is not out of service.
    """
    return [
        Outage(parameter, hours.extent(run), len(run), not hours.operating[run[-1] + 1 :].any())
        for parameter in hours.points
        if parameter != DRIVER
        for run in hours.runs(hours.operating & ~hours.valid(parameter, valid_percent))
        if len(run) > days * 24
    ]
