"""The live figures and the alarms as flat, named points, for a control system."""

import logging
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple, get_args

from cems import clock
from cems.errors import Refused, Unavailable
from cems.plant.alarm_kinds import AlarmKind
from cems.plant.alarms import Publish
from cems.service.sites import StackRef, load_plant
from cems.service.watch.alarms import Alarm, list_alarms
from cems.service.watch.live import Budget, Live, LivePollutant, live
from cems.store import plants
from cems.store.database import Store

log = logging.getLogger(__name__)

REFRESH_SECONDS = 10


class Point(NamedTuple):
    type: type
    value: float | int | bool | str | datetime | None
    silent: bool = False
    """It would describe a present of which there are no readings."""


Points = Iterator[tuple[str, Point]]


class Publisher:
    """Remembers what it has read, so that asking each second costs little."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._settings: dict[str, tuple[int, Publish | None]] = {}
        self._live: dict[StackRef, tuple[object, Live | None]] = {}

    def settings(self) -> dict[str, Publish]:
        """Of the plants that publish, by id."""
        with self._store.read() as tx:
            for plant, version in plants.latest_versions(tx).items():
                if self._settings.get(plant, (None,))[0] != version:
                    self._settings[plant] = version, load_plant(tx, plant, version).publish
        return {plant: publish for plant, (_, publish) in self._settings.items() if publish}

    def points(self, plant: str) -> dict[str, Point]:
        """By their dotted names. No id has a capital, so `Alarms` cannot be mistaken for a stack."""
        with self._store.read() as tx:
            stacks = [row for row in plants.stack_rows(tx, plant) if row.version is not None]
            active = list(list_alarms(tx, plant, "active"))
        found = dict(_under(f"{plant}.Alarms", _alarms(active)))
        for row in stacks:
            ref = StackRef(plant, row.name)
            key = (row.version, row.revision, clock.now_seconds() // REFRESH_SECONDS)
            if ref not in self._live or self._live[ref][0] != key:
                self._live[ref] = key, self._read(ref)
            own = [alarm for alarm in active if alarm.stack == row.name]
            found.update(_under(f"{plant}.{row.name}.Alarms", _alarms(own)))
            if figures := self._live[ref][1]:
                found.update(_under(f"{plant}.{row.name}", _stack(figures)))
        return found

    def _read(self, ref: StackRef) -> Live | None:
        """A stack with a damaged record has no points, and takes no other's away."""
        try:
            return live(self._store, ref)
        except Unavailable:
            raise
        except Refused as error:
            if ref not in self._live or self._live[ref][1]:
                log.error("%s is not published: %s", ref, error)
            return None


def _under(folder: str, points: Points) -> Points:
    return ((f"{folder}.{name}", point) for name, point in points)


def _alarms(active: list[Alarm]) -> Points:
    yield "active", Point(int, len(active))
    yield "critical", Point(int, sum(alarm.severity == "critical" for alarm in active))
    yield "unacknowledged", Point(int, sum(alarm.acknowledged_at is None for alarm in active))
    yield "latest_message", Point(str, active[0].message if active else "")
    kinds = {alarm.kind for alarm in active}
    yield from ((kind, Point(bool, kind in kinds)) for kind in get_args(AlarmKind))


def _stack(figures: Live) -> Points:
    yield "silent", Point(bool, figures.silent)
    yield "recorded_until", Point(datetime, figures.recorded_until)
    yield "state", Point(str, figures.state, figures.silent)
    yield "state_since", Point(datetime, figures.state_since, figures.silent)
    yield from _budgets(figures.budgets, figures.silent)
    for each in figures.pollutants:
        yield from _under(each.pollutant, _pollutant(each, figures.silent))


def _pollutant(figures: LivePollutant, silent: bool) -> Points:
    yield "limit", Point(float, figures.limit)
    for name in ("standardised", "level", "headroom"):
        yield name, Point(float, getattr(figures, name), silent)
    yield "headroom_basis", Point(str, figures.headroom_basis, silent)
    for name in ("last_short", "short_forecast", "day_so_far", "day_forecast", "yesterday"):
        mean = getattr(figures, name)
        unsure = silent and (name != "yesterday" or mean is None or mean.provisional)
        for field, kind in (
            ("validated", float),
            ("standardised", float),
            ("status", str),
            ("end", datetime),
        ):
            yield f"{name}.{field}", Point(kind, mean and getattr(mean, field), unsure)
        if name.startswith("day") or name == "yesterday":
            yield f"{name}.warning", Point(bool, mean.warning if mean and mean.status else None, unsure)
    yield from _budgets(figures.budgets, silent)


def _budgets(budgets: list[Budget], silent: bool) -> Points:
    return ((f"Budgets.{each.budget}_left", Point(float, each.left, silent)) for each in budgets)
