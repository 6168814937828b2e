import json
from contextlib import nullcontext

import numpy as np
import pytest

from cems.errors import Refused
from cems.readings import Track
from cems.service.evaluation import fresh, refresh
from cems.service.evidence.corrections import withdraw_correction
from cems.service.evidence.journal import list_journal
from cems.service.evidence.verify import verify
from cems.service.plants import apply_plant
from cems.service.recording import record_readings, seal
from cems.service.tokens import create_token, revoke_tokens
from cems.service.users import change_user, create_user
from cems.store import blocks, codec, head, journal
from cems.store.journal import Entry
from tests.evidence.plants import correct, random_stack
from tests.support import run_cems
from tests.support.works import KILN, import_batch, load_worked_day, minute, steady, worked_day_toml

DAY = minute("2025-06-10T02:00")
LIVE = minute("2025-06-11T00:05")
NOX_BLOCK = f"channel = 'nox' AND day_start = {DAY}"
FORGED = codec.encode(Track(np.full(1440, 100.0), np.ones(1440, np.uint8)))[0]


def fill(store):
    """Journal: 1 plant, 2 sealed, 3 and 4 a correction, 5 sealed again, 6 a token, 7 a user."""
    load_worked_day(store)
    correct(store, KILN, "invalidate", "2025-06-10T05:00", "2025-06-10T05:05", channel="nox")
    import_batch(store, {"nox": steady("2025-06-11T00:00", 2, 450), "o2": steady("2025-06-10T09:00", 1, 13)})
    create_token(store, "operator", "control system", "ingest")
    create_user(store, "operator", "inspector", "four plain words here", "viewer")
    record_readings(store, KILN, {"nox": steady(LIVE, 3, 451)}, "control system")
    refresh(store, KILN)


def rewrite(tx, seq, **changes):
    """Change an entry and mend the chain after it, as someone who knows the format would."""
    entries = [
        Entry._make(row) for row in tx.rows(f"SELECT {', '.join(Entry._fields)} FROM journal ORDER BY seq")
    ]
    tx.execute("DELETE FROM journal")
    previous = journal.FIRST_PREVIOUS
    for entry in entries:
        entry = entry._replace(previous=previous, **(changes if entry.seq == seq else {}))
        previous = entry.computed_hash()
        tx.insert("journal", Entry._fields, [entry._replace(hash=previous)])
    tx.execute("UPDATE settings SET value = ? WHERE name = 'journal_head'", (f"{len(entries)} {previous}",))


def hide_a_sealed_reading(tx):
    row = (1, DAY + 720, "nox", 100.0, 1)
    tx.insert("head", head.COLUMNS, [(*row, head.checksum(*row))])
    tx.execute("UPDATE stacks SET head_rows = head_rows + 1, head_sum = head_sum + ?", (head.checksum(*row),))


def forge_a_block(tx):
    tx.execute(
        f"UPDATE blocks SET data = ?, digest = ? WHERE {NOX_BLOCK}", (FORGED, blocks.block_digest(FORGED))
    )


def forge_a_live_reading(tx):
    checksum = head.checksum(1, LIVE, "nox", 1.0, 1)
    tx.execute("UPDATE head SET value = 1, checksum = ? WHERE minute = ?", (checksum, LIVE))


