"""Step 2: the plant's state in each minute (Oficemen guide, 8.1.3)."""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cems.core.calendar import Calendar
from cems.core.screening import Screened
from cems.core.setup import Setup, State
from cems.plant.state import Conditions, StateSource
from cems.readings import Codes, Ints, Mask, Status

_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

# What the `running` and `feeding` lists say of a minute.
_STOPPED, _UNDECIDED, _NOT_FEEDING, _FEEDING = range(4)


class Carry(NamedTuple):
    """What the state machine remembers at a midnight. The clocks are minutes since 1970."""

    last: State | None = None
    feeding_since: int | None = None
    stable_since: int | None = None


@dataclass(frozen=True)
class Operation:
    """By minute, the `State` and whether it is held against limits; and the carry at each day's end."""

    states: Codes
    assessed: Mask
    carries: list[Carry]

    @cached_property
    def changes(self) -> Ints:
        return changes(self.states)


def operation(
    setup: Setup, screened: Callable[[str], Screened], calendar: Calendar, carry: Carry
) -> Operation:
    """The states of a calendar's minutes. `carry` is what the day before it left."""
    source, window = setup.stack.state, calendar.window
    carries = [carry] * len(calendar.days)
    if source is None:
        states = np.full(window.minutes, State.NORMAL, np.uint8)
    elif source.channel is not None:
        states = _from_codes(source, screened(source.channel))
    elif source.status_of is not None:
        states = _from_statuses(screened(source.status_of).statuses)
    else:
        states, carries = _from_conditions(source, screened, calendar, carry)
    inside = setup.span.within(window)
    states[: inside.start] = states[inside.stop :] = State.OFF
    for declared in setup.overlays_on(None, "declare"):
        states[declared.interval.clip(setup.span).within(window)] = declared.state or State.OFF

    assessed = (states == State.NORMAL.value) | (states == State.UNKNOWN.value)
    if source and source.waste and setup.stack.rules.assess_with_waste:
        no_waste, _ = _decide(source.waste, screened, window.minutes)
        assessed |= ((states == State.STARTUP.value) | (states == State.SHUTDOWN.value)) & ~no_waste
    return Operation(states, assessed, carries)


def changes(codes: Codes) -> Ints:
    """The places at which a run of one code begins, the first place apart."""
    return np.flatnonzero(codes[1:] != codes[:-1]) + 1


def places_of(*parts: Ints) -> Ints:
    """In order, each once. For a few hundred, this is many times quicker than `np.union1d`."""
    return np.array(sorted({place for part in parts for place in part.tolist()}), np.int64)


def _from_codes(source: StateSource, mode: Screened) -> Codes:
    states, usable = np.full(len(mode.values), State.UNKNOWN, np.uint8), mode.usable
    for code, name in source.codes.items():
        states[usable & (mode.values == float(code))] = State[name.upper()]
    return states


def _from_statuses(statuses: Codes) -> Codes:
    states = np.full(len(statuses), State.NORMAL, np.uint8)
    states[statuses == Status.STOPPED.value] = State.OFF
    states[statuses == Status.NONE.value] = State.UNKNOWN
    return states


def _decide(conditions: Conditions, screened: Callable[[str], Screened], minutes: int) -> tuple[Mask, Mask]:
    """Where a list is false, and where it is true. Elsewhere it is undecided."""
    false, true = np.zeros(minutes, np.bool_), np.ones(minutes, np.bool_)
    for channel, symbol, threshold in conditions:
        signal = screened(channel)
        holds = _OPERATORS[symbol](signal.values, threshold)
        holds &= signal.usable
        true &= holds
        false |= signal.usable ^ holds
    return false, true


def _from_conditions(
    source: StateSource, screened: Callable[[str], Screened], calendar: Calendar, carry: Carry
) -> tuple[Codes, list[Carry]]:
    window = calendar.window
    stopped, running = _decide(source.running, screened, window.minutes)
    not_feeding, feeding = _decide(source.feeding, screened, window.minutes)
    _, stable = _decide(source.stable, screened, window.minutes)

    kinds = np.full(window.minutes, _FEEDING, np.uint8)
    kinds[~(running & feeding)] = _UNDECIDED
    kinds[running & not_feeding] = _NOT_FEEDING
    kinds[stopped] = _STOPPED

    # The machine steps once for each run of like minutes, and in a start-up also at each midnight.
    day_ends = (calendar.day_edges[1:] - window.start).tolist()
    run_ends = [*changes(kinds).tolist(), window.minutes]
    states, first = np.empty(window.minutes, np.uint8), 0
    carries: list[Carry] = []
    while first < window.minutes:
        end, kind = run_ends[bisect_right(run_ends, first)], kinds.item(first)
        if kind == _STOPPED:
            states[first:end], carry = State.OFF, Carry(State.OFF)
        elif kind == _UNDECIDED:
            states[first:end] = State.UNKNOWN
        elif kind == _NOT_FEEDING:
            state = State.SHUTDOWN if carry.last in (State.NORMAL, State.SHUTDOWN) else State.STARTUP
            states[first:end], carry = state, Carry(state)
        elif carry.last in (State.NORMAL, None):
            states[first:end], carry = State.NORMAL, Carry(State.NORMAL)
        else:
            end = min(end, day_ends[len(carries)])
            carry = _start_up(source, states[first:end], stable[first:end], window.start + first, carry)
        carries += [carry] * (bisect_right(day_ends, end) - len(carries))
        first = end
    return states, carries


def _start_up(source: StateSource, run: Codes, stable: Mask, start: int, carry: Carry) -> Carry:
    """Fill a run of feeding minutes that begins at `start`: start-up until the sooner clock ends it."""
    feeding_since = start if carry.feeding_since is None else carry.feeding_since
    stable_since = carry.stable_since
    if stable_since is None and stable.any():
        stable_since = start + int(stable.argmax())
    normal_from = feeding_since + math.ceil(round(source.startup_max_hours * 60, 6))
    if stable_since is not None:
        normal_from = min(normal_from, stable_since + source.settle_minutes)
    starting = max(0, normal_from - start)
    run[:starting], run[starting:] = State.STARTUP, State.NORMAL
    return Carry(State.NORMAL) if starting < len(run) else Carry(State.STARTUP, feeding_since, stable_since)
