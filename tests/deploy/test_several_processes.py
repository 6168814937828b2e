"""Real processes that share one PostgreSQL and nothing else."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import httpx
import pytest

from cems import clock
from cems.numbers import nullable
from cems.readings import STATUS_NAMES
from cems.service.evaluation import stale_stacks
from cems.service.evidence.verify import verify
from cems.service.plants import apply_plant
from cems.service.recording import record_readings, stacks_to_seal
from cems.service.storage import set_sealing
from cems.service.tokens import create_token
from cems.service.watch.outbox import list_deliveries
from cems.store.opening import open_store
from cems.times import to_time
from tests.deploy.service import started
from tests.store.test_evaluation import STACK, START, new_stack, random_batch, stored, within
from tests.support import wait_for
from tests.support.cases import everything, figures_of, plant_toml
from tests.support.works import KILN
from tests.watch import rig
from tests.watch.receivers import Mailbox

TOML = plant_toml(**STACK)


@pytest.fixture
def shared_store(postgres_address):
    with closing(open_store(postgres_address)) as store:
        yield store


@pytest.fixture
def start(postgres_address, tmp_path):
    with ExitStack() as running:
        yield lambda name, jobs: running.enter_context(
            started(postgres_address, tmp_path / name, "--jobs", jobs)
        )


def as_json(batch):
    return [
        {
            "channel": name,
            "time": to_time(at).isoformat(),
            "value": nullable(value),
            "status": STATUS_NAMES[status],
        }
        for name, each in batch.items()
        for at, value, status in zip(
            each.minutes.tolist(), each.values.tolist(), each.statuses.tolist(), strict=True
        )
    ]


def complaints(services):
    return [line for each in services for line in each.log if line["level"] != "info"]


def test_two_apis_and_two_workers_give_right_results_though_a_worker_is_killed_at_work(shared_store, start):
    store, apis = shared_store, [start(name, "none") for name in ("api-1", "api-2")]
    doomed = start("worker-1", "evaluation")
    batches = {new_stack(store, TOML): random_batch(seed, START, 750, 200) for seed in range(3)}
    headers = {"Authorization": f"Bearer {create_token(store, 'operator', 'dcs', 'ingest')}"}

    def post_to_both():
        """Each batch goes to both at once. Gives the readings that they say were new."""
        with httpx.Client(headers=headers, timeout=120) as client, ThreadPoolExecutor(4) as pool:
            answers = [
                pool.submit(
                    client.post,
                    f"{api.url}/v1/plants/{ref.plant}/stacks/kiln/readings",
                    json={"readings": as_json(within(batch, (at, at + 250)))},
                )
                for at in range(START, START + 750, 250)
                for ref, batch in batches.items()
                for api in apis
            ]
            return sum(each.result().raise_for_status().json()["stored"] for each in answers)

    def waits_to_save():
        with store.read() as tx:
            return tx.value(
                "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() "
                "AND wait_event_type = 'Lock' AND query LIKE 'INSERT INTO short_results%'"
            )

    # The first worker is held with a stack's marks taken and its results half saved, and dies there.
    with closing(store.connect()) as holder:
        holder.cursor("BEGIN; LOCK short_results IN SHARE MODE")
        first = next(iter(batches))
        new = record_readings(store, first, within(batches[first], (START, START + 250)), "dcs").stored
        wait_for(waits_to_save, "the worker to be in the middle of a stack")
        doomed.process.kill()
        doomed.process.wait()
    assert stale_stacks(store) == [first]

    workers = [start(name, "evaluation") for name in ("worker-2", "worker-3")]
    assert all(each.url for each in workers)
    new += post_to_both()
    wait_for(lambda: not stale_stacks(store), "the workers to finish")
    assert new == sum(len(series) for batch in batches.values() for series in batch.values())
    for ref, batch in batches.items():
        assert stored(store, ref) == pytest.approx(everything(figures_of(TOML, batch)))
    assert (verify(store).findings, complaints(apis + workers)) == ([], [])


def test_two_processes_that_run_every_job_seal_alarm_and_mail_once(shared_store, start):
    store, now = shared_store, clock.now_minute()
    set_sealing(store, "operator", "on")
    with Mailbox() as mailbox:
        daily = '[[reports.email]]\nto = ["office@example.com"]\nevery = "day"\nafter_hours = 24'
        alarms = rig.mail_to(mailbox.port, more='kinds = ["over_range"]')
        apply_plant(store, rig.plant_toml(alarms + daily), "operator")
        record_readings(store, KILN, rig.batch(now - 5000, 4990, 500), "dcs")
        # Both find the same work due, and queue for the stack.
        with store.write() as tx:
            tx.rows("SELECT 1 FROM stacks FOR UPDATE")
            services = [start(name, "all") for name in ("one", "two")]
            for service in services:
                httpx.get(f"{service.url}/health/ready", timeout=60).raise_for_status()
        record_readings(store, KILN, rig.batch(now - 10, 10, 3200), "dcs")

        def all_is_sent():
            with store.read() as tx:
                return [each.status for each in list_deliveries(tx, "works")] == ["sent", "sent"]

        wait_for(lambda: all_is_sent() and not stacks_to_seal(store), "the jobs to finish")
        for service in services:
            service.process.terminate()
        assert [service.process.wait(90) for service in services] == [0, 0]
    assert sorted(mail["To"] for mail in mailbox.messages) == ["office@example.com", "shift@example.com"]
    with store.read() as tx:
        acts = Counter(act for (act,) in tx.rows("SELECT act FROM journal"))
    assert (acts["days_sealed"], acts["report_queued"]) == (1, 1)
    assert (verify(store).findings, complaints(services)) == ([], [])
