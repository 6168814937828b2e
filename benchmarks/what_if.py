"""Evaluating a stored year under other rules, beside SQL on a row a minute. Both are in one PostgreSQL."""

from contextlib import closing

import psycopg

from benchmarks import peer_sql
from benchmarks.databases import postgres_url
from benchmarks.measure import medians, report, seconds_of
from benchmarks.stack_year import KILN, batches, fill, frame_of, years
from cems.service.evaluation import fresh
from cems.service.evidence.what_if import what_if
from cems.store.opening import open_store


def main() -> None:
    with (
        postgres_url() as url,
        closing(open_store(url)) as store,
        psycopg.connect(url, autocommit=True) as peer,
    ):
        fill(store, years(1))
        frame = frame_of(next(batches(years(1))))
        peer.execute(
            f"CREATE TABLE minutes (minute int PRIMARY KEY, {' float8, '.join(frame.columns[1:])} float8)"
        )
        with peer.cursor().copy("COPY minutes FROM STDIN (FORMAT csv)") as copy:
            copy.write(frame.write_csv(include_header=False))
        peer.execute("VACUUM ANALYZE")
        peer.execute("SET work_mem = '256MB'")

        def in_sql() -> tuple[float, ...]:
            cursors = [peer.execute(sql) for sql in peer_sql.queries("minute / 30", "period / 48")]
            return cursors[-1].fetchall()[0]

        with fresh(store, KILN) as figures:
            peer_sql.require_same_loads(figures, in_sql())

        times: list[float] = []

        def evaluated() -> None:
            with fresh(store, KILN) as figures:
                what_if(figures, figures.span, rules="ied-cement")

        def ours() -> float:
            times.append(seconds_of(evaluated))
            return times[-1]

        own, other = medians(ours, lambda: seconds_of(in_sql), repeats=20)
    print(f"cems {own * 1000:.0f} ms, SQL {other * 1000:.0f} ms")
    report("What-if", own / other, "× SQL", must=0.5, aim=0.2)
    report("The slowest of 20 on one connection", max(times[1:]) / own, "× their median", must=3)
