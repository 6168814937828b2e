"""The watch inside a real `cems serve`, and the published values as another maker's client reads them."""

import asyncio
import json
import os
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from asyncua import Client, ua
from cryptography import x509

from api.jobs import outbox, publish
from api.notify import webhook
from cems import clock
from cems.errors import Unavailable
from cems.service.plants import apply_plant
from cems.service.recording import record_readings, seal
from cems.service.tokens import create_token
from cems.service.watch.outbox import list_deliveries
from cems.service.watch.points import Publisher
from cems.times import to_time
from ingest.opcua.credentials import CERTIFICATE_NAME
from tests.peers.node_opcua import installed_modules
from tests.support import free_port, need, serving, wait_for
from tests.support.works import KILN
from tests.watch.receivers import Hook
from tests.watch.rig import batch, hook_to, mail_to, plant_toml


def test_a_reading_reaches_mailbox_and_webhook_past_a_dead_receiver_and_only_once(
    store, sqlite_address, hook, mailbox
):
    only = 'kinds = ["over_range"]'
    token = create_token(store, "operator", "dcs", "ingest")

    def statuses():
        with store.read() as tx:
            return {each.receiver: each.status for each in list_deliveries(tx, "works")}

    with Hook() as dead:
        dead.status = 503
        dead.gate.clear()
        hooks = hook_to(dead.url, "dead", only) + hook_to(hook.url, "scada", only)
        apply_plant(store, plant_toml(mail_to(mailbox.port, more=only) + hooks), "operator")
        with serving(sqlite_address, env={"HOOK_SECRET": "secret"}) as url:
            time = to_time(clock.now_minute() - 1).isoformat()
            values = {"nox": 3200, "o2": 10, "mode": 2}
            readings = [{"channel": name, "time": time, "value": value} for name, value in values.items()]
            httpx.post(
                f"{url}/v1/plants/works/stacks/kiln/readings",
                json={"readings": readings},
                headers={"Authorization": f"Bearer {token}"},
                timeout=60,
            ).raise_for_status()
            wait_for(lambda: hook.calls and mailbox.messages and dead.calls, "the alarm to go out")
            dead.gate.set()
        assert statuses()["webhook:dead"] == "waiting"
        dead.status = 200
        with serving(sqlite_address, env={"HOOK_SECRET": "secret"}):
            wait_for(lambda: set(statuses().values()) == {"sent"}, "the last receiver to get it")
    assert hook.events == [("alarm.raised", "over_range")]
    assert ["read 3200" in mail["Subject"] for mail in mailbox.messages] == [True]
    assert len({headers["webhook-id"] for headers, _ in dead.calls}) == 1


@contextmanager
def running(job_module, store):
    stop = threading.Event()

    async def run():
        job = asyncio.create_task(job_module.run(store))
        await asyncio.to_thread(stop.wait)
        job.cancel()
        with suppress(asyncio.CancelledError):
            await job

    thread = threading.Thread(target=asyncio.run, args=(run(),))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_receiver_that_hangs_holds_up_no_other_and_a_stop_waits_for_its_answer(new_kiln, monkeypatch):
    for module in (webhook, outbox):
        monkeypatch.setattr(module, "TIMEOUT_SECONDS", 600)
    with Hook() as one, Hook() as other:
        kiln = new_kiln(toml=plant_toml(hook_to(one.url, "one") + hook_to(other.url, "other")))
        kiln.feed(30, 300).wait(minutes=10)
        one.gate.clear()
        other.gate.clear()
        with running(outbox, kiln.store):
            wait_for(lambda: one.calls and other.calls, "both to be called while neither has answered")
            for hook in (one, other):
                threading.Timer(0.3, hook.gate.set).start()
        assert [each.status for each in kiln.messages()] == ["sent", "sent"]


