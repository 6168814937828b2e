"""docs/method.md as a plain, slow program, a minute at a time. It shares no code with cems.

A stack is its table of the plant file. Readings are {channel: {minute: (value, status)}}, with minutes
counted from 1970 UTC. None is no result. reference_verdicts.py goes on from days to the year's checks.
"""

import math
import operator
from collections import Counter
from datetime import date, datetime, time, timedelta
from fractions import Fraction

MOLAR_MASS = {"NOx": 46.0055, "SO2": 64.0648, "CO": 28.0104, "CO2": 44.0098, "HCl": 36.4606}
MOLAR_MASS |= {"HF": 20.0063, "NH3": 17.0304, "N2O": 44.0128, "CH4": 16.0426}
CONFIDENCE = {"CO": 10, "SO2": 20, "NOx": 20, "dust": 30, "TOC": 30, "HCl": 40, "HF": 40, "NH3": 40, "Hg": 40}
PERIPHERALS = ("O2", "H2O", "temperature", "pressure")
COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
PRESETS = ("oficemen-waste", "oficemen", "ied-cement", "ied-incineration", "ied-combustion")
SETTINGS = {
    "period_minutes": (30, 30, 30, 30, 60),
    "coverage": (0.5, 0.5, "2/3", "2/3", "2/3"),
    "order": ("reading_first",) * 2 + ("average_first",) * 3,
    "subtraction": ("fixed",) * 5,
    "assess_with_waste": (True, False, True, True, False),
    "abnormal_above": (2, 2, 2, False, False),
    "exclude_abnormal": (True, True, False, False, False),
    "day_min_hours": (12, 6, 6, 6, 6),
    "day_max_lost": (5, False, 5, 5, 3),
    "day_factor": (1, 1.1, 1, 1, 1.1),
    "day_share": (1, 0.97, 1, 1, 1),
    "max_invalid_days": (10, False, 10, 10, 10),
    "min_availability": (0.9, 0.9, False, False, False),
    "abnormal_year_hours": (60, 200, 60, 60, False),
    "abnormal_year_strict": (True, False, False, False, False),
    "abnormal_run_hours": (4, 24, 4, 4, False),
    "o2_max": (20,) * 5,
}


def above(a, b):
    return a > b * (1 + 1e-9)


def mean(values):
    values = list(values)
    return math.fsum(values) / len(values) if values else None


def share_of(share, minutes):
    return math.ceil(Fraction(str(share)) * minutes)


