"""The simulated process. A reading depends only on its minute, so that history and live values join."""

from importlib.resources import files
from typing import NamedTuple

import numpy as np

from cems.core.conditions import MOLAR_VOLUME_L, Gas
from cems.plant.model import parse_plant
from cems.plant.units import MOLAR_MASS_G
from cems.readings import Floats, Series, Status, Track
from cems.times import DAY_MINUTES, Interval
from ingest.simulator.events import GAS_ANALYSER, HOUR, plan_events

# The usual level of each pollutant, in mg/Nm3 at the reference oxygen, and its relative scatter.
_LEVELS = {
    "nox": (440, 0.09),
    "so2": (24, 0.2),
    "co": (950, 0.14),
    "hcl": (6.4, 0.18),
    "toc": (7.6, 0.12),
    "nh3": (32, 0.2),
    "dust": (19, 0.14),
}
_FULL_FEED_T_H, _MEAL_PER_CLINKER, _HEAT_GJ_T = 200, 1.56, 3.35
_COKE_GJ_T, _COKE_CO2_T_GJ, _TYRE_GJ_T, _TYRE_CO2_T_GJ, _CLINKER_CO2_T = 32.5, 0.0975, 31.39, 0.085, 0.525
_CHECK_AT, _CHECK_GAS_MINUTES = 5 * HOUR, 4


def works_toml(opcua_port: int = 4840, modbus_port: int = 5020) -> str:
    text = files("ingest.simulator").joinpath("works.toml").read_text(encoding="utf-8")
    return text.replace("port = 5020", f"port = {modbus_port}").replace('1:4840"', f'1:{opcua_port}"')


class Rates(NamedTuple):
    """The kiln by minute. Masses are in t/h."""

    fan_percent: Floats
    feed: Floats
    clinker: Floats
    coke: Floats
    tyres: Floats