CHANGES = {
    "a block": (
        f"UPDATE blocks SET data = digest WHERE {NOX_BLOCK}",
        "works/kiln, channel 'nox', 2025-06-10 (UTC)",
    ),
    "a block with its digest": (forge_a_block, "works/kiln, 2025-06-10 (UTC)"),
    "a removed block": (f"DELETE FROM blocks WHERE {NOX_BLOCK}", "works/kiln, 2025-06-10 (UTC)"),
    "a removed day": (f"DELETE FROM blocks WHERE day_start = {DAY}", "works/kiln, 2025-06-10 (UTC)"),
    "an added day": (
        "INSERT INTO blocks SELECT stack, day_start - 14400, channel, 0, digest, data "
        f"FROM blocks WHERE {NOX_BLOCK}",
        "works/kiln, 2025-05-31 (UTC)",
    ),
    "an unsealed block": (f"UPDATE blocks SET sealed = 0 WHERE {NOX_BLOCK}", "works/kiln, 2025-06-10 (UTC)"),
    "a live reading": (
        f"UPDATE head SET value = 45 WHERE minute = {LIVE}",
        "works/kiln, channel 'nox', 2025-06-10 22:05 (UTC)",
    ),
    "a live status": (
        f"UPDATE head SET status = 4 WHERE minute = {LIVE}",
        "works/kiln, channel 'nox', 2025-06-10 22:05 (UTC)",
    ),
    "a live reading with its checksum": (
        forge_a_live_reading,
        "works/kiln, live readings since 2025-06-10 22:05 (UTC)",
    ),
    "a removed live reading": (
        f"DELETE FROM head WHERE minute = {LIVE + 1}",
        "works/kiln, live readings since 2025-06-10 22:05 (UTC)",
    ),
    "a live row over a sealed one": (
        hide_a_sealed_reading,
        "works/kiln, channel 'nox', 2025-06-10 12:00 (UTC)",
    ),
    "a conflict": ("UPDATE conflicts SET value = 3", "works/kiln, channel 'o2', 2025-06-10 07:00 (UTC)"),
    "a day's result": (
        "UPDATE day_results SET validated = 400 WHERE used > 0",
        "works/kiln, NOx, 2025-06-10",
    ),
    "a day's load": ("UPDATE day_results SET abnormal_kg = 0", "works/kiln, NOx, 2025-06-10"),
    "a short result": (
        "UPDATE short_results SET validated = replace(validated, '1110', '910')",
        "works/kiln, NOx, the period from 2025-06-10 14:00+02:00",
    ),
    "an unreadable result": ("UPDATE short_results SET minutes = 'none'", "works/kiln, 2025-06-10"),
    "a removed result": ("DELETE FROM day_results WHERE used > 0", "works/kiln, 2025-06-10"),
    "a result for another pollutant": (
        "INSERT INTO short_results SELECT stack, day_start, 'CO', status, standardised, validated, minutes, "
        "over_range_minutes, flags FROM short_results",
        "works/kiln, 2025-06-10",
    ),
    "a day's states": (
        "UPDATE stack_days SET state_runs = replace(state_runs, ',1]', ',0]')",
        "works/kiln, 2025-06-10",
    ),
    "an entry's author": ("UPDATE journal SET author = 'other' WHERE seq = 4", "journal entry 4"),
    "an entry's detail": ("UPDATE journal SET detail = '[' WHERE seq = 2", "journal entry 2"),
    "a removed entry": ("DELETE FROM journal WHERE seq = 3", "journal entry 3"),
    "a removed first entry": ("DELETE FROM journal WHERE seq = 1", "journal entry 1"),
    "a cut-off journal": ("DELETE FROM journal WHERE seq > 5", "journal entries 6 to 7"),
    "the journal's head": (
        "UPDATE settings SET value = 'x' WHERE name = 'journal_head'",
        "the journal's head",
    ),
    "a plant version": (
        "UPDATE plant_versions SET toml = replace(toml, '500', '600')",
        "plant 'works', version 1",
    ),
    "a plant version that no longer parses": (
        "UPDATE plant_versions SET toml = '['",
        "plant 'works', version 1",
    ),
    "an added plant version": (
        "INSERT INTO plant_versions SELECT plant, 2, 1, toml FROM plant_versions",
        "plant 'works', version 2",
    ),
    "a stack taken out of its plant": ("UPDATE stacks SET version = NULL", "works/kiln"),
    "a stack's extents": (
        "UPDATE stacks SET extents = replace(extents, 'flow', 'slow')",
        "works/kiln, channel 'flow'",
    ),
    "unreadable extents": ("UPDATE stacks SET extents = '['", "plant 'works'"),
    "a correction": (
        "UPDATE records SET body = replace(body, 'approver', 'other')",
        "plant 'works', correction '1', version 2",
    ),
    "a removed approval": (
        "DELETE FROM records WHERE version = 2",
        "plant 'works', correction '1', version 2",
    ),
    "a token's role": ("UPDATE tokens SET role = 'admin'", "token "),
    "a user's password": ("UPDATE users SET password_hash = 'x'", "user 'inspector'"),
    "a removed user": ("DELETE FROM users", "user 'inspector'"),
}


def change(tx, how):
    return tx.execute(how) if isinstance(how, str) else how(tx)


def test_every_kind_of_change_is_found_and_its_place_is_named_first(any_store, quick_hashes, monkeypatch):
    fill(any_store)
    untouched = verify(any_store)
    assert (untouched.intact, untouched.days, untouched.live_readings, untouched.journal_entries) == (
        True,
        2,
        3,
        7,
    )
    for what, (how, place) in CHANGES.items():
        with any_store.write() as tx, monkeypatch.context() as patch:
            tx.execute("SAVEPOINT untouched")
            change(tx, how)
            patch.setattr(any_store, "read", lambda tx=tx: nullcontext(tx))
            found = verify(any_store)
            tx.execute("ROLLBACK TO untouched")
        assert not found.intact, what
        assert found.findings[0].place.startswith(place), (what, found.findings[0])


@pytest.mark.parametrize(
    "what", ["a block", "a live reading", "a day's result", "a removed entry", "a plant version"]
)
def test_the_command_exits_with_1_and_names_the_place(store, sqlite_address, quick_hashes, what):
    fill(store)
    how, place = CHANGES[what]
    with store.write() as tx:
        change(tx, how)
    done = run_cems(sqlite_address, "verify", status=1)
    assert done.stdout.startswith(f"{place}: ")
    assert place in done.stderr


