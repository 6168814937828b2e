"""The bytes that a reading takes, with results, journal and indexes."""

import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.databases import postgres_url
from benchmarks.measure import report
from benchmarks.stack_year import fill, years
from cems.store.opening import open_store


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cems.db"
        with closing(open_store(path)) as store:
            readings = fill(store, years(1))
        report("SQLite, the whole file", path.stat().st_size / readings, "bytes a reading", must=4, aim=2.5)
    with postgres_url() as url, closing(open_store(url)) as store:

        def size() -> int:
            with store.read() as tx:
                return int(tx.value("SELECT pg_database_size(current_database())"))

        empty = size()
        fill(store, years(1))
        report(
            "PostgreSQL, the database's growth",
            (size() - empty) / readings,
            "bytes a reading",
            must=4,
            aim=2.5,
        )
