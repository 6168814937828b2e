import json
import subprocess
import sys

import pytest

from tests.support import WORKED_DAY, run_cems
from tests.support.works import load_worked_day


def test_a_first_plant_goes_from_init_to_a_verdict(tmp_path):
    def cems(*arguments, **options):
        return run_cems("unused.db", *arguments, "--db", "first.db", cwd=tmp_path, **options)

    cems("init")
    assert "exists already" in cems("init", status=1).stderr
    assert "Applied version 1 of 'valle'" in cems("apply", "plant.toml").stderr
    assert "No change" in cems("apply", "plant.toml").stderr
    cems("apply", WORKED_DAY / "plant.toml", "--author", "operator")
    cems("import", "works/kiln", WORKED_DAY / "readings.csv")
    assert cems("averages", "works/kiln").stdout.splitlines()[2].split() == [
        *("2025-06-10", "NOx", "compliant", "564.86", "464.86", "500.00", "37", "1", "2")
    ]
    assert (
        json.loads(cems("versions", "works", "--format", "json").stdout)["items"][0]["author"] == "operator"
    )
    assert not (tmp_path / "unused.db").exists()


def test_the_command_line_prints_the_documents_of_the_api(store, sqlite_address, client_as):
    load_worked_day(store)
    client = client_as("viewer")
    for command, path in [
        ("averages --period short", "averages?period=short"),
        ("loads", "loads"),
        ("states", "states"),
    ]:
        name, *options = command.split()
        printed = run_cems(sqlite_address, name, "works/kiln", *options, "--format", "json").stdout
        assert json.loads(printed) == client.get(f"/v1/plants/works/stacks/kiln/{path}").json()
    as_csv = client.get("/v1/plants/works/stacks/kiln/loads", headers={"Accept": "text/csv"}).text
    assert run_cems(sqlite_address, "loads", "works/kiln", "--format", "csv").stdout == as_csv


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("loads works", 1, "write PLANT/STACK"),
        ("averages works/kiln --pollutant SO2 --format json", 1, "does not measure 'SO2'"),
        ("apply nothing.toml", 1, "nothing.toml: No such file"),
        ("plants --db no/such/folder/cems.db", 1, "there is no folder"),
        ("plants --db mysql://host/cems", 1, "postgresql://"),
        (f"plants --db {WORKED_DAY / 'readings.csv'}", 1, "not a database"),
        ("averages works/kiln --period week", 2, "--period"),
        ("compliance works/kiln", 2, "--year"),
    ],
)
def test_a_refusal_names_its_cause_and_prints_no_result(store, sqlite_address, arguments, status, cause):
    load_worked_day(store)
    done = run_cems(sqlite_address, *arguments.split(), status=status)
    assert cause in done.stderr
    assert done.stdout == ""


def test_a_database_out_of_reach_is_named_without_its_password(postgres_server):
    address = postgres_server.replace("@", ":hunter2@").rpartition("/")[0] + "/no_such_database"
    message = run_cems(address, "plants", status=1).stderr
    assert "no_such_database" in message
    assert "hunter2" not in message


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "api.cli", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert "averages" in done.stdout
    assert not loaded & {"numpy", "polars", "sqlalchemy", "pydantic", "fastapi"}
