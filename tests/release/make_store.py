"""Run once a release. It writes the fixture: a small store, a backup of it, and what it answered."""

import gzip
import json
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

import cems
from api.demo import load_history, load_paperwork
from cems.readings import Status
from cems.service.plants import apply_plant
from cems.service.recording import record_readings
from cems.service.sites import StackRef
from cems.service.users import create_user
from cems.store.opening import open_store
from cems.times import Interval, month_interval
from ingest.simulator.works import Works, works_toml
from tests.support import run_cems
from tests.support.works import MADRID, minute, steady

STORES = Path(__file__).parent / "stores"
PASSWORD = "not a secret at all"

ACTS = [
    "token create dcs --role ingest --plant demo",
    "corrections add demo/kiln invalidate --channel so2 "
    "--from 2025-12-12T10:00 --to 2025-12-12T11:00 --reason Drift",
    "corrections add demo/kiln adopt --channel nox "
    "--from 2025-12-12T12:00 --to 2025-12-12T12:02 --reason Resent",
    "corrections approve demo 1 --author approver",
    "corrections approve demo 2 --author approver",
    "qal check demo/kiln --channel nox --at 2025-12-13T09:00 --zero 0.4 --span 801",
    "report demo/kiln --day 2025-12-12 --output day.xlsx --issue",
]
QUESTIONS = [
    "readings demo/kiln --from 2025-12-13T23:58",
    "averages demo/kiln --period short --from 2025-12-12T10:00 --to 2025-12-12T13:00",
    "averages demo/kiln --period day",
    "loads demo/mill",
    "compliance demo/kiln --year 2025",
    "conflicts demo/kiln",
    "corrections list demo",
    "qal list demo/kiln",
    "samples list demo --year 2025",
    "deliveries list demo --year 2025",
    "prtr demo --year 2025",
    "ets demo --year 2025",
    "issued list demo",
    "user list",
]


def answer(address, question):
    return json.loads(run_cems(address, *question.split(), "--format", "json").stdout)["items"]


def fill(path):
    december, days = (
        month_interval(date(2025, 12, 1), MADRID),
        Interval(minute("2025-12-11"), minute("2025-12-14")),
    )
    works, kiln = Works(december.start, minute("2025-12-31")), StackRef("demo", "kiln")
    with closing(open_store(path)) as store:
        apply_plant(store, works_toml(), "operator")
        load_history(store, works, days)
        load_paperwork(store, works, december)
        create_user(store, "operator", "approver", PASSWORD, "editor")
        record_readings(store, kiln, {"nox": steady("2025-12-12T12:00", 2, 199.5)}, "dcs")
        record_readings(
            store, kiln, {"nox": steady(days.end, 2, [0.1 + 0.2, None], [Status.OK, Status.FAULT])}, "dcs"
        )
    for act in ACTS:
        run_cems(path, *act.split(), cwd=path.parent, env={"CEMS_AUTHOR": "operator"}, input=PASSWORD)


if __name__ == "__main__":
    folder = STORES / cems.__version__
    folder.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "cems.db"
        fill(path)
        answers = {question: answer(path, question) for question in QUESTIONS}
        run_cems(path, "backup", "cems.backup", "--author", "operator", cwd=folder)
        (folder / "cems.db.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
        (folder / "answers.json.gz").write_bytes(gzip.compress(json.dumps(answers).encode(), mtime=0))
