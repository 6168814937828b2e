"""Sealing turned off and on, `cems store`, and the guards that need no extension."""

import io
import json
from contextlib import closing

import pytest

from cems.errors import Refused, Unavailable
from cems.service.evidence.backup import restore, write_backup
from cems.service.evidence.verify import verify
from cems.service.plants import apply_plant
from cems.service.recording import record_readings, seal, stacks_to_seal
from cems.service.storage import set_sealing, summary
from cems.store import citus, timescale
from cems.store.opening import open_store, revision_of
from cems.store.sqlite import SqliteStore
from tests.store.test_evaluation import STACK, START, random_batch, stored, within
from tests.store.test_readings import count
from tests.support import WORKED_DAY, run_cems
from tests.support.cases import everything, figures_of, plant_toml
from tests.support.postgres import citus_workers
from tests.support.works import KILN, import_batch, steady

TOML = plant_toml(**STACK)
BATCH = random_batch(5, START, 5000, 500)


def part(start, end):
    return within(BATCH, (START + start, START + end))


def size(batch):
    return sum(map(len, batch.values()))


def assert_whole_and_verified(store):
    assert stored(store) == pytest.approx(everything(figures_of(TOML, BATCH)))
    assert verify(store).findings == []


@pytest.fixture
def unsealed(any_store):
    """Its first 1,000 minutes were sealed before sealing was turned off."""
    apply_plant(any_store, TOML, "operator")
    set_sealing(any_store, "operator", "on")
    import_batch(any_store, part(0, 1000))
    assert set_sealing(any_store, "operator", "off")
    assert import_batch(any_store, part(500, 3000)).duplicates == size(part(500, 1000))
    record_readings(any_store, KILN, part(3000, 5000), "dcs")
    return any_store


def test_with_sealing_off_files_and_live_readings_stay_rows_and_give_the_same_results(unsealed):
    assert stacks_to_seal(unsealed) == []
    seal(unsealed, KILN)
    assert count(unsealed, "minute_readings") == size(part(1000, 5000))
    assert_whole_and_verified(unsealed)


def test_turning_sealing_on_again_seals_the_rows(unsealed):
    assert set_sealing(unsealed, "operator", "on")
    assert not set_sealing(unsealed, "operator", "on")
    assert stacks_to_seal(unsealed) == [KILN]
    seal(unsealed, KILN)
    assert count(unsealed, "head") == 0
    assert_whole_and_verified(unsealed)


def test_a_backup_keeps_the_rows_and_the_setting(unsealed, tmp_path):
    write_backup(unsealed, file := io.BytesIO())
    file.seek(0)
    with closing(open_store(tmp_path / "restored.db")) as restored:
        restore(restored, "operator", file, "backup")
        assert (summary(restored).sealing, count(restored, "minute_readings")) == (
            "off",
            size(part(1000, 5000)),
        )
        assert_whole_and_verified(restored)


@pytest.mark.parametrize("change", ["UPDATE head SET value = 1", "DELETE FROM head"])
def test_verify_finds_a_row_that_was_changed_or_removed(unsealed, change):
    with unsealed.write() as tx:
        at = int(part(1500, 5000)["nox"].minutes[0])
        assert tx.execute(f"{change} WHERE channel = 'nox' AND minute = {at}") == 1
    assert verify(unsealed).findings[0].place.startswith("works/kiln")


def test_the_commands_turn_sealing_off_and_say_what_the_store_is(sqlite_address):
    assert "Warning" in run_cems(sqlite_address, "store", "sealing", "off").stderr
    run_cems(sqlite_address, "apply", WORKED_DAY / "plant.toml")
    run_cems(sqlite_address, "import", "works/kiln", WORKED_DAY / "readings.csv")
    shown = json.loads(run_cems(sqlite_address, "store", "show", "--format", "json").stdout)
    assert (shown["database"], shown["sealing"], shown["stacks"]) == ("SQLite", "off", 1)
    assert shown["live_readings"] == 4 * 1440
    assert "has no Citus" in run_cems(sqlite_address, "store", "distribute", status=1).stderr


@pytest.mark.skipif(bool(citus_workers()), reason="Citus allows no trigger on a distributed table")
@pytest.mark.parametrize(("table", "minutes"), [("head", 10), ("head", 500), ("blocks", 10)])
def test_a_write_of_which_the_database_drops_a_row_is_not_acknowledged(postgres_address, table, minutes):
    with closing(open_store(postgres_address)) as store:
        apply_plant(store, TOML, "operator")
        with store.write() as tx:
            tx.cursor(
                "CREATE FUNCTION dropped() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'"
            )
            tx.cursor(
                f"CREATE TRIGGER losing BEFORE INSERT ON {table} FOR EACH ROW WHEN (NEW.channel = 'o2') "
                "EXECUTE FUNCTION dropped()"
            )
        set_sealing(store, "operator", "off" if table == "head" else "on")
        with pytest.raises(Unavailable, match=f"rows for the table {table}, so nothing was stored"):
            import_batch(store, {"nox": steady(START, minutes, 400), "o2": steady(START, 1, 10)})
        assert count(store, table) == 0


@pytest.mark.parametrize("version", ["2.17.2", "2.19.0", "2.9.3", "1.7"])
def test_an_old_timescaledb_is_refused_before_anything_is_made(monkeypatch, tmp_path, version):
    monkeypatch.setattr(timescale, "version", lambda _: version)
    with pytest.raises(Refused, match=f"TimescaleDB {version}.* 2.19.1 or later"):
        open_store(tmp_path / "cems.db")
    with closing(SqliteStore(tmp_path / "cems.db")) as store, store.read() as tx:
        assert revision_of(tx) is None


def test_a_worker_is_a_host_with_or_without_a_port():
    assert list(map(citus.node_named, ["db-1.local", "10.0.0.2:6432", "[::1]:5"])) == [
        ("db-1.local", 5432),
        ("10.0.0.2", 6432),
        ("::1", 5),
    ]
    for text in ("", "db:", "db:0", "db:70000", "a b", "postgresql://db"):
        with pytest.raises(Refused, match="HOST:PORT"):
            citus.node_named(text)
