"""What the store does with readings that arrive."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from cems import clock
from cems.errors import Conflict, Refused, Unavailable
from cems.readings import Series, Status
from cems.service.evaluation import fresh
from cems.service.plants import apply_plant
from cems.service.readings import list_readings
from cems.service.recording import importing, record_readings, seal, stacks_to_seal
from cems.store.opening import open_store
from cems.store.postgres import PostgresTransaction
from tests.support.cases import listed, plant_toml
from tests.support.postgres import Cluster
from tests.support.works import KILN, import_batch, minute, steady

NOON = minute("2025-06-10T12:00")


@pytest.fixture
def kiln(any_store):
    apply_plant(any_store, plant_toml(), "operator")
    return any_store


def send(store, *readings):
    """Each is a minute after noon, a value and a status."""
    offsets, values, statuses = zip(*readings, strict=True)
    batch = {"nox": Series.of([NOON + offset for offset in offsets], values, statuses)}
    recorded = record_readings(store, KILN, batch, "dcs")
    return recorded.stored, recorded.duplicates, recorded.conflicting


def kept(store):
    with fresh(store, KILN) as figures:
        return [(each.value, each.status) for each in list_readings(figures, figures.span, None, whole=True)]


def count(store, table, *parameters):
    with store.read() as tx:
        return tx.value(f"SELECT count(*) FROM {table}", parameters)


@pytest.mark.parametrize("sealed", [False, True])
def test_the_first_value_for_a_minute_stays_and_another_is_kept_as_a_conflict(kiln, sealed):
    assert send(kiln, (0, 1.5, Status.OK)) == (1, 0, 0)
    if sealed:
        seal(kiln, KILN)
    assert send(
        kiln, (0, 1.5, Status.OK), (0, 2, Status.OK), (0, 1.5, Status.CALIBRATION), (1, 3, Status.OK)
    ) == (1, 1, 2)
    assert send(kiln, (0, 2, Status.OK)) == (0, 0, 1)
    assert kept(kiln) == [(1.5, "ok"), (3, "ok")]
    assert count(kiln, "conflicts") == 2


def test_a_key_twice_in_one_batch_does_not_block_it(kiln):
    assert send(kiln, (1, 7, Status.OK), (0, 5, Status.OK), (1, 7, Status.OK), (0, 6, Status.OK)) == (2, 1, 1)
    assert kept(kiln) == [(5, "ok"), (7, "ok")]


@pytest.mark.parametrize("sealed", [False, True])
def test_a_live_feeds_null_fault_gives_way_to_the_real_reading_in_either_order(kiln, sealed):
    send(kiln, (0, None, Status.FAULT), (1, 8, Status.OK), (2, None, Status.FAULT))
    if sealed:
        seal(kiln, KILN)
    assert send(kiln, (0, 7, Status.OK), (1, None, Status.FAULT), (2, None, Status.FAULT)) == (1, 2, 0)
    seal(kiln, KILN)
    assert kept(kiln) == [(7, "ok"), (8, "ok"), (None, "fault")]


def test_a_files_null_fault_is_a_reading_like_any_other(kiln):
    import_batch(kiln, {"nox": steady(NOON, 1, None, Status.FAULT)})
    assert send(kiln, (0, 7, Status.OK)) == (0, 0, 1)


def test_odd_floats_come_back_exactly_and_infinity_is_a_null_fault(kiln):
    values = [0.1 + 0.2, 5e-324, -1.7976931348623157e308, 1e22]
    send(kiln, *((place, value, Status.OK) for place, value in enumerate([*values, float("inf"), -0.0])))
    expected = [*((value, "ok") for value in values), (None, "fault"), (0, "ok")]
    assert kept(kiln) == expected
    seal(kiln, KILN)
    assert kept(kiln) == expected


def test_a_day_is_sealed_into_the_journal_only_once_it_has_ended(kiln, monkeypatch):
    def seals():
        with kiln.read() as tx:
            return tx.value("SELECT count(*) FROM journal WHERE act = 'days_sealed'")

    monkeypatch.setattr(clock, "now_seconds", lambda: (NOON + 5) * 60)
    send(kiln, (0, 1, Status.OK))
    assert stacks_to_seal(kiln) == []
    seal(kiln, KILN)
    assert (count(kiln, "head"), count(kiln, "blocks"), seals()) == (0, 1, 0)
    monkeypatch.setattr(clock, "now_seconds", lambda: (NOON + 1440) * 60)
    assert stacks_to_seal(kiln) == [KILN]
    seal(kiln, KILN)
    assert (seals(), stacks_to_seal(kiln), kept(kiln)) == (1, [], [(1, "ok")])


def test_sealing_does_not_give_a_changed_reading_a_good_hash(kiln):
    send(kiln, (0, 900, Status.OK))
    with kiln.write() as tx:
        tx.execute("UPDATE head SET value = 400")
    with pytest.raises(Conflict, match="cems verify"):
        seal(kiln, KILN)
    assert count(kiln, "blocks") == 0


def test_an_import_that_fails_or_is_a_dry_run_stores_nothing(kiln):
    with importing(kiln, KILN, "operator", dry_run=True) as intake:
        intake.add({"nox": steady(NOON, 10, 1)})
    assert intake.recorded.stored == 10
    with pytest.raises(Refused, match="did you mean 'nox'"):
        import_batch(kiln, {"nox": steady(NOON, 10, 1), "nx": steady(NOON, 10, 1)})
    assert (kept(kiln), count(kiln, "blocks"), count(kiln, "journal")) == ([], 0, 1)


@pytest.mark.parametrize(
    ("time", "cause"),
    [("1970-01-02", "before 1990"), ("2099-01-01", "ahead of this clock"), ("2000-01-01", "over 10 years")],
)
def test_one_far_date_does_not_stretch_the_span(kiln, time, cause):
    batch = {"nox": Series.of([NOON, minute(time)], [1, 2])}
    for write in (lambda: import_batch(kiln, batch), lambda: record_readings(kiln, KILN, batch, "dcs")):
        with pytest.raises(Refused, match=cause):
            write()
    assert kept(kiln) == []


def test_a_live_feed_may_resume_after_any_time(kiln):
    import_batch(kiln, {"nox": steady("2001-01-01", 1, 1)})
    assert record_readings(kiln, KILN, {"nox": steady(clock.now_minute(), 1, 1)}, "dcs").stored == 1


def test_writers_and_readers_at_once_lose_and_double_nothing(kiln):
    def work(first):
        stored = sum(send(kiln, (offset, offset, Status.OK))[0] for offset in range(first, first + 30))
        seal(kiln, KILN)
        return stored, len(kept(kiln))

    with ThreadPoolExecutor(4) as pool:
        assert sum(stored for stored, _ in pool.map(work, (0, 10, 20, 30))) == 60
    with fresh(kiln, KILN) as figures:
        assert [each.standardised for each in listed(figures, "short")] == [14.5, 44.5]


def test_several_processes_may_make_one_store_at_once(postgres_address, tmp_path):
    from tests.support import run_cems

    for address in (postgres_address, tmp_path / "new.db"):
        with ThreadPoolExecutor(3) as pool:
            answers = pool.map(
                lambda _, at=address: run_cems(at, "plants", "--format", "csv").stdout, range(3)
            )
            assert set(answers) == {"id,name,timezone,version,stacks\n"}


def test_pooled_connections_that_died_with_the_database_are_replaced():
    with Cluster() as cluster, closing(open_store(cluster.url)) as store:
        apply_plant(store, plant_toml(), "operator")
        with store.read(), store.read():
            send(store, (0, 1, Status.OK))
        cluster.stop()
        cluster.start()
        assert send(store, (1, 2, Status.OK)) == (1, 0, 0)
        cluster.stop()
        with pytest.raises(Unavailable):
            send(store, (2, 3, Status.OK))
        cluster.start()
        assert kept(store) == [(1, "ok"), (2, "ok")]


def test_a_query_is_prepared_only_if_its_generic_plan_finds_its_rows_by_an_index(postgres_address):
    with closing(open_store(postgres_address)) as store:
        apply_plant(store, plant_toml(), "operator")
        for offset in range(8):
            send(store, (offset, 1, Status.OK))
            kept(store)
            count(store, "head WHERE value > ?", 0)
        with store.write() as tx:
            tx.cursor("SET LOCAL plan_cache_mode = force_generic_plan; SET LOCAL enable_seqscan = off")
            prepared = tx.rows(
                "SELECT name, cardinality(parameter_types), statement FROM pg_prepared_statements "
                "WHERE statement NOT LIKE 'INSERT%'"
            )
            assert bool(prepared) == (type(tx) is PostgresTransaction)
            for name, parameters, statement in prepared:
                rows = tx.rows(f"EXPLAIN EXECUTE {name} ({', '.join(['NULL'] * parameters)})")
                plan = "\n".join(line for (line,) in rows)
                assert "value >" not in statement
                assert len(re.findall("(Index|Index Only|Seq) Scan", plan)) == plan.count("Index Cond"), plan


def test_a_store_from_a_later_release_is_left_alone(any_store, address):
    with any_store.write() as tx:
        tx.execute("UPDATE cems_revision SET version_num = '9999'")
    with pytest.raises(Refused, match="written by a later cems"):
        open_store(address)