def test_node_opcua_reads_the_published_values_and_can_write_none(new_kiln, monkeypatch, tmp_path, caplog):
    node, modules, port = need("node"), installed_modules(), free_port()
    monkeypatch.setenv("CEMS_DATA", str(tmp_path))
    monkeypatch.setenv("PUBLISH_PASSWORD", "right")
    kiln = new_kiln(
        toml=plant_toml(f'[publish]\nport = {port}\nusername = "admin"\npassword_env = "PUBLISH_PASSWORD"')
    )
    kiln.feed(690, 500).feed(30, 740)
    caplog.set_level("INFO", "api.publish")
    with running(publish, kiln.store):
        wait_for(lambda: "publishing at" in caplog.text, "the server to start")
        script = Path(__file__).with_name("read_published.js")
        command = [node, script, f"opc.tcp://127.0.0.1:{port}", "works", tmp_path / "pki", "admin", "right"]
        done = subprocess.run(
            command, env=os.environ | {"NODE_PATH": str(modules)}, capture_output=True, text=True, timeout=300
        )
    assert done.returncode == 0, done.stderr
    found = json.loads(next(line for line in done.stdout.splitlines() if line.startswith("@"))[1:])
    points = {name.removeprefix("works.kiln."): tuple(point) for name, point in found["points"].items()}
    assert points["NOx.last_short.validated"] == (640, "Good", "Double")
    assert points["NOx.day_so_far.validated"][0] == pytest.approx(410)
    assert points["NOx.day_forecast.validated"][0] == pytest.approx(525)
    assert points["NOx.headroom"][0] == pytest.approx(690)
    assert points["NOx.Budgets.abnormal_run_left"][0] == 4
    assert points["NOx.yesterday.validated"] == (None, "BadNoValue", "Double")
    assert points["recorded_until"] == ("2025-06-10T10:00:00.000Z", "Good", "DateTime")
    assert points["Alarms.day_forecast"] == (True, "Good", "Boolean")
    assert points["works.Alarms.active"] == (1, "Good", "Int32")
    assert set(found["writes"]) <= {"BadUserAccessDenied", "BadNotWritable"}
    assert len(found["writes"]) == len(points) > 100
    assert all(found["strangers"])
    certificate = x509.load_der_x509_certificate((tmp_path / "publish" / CERTIFICATE_NAME).read_bytes())
    assert "CN=cems server on " in certificate.subject.rfc4514_string()
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert list(map(str, names.get_values_for_type(x509.IPAddress))) == ["127.0.0.1"]


def test_a_stack_with_a_damaged_record_takes_no_other_points_away(kiln):
    mill = plant_toml().partition("[stacks.kiln]")[2].replace("stacks.kiln", "stacks.mill")
    kiln.apply(plant_toml(f"[stacks.mill]{mill}"))
    record_readings(kiln.store, KILN._replace(stack="mill"), batch(kiln.next_minute, 60, 400), "dcs")
    seal(kiln.feed(60, 500).store, KILN)
    with kiln.store.write() as tx:
        tx.execute("UPDATE blocks SET data = ?", (b"damaged",))
    points = Publisher(kiln.store).points("works")
    assert points["works.mill.NOx.level"].value == 400
    assert "works.kiln.NOx.level" not in points
    assert points["works.kiln.Alarms.active"].value == 0


def test_values_turn_bad_when_the_readings_stop_or_the_store_is_lost(new_kiln, monkeypatch):
    port = free_port()
    kiln = new_kiln(toml=plant_toml(f'[publish]\nport = {port}\nsecurity = "none"')).feed(60, 500)

    async def read(name):
        with suppress(OSError, ua.UaError):
            async with Client(f"opc.tcp://127.0.0.1:{port}", timeout=30) as client:
                node = client.get_node(f"ns=2;s=works.kiln.{name}")
                return (await node.read_data_value(raise_on_bad_status=False)).StatusCode.name

    def becomes(name, status):
        wait_for(lambda: asyncio.run(read(name)) == status, f"{name} to be {status}")

    def lost():
        raise Unavailable("the store is gone")

    with running(publish, kiln.store):
        becomes("NOx.headroom", "Good")
        kiln.wait(minutes=10)
        becomes("NOx.headroom", "BadNoCommunication")
        assert asyncio.run(read("Alarms.stack_silent")) == "Good"
        kiln.feed(10, 500)
        becomes("NOx.headroom", "Good")
        monkeypatch.setattr(kiln.store, "read", lost)
        becomes("Alarms.active", "BadNoCommunication")
