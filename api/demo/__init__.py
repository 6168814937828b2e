"""`cems demo`: the simulated works in a store of its own, served by the ordinary service."""

import logging
import os
import secrets
import shutil
import sys
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

from api.cli.output import say
from api.http.server import listen, run_server, stop_cleanly, url_of
from api.jobs import jobs_named
from cems import clock
from cems.core.evaluate import slices
from cems.errors import Refused
from cems.plant.model import parse_plant
from cems.service.annual.activity import PRODUCTION, RELEASES
from cems.service.annual.samples import SAMPLES
from cems.service.ets.inputs import DELIVERIES, STOCKS
from cems.service.evaluation import refresh
from cems.service.plants import apply_plant
from cems.service.quality.laboratory import qal2
from cems.service.recording import importing, record_readings
from cems.service.sites import StackRef
from cems.service.tokens import create_token
from cems.service.users import create_user
from cems.store.database import Store
from cems.store.opening import open_store
from cems.times import Interval, local_day, to_minute
from ingest.simulator.paperwork import books_of, qal2_campaign
from ingest.simulator.servers import Ports, free_ports, serving
from ingest.simulator.works import Works, works_toml

AUTHOR = "simulator"


def new_works(years: int = 1) -> tuple[Works, Interval]:
    """The works, and its history: so many whole years, and this one up to now."""
    zone, now = parse_plant(works_toml()).zone, clock.now_minute()
    today = local_day(now, zone)
    start = to_minute(date(today.year - years, 1, 1), zone)
    return Works(start, to_minute(today, zone)), Interval(start, now)


def load_history(store: Store, works: Works, history: Interval) -> None:
    """Store and evaluate the readings. The works' plant file must have been applied."""
    for days in slices(history, works.plant.zone, days=62):
        for stack, batch in works.readings(days.clip(history)).items():
            with importing(store, StackRef(works.plant.id, stack), AUTHOR) as intake:
                intake.add(batch)
    for stack in works.plant.stacks:
        refresh(store, StackRef(works.plant.id, stack))


def load_paperwork(store: Store, works: Works, history: Interval) -> None:
    """Enter the books, the samples and a QAL2. The history must have been loaded."""
    books, plant, kiln = books_of(works, history), works.plant.id, StackRef(works.plant.id, "kiln")
    PRODUCTION.enter(store, AUTHOR, plant, books.production)
    DELIVERIES.enter(store, AUTHOR, plant, books.deliveries)
    STOCKS.enter(store, AUTHOR, plant, books.stocks)
    SAMPLES.enter(store, AUTHOR, plant, books.samples)
    RELEASES.enter(store, AUTHOR, plant, books.releases)
    qal2(store, kiln, AUTHOR, qal2_campaign(works))
    refresh(store, kiln)


def run_demo(port: int | None) -> None:
    """Serve until the process is told to stop. The store is in a temporary folder, and goes with it."""
    stop_cleanly()
    try:
        listener = listen("127.0.0.1", 8000 if port is None else port)
    except Refused:
        if port is not None:
            raise
        listener = listen("127.0.0.1", 0)
    for library in ("asyncua", "pymodbus"):
        logging.getLogger(library).setLevel(logging.ERROR)
    (works, history), ports = new_works(), free_ports()
    say("Simulating a cement works. All of its data is invented, and no real store is touched.")
    with (
        listener,
        tempfile.TemporaryDirectory(prefix="cems-demo-", ignore_cleanup_errors=True) as folder,
        closing(open_store(Path(folder) / "demo.db")) as store,
        serving(works, ports) as listening,
    ):
        os.environ["CEMS_DATA"] = folder  # or else the spool of a real service would be opened
        apply_plant(store, works_toml(*ports), AUTHOR)
        load_history(store, works, history)
        load_paperwork(store, works, history)
        token, password = create_token(store, AUTHOR, "demo", "admin"), secrets.token_urlsafe(9)
        create_user(store, AUTHOR, "operator", password, "admin")
        create_user(store, AUTHOR, "approver", password, "editor")
        listening.result()
        # The collectors begin with the next whole minute.
        for stack, batch in works.readings(Interval(history.end, clock.now_minute() + 1)).items():
            record_readings(store, StackRef(works.plant.id, stack), batch, AUTHOR)
        print(_welcome(url_of(listener), token, password, store, ports), flush=True)
        run_server(store, listener, jobs_named("all"))


def _welcome(url: str, token: str, password: str, store: Store, ports: Ports) -> str:
    # `make demo` runs the command from a virtual environment that is not on the PATH.
    command = "cems" if shutil.which("cems") else Path(sys.executable).with_name("cems")
    return f"""
The cems demo is running, on simulated data. Ctrl+C stops it and deletes its store.

  Dashboard  {url}/
  Sign in    as operator (or as approver, for corrections), with the password {password}
  API docs   {url}/docs
  Token      {token}

  curl -H "Authorization: Bearer {token}" \\
    "{url}/v1/plants/demo/stacks/kiln/averages?period=month&pollutant=NOx"
  {command} loads demo/kiln --db "{store.name}"

Live readings come each minute from OPC UA at opc.tcp://127.0.0.1:{ports.opcua}
and from Modbus at 127.0.0.1:{ports.modbus}.
"""
