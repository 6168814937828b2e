"""Tests that need a real Citus with two workers, and so are collected only when this file is named.

export CEMS_TEST_DB=URL CEMS_TEST_EXTENSION=citus CEMS_TEST_WORKERS=HOST:PORT,HOST:PORT
pytest tests/deploy/on_citus.py
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from cems.service.evaluation import refresh
from cems.service.plants import apply_plant
from cems.service.recording import record_readings
from cems.service.storage import summary
from cems.store.opening import open_store
from tests.deploy.test_storage import TOML, assert_whole_and_verified, part
from tests.store.test_evaluation import START, new_stack
from tests.support import run_cems
from tests.support.cases import plant_toml
from tests.support.postgres import citus_workers, new_database
from tests.support.works import KILN, import_batch, steady


def test_the_command_distributes_a_store_that_has_a_record(postgres_server):
    command = ["store", "distribute", "--shards", 6, *(f"--worker={each}" for each in citus_workers())]
    with new_database(postgres_server, bare=True) as url:
        with closing(open_store(url)) as store:
            apply_plant(store, TOML, "operator")
            import_batch(store, part(0, 3000))
            record_readings(store, KILN, part(3000, 4000), "dcs")
            refresh(store, KILN)
            assert "is in use" in run_cems(url, *command, status=1).stderr
        run_cems(url, *command)
        with closing(open_store(url)) as store:
            assert summary(store).shards_by_node == dict.fromkeys(citus_workers(), 3)
            record_readings(store, KILN, part(4000, 5000), "dcs")
            assert_whole_and_verified(store)


def test_a_reader_sees_one_moment_on_every_node(postgres_address):
    with closing(open_store(postgres_address)) as store:
        refs = [new_stack(store, plant_toml()) for _ in range(6)]

        def feed(ref, minutes=range(1, 40)):
            for offset in minutes:
                record_readings(store, ref, {"nox": steady(START + offset, 1, 400)}, "dcs")

        def counted(tx):
            return sum(tx.value("SELECT count(*) FROM head WHERE stack = ?", (each,)) for each in range(1, 7))

        with store.read() as tx:
            tx.rows("SELECT * FROM stacks")
            for ref in refs:
                feed(ref, [0])
            assert counted(tx) == 0

        with ThreadPoolExecutor(6) as pool:
            feeds, seen = [pool.submit(feed, ref) for ref in refs], set()
            while not all(each.done() for each in feeds):
                with store.read() as tx:
                    seen.add((tx.value("SELECT sum(head_rows) FROM stacks"), counted(tx)))
        assert [each.result() for each in feeds] == [None] * 6
        assert len(seen) > 3
        assert [pair for pair in seen if pair[0] != pair[1]] == []
