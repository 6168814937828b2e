import io
import os
import threading
from contextlib import closing
from itertools import count

import pytest

from cems.errors import Conflict, Refused
from cems.service.averages import averages
from cems.service.evaluation import fresh, refresh
from cems.service.evidence.backup import back_up, restore, write_backup
from cems.service.evidence.verify import verify
from cems.service.loads import loads
from cems.service.readings import list_readings
from cems.service.recording import record_readings, seal
from cems.service.tokens import caller_with_token, create_token
from cems.store import backup_file, tables
from cems.store.opening import open_store
from cems.times import Interval
from tests.evidence.plants import random_stack
from tests.support import run_cems, wait_for
from tests.support.postgres import new_database
from tests.support.works import KILN, load_worked_day, minute, steady

LIVE = minute("2025-06-11T00:00")


def results(store, ref):
    with fresh(store, ref) as figures:
        return [
            *averages(figures, "short", figures.span),
            *averages(figures, "day", figures.span),
            *loads(figures, figures.span),
        ]


def backup_of(store):
    file = io.BytesIO()
    write_backup(store, file)
    return file.getvalue()


def rows_of(store):
    with store.read() as tx:
        pages = tables.all_pages(tx, tables.own_schema())
        return {(table, row) for table, page in pages for row in page}


def rewritten(data, edit_header=dict, edit_pages=list):
    """A backup with a good checksum, and other content."""
    header, pages = backup_file.read(io.BytesIO(data))
    file = io.BytesIO()
    backup_file.write(file, edit_header(header), edit_pages(list(pages)))
    return io.BytesIO(file.getvalue())


def test_a_backup_taken_under_writes_restores_on_both_databases(
    any_store, tmp_path, postgres_server, monkeypatch
):
    load_worked_day(any_store)
    ref, _ = random_stack(any_store, 4)
    secret, expected = create_token(any_store, "operator", "feed", "ingest"), results(any_store, ref)
    written, stop = [], threading.Event()

    def feed():
        for at in count(LIVE):
            record_readings(any_store, KILN, {"nox": steady(at, 1, at / 3), "o2": steady(at, 1, 12)}, "feed")
            (refresh if at % 3 else seal)(any_store, KILN)
            written.append(at)
            if stop.is_set():
                return

    def with_writes_between_them(tx, schema, pages=tables.all_pages):
        for page in pages(tx, schema):
            wait_for(lambda before=len(written): len(written) > before + 1, "another write")  # noqa: B008
            yield page

    writer = threading.Thread(target=feed)
    writer.start()
    try:
        acknowledged = wait_for(lambda: len(written) > 3 and len(written))
        with monkeypatch.context() as patch:
            patch.setattr(tables, "all_pages", with_writes_between_them)
            back_up(any_store, "operator", tmp_path / "cems.backup")
    finally:
        stop.set()
        writer.join()

    with new_database(postgres_server) as url:
        for address in (tmp_path / "restored.db", url):
            with closing(open_store(address)) as restored, (tmp_path / "cems.backup").open("rb") as file:
                restore(restored, "operator", file, "cems.backup")
                assert verify(restored).findings == []
                assert results(restored, ref) == expected
                assert results(restored, KILN)[:48] == results(any_store, KILN)[:48]
                assert caller_with_token(restored, secret).name == "feed"
                with fresh(restored, KILN) as figures:
                    live = [
                        each.value for each in list_readings(figures, Interval(LIVE, 2**30), "nox", False)
                    ]
                assert acknowledged <= len(live) < len(written)
                assert live == [at / 3 for at in written[: len(live)]]
                record_readings(restored, KILN, {"nox": steady(LIVE + 5000, 1, 1)}, "feed")
                seal(restored, KILN)
                assert verify(restored).findings == []


def test_the_commands_move_every_row_and_put_both_acts_in_the_journal(worked, sqlite_address, tmp_path):
    refresh(worked, KILN)
    before = rows_of(worked)
    run_cems(sqlite_address, "backup", tmp_path / "b")
    run_cems(tmp_path / "new.db", "restore", tmp_path / "b")
    with closing(open_store(tmp_path / "new.db")) as restored:
        for store, act in ((worked, "backup_taken"), (restored, "backup_restored")):
            differing = rows_of(store) ^ before
            assert {table for table, _ in differing} == {"journal", "settings"}
            assert [row[3] for table, row in differing if table == "journal"] == [act]
    assert os.name == "nt" or (tmp_path / "b").stat().st_mode & 0o077 == 0


