"""Tests that need a real TimescaleDB, and so are collected only when this file is named.

CEMS_TEST_DB=URL CEMS_TEST_EXTENSION=timescaledb pytest tests/deploy/on_timescaledb.py
"""

from contextlib import closing

import pytest

from cems import clock
from cems.readings import Status
from cems.service.evaluation import evaluate_again, refresh
from cems.service.evidence.verify import verify
from cems.service.plants import apply_plant
from cems.service.recording import record_readings, seal
from cems.service.storage import compress_old_rows, set_sealing, summary
from cems.store import tables, timescale
from cems.store.opening import migrate, open_store
from cems.store.postgres import PostgresStore
from tests.deploy.test_storage import BATCH, TOML, assert_whole_and_verified, part, size
from tests.store.test_evaluation import START
from tests.store.test_readings import count
from tests.support.postgres import new_database
from tests.support.works import KILN, import_batch, steady

HYPERTABLES = ["blocks", "day_results", "head", "short_results", "stack_days"]


@pytest.fixture
def unsealed(postgres_address):
    with closing(open_store(postgres_address)) as store:
        set_sealing(store, "operator", "off")
        apply_plant(store, TOML, "operator")
        yield store


def compress(store):
    compress_old_rows(store)
    with store.read() as tx:
        assert timescale.chunks_to_compress(tx, clock.now_minute()) == []
        sql = "SELECT DISTINCT hypertable_name::text FROM timescaledb_information.chunks WHERE is_compressed"
        assert tx.rows(sql) == ([("head",)] if timescale.can_compress(tx) else [])


def test_a_store_in_use_is_converted_once_the_extension_is_there(postgres_server):
    with new_database(postgres_server, bare=True) as url:
        with closing(PostgresStore(url)) as plain:
            migrate(plain)
            apply_plant(plain, TOML, "operator")
            import_batch(plain, part(0, 3000))
            record_readings(plain, KILN, part(3000, 5000), "dcs")
            refresh(plain, KILN)
            assert summary(plain).hypertables == []
        with closing(open_store(url)) as store:
            assert summary(store).hypertables == HYPERTABLES
            set_sealing(store, "operator", "off")
            compress(store)
            assert_whole_and_verified(store)


def test_late_repeated_and_conflicting_readings_in_compressed_chunks(unsealed):
    import_batch(unsealed, part(0, 2000))
    import_batch(unsealed, part(3000, 5000))
    late = int(part(2000, 3000)["nox"].minutes[0])
    record_readings(unsealed, KILN, {"nox": steady(late, 1, None, Status.FAULT)}, "dcs")
    refresh(unsealed, KILN)
    compress(unsealed)
    recorded = record_readings(unsealed, KILN, part(1500, 3500), "dcs")
    assert (recorded.stored, recorded.conflicting) == (size(part(2000, 3000)), 0)
    assert record_readings(unsealed, KILN, {"nox": steady(late, 1, -1)}, "dcs").conflicting == 1
    assert count(unsealed, "minute_readings") == size(BATCH)
    assert_whole_and_verified(unsealed)
    compress(unsealed)
    evaluate_again(unsealed, KILN)
    assert_whole_and_verified(unsealed)


def test_more_compressed_rows_than_the_default_limit_can_be_sealed(unsealed):
    import_batch(unsealed, {"nox": steady(START, 120_000, 400)})
    refresh(unsealed, KILN)
    compress(unsealed)
    set_sealing(unsealed, "operator", "on")
    seal(unsealed, KILN)
    assert (count(unsealed, "head"), verify(unsealed).findings) == (0, [])


@pytest.mark.parametrize("compressed_before", [False, True])
def test_a_backups_snapshot_outlasts_writes_and_a_compression(unsealed, compressed_before):
    import_batch(unsealed, part(0, 1000))
    refresh(unsealed, KILN)
    if compressed_before:
        compress(unsealed)
    import_batch(unsealed, part(1000, 2000))
    refresh(unsealed, KILN)
    schema = {name: tables.own_schema()[name] for name in ("head", "short_results")}

    def rows(tx):
        return sorted(repr(row) for _, page in tables.all_pages(tx, schema) for row in page)

    with unsealed.read() as tx:
        expected = rows(tx)
    with unsealed.read() as tx:
        tx.rows("SELECT * FROM stacks")
        import_batch(unsealed, part(2000, 5000))
        refresh(unsealed, KILN)
        compress_old_rows(unsealed)
        found = rows(tx)
    assert (len(found), found == expected) == (len(expected), True)
    compress(unsealed)
    assert_whole_and_verified(unsealed)
