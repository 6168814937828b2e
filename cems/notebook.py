"""The Python API: a plant and a polars frame in, frames out. Nothing is stored."""

from collections.abc import Collection, Iterable
from datetime import UTC, date, datetime, tzinfo
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np
import polars as pl
from pydantic import BaseModel

from cems import clock
from cems.core.setup import Setup, span_of
from cems.errors import Refused, suggest
from cems.plant.model import Plant, parse_plant
from cems.plant.parse import read_toml
from cems.plant.stack import LoadMethod, Stack
from cems.readings import STATUS_CODES, Grid, Ints, Series, Status, Track
from cems.service import averages, compliance, loads, states
from cems.service.calibrations import functions_of
from cems.service.figures import ComputedFigures, Figures
from cems.store.merging import merge
from cems.times import FIRST_YEAR, LAST_YEAR, Interval, year_interval

__all__ = ["Evaluation", "evaluate", "parse_plant", "read_plant"]

Moment = str | date | None

_DTYPES = {float: pl.Float64, bool: pl.Boolean, int: pl.Int64}


def read_plant(path: str | PathLike[str]) -> Plant:
    """Read and check a plant file."""
    return parse_plant(read_toml(Path(path)), str(path))


class Evaluation:
    """A stack's results, as frames with the fields of the REST API.

    `start` and `end` are half open, and local unless they have an offset. Left out, they are the record's.
    """

    def __init__(self, figures: Figures) -> None:
        self._figures = figures

    def averages(
        self,
        period: averages.Period = "day",
        start: Moment = None,
        end: Moment = None,
        pollutant: str | None = None,
    ) -> pl.DataFrame:
        _require_one_of(period, averages.Period, "period")
        items = averages.averages(self._figures, period, self._interval(start, end), pollutant)
        return self._frame(items, averages.MODELS[period])

    def loads(
        self, start: Moment = None, end: Moment = None, method: LoadMethod | None = None
    ) -> pl.DataFrame:
        _require_one_of(method or "minute", LoadMethod, "method")
        return self._frame(loads.loads(self._figures, self._interval(start, end), method), loads.Load)

    def compliance(self, year: int) -> pl.DataFrame:
        return self._frame(compliance.compliance(self._figures, year), compliance.ComplianceCheck)

    def states(self, start: Moment = None, end: Moment = None) -> pl.DataFrame:
        return self._frame(
            states.state_periods(self._figures, self._interval(start, end)), states.StatePeriod
        )

    def _interval(self, *ends: Moment) -> Interval:
        start, end = (each.isoformat() if isinstance(each, date) else each for each in ends)
        return self._figures.interval(start, end)

    def _frame(self, items: Iterable[BaseModel], model: type[BaseModel]) -> pl.DataFrame:
        rows, columns = list(items), []
        for name, field in model.model_fields.items():
            values, label = [getattr(row, name) for row in rows], field.serialization_alias or name
            kinds = {field.annotation, *get_args(field.annotation)}
            if datetime in kinds:
                seconds = pl.Series(label, [value and int(value.timestamp()) for value in values], pl.Int64)
                times = (seconds * 1_000_000).cast(pl.Datetime("us", "UTC"))
                columns.append(times.dt.convert_time_zone(getattr(self._figures.zone, "key", "UTC")))
            else:
                # Said outright, so that a frame with no rows can be filtered and joined like any other.
                kind = next((dtype for each, dtype in _DTYPES.items() if each in kinds), pl.String)
                columns.append(
                    pl.Series(label, values, None if any(isinstance(v, dict) for v in values) else kind)
                )
        return pl.DataFrame(columns)


def _require_one_of(value: str, choices: Any, what: str) -> None:
    if value not in get_args(choices):
        raise Refused(f"'{value}' is not a {what}; {suggest(value, get_args(choices))}")


