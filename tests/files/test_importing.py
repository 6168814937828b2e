"""The command and the upload, on a real store."""

import hashlib
import io
import json
import os
import subprocess

import pytest

from cems.errors import Refused, TooLarge
from cems.service.plants import apply_plant
from cems.service.sites import StackRef
from ingest.files.importing import NamedFile, import_files
from ingest.files.mapping import FileMapping
from tests.files.reading import PLANT_FILE, workbook
from tests.support import CEMS, run_cems

URL = "/v1/plants/valle/stacks/kiln"
DAY = "time,nox,so2\n2025-06-13 14:00,212.5,1\n2025-06-13 14:01,200,1\n"
LATER = "time,nox\n2025-06-13 14:00,212.5\n2025-06-13 14:01,999\n2025-06-13 14:02,190\n"
COUNTS = ("stored", "duplicates", "conflicting", "skipped")


@pytest.fixture
def client(store, client_as):
    apply_plant(store, PLANT_FILE, "operator")
    return client_as("editor")


def stored(client):
    return [(each["time"][11:16], each["value"]) for each in client.get(f"{URL}/readings").json()["items"]]


def upload(client, *contents, **fields):
    files = [("file", (f"C:\\exports\\{n}.csv", content)) for n, content in enumerate(contents, 1)]
    return client.post(f"{URL}/imports", files=files, data=fields)


def test_the_command_previews_imports_and_ends_with_its_counts(client, sqlite_address, tmp_path):
    (day := tmp_path / "day.csv").write_text(DAY)
    (later := tmp_path / "later.csv").write_text(LATER.replace("2025-06-13", "13/06/2025"))
    preview = run_cems(sqlite_address, "import", "valle/kiln", day, later, "--dry-run", "--format", "json")
    assert [json.loads(preview.stdout)[count] for count in COUNTS] == [3, 1, 1, 2]
    assert stored(client) == []

    done = run_cems(sqlite_address, "import", "valle/kiln", day, later)
    assert done.stdout.endswith("3 stored, 1 duplicate, 1 conflicting, 2 skipped\n")
    assert "Skipped, as no channel: 'so2'" in done.stderr
    assert stored(client) == [("14:00", 212.5), ("14:01", 200), ("14:02", 190)]


def test_the_commands_flags_settle_a_file_and_win_over_the_mapping(client, sqlite_address, tmp_path):
    (file := tmp_path / "day.csv").write_text("time;A\n10/06/2025 14:00;1,234\n")
    (mapping := tmp_path / "m.toml").write_text('decimal = "point"\nchannels = { A = "nox" }')
    command = ("import", "valle/kiln", file, "--mapping", mapping)
    assert "--date-order dmy" in run_cems(sqlite_address, *command, status=1).stderr
    run_cems(sqlite_address, *command, "--date-order", "dmy", "--decimal", "comma", "--timezone", "+01:00")
    assert stored(client) == [("15:00", 1.234)]


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_a_pipe_can_be_imported(client, sqlite_address):
    screen, terminal = os.openpty()
    command = [*CEMS, "import", "valle/kiln", "/dev/stdin", "--db", sqlite_address]
    with os.fdopen(screen, "rb", 0) as shown, os.fdopen(terminal, "wb") as errors:
        subprocess.run(
            command, input=DAY.encode(), stderr=errors, env=os.environ | {"TERM": "xterm"}, check=True
        )
        assert b"100%" in shown.read(65536)
    assert len(stored(client)) == 2


def test_an_error_in_the_last_file_stores_nothing_on_either_database(any_store, monkeypatch):
    monkeypatch.setattr("ingest.files.delimited.BLOCK_BYTES", 30)
    apply_plant(any_store, PLANT_FILE, "operator")

    def imported(*texts):
        files = [NamedFile(f"{n}.csv", io.BytesIO(text.encode())) for n, text in enumerate(texts, 1)]
        return import_files(any_store, StackRef("valle", "kiln"), "operator", files, FileMapping())

    with pytest.raises(Refused, match=r"2\.csv: row 4, column 'nox'"):
        imported(DAY, LATER.replace("190", "x"))
    assert imported(DAY).stored == 2


