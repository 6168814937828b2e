import os
import re
import subprocess
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
import xmlschema

from tests.support import CEMS, wait_for


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    environment = {**os.environ, "CEMS_DB": str(folder / "real.db"), "CEMS_DATA": str(folder / "real-data")}
    command = [*CEMS, "demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, cwd=folder) as process:
        try:
            welcome = ""
            while "Modbus" not in welcome:
                welcome += process.stdout.readline()
                assert process.poll() is None
            url, token = re.search(r"http://\S+/", welcome)[0], re.search(r"cems_\S{40,}", welcome)[0]
            with httpx.Client(
                base_url=f"{url}v1/plants/demo", headers={"Authorization": f"Bearer {token}"}, timeout=60
            ) as client:
                end = datetime.fromisoformat(client.get("/stacks/kiln").json()["end"])
                yield SimpleNamespace(client=client, welcome=welcome, started=end, last_year=end.year - 1)
        finally:
            process.terminate()
    assert list(folder.iterdir()) == []
    if os.name != "nt":
        assert process.returncode == 0
        assert not Path(re.search(r'--db "(.+)"', welcome)[1]).parent.exists()


def test_it_says_that_it_is_simulated_and_has_over_a_year_with_every_kind_of_event(demo):
    assert "simulated" in demo.welcome
    periods = demo.client.get("/stacks/kiln/states").json()["items"]
    assert {each["state"] for each in periods} == {"off", "startup", "normal", "shutdown", "abnormal"}
    assert demo.started - datetime.fromisoformat(periods[0]["start"]) >= timedelta(days=365)
    since = (demo.started - timedelta(days=14)).date()
    days = demo.client.get(f"/stacks/kiln/averages?pollutant=NOx&from={since}").json()["items"]
    assert {"compliant", "exceeded", "invalid"} <= {day["status"] for day in days}
    assert any(day["warning"] for day in days)


def test_measured_and_calculated_co2_agree(demo):
    tonnes = {"measurement": 0, "calculation": 0}
    for item in demo.client.get(f"/ets?year={demo.last_year}").json()["items"]:
        tonnes[item["approach"]] += item["tonnes"]
    assert tonnes["calculation"] > 500_000
    assert tonnes["measurement"] == pytest.approx(tonnes["calculation"], rel=0.02)


def test_its_return_is_full_and_valid_against_the_schema(demo, shared):
    lines = demo.client.get(f"/prtr?year={demo.last_year}").json()["items"]
    assert len(lines) >= 30
    assert all(line["kg"] > 0 for line in lines)
    xml = demo.client.get(f"/prtr?year={demo.last_year}&format=xml").text
    xmlschema.validate(xml, str(shared / "data" / "prtr" / "eprtrlcp_v_1.0.xsd"))


@pytest.mark.parametrize(("stack", "channel"), [("kiln", "temperature"), ("mill", "mode")])
def test_live_minutes_follow_the_history_over_opc_ua_and_modbus(demo, stack, channel):
    since = {"from": (demo.started - timedelta(minutes=1)).isoformat(), "channel": channel}

    def arrived():
        items = demo.client.get(f"/stacks/{stack}/readings", params=since).json()["items"]
        return len(items) > 1 and items

    last_loaded, first_live = wait_for(arrived, "a live minute", seconds=200)[:2]
    assert first_live["status"] == last_loaded["status"] == "ok"
    assert first_live["value"] == pytest.approx(last_loaded["value"], abs=30)
