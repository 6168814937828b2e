"""python -m tests.watch.measure: how soon an alarm is out, and what a look at a stack costs."""

import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import httpx

from cems import clock
from cems.service.evaluation import refresh
from cems.service.plants import apply_plant
from cems.service.recording import record_readings
from cems.service.sites import StackRef
from cems.service.tokens import create_token
from cems.service.watch.looks import look_at_stack
from cems.store.opening import open_store
from cems.times import to_time
from tests.support import serving, wait_for
from tests.support.postgres import Cluster
from tests.support.works import KILN, import_batch
from tests.watch.receivers import Hook, Mailbox
from tests.watch.rig import batch, hook_to, mail_to, plant_toml

TRIALS = 20


def delays(address):
    """From the start of a POST with a value over range to its arrival at each receiver, in seconds."""
    only, found = 'kinds = ["over_range"]', {"e-mail": [], "webhook": []}
    with closing(open_store(address)) as store, Hook() as hook, Mailbox() as mailbox:
        toml = plant_toml(mail_to(mailbox.port, more=only) + hook_to(hook.url, more=only))
        for number in range(TRIALS):
            apply_plant(store, toml.replace('"works"', f'"p{number}"'), "operator")
            import_batch(store, batch(clock.now_minute() - 1445, 1440, 300), StackRef(f"p{number}", "kiln"))
        headers = {"Authorization": f"Bearer {create_token(store, 'operator', 'dcs', 'ingest', None)}"}
        with serving(address, env={"HOOK_SECRET": "secret"}) as url, httpx.Client(headers=headers) as client:
            time.sleep(5)
            for number in range(TRIALS):
                stamp, values = (
                    to_time(clock.now_minute() - 1).isoformat(),
                    {"nox": 3200, "o2": 10, "mode": 2},
                )
                readings = [
                    {"channel": name, "time": stamp, "value": value} for name, value in values.items()
                ]
                time.sleep(number * 0.037)
                begun = time.monotonic()
                client.post(f"{url}/v1/plants/p{number}/stacks/kiln/readings", json={"readings": readings})
                wait_for(lambda seen=number: min(len(hook.times), len(mailbox.times)) > seen)
                found["e-mail"].append(mailbox.times[number] - begun)
                found["webhook"].append(hook.times[number] - begun)
    return found


def costs(address):
    """This process's time in ms, for each new minute of a stack that has a year of readings."""
    found = {"evaluation": [], "look": []}
    with closing(open_store(address)) as store:
        apply_plant(store, plant_toml(), "operator")
        first = clock.now_minute() - 60
        import_batch(store, batch(first - 365 * 1440, 365 * 1440, 300))
        record_readings(store, KILN, batch(first, 51, 300), "dcs")
        for minute in range(first + 51, first + 61):
            for channel, series in batch(minute, 1, 300).items():
                record_readings(store, KILN, {channel: series}, "dcs")
                for name, work in (("evaluation", refresh), ("look", look_at_stack)):
                    begun = time.process_time()
                    work(store, KILN)
                    found[name].append((time.process_time() - begun) * 1000)
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Cluster() as cluster:
        for name, address in (("SQLite", str(Path(folder) / "cems.db")), ("PostgreSQL", cluster.url)):
            for what, seconds in delays(address).items():
                print(
                    f"{name}, {what}: median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s"
                )
            for what, times in costs(address).items():
                print(f"{name}, {what}: median {statistics.median(times):.1f} ms")
