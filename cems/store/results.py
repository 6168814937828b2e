"""Stored results, by local day. They can always be rebuilt from the readings."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import orjson

from cems.core.averages import Shorts
from cems.core.calendar import Calendar
from cems.core.columns import Columns
from cems.core.days import Days
from cems.core.evaluate import Results, Runs
from cems.core.loads import LoadSums
from cems.core.setup import State
from cems.core.state import Carry
from cems.errors import Conflict
from cems.store.database import Keyed, Row, Transaction, placeholders
from cems.store.plants import StackRow
from cems.times import DAY_MINUTES, Interval

_C = TypeVar("_C", bound=Columns)

_KEY = ("stack", "day_start", "pollutant")
_DAY = ("day_end", "local_day", "period_minutes", "state_runs", "last_state", "feeding_since", "stable_since")
_WITHIN = "stack = ? AND day_start >= ? AND day_start < ?"


def _json(array: Any) -> str:
    return orjson.dumps(array, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _plain(array: Any) -> list[Any]:
    """As the drivers take them: null for NaN, and 0 or 1 for a flag."""
    if array.dtype.kind == "f":
        return [None if value != value else value for value in array.tolist()]
    return list(array.astype(np.int64).tolist())


def save(tx: Transaction, stack: StackRow, results: Results) -> None:
    """Store some days, in place of what they had. The caller has locked the stack, and saves it."""
    calendar, runs = results.calendar, results.runs
    edges = calendar.day_edges.tolist()
    stack.revision += 1
    stack_rows = []
    for day, (first, past) in enumerate(pairwise(np.searchsorted(runs.starts, edges).tolist())):
        states = _json(np.column_stack((runs.starts[first:past], runs.states[first:past])))
        last, *clocks = results.carries[day]
        about = (edges[day + 1], calendar.days[day].isoformat(), calendar.period_minutes, states)
        stack_rows.append(
            (stack.id, edges[day], *about, None if last is None else int(last), *clocks, stack.revision)
        )
    tx.upsert("stack_days", _KEY[:2], (*_DAY, "revision"), stack_rows)

    day_rows, short_rows = [], []
    periods = list(pairwise(calendar.first_periods.tolist()))
    for pollutant, shorts in results.shorts.items():
        keys = [(stack.id, start, pollutant) for start in edges[:-1]]
        columns = map(_plain, results.days[pollutant].arrays() + results.loads[pollutant].arrays())
        day_rows += [key + row for key, row in zip(keys, zip(*columns, strict=True), strict=True)]
        arrays = shorts.arrays()
        short_rows += [
            (*key, *(_json(array[first:past]) for array in arrays))
            for key, (first, past) in zip(keys, periods, strict=True)
        ]
    tx.upsert("day_results", _KEY, Days.names() + LoadSums.names(), sorted(day_rows))
    tx.upsert("short_results", _KEY, Shorts.names(), sorted(short_rows))


def drop(tx: Transaction, stack: StackRow, days: Interval) -> None:
    for table in ("stack_days", "day_results", "short_results"):
        tx.execute(f"DELETE FROM {table} WHERE {_WITHIN}", (stack.id, *days))


def _carry(row: Sequence[Any]) -> Carry:
    return Carry(None if row[0] is None else State(row[0]), row[1], row[2])


def carries(tx: Transaction, stack: StackRow, midnights: Interval) -> dict[int, Carry]:
    """What the stored days carried over each midnight from `start` to `end`, both included."""
    rows = tx.rows(
        Keyed(f"SELECT day_end, last_state, feeding_since, stable_since FROM stack_days WHERE {_WITHIN}"),
        (stack.id, midnights.start - 2 * DAY_MINUTES, midnights.end),
    )
    return {row[0]: _carry(row[1:]) for row in rows}


def revision_within(tx: Transaction, stack: StackRow, days: Interval) -> int:
    """A number that goes up whenever one of these whole days is evaluated again."""
    sql = Keyed(f"SELECT max(revision) FROM stack_days WHERE {_WITHIN}")
    return int(tx.value(sql, (stack.id, *days)) or 0)


def load(
    tx: Transaction, stack: StackRow, days: Interval, pollutants: Sequence[str], shorts: bool
) -> Results:
    """Whole days, all of which have been evaluated. Without `shorts`, that table is left empty."""
    rows = tx.rows(
        f"SELECT day_start, {', '.join(_DAY)} FROM stack_days WHERE {_WITHIN} ORDER BY 1", (stack.id, *days)
    )
    if [days.start, *(row[1] for row in rows)] != [*(row[0] for row in rows), days.end]:
        raise _incomplete(stack)
    calendar = Calendar(
        [date.fromisoformat(row[2]) for row in rows],
        np.array([*(row[0] for row in rows), days.end]),
        rows[0][3],
    )
    runs = np.array(_joined_json([row[4] for row in rows]), dtype=np.int64)

    def columns_of(table: str, names: list[str]) -> dict[str, list[Row]]:
        found: dict[str, list[Row]] = {pollutant: [] for pollutant in pollutants}
        for row in tx.rows(
            f"SELECT pollutant, {', '.join(names)} FROM {table} WHERE {_WITHIN} "
            f"AND pollutant IN ({placeholders(pollutants)}) ORDER BY day_start",
            (stack.id, *days, *pollutants),
        ):
            found[row[0]].append(row)
        if any(len(own) != len(rows) for own in found.values()):
            raise _incomplete(stack)
        return {pollutant: list(zip(*own, strict=True))[1:] for pollutant, own in found.items()}

    daily = columns_of("day_results", Days.names() + LoadSums.names())
    periods = columns_of("short_results", Shorts.names()) if shorts else {}
    split = len(Days.names())
    return Results(
        calendar,
        {name: _table(Shorts, [_joined_json(texts) for texts in own]) for name, own in periods.items()},
        {name: _table(Days, own[:split]) for name, own in daily.items()},
        {name: _table(LoadSums, own[split:]) for name, own in daily.items()},
        Runs(runs[:, 0], runs[:, 1].astype(np.uint8)),
        [_carry(row[5:]) for row in rows],
    )


def _joined_json(arrays: Sequence[str]) -> list[Any]:
    items: list[Any] = orjson.loads("[" + ",".join(text[1:-1] for text in arrays) + "]")
    return items


def _table(kind: type[_C], columns: Sequence[Sequence[Any]]) -> _C:
    return kind(*(np.array(column, dtype) for column, dtype in zip(columns, kind.dtypes(), strict=True)))


def _incomplete(stack: StackRow) -> Conflict:
    return Conflict(
        f"{stack.plant}/{stack.name}: stored results are missing; "
        "run `cems verify`, then `cems evaluate --again`"
    )