class Reference:
    def __init__(self, stack, zone, readings, declared=()):
        """`declared` has (first minute, end minute, state); of two that overlap, the later holds."""
        self.stack, self.zone, self.channels = stack, zone, stack["channels"]
        self.rules = {key: values[PRESETS.index(stack["rules"])] for key, values in SETTINGS.items()}
        self.rules |= stack.get("overrides", {})
        self.ids = {
            {"NO": "NOx"}.get(channel["measures"], channel["measures"]): name
            for name, channel in self.channels.items()
            if "measures" in channel
        }
        self.pollutants = [each for each in self.ids if each not in (*PERIPHERALS, "flow")]
        self.covered = {name: self.cover(name, readings.get(name, {})) for name in self.channels}
        self.usable = {name: self.screen(name) for name in self.channels}
        self.values = {quantity: self.calibrate(quantity) for quantity in self.ids}
        edges = [minute for minutes in self.covered.values() for minute in minutes]
        edges += [edge for start, end, state in declared if state == "off" for edge in (start, end - 1)]
        self.span = range(min(edges), max(edges) + 1)
        self.states = dict(zip(self.span, self.signalled_states(), strict=True))
        for start, end, state in declared:
            self.states |= {minute: state for minute in range(start, end) if minute in self.span}
        self.assessed = {minute for minute in self.span if self.is_assessed(minute)}

    def day_of(self, minute):
        return datetime.fromtimestamp(minute * 60, self.zone).date()

    def midnight(self, day):
        return int(datetime.combine(day, time(), self.zone).timestamp()) // 60

    def minutes_of(self, day):
        return range(self.midnight(day), self.midnight(day + timedelta(1)))

    def days(self):
        first, last = self.day_of(self.span[0]), self.day_of(self.span[-1])
        return [first + timedelta(count) for count in range((last - first).days + 1)]

    def limit(self, pollutant, day):
        """The table of the limit in force; empty with none."""
        begun = [
            each
            for each in self.stack.get("limits", [])
            if each["pollutant"] == pollutant and each.get("from", date.min) <= day
        ]
        return max(begun, key=lambda each: each.get("from", date.min), default={})

    # Readings

    def cover(self, name, readings):
        every = self.channels[name].get("every_minutes", 1)
        return {stamp + later: readings[stamp] for stamp in sorted(readings) for later in range(every)}

    def screen(self, name):
        low, high = self.channels[name].get("range", (-math.inf, math.inf))
        frozen_minutes = self.channels[name].get("frozen_minutes", math.inf)
        covered, usable, run = self.covered[name], {}, 0
        for minute, (value, status) in sorted(covered.items()):
            if status != "ok" or value is None or not math.isfinite(value):
                continue
            run = run + 1 if covered.get(minute - 1) == (value, "ok") else 1
            if value >= low - 0.0125 * (high - low) and (run < frozen_minutes or value >= high):
                usable[minute] = value
        return usable

    def calibrate(self, quantity):
        name = self.ids[quantity]
        functions = [each for each in self.stack.get("calibrations", []) if each["channel"] == name]
        values = dict(self.usable[name])
        for function in sorted(functions, key=lambda each: each["from"]):
            begins = function["from"].timestamp() / 60
            for minute, value in self.usable[name].items():
                if minute >= begins:
                    values[minute] = function["intercept"] + function["slope"] * value
        return {minute: value for minute, value in values.items() if self.possible(quantity, value)}

    def possible(self, quantity, value):
        if quantity == "H2O":
            return value < 100
        if quantity == "pressure":
            return self.in_base_unit(quantity, value) > 0
        return quantity != "temperature" or self.in_base_unit(quantity, value) > -273.15

    def in_base_unit(self, quantity, value):
        channel = self.channels[self.ids[quantity]]
        if channel["unit"] == "K":
            return value - 273.15
        if channel["unit"] in ("hPa", "mbar"):
            value /= 10
        return value + self.stack["ambient_kpa"] if channel.get("gauge") else value

    # Plant state

    def holds(self, comparisons, minute):
        """True, False or, if undecided, None."""
        result = True
        for comparison in comparisons:
            name, sign, number = comparison.split()
            if minute not in self.usable[name]:
                result = None
            elif not COMPARE[sign](self.usable[name][minute], float(number)):
                return False
        return result

    def signalled_states(self):
        table = self.stack.get("state", {})
        if "channel" in table:
            codes = {float(code): state for code, state in table["codes"].items()}
            return [codes.get(self.usable[table["channel"]].get(minute), "unknown") for minute in self.span]
        if "status_of" in table:
            statuses = {minute: status for minute, (_, status) in self.covered[table["status_of"]].items()}
            names = {None: "unknown", "stopped": "off"}
            return [names.get(statuses.get(minute), "normal") for minute in self.span]
        return self.derived_states(table) if "running" in table else ["normal"] * len(self.span)

    def derived_states(self, table):
        last = fed_since = stable_since = None
        for minute in self.span:
            running, feeding, stable = (
                self.holds(table.get(key, []), minute) for key in ("running", "feeding", "stable")
            )
            if running is False:
                last, fed_since, stable_since = "off", None, None
            elif running is None or feeding is None:
                yield "unknown"
                continue
            elif not feeding:
                last = "shutdown" if last in ("normal", "shutdown") else "startup"
                fed_since = stable_since = None
            elif last in ("normal", None):
                last = "normal"
            else:
                fed_since = minute if fed_since is None else fed_since
                if stable and stable_since is None:
                    stable_since = minute
                settled = stable_since is not None and minute - stable_since >= table.get("settle_minutes", 0)
                overdue = minute - fed_since >= Fraction(str(table.get("startup_max_hours", 24))) * 60
                last = "normal" if settled or overdue else "startup"
            yield last

    def is_assessed(self, minute):
        if self.states[minute] in ("startup", "shutdown") and self.rules["assess_with_waste"]:
            waste = self.stack.get("state", {}).get("waste")
            return bool(waste) and self.holds(waste, minute) is not False
        return self.states[minute] in ("normal", "unknown")

    # Standard conditions

    def convert(self, quantity, value, measured, oxygen):
        """(dry normal value, whether a substitute stood in). `measured` gives a peripheral or None.

        `oxygen` is "reference", "real" or, to leave it as the channel has it, None.
        """
        channel, stood_in = self.channels[self.ids[quantity]], []

        def peripheral(name):
            found = measured(name)
            if found is None:
                found = self.channels[self.ids[name]].get("substitute", math.nan)
                stood_in.append(name)
            return self.in_base_unit(name, found)

        unit, factor = channel["unit"], 1
        if unit in ("ppm", "%"):
            value *= MOLAR_MASS[quantity] / 22.4 * (10_000 if unit == "%" else 1)
        elif channel["measures"] == "NO":
            value *= 46.0055 / 30.0061
        value *= {"g/Nm3": 1000, "ug/Nm3": 0.001, "m/s": 3600 * self.stack.get("area_m2", 0)}.get(unit, 1)
        if unit in ("mg/m3", "m3/h", "m/s"):
            factor *= (peripheral("temperature") + 273.15) / 273.15 * 101.325 / peripheral("pressure")
        if channel["basis"] == "wet":
            factor *= 100 / (100 - peripheral("H2O"))
        has = "reference" if channel.get("o2_corrected") else "real"
        if oxygen not in (None, has) and "o2_reference" in self.stack:
            o2 = peripheral("O2")
            if self.channels[self.ids["O2"]]["basis"] == "wet":
                o2 *= 100 / (100 - peripheral("H2O"))
            if not o2 < self.rules["o2_max"]:
                return None, False
            factor *= ((21 - self.stack["o2_reference"]) / (21 - o2)) ** (1 if has == "real" else -1)
        value = value / factor if quantity == "flow" else value * factor
        return (None, False) if math.isnan(value) else (value, bool(stood_in))

    def at_minute(self, quantity, minute, oxygen):
        if minute not in self.values[quantity]:
            return None, False
        value = self.values[quantity][minute]
        return self.convert(quantity, value, lambda name: self.values[name].get(minute), oxygen)

    # Short-term averages

    def validate(self, pollutant, value, limit):
        if not limit or self.rules["subtraction"] == "none":
            return value
        share = limit.get("confidence_percent", CONFIDENCE.get(pollutant, 0)) / 100
        fixed = self.rules["subtraction"] == "fixed"
        return value - share * (limit["value"] if fixed else min(value, limit["value"]))

    def periods(self, pollutant, day, length=None):
        """Those of a day that overlap the span."""
        length = length or self.rules["period_minutes"]
        return [
            self.period(pollutant, range(start, start + length), self.limit(pollutant, day))
            for start in self.minutes_of(day)[::length]
            if start < self.span.stop and start + length > self.span.start
        ]

    def period(self, pollutant, minutes, limit):
        found = {"start": minutes.start, "end": minutes.stop, "provisional": minutes.stop > self.span.stop}
        found |= {"standardised": None, "validated": None, "minutes": 0, "lost": False, "substituted": False}
        required = share_of(self.rules["coverage"], len(minutes))
        assessed = [minute for minute in minutes if minute in self.assessed]
        if len(assessed) < required:
            others = Counter(self.states.get(minute, "off") for minute in minutes if minute not in assessed)
            return found | {"status": max(("startup", "shutdown", "trial", "off"), key=lambda s: others[s])}

        def usable(quantity):
            return [self.values[quantity][minute] for minute in assessed if minute in self.values[quantity]]

        def mean_of(quantity):
            return mean(usable(quantity)) if len(usable(quantity)) >= required else None

        if self.rules["order"] == "reading_first":
            results = [self.at_minute(pollutant, minute, "reference") for minute in assessed]
            count = sum(value is not None for value, _ in results)
        else:
            count = len(usable(pollutant))
            results = (
                [self.convert(pollutant, mean(usable(pollutant)), mean_of, "reference")] if count else []
            )
        values = [value for value, _ in results if value is not None]
        if count < required or not values:
            spared = share_of(self.rules.get("lost_below", self.rules["coverage"]), len(minutes))
            return found | {"status": "invalid", "minutes": count, "lost": not spared <= count < required}
        validated = max(0, mean(self.validate(pollutant, value, limit) for value in values))
        marks = (
            [self.rules["abnormal_above"] * limit["value"]] if limit and self.rules["abnormal_above"] else []
        )
        if self.stack["rules"] == "ied-incineration" and "short_a" in limit:
            marks.append(limit["short_a"])
        return found | {
            "status": "abnormal" if any(above(validated, mark) for mark in marks) else "valid",
            "standardised": mean(values),
            "validated": validated,
            "minutes": count,
            "substituted": any(stood_in for _, stood_in in results),
        }

    # Loads

    def rate_kg_h(self, pollutant, minute):
        if "flow" not in self.ids:
            return None
        pair = (pollutant, "flow")
        corrected = [self.channels[self.ids[each]].get("o2_corrected", False) for each in pair]
        values = [self.at_minute(each, minute, None if all(corrected) else "real")[0] for each in pair]
        return None if None in values else values[0] * values[1] * 1e-6

    def load(self, pollutant, minutes, method):
        operating = [minute for minute in minutes if self.states.get(minute, "off") != "off"]
        rates = {minute: self.rate_kg_h(pollutant, minute) for minute in operating}
        paired = [rate for rate in rates.values() if rate is not None]
        rate = mean(paired)
        if method == "hourly":
            hours = {}
            for minute in operating:
                hours.setdefault(minute - datetime.fromtimestamp(minute * 60, self.zone).minute, []).append(
                    minute
                )
            weighted = []
            for hour in hours.values():
                found = [rates[minute] for minute in hour if rates[minute] is not None]
                if len(found) >= share_of(self.rules["coverage"], len(hour)):
                    weighted += [mean(found)] * len(hour)
            rate = mean(weighted)
        kg = None if rate is None else max(0, rate * len(operating) / 60)
        measured_kg = math.fsum(paired) / 60 if paired else None
        if not operating and "flow" in self.ids:
            kg = measured_kg = 0
        return {
            "kg": kg,
            "measured_kg": measured_kg,
            "filled_kg": None if kg is None else kg - measured_kg,
            "operating_hours": len(operating) / 60,
            "unknown_hours": sum(self.states[minute] == "unknown" for minute in operating) / 60,
            "coverage": len(paired) / len(operating) if operating else None,
            "recorded": self.recorded(minutes),
        }

    def recorded(self, minutes):
        """Of a range that lies in the past."""
        return len(range(max(minutes.start, self.span.start), min(minutes.stop, self.span.stop))) / len(
            minutes
        )