def test_text_where_sqlite_should_hold_a_number_is_a_finding_and_no_crash(store, quick_hashes, monkeypatch):
    fill(store)
    columns = {
        "blocks": ("day_start", "data", "sealed"),
        "head": ("minute", "value", "checksum"),
        "journal": ("time_s", "hash", "act"),
        "records": ("version", "minute", "body"),
        "day_results": ("status", "validated", "day_start"),
        "stack_days": ("day_end", "period_minutes"),
        "tokens": ("hash", "created_s"),
        "users": ("key",),
        "plant_versions": ("version", "toml"),
    }
    for table, column, junk in ((t, c, j) for t in columns for c in columns[t] for j in ("junk", b"\xff")):
        with store.write() as tx, monkeypatch.context() as patch:
            tx.execute("SAVEPOINT untouched")
            tx.execute(f"UPDATE OR IGNORE {table} SET {column} = ?", (junk,))
            patch.setattr(store, "read", lambda tx=tx: nullcontext(tx))
            assert not verify(store).intact, (table, column, junk)
            tx.execute("ROLLBACK TO untouched")


def test_text_that_is_not_utf_8_is_a_finding_too(worked):
    with worked.write() as tx:
        tx.execute("UPDATE journal SET author = CAST(x'ff' AS TEXT)")
    assert verify(worked).findings[0].message.endswith("column 'author'")


def test_a_forged_block_stays_visible_after_late_readings_seal_its_day_again(worked):
    with worked.write() as tx:
        forge_a_block(tx)
    import_batch(worked, {"o2": steady("2025-06-11T00:00", 1, 12)})
    assert "changed before journal entry 3 sealed it again" in verify(worked).findings[0].message


def test_a_rewritten_chain_shows_only_against_a_head_on_paper(worked):
    on_paper = verify(worked).journal_head
    create_token(worked, "operator", "later", "viewer")
    assert all(verify(worked, head=each).intact for each in (on_paper, on_paper[:18].upper(), on_paper[2:]))
    with worked.write() as tx:
        rewrite(tx, 1, author="someone else")
    assert verify(worked).intact
    assert [each.place for each in verify(worked, head=on_paper).findings] == ["journal entry 2"]
    with pytest.raises(Refused, match="12 or more digits"):
        verify(worked, head=on_paper[:6])


def test_ordinary_use_leaves_nothing_to_find_even_before_it_is_evaluated(store, quick_hashes):
    fill(store)
    ref, _ = random_stack(store, 3)
    acts = [
        lambda: refresh(store, ref),
        lambda: record_readings(store, KILN, {"nox": steady("2025-06-20T10:00", 5, None, 4)}, "feed"),
        lambda: seal(store, KILN),
        lambda: record_readings(store, KILN, {"nox": steady("2025-06-20T10:00", 5, 400)}, "feed"),
        lambda: record_readings(store, KILN, {"nox": steady("2025-06-01T10:00", 5, 400)}, "feed"),
        lambda: correct(store, KILN, "declare", "2025-05-20", "2025-05-25", state="off"),
        lambda: withdraw_correction(store, "works", 2, "operator", "A test"),
        lambda: apply_plant(store, worked_day_toml().replace("value = 500", "value = 400"), "operator"),
        lambda: apply_plant(store, worked_day_toml().replace("Europe/Madrid", "Asia/Kolkata"), "operator"),
        lambda: revoke_tokens(store, "operator", "control system"),
        lambda: change_user(store, "operator", "inspector", plant="works"),
        lambda: change_user(store, "operator", "inspector", plant=ref.plant),
    ]
    for place, act in enumerate(acts):
        act()
        assert verify(store).findings == [], place
        with fresh(store, KILN):
            pass
        assert (verify(store, "works").findings, verify(store, "works").days_waiting) == ([], 0), place
    apply_plant(store, worked_day_toml().replace("kiln", "mill"), "operator")
    assert verify(store).findings == []


def test_a_plants_check_tells_nothing_of_another_plant(worked, client_as):
    ref, _ = random_stack(worked, 1)
    with worked.write() as tx:
        forge_a_block(tx)
    assert client_as("viewer", plant=ref.plant).post(f"/v1/plants/{ref.plant}/verification").json()["intact"]
    assert not client_as("viewer").post("/v1/verification").json()["intact"]
    assert client_as("viewer").post("/v1/plants/none/verification").status_code == 404


def test_the_journal_has_the_author_of_an_act_on_the_command_line(worked, sqlite_address):
    run_cems(sqlite_address, "token", "create", "feed", "--role", "ingest", "--author", "Operator Ñ")
    listed = run_cems(sqlite_address, "journal", "--newest-first", "--format", "json").stdout
    acts = [(each["act"], each["author"]) for each in json.loads(listed)["items"]]
    assert acts == [
        ("token_created", "Operator Ñ"),
        ("days_sealed", "operator"),
        ("plant_applied", "operator"),
    ]


def test_the_journal_is_searched_and_shows_access_only_to_administrators(any_store):
    load_worked_day(any_store)
    with any_store.write() as tx:
        for number in range(600):
            journal.append(tx, f"author {number % 2}", "token_created", {}, "works")
    with any_store.read() as tx:
        assert [each.number for each in list_journal(tx, "works", newest_first=True)] == list(
            range(602, 0, -1)
        )
        assert len(list(list_journal(tx, author="author 1"))) == 300
        assert [each.act for each in list_journal(tx, "works", stack="kiln")] == ["days_sealed"]
        assert len(list(list_journal(tx, with_access=False))) == 2
        assert list(list_journal(tx, end="2020-01-01")) == []