class Works:
    """A kiln and a mill from the minute `start`. Its last events precede the midnight `today`."""

    def __init__(self, start: int, today: int) -> None:
        self.plant = parse_plant(works_toml())
        self.today = today
        self.events = plan_events(start, today)
        # Two tables of unlike lengths, so that their sum does not repeat for years.
        chance = np.random.default_rng(14181)
        self._jitter = chance.standard_normal(100_003)
        self._drift = np.interp(np.arange(700_001) / 173, np.arange(4048), chance.standard_normal(4048))

    def _noise(self, minutes: Interval, signal: int, drift: float, jitter: float) -> Floats:
        def read(table: Floats) -> Floats:
            first = (minutes.start + signal * 31_337) % len(table)
            part = table[first : first + minutes.minutes]
            return (
                np.concatenate((part, np.resize(table, minutes.minutes - len(part))))
                if len(part) < minutes.minutes
                else part
            )

        return drift * read(self._drift) + jitter * read(self._jitter)

    def rates(self, minutes: Interval) -> Rates:
        clock = np.arange(*minutes)
        fan, load = np.ones(len(clock)), np.ones(len(clock))
        for cut, restart in self.events.stops:
            if Interval(cut, restart + 8 * HOUR).clip(minutes).minutes:
                fan *= np.interp(
                    clock,
                    (cut, cut + 90, cut + 91, restart - 1, restart, restart + 7 * HOUR),
                    (1, 0.5, 0, 0, 0.5, 1),
                )
                load *= np.interp(
                    clock,
                    (cut - 1, cut, restart + 4 * HOUR - 1, restart + 4 * HOUR, restart + 7 * HOUR),
                    (1, 0, 0, 0.4, 1),
                )
        feed = _FULL_FEED_T_H * load * (1 + self._noise(minutes, 0, 0.015, 0.004))
        clinker = feed / _MEAL_PER_CLINKER
        tyres = np.where(load == 1, 4.5 + self._noise(minutes, 1, 0.3, 0.05), 0)
        heat_gj_h = np.where(fan > 0, np.maximum(_HEAT_GJ_T * clinker, 60), 0)
        return Rates(80 * fan, feed, clinker, (heat_gj_h - tyres * _TYRE_GJ_T) / _COKE_GJ_T, tyres)

    def readings(self, minutes: Interval) -> dict[str, dict[str, Series]]:
        """By stack and then by channel."""
        stamps = np.arange(*minutes)
        return {
            stack: {name: Series(stamps, track.values, track.statuses) for name, track in tracks.items()}
            for stack, tracks in (("kiln", self._kiln(minutes)), ("mill", self._mill(minutes)))
        }

    def _kiln(self, minutes: Interval) -> dict[str, Track]:
        rates, stack = self.rates(minutes), self.plant.stacks["kiln"]
        load, running = rates.feed / _FULL_FEED_T_H, rates.fan_percent > 0
        values = {
            "feed": rates.feed,
            "waste_feed": rates.tyres,
            "fan": running * (rates.fan_percent + self._noise(minutes, 2, 0.6, 0.2)),
            "o2": np.where(running, 18.4 - 8.6 * load + self._noise(minutes, 3, 0.25, 0.1), 20.9),
            "h2o": 2 + 10 * load + self._noise(minutes, 4, 0.3, 0.08),
            "temperature": 25 + 1.3 * rates.fan_percent + self._noise(minutes, 5, 2.5, 0.3),
            "pressure": 96.4 + self._noise(minutes, 6, 0.35, 0.01),
        }
        gas = Gas(stack, lambda peripheral: values[stack.duty[peripheral]])
        flow_nm3_h = running * (150_000 + 700 * rates.feed) * (1 + self._noise(minutes, 7, 0.01, 0.008))
        values["flow"] = np.rint(flow_nm3_h * gas.normal * gas.drying)

        co2_t_h = _CLINKER_CO2_T * rates.clinker
        co2_t_h += rates.coke * _COKE_GJ_T * _COKE_CO2_T_GJ + rates.tyres * _TYRE_GJ_T * _TYRE_CO2_T_GJ
        co2_nm3_h = co2_t_h * 1000 * MOLAR_VOLUME_L / MOLAR_MASS_G["CO2"]
        values["co2"] = 100 * co2_nm3_h / np.maximum(flow_nm3_h, 1) / gas.drying

        for signal, (name, (level, scatter)) in enumerate(_LEVELS.items(), 8):
            wanted = level * np.exp(self._noise(minutes, signal, scatter * 0.8, scatter * 0.6))
            for upset_name, factor, during in self.events.upsets:
                if upset_name == name:
                    wanted[during.within(minutes)] *= factor
            for step in gas.factors(stack.channels[name].pollutant or "").values():
                wanted /= step
            values[name] = np.where(running, wanted, 0.2 + np.abs(self._noise(minutes, signal, 0, 0.1)))

        tracks = {
            name: Track(values[name], np.full(minutes.minutes, Status.OK, np.uint8))
            for name in stack.channels
        }
        self._check_gases(minutes, tracks)
        for names, status, during in self.events.outages:
            for name in names if during.clip(minutes).minutes else ():
                tracks[name].values[during.within(minutes)] = np.nan if status == Status.FAULT else 0
                tracks[name].statuses[during.within(minutes)] = status
        return {
            name: Track(np.round(track.values, 2) + 0.0, track.statuses) for name, track in tracks.items()
        }

    def _check_gases(self, minutes: Interval, tracks: dict[str, Track]) -> None:
        """The daily check: zero gas, then span gas at 80 % of the range."""
        into_check = (np.arange(*minutes) - _CHECK_AT) % DAY_MINUTES
        places = np.flatnonzero(into_check < 2 * _CHECK_GAS_MINUTES)
        for signal, name in enumerate(GAS_ANALYSER, 20):
            top = (self.plant.stacks["kiln"].channels[name].range or [0])[-1]
            error = self._noise(minutes, signal, 0.0004 * top, 0.0004 * top)[places]
            tracks[name].values[places] = (into_check[places] >= _CHECK_GAS_MINUTES) * 0.8 * top + error
            tracks[name].statuses[places] = Status.CALIBRATION

    def _mill(self, minutes: Interval) -> dict[str, Track]:
        """It stands for four hours each evening, when power is dear."""
        since_stop = (np.arange(*minutes) - 18 * HOUR) % DAY_MINUTES
        mode = np.select(
            [since_stop < 10, since_stop < 4 * HOUR, since_stop < 4 * HOUR + 20], [3.0, 0.0, 1.0], 2.0
        )
        values = {
            "dust": np.round((mode > 0) * 12.5 * np.exp(self._noise(minutes, 30, 0.14, 0.1)), 2),
            "flow": np.rint((mode > 0) * 62_000 * (1 + self._noise(minutes, 31, 0.02, 0.01))),
            "mode": mode,
        }
        return {
            name: Track(each, np.full(minutes.minutes, Status.OK, np.uint8)) for name, each in values.items()
        }