def test_the_route_gives_a_backup_that_restores(worked, client_as, tmp_path):
    data = client_as("admin").get("/v1/backup").content
    with closing(open_store(tmp_path / "new.db")) as restored:
        restore(restored, "operator", io.BytesIO(data), "download")
        assert results(restored, KILN) == results(worked, KILN)


def test_restore_wants_an_empty_store(worked):
    before = rows_of(worked)
    with pytest.raises(Conflict, match="not empty"):
        restore(worked, "operator", io.BytesIO(backup_of(worked)), "b")
    assert rows_of(worked) == before


def test_a_bad_backup_is_refused_and_leaves_the_store_empty(any_store, tmp_path):
    with closing(open_store(tmp_path / "source.db")) as source:
        load_worked_day(source)
        good = backup_of(source)
    middle = len(good) // 2
    bad = [
        (io.BytesIO(b""), "not a file that `cems backup` wrote"),
        (io.BytesIO((tmp_path / "source.db").read_bytes()), "not a file that `cems backup` wrote"),
        (io.BytesIO(good[:30]), "cut off or damaged"),
        (io.BytesIO(good[:-1]), "cut off or damaged"),
        (io.BytesIO(good + b"\n"), "cut off or damaged"),
        (io.BytesIO(good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :]), "cut off or damaged"),
        (
            rewritten(good, lambda header: header | {"revision": "9999", "software_version": "9.0"}),
            "cems 9.0",
        ),
        (rewritten(good, lambda header: header | {"tables": {"other; --": ["a"]}}), "is not as its release"),
        (rewritten(good, edit_pages=lambda pages: pages + pages[-1:]), "the store is as it was"),
        (rewritten(good, edit_pages=lambda pages: [*pages, ("other", [[1]])]), "the store is as it was"),
    ]
    for file, message in bad:
        with pytest.raises(Refused, match=message):
            restore(any_store, "operator", file, "b")
        assert rows_of(any_store) == set()


def test_an_earlier_releases_backup_is_migrated(any_store):
    with tables.scratch_store("0001") as earlier:
        load_worked_day(earlier)
        schema, file = tables.schema_of(earlier), io.BytesIO()
        assert "users" not in schema
        header = {"made_at": "2025-06-11T00:00Z", "software_version": "0.1", "journal_head": "2:"}
        with earlier.read() as tx:
            backup_file.write(
                file, header | {"revision": "0001", "tables": schema}, tables.all_pages(tx, schema)
            )
    restore(any_store, "operator", io.BytesIO(file.getvalue()), "b")
    assert results(any_store, KILN)[48].validated == pytest.approx((36 * 450 + 1000) / 37)
    assert verify(any_store).findings == []


def test_another_programs_table_is_neither_copied_nor_emptied(any_store, tmp_path):
    with closing(open_store(tmp_path / "source.db")) as source:
        load_worked_day(source)
        for store, name in ((source, "theirs"), (any_store, "ours")):
            with store.write() as tx:
                tx.execute(f"CREATE TABLE dashboards AS SELECT '{name}' AS name")
        restore(any_store, "operator", io.BytesIO(backup_of(source)), "b")
    with any_store.read() as tx:
        assert tx.rows("SELECT name FROM dashboards") == [("ours",)]


def test_a_backup_replaces_only_a_backup_and_never_with_an_empty_store(worked, sqlite_address, tmp_path):
    for other in (tmp_path / "cems.db", tmp_path):
        with pytest.raises(Refused, match="is not a backup"):
            back_up(worked, "operator", other)
    back_up(worked, "operator", tmp_path / "b")
    back_up(worked, "operator", tmp_path / "b")
    kept = (tmp_path / "b").read_bytes()
    with closing(open_store(tmp_path / "mistyped.db")) as empty, pytest.raises(Refused, match="is empty"):
        back_up(empty, "operator", tmp_path / "b")
    assert ((tmp_path / "b").read_bytes(), list(tmp_path.glob("*.part"))) == (kept, [])
