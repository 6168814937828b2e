"""The files in deploy/, as far as they can be run without Docker, systemd, Windows and Grafana."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pytest
import typer
import yaml

from api.cli.commands import serve
from cems.service.averages import averages
from cems.service.evaluation import fresh, mark_changed, refresh
from cems.service.loads import loads
from cems.service.plants import apply_plant
from cems.service.sites import StackRef, site_of
from cems.service.storage import set_sealing
from cems.store import timescale
from cems.store.opening import open_store
from cems.times import Interval, to_time
from tests.support import ROOT, free_port, serving
from tests.support.works import KILN, import_batch, load_worked_day, minute, steady

DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())
DOCKERFILE = (ROOT / "Dockerfile").read_text()
GAS = {"h2o": 10, "temperature": 150, "pressure": 101.3}


@pytest.mark.parametrize(
    ("file", "stack", "values", "standardised_nox"),
    [
        (
            "kiln",
            "cement/kiln",
            GAS | {"nox": 360, "o2": 10, "fan": 80, "feed": 200, "waste_feed": 2},
            360 / 0.9,
        ),
        (
            "incinerator",
            "incinerator/line1",
            GAS | {"nox": 150, "o2": 9, "mode": 2, "flow": 15},
            150 * 10 / 12,
        ),
        ("boiler", "power/boiler", {"nox": 30, "o2": 3, "fuel": 5, "steam": 90}, 30 * 46.0055 / 22.414),
    ],
)
def test_an_example_plant_applies_and_judges_every_pollutant(store, file, stack, values, standardised_nox):
    assert apply_plant(store, (DEPLOY / "plants" / f"{file}.toml").read_text(), "operator").warnings == []
    ref, start = StackRef.parse(stack), minute("2025-06-09T00:00")
    with fresh(store, ref) as figures:
        channels = figures.stack.channels
    wobble = np.resize([0.01, -0.01], 3 * 1440)
    batch = {name: steady(start, 3 * 1440, values.get(name, 0.5 + wobble)) for name in channels}
    import_batch(store, batch, ref)
    with fresh(store, ref) as figures:
        day = figures.interval("2025-06-10", "2025-06-11")
        days = {each.pollutant: each for each in averages(figures, "day", day)}
        assert all(each.kg > 0 for each in loads(figures, day))
    assert {each.status for each in days.values()} == {"compliant"}
    assert days["NOx"].standardised == pytest.approx(standardised_nox, rel=1e-3)


def expanded(sql, shown):
    """With Grafana's macros and variables filled in."""
    for macro, text in {
        "$__unixEpochFrom()": str(shown.start * 60),
        "$__unixEpochTo()": str(shown.end * 60),
        "$__timeFrom()": f"'{to_time(shown.start).isoformat()}'",
        "${plant:sqlstring}": "'works'",
        "${stack:sqlstring}": "'kiln'",
        "${pollutant:sqlstring}": "'NOx'",
    }.items():
        sql = sql.replace(macro, text)
    return sql


def test_the_dashboards_queries_give_the_worked_day_to_a_reader_and_hide_it_while_stale(postgres_address):
    shown, role = Interval(minute("2025-06-10T00:00"), minute("2025-06-11T00:00")), f"reader_{os.getpid()}"
    queries = {each["title"]: each["targets"][0]["rawSql"] for each in DASHBOARD["panels"]}
    queries |= {each["name"]: each["query"] for each in DASHBOARD["templating"]["list"][1:]}

    def answers():
        with closing(store.connect()) as tx:
            tx.cursor((DEPLOY / "grafana" / "reader.sql").read_text().replace("cems_reader", role))
            try:
                tx.cursor(f"SET ROLE {role}")
                assert not tx.value("SELECT has_table_privilege('tokens', 'SELECT')")
                return {title: tx.rows(expanded(sql, shown)) for title, sql in queries.items()}
            finally:
                for statement in ("RESET ROLE", f"DROP OWNED BY {role}", f"DROP ROLE {role}"):
                    tx.cursor(statement)

    with closing(open_store(postgres_address)) as store:
        set_sealing(store, "operator", "off")
        load_worked_day(store)
        refresh(store, KILN)
        with fresh(store, KILN) as figures:
            shorts, (day,) = (list(averages(figures, period, shown)) for period in ("short", "day"))
        found = answers()
        with store.write() as tx:
            mark_changed(tx, site_of(tx, KILN, lock=True), [shown])
        stale = answers()
    assert len(found.pop("Minutes, as they came")) == 4 * 1440
    assert found == {
        "plant": [("works",)],
        "stack": [("kiln",)],
        "pollutant": [("NOx",)],
        "Days exceeded": [(int(day.status == "exceeded"),)],
        "Invalid days": [(0,)],
        "Days waiting for evaluation": [(0,)],
        "Short-term averages, validated": [(each.start, each.validated, 500) for each in shorts],
        "Daily averages, validated": [(day.start, day.validated, 500)],
        "Daily loads, as measured": [(day.start, pytest.approx(1966.5))],
        "Days, all pollutants": [("2025-06-10", "NOx", day.status, False, day.validated, 500)],
    }
    assert (stale["Days exceeded"], stale["Invalid days"], stale["Days waiting for evaluation"]) == (
        [],
        [],
        [(1,)],
    )
    assert stale["Days, all pollutants"] == [("2025-06-10", "NOx", "stale", False, None, None)]
    for title in (each for each in queries if each.startswith(("Short", "Daily"))):
        assert {value for row in stale[title] for value in row[1:]} == {None}


def test_every_way_to_start_the_service_uses_flags_that_it_has():
    unit = (DEPLOY / "systemd" / "cems.service").read_text()
    wrapper = ElementTree.parse(DEPLOY / "windows" / "cems-service.xml")
    for command in (
        json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.M)[1]),
        yaml.safe_load((DEPLOY / "compose.tls.yaml").read_text())["services"]["cems"]["command"],
        shlex.split(
            re.search(r"ExecStart=\S+ (.*)\$CEMS_FLAGS", unit)[1] + re.search(r"CEMS_FLAGS=(.*)", unit)[1]
        ),
        shlex.split(wrapper.findtext("arguments").removeprefix("-m api.cli")),
    ):
        assert command[0] == "serve"
        typer.main.get_command(serve.app).make_context("serve", command[1:])


def test_the_compose_file_names_a_timescaledb_that_the_store_accepts():
    image = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["db"]["image"]
    timescale.require_version(image.partition(":")[2], "compose")


def test_the_images_health_check_follows_the_service(sqlite_address):
    port = free_port()
    check = json.loads(re.search(r"^ +CMD (.*)", DOCKERFILE, re.M)[1].replace("8000", str(port)))

    def status():
        return subprocess.run([sys.executable, *check[1:]], capture_output=True).returncode

    with serving(sqlite_address, "--jobs", "none", port=port):
        assert status() == 0
    assert status() == 1
