"""The whole method on arrays in memory, beside DuckDB's SQL on a table in memory."""

import duckdb

from benchmarks import peer_sql
from benchmarks.measure import medians, report, seconds_of
from benchmarks.stack_year import PLANT, STACK, batches, frame_of, years
from cems.core.setup import Setup
from cems.readings import Grid, Track
from cems.service.compliance import compliance
from cems.service.figures import ComputedFigures
from cems.service.loads import loads


def main() -> None:
    year = years(1)
    (batch,) = batches(year)
    grid = Grid(year, {name: Track(series.values, series.statuses) for name, series in batch.items()})

    def ours() -> ComputedFigures:
        figures = ComputedFigures(Setup(STACK, PLANT.zone, year), lambda *_: grid)
        compliance(figures, 2025)
        loads(figures, year)
        return figures

    database, frame = duckdb.connect(), frame_of(batch)
    database.register("arrays", {name: frame[name].to_numpy() for name in frame.columns})
    database.execute("CREATE TABLE minutes AS SELECT * FROM arrays")

    def peer() -> tuple[float, ...]:
        answers = [
            database.execute(sql).fetchall() for sql in peer_sql.queries("minute // 30", "period // 48")
        ]
        return answers[-1][0]

    peer_sql.require_same_loads(ours(), peer())
    own, other = medians(lambda: seconds_of(ours), lambda: seconds_of(peer), repeats=51)
    print(f"cems {own * 1000:.0f} ms, DuckDB {duckdb.__version__} {other * 1000:.0f} ms")
    report("Core", own / other, "× DuckDB", must=1, aim=0.5)