def evaluate(plant: Plant, readings: pl.DataFrame, stack: str | None = None) -> Evaluation:
    """Apply the method to a stack's readings. `stack` may be left out where the plant has one.

    `readings` has a `time` column, a column for each channel and, if wanted, `<channel>_status`. A time with
    no zone is the plant's local time. A null with no status is no reading. Of two rows for a minute the
    first stays.
    """
    if not isinstance(plant, Plant):
        raise Refused("the first argument must be a plant, from cems.read_plant or cems.parse_plant")
    if not isinstance(readings, pl.DataFrame):
        raise Refused("the readings must be a polars DataFrame; use polars.from_pandas, or .collect()")
    if stack is None and len(plant.stacks) > 1:
        raise Refused(f"say which stack, as in stack='{next(iter(plant.stacks))}'")
    chosen = plant.stack(stack or next(iter(plant.stacks)))
    series = _series_in(readings, chosen, plant.zone)

    def read(window: Interval, channels: Collection[str]) -> Grid:
        tracks = {name: Track.empty(window.minutes) for name in channels if name in series}
        for name, track in tracks.items():
            track.put(series[name][slice(*np.searchsorted(series[name].minutes, window))], window.start)
        return Grid(window, tracks)

    extents = {
        name: Interval(int(each.minutes[0]), int(each.minutes[-1]) + 1) for name, each in series.items()
    }
    span = span_of(chosen, extents, now_minute=clock.now_minute())
    setup = Setup(chosen, plant.zone, span, functions_of(chosen, plant.zone))
    return Evaluation(ComputedFigures(setup, read))


def _series_in(frame: pl.DataFrame, stack: Stack, zone: tzinfo) -> dict[str, Series]:
    """Of the channels that have readings, each in order of time."""
    known = ["time", *stack.channels, *(f"{name}_status" for name in stack.channels if name in frame)]
    for column in frame.columns:
        if column not in known:
            raise Refused(
                f"the column '{column}' is no channel of this stack; drop it, or {suggest(column, known)}"
            )
    minutes, found = _minutes(frame, zone), {}
    for name in (name for name in stack.channels if name in frame):
        if not (frame[name].dtype.is_numeric() or frame[name].dtype in (pl.Boolean, pl.Null)):
            raise Refused(f"the column '{name}' holds {frame[name].dtype}, not numbers")
        values = frame[name].cast(pl.Float64)
        statuses = np.where(values.is_null().to_numpy(), Status.NONE, Status.OK)
        if f"{name}_status" in frame:
            written = frame[f"{name}_status"].cast(pl.String).fill_null("")
            for status in set(written.unique()) - {""}:
                if status not in STATUS_CODES:
                    raise Refused(
                        f"'{status}' in '{name}_status' is no status; {suggest(status, STATUS_CODES)}"
                    )
                statuses[(written == status).to_numpy()] = STATUS_CODES[status]
        if len(arrived := Series.of(minutes, values.to_numpy(), statuses)[statuses != Status.NONE]):
            found[name] = merge(arrived.cleaned(), None, 0).new
    return found


def _minutes(frame: pl.DataFrame, zone: tzinfo) -> Ints:
    if "time" not in frame or frame["time"].dtype != pl.Datetime or frame["time"].has_nulls():
        raise Refused(
            "the frame needs a 'time' column of datetimes with no null; read it with try_parse_dates=True"
        )
    times = frame["time"]
    if getattr(times.dtype, "time_zone", None) is None:
        if offset := zone.utcoffset(None):
            times = times - offset
        elif name := getattr(zone, "key", None):
            local = times.dt.replace_time_zone(name, ambiguous="null", non_existent="null")
            if local.has_nulls():
                raise Refused(f"the clocks change at {times.filter(local.is_null())[0]}; give 'time' a zone")
            times = local
    minutes: Ints = times.dt.epoch("s").to_numpy() // 60
    earliest, latest = year_interval(FIRST_YEAR, UTC).start, year_interval(LAST_YEAR, UTC).end
    if len(far := np.flatnonzero((minutes < earliest) | (minutes >= latest))):
        raise Refused(f"{times[int(far[0])]} is not between the years {FIRST_YEAR} and {LAST_YEAR}")
    return minutes
