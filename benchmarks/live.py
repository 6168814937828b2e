"""A fleet's minute: posted over HTTP, stored in PostgreSQL and evaluated. All on this machine.

The watch runs meanwhile and takes its share of the cores, but is not waited for.
BENCH_STACKS sets the fleet's size.
"""

import http.client
import json
import os
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from urllib.parse import urlsplit

from benchmarks.databases import postgres_url
from benchmarks.measure import report, seconds_of
from benchmarks.stack_year import KILN_TABLES, PLANT_TABLE, batches
from cems import clock
from cems.numbers import nullable
from cems.readings import STATUS_NAMES, Batch
from cems.service.evaluation import refresh, stale_stacks
from cems.service.plants import apply_plant
from cems.service.recording import FOLD_AT_ROWS, importing, record_readings, seal, stacks_to_seal
from cems.service.sites import StackRef
from cems.service.tokens import create_token
from cems.store.database import Store
from cems.store.opening import open_store
from cems.times import DAY_MINUTES, Interval, to_time
from tests.support import serving

STACKS_A_PLANT = 10
ROUNDS = 4
SENDERS = 4


def build_fleet(store: Store, stacks: int, history: Batch) -> list[StackRef]:
    """Each stack has a day in blocks and, as in a running service, some minutes in the head."""
    refs = [StackRef(f"p{place // STACKS_A_PLANT}", f"k{place % STACKS_A_PLANT}") for place in range(stacks)]
    kilns = "".join(KILN_TABLES.replace("stacks.kiln", f"stacks.k{place}") for place in range(STACKS_A_PLANT))
    for plant in dict.fromkeys(ref.plant for ref in refs):
        apply_plant(store, PLANT_TABLE.replace('"demo"', f'"{plant}"') + kilns, "benchmark")
    for place, ref in enumerate(refs):
        cut = -1 - place % (FOLD_AT_ROWS // len(history))
        with importing(store, ref, "benchmark") as intake:
            intake.add({name: series[:cut] for name, series in history.items()})
        record_readings(store, ref, {name: series[cut:] for name, series in history.items()}, "benchmark")
        refresh(store, ref)
    return refs


def post(url: str, token: str, refs: list[StackRef], body: bytes) -> None:
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    with closing(http.client.HTTPConnection(urlsplit(url).netloc)) as connection:
        for ref in refs:
            connection.request("POST", f"/v1/plants/{ref.plant}/stacks/{ref.stack}/readings", body, headers)
            if (answer := json.load(connection.getresponse())).get("stored") != 16:
                raise AssertionError(f"{ref}: {answer}")


def body_of(batch: Batch, place: int) -> bytes:
    readings = [
        {
            "channel": name,
            "time": to_time(int(series.minutes[place])).isoformat(),
            "value": nullable(series.values[place]),
            "status": STATUS_NAMES[int(series.statuses[place])],
        }
        for name, series in batch.items()
    ]
    return json.dumps({"readings": readings}).encode()


def main() -> None:
    stacks, now = int(os.environ.get("BENCH_STACKS", "500")), clock.now_minute()
    (batch,) = batches(Interval(now - DAY_MINUTES, now + ROUNDS + 1))
    with postgres_url() as address, closing(open_store(address)) as store:
        refs = build_fleet(store, stacks, {name: series[:DAY_MINUTES] for name, series in batch.items()})
        token = create_token(store, "benchmark", "fleet", "ingest")
        with serving(address) as first, serving(address, "--jobs", "evaluation") as second:

            def one_minute(place: int) -> None:
                body, urls = body_of(batch, DAY_MINUTES + place), (first, second)
                with ThreadPoolExecutor(SENDERS) as pool:
                    list(
                        pool.map(
                            lambda at: post(urls[at % 2], token, refs[at::SENDERS], body), range(SENDERS)
                        )
                    )
                for ref in stacks_to_seal(store):
                    seal(store, ref)
                while stale_stacks(store):
                    time.sleep(0.1)

            # The first minute fills the services' caches of plant files.
            seconds = [seconds_of(partial(one_minute, place)) for place in range(ROUNDS + 1)]
    print(f"{stacks} stacks; seconds for each minute: {', '.join(f'{each:.1f}' for each in seconds)}")
    # Half a minute must do for 500 stacks, and the aim is 2,000.
    must, aim = (30 * stacks / fleet for fleet in (500, 2000))
    report(f"A minute of {stacks} stacks", statistics.median(seconds[1:]), "s", must=must, aim=aim)
