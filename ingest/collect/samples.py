"""From what a source answered in one poll to a sample of each channel."""

from collections.abc import Mapping
from typing import NamedTuple

from cems.core.screening import LARGEST_VALUE
from cems.plant.points import ChannelSource, Place, Point, StatusSignal
from cems.plant.sources import SourcePlan
from cems.readings import STATUS_CODES, Status
from ingest.reader import Raw

# Where several signals are set at once. That the plant is off stays true whatever the analyser is doing.
PRECEDENCE = (Status.STOPPED, Status.CALIBRATION, Status.MAINTENANCE, Status.FAULT)


class Sample(NamedTuple):
    value: float | None
    """A boolean stays one, so that it is not averaged."""
    status: Status
    problem: str | None = None


class Sampler:
    """Applies a source's scaling and status signals."""

    def __init__(self, plan: SourcePlan, cleared_at: Mapping[str, float | None] | None = None) -> None:
        """`cleared_at` carries hold-offs over from an earlier sampler."""
        self._plan = plan
        self._keys = {each.name: list(map(_key, plan.signals_of(each))) for each in plan.channels}
        self._keyed = {_key(signal): signal for each in plan.channels for signal in plan.signals_of(each)}
        self.cleared_at = {key: at for key, at in (cleared_at or {}).items() if key in self._keyed}
        """When each signal was first found clear again; None while it has not been."""
        places: list[Place] = [*(each.source for each in plan.channels), *self._keyed.values()]
        self.points = list(dict.fromkeys(place.point for place in places))
        self.holdoff_seconds = max((each.holdoff_seconds for each in self._keyed.values()), default=0)

    def sample(self, answers: Mapping[Point, Raw], seconds: float) -> dict[str, Sample]:
        """By "stack/channel". A channel has no sample unless all of its points are in `answers`."""
        states = {
            key: self._state(key, signal, answers[signal.point], seconds)
            for key, signal in self._keyed.items()
            if signal.point in answers
        }
        samples = {}
        for channel in self._plan.channels:
            keys = self._keys[channel.name]
            if channel.source.point in answers and all(key in states for key in keys):
                parts = [_measured(channel.source, answers[channel.source.point])]
                parts += [states[key] for key in keys]
                statuses = {each.status for each in parts}
                samples[channel.name] = Sample(
                    parts[0].value,
                    next((status for status in PRECEDENCE if status in statuses), Status.OK),
                    next((each.problem for each in parts if each.problem), None),
                )
        return samples

    def shift(self, step_seconds: float) -> None:
        """The clock was stepped: hold-offs keep their length."""
        self.cleared_at |= {key: at + step_seconds for key, at in self.cleared_at.items() if at is not None}

    def _state(self, key: str, signal: StatusSignal, answer: Raw, seconds: float) -> Sample:
        value, problem, _ = _taken(signal, answer)
        if problem is None and (value in signal.values if signal.values else value != 0) != signal.invert:
            self.cleared_at[key] = None
            return Sample(None, STATUS_CODES[signal.means])
        if problem is None and self.cleared_at.get(key, 0) is None:
            self.cleared_at[key] = seconds  # However many polls were missed, it may have lasted until now.
        if (
            cleared := self.cleared_at.get(key)
        ) is not None and 0 <= seconds - cleared < signal.holdoff_seconds:
            return Sample(None, STATUS_CODES[signal.means])
        if problem is not None:  # It may be calibration gas, for all that is known.
            return Sample(None, Status.FAULT, f"its {signal.means} signal, {signal.point}: {problem}")
        return Sample(None, Status.OK)


def _key(signal: StatusSignal) -> str:
    """The same for equal signals, also after a restart."""
    return repr(
        (signal.means, signal.point, signal.bit, signal.values, signal.invert, signal.holdoff_seconds)
    )


def _taken(place: Place, answer: Raw) -> Raw:
    """The answer, or the bit of it that `place` names. With no problem, it has a value."""
    value = answer.value
    if value is None:
        return answer
    if not abs(value) < LARGEST_VALUE:
        return Raw(None, answer.problem or f"{value:g} is no measurement")
    if place.bit is None:
        return answer
    if value != int(value):
        return Raw(None, f"{value:g} is not a whole number, so it has no bit {place.bit}")
    return Raw(int(value) >> place.bit & 1, answer.problem)


def _measured(place: ChannelSource, answer: Raw) -> Sample:
    if answer.value in place.no_data or answer.pattern in place.no_data:
        return Sample(None, Status.FAULT, "the source sends its mark for no data")
    value, problem, _ = _taken(place, answer)
    if value is not None and (place.scale, place.offset) != (1, 0):
        # Fifteen digits, so that 123 × 0.1 is 12.3 and not 12.3 with a binary tail.
        value = float(f"{value * place.scale + place.offset:.15g}")
        if not abs(value) < LARGEST_VALUE:
            value, problem = None, f"{value:g} is no measurement"
    return Sample(value, Status.OK if problem is None else Status.FAULT, problem)