def test_an_upload_is_previewed_stored_and_journalled(client, store):
    preview = upload(client, DAY, LATER, dry_run="true").json()
    assert [preview[count] for count in COUNTS] == [3, 1, 1, 2]
    assert preview["conflicts"] == [{"channel": "nox", "time": "2025-06-13T14:01:00+02:00"}]
    assert [preview["channels"][0][key] for key in ("readings", "lowest", "highest")] == [5, 190, 999]
    assert client.post(f"{URL}/imports?dry_run=true", files={"file": ("a.csv", DAY)}).json()["dry_run"]
    assert stored(client) == []

    (file,) = upload(client, DAY).json()["files"]
    assert (file["name"], file["sha256"]) == ("1.csv", hashlib.sha256(DAY.encode()).hexdigest())
    assert stored(client) == [("14:00", 212.5), ("14:01", 200)]
    with store.read() as tx:
        assert sum(file["sha256"] in str(row) for row in tx.rows("SELECT * FROM journal")) == 1


def test_an_upload_takes_a_mapping_as_a_file_or_as_text_and_the_options_as_fields(client):
    mapping = 'channels = { A = "nox" }'
    book = workbook({"One": [["time", "A"], ["10/06/2025 14:00", "1,234"]], "Two": [["time", "A"]]})
    fields = {"sheet": "One", "date_order": "dmy", "decimal": "comma", "stamp": "end", "encoding": ""}
    assert upload(client, book, mapping=mapping, **fields).json()["stored"] == 1
    files = {"file": ("a.xlsx", book), "mapping": ("m.toml", mapping)}
    assert client.post(f"{URL}/imports", files=files, data=fields).json()["duplicates"] == 1
    assert stored(client) == [("13:59", 1.234)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1970-01-01 00:00", "1.csv: row 4, column 'time': '1970-01-01 00:00' is not between 1990 and"),
        (
            "2099-01-01 00:00",
            "1.csv: row 4, column 'time': 2099-01-01 00:00 is more than a day in the future",
        ),
        ("2005-06-13 14:02", "The earliest time is in row 4 of 1.csv"),
    ],
)
def test_one_row_with_a_far_date_does_not_stretch_the_span(client, row, message):
    answer = upload(client, f"{DAY}{row},1,1\n")
    assert (answer.status_code, message in answer.json()["detail"]) == (422, True)
    assert stored(client) == []


def test_an_old_record_can_be_imported_on_purpose(client):
    assert upload(client, f"{DAY}2005-06-13 14:02,1,1\n", allow_gap="true").json()["stored"] == 3


@pytest.mark.parametrize(
    "fields", [{"encoding": "x\0"}, {"timezone": "../x"}, {"mapping": "a = "}, {"decimal": "x"}]
)
def test_a_wrong_field_is_refused(client, fields):
    assert upload(client, DAY, **fields).status_code == 422


def test_a_viewer_may_not_upload(client, client_as):
    assert upload(client_as("viewer"), DAY).status_code == 403


def test_an_error_of_the_store_stops_the_reading_ahead(store, monkeypatch):
    monkeypatch.setattr("ingest.files.delimited.BLOCK_BYTES", 30)
    monkeypatch.setattr("cems.service.recording.MAX_CONFLICTS", 0)
    apply_plant(store, PLANT_FILE, "operator")
    long = "time,nox\n" + "".join(f"2025-06-13 14:{minute:02},1\n" for minute in range(60))
    files = [NamedFile(name, io.BytesIO(text.encode())) for name, text in (("a", DAY), ("b", long))]
    shares = {}
    with pytest.raises(TooLarge, match="readings differ"):
        import_files(
            store, StackRef("valle", "kiln"), "operator", files, FileMapping(), progress=shares.__setitem__
        )
    assert shares["b"] < 0.5
