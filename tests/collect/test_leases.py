from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from cems.readings import Status
from cems.service.check_in import GRACE_SECONDS, LEASE_SECONDS, Assignment, CheckIn, SourceReport
from cems.service.evaluation import fresh
from cems.service.leases import check_in
from cems.service.plants import apply_plant
from cems.service.readings import list_readings
from cems.service.sites import StackRef
from cems.service.sources import source_health
from ingest.collect.local import LocalService
from tests.collect.rig import START, Device, Lockstep, modbus, plan_of, plant_text, running, until, word

PLANT = plant_text(modbus(5020), {"a": word(0)})


@pytest.fixture
def now(monkeypatch):
    """The service's clock, in a list of one."""
    seconds = [START * 60]
    monkeypatch.setattr("cems.clock.now_seconds", lambda: seconds[0])
    return seconds


def asks(store, name, remote=True, **more):
    return check_in(store, "valle", CheckIn(collector_id=name, name=name, **more), remote)


def health(store):
    with store.read() as tx:
        return source_health(tx, "valle")[0]


def stored(store):
    with fresh(store, StackRef("valle", "kiln")) as figures:
        return [(each.value, each.status) for each in list_readings(figures, figures.span, None, False)]


def test_of_collectors_that_ask_at_once_exactly_one_gets_a_source(any_store):
    apply_plant(any_store, PLANT, "operator")
    with ThreadPoolExecutor(8) as pool:
        answers = dict(zip("abcdefgh", pool.map(lambda name: asks(any_store, name), "abcdefgh"), strict=True))
    (holder,) = (name for name, answer in answers.items() if answer.leases)
    assert [answer.held_by_others for answer in answers.values()].count({"src": holder}) == 7


def test_a_standby_takes_over_from_a_silent_holder_and_learns_where_it_stopped(any_store, now):
    apply_plant(any_store, PLANT, "operator")
    asks(any_store, "a")
    asks(any_store, "a", reports={"src": SourceReport(last_minute=START - 1)})
    for wait in (LEASE_SECONDS, 1, GRACE_SECONDS - 1):
        now[0] += wait
        assert not asks(any_store, "b").leases
    now[0] += 1
    assert asks(any_store, "b").leases["src"].last_minute == START - 1
    assert asks(any_store, "a").held_by_others == {"src": "b"}


def test_a_holder_keeps_its_source_after_an_outage_of_the_service(store, now):
    apply_plant(store, PLANT, "operator")
    asks(store, "a")
    for _ in range(2):
        now[0] += 3600
        assert not asks(store, "b").leases
        assert asks(store, "a").leases


def test_a_remote_source_is_left_alone_by_the_service_and_an_unknown_one_is_named(store):
    apply_plant(store, plant_text(modbus(5020, "remote = true"), {"a": word(0)}), "operator")
    assert not asks(store, "serve", remote=False).leases
    answer = asks(store, "gateway", sources=["src", "scr"])
    assert (list(answer.leases), answer.unknown) == (["src"], ["scr"])


async def test_a_collector_that_stops_hands_over_at_once_and_no_minute_is_taken_twice(store, tmp_path):
    async with Device({0: 10}) as device:
        apply_plant(store, plant_text(modbus(device.port), {"a": word(0)}), "operator")
        async with running(LocalService(store), tmp_path / "a", clock := Lockstep(), name="a"):
            await clock.run_for(90)
            assert asks(store, "b").held_by_others == {"src": "a"}
        device.words[0] = 20
        async with running(LocalService(store), tmp_path / "b", clock := Lockstep(START * 60 + 90), name="b"):
            await clock.run_for(90)
            assert health(store).collector == "b"
    assert stored(store) == [(10, "ok"), (10, "ok"), (20, "ok")]
    with store.read() as tx:
        assert tx.value("SELECT count(*) FROM conflicts") == 0


async def test_a_collector_that_has_lost_its_lease_stops_polling(store, tmp_path, now):
    async with Device({0: 10}) as device:
        apply_plant(store, plant_text(modbus(device.port), {"a": word(0)}), "operator")
        async with running(LocalService(store), tmp_path, Lockstep()) as collector:

            def taken():
                now[0] += LEASE_SECONDS + GRACE_SECONDS
                return asks(store, "b").leases

            await until(taken)
            await until(lambda: not collector.reports("valle"))
            assert health(store).collector == "b"


async def test_a_recovered_reading_takes_the_place_of_the_null_fault(store):
    apply_plant(store, PLANT, "operator")
    service = LocalService(store)
    await service.record("valle", "kiln", [("a", START + n, None, Status.UNREACHABLE) for n in (0, 1)])
    await service.record("valle", "kiln", [("a", START, 7.0, Status.OK)])
    assert stored(store) == [(7, "ok"), (None, "fault")]


@pytest.mark.parametrize(
    ("report", "state", "kinds"),
    [
        ({}, "starting", []),
        ({"reachable": True, "last_error": "long ago", "clock_skew_seconds": 30}, "ok", []),
        ({"reachable": False, "last_error": "refused"}, "unreachable", ["unreachable"]),
        ({"reachable": True, "clock_skew_seconds": -30.1}, "degraded", ["clock_skew"]),
        ({"reachable": True, "failing_channels": {"kiln/a": "no data"}}, "degraded", ["channel_failing"]),
        ({"reachable": True, "disk_error": "disk is full"}, "degraded", ["disk_full"]),
        ({"reachable": True, "set_aside_files": 1}, "degraded", ["set_aside"]),
        ({"reachable": True, "delivery_error": "413", "spool_readings": 9}, "degraded", ["not_delivered"]),
        ({"spool_full": True, "dropped_readings": 3}, "starting", ["spool_full", "readings_dropped"]),
    ],
)
def test_what_a_collector_reports_becomes_a_state_and_its_problems(store, report, state, kinds):
    apply_plant(store, PLANT, "operator")
    for _ in range(2):
        asks(store, "a", reports={"src": SourceReport(**report)})
    found = health(store)
    assert (found.state, [problem.kind for problem in found.problems]) == (state, kinds)


def test_a_source_ages_after_its_collector_falls_silent_whatever_that_ones_clock_said(store, now):
    apply_plant(store, PLANT, "operator")
    report = SourceReport(reachable=True, last_good_age_seconds=4)
    for _ in range(2):
        asks(store, "a", reports={"src": report}, clock_seconds=now[0] + 3600)
    asks(store, "standby", reports={"src": SourceReport(reachable=False)})
    assert [(each.kind, "3,600 s ahead" in each.message) for each in health(store).problems] == [
        ("collector_clock_skew", True)
    ]
    now[0] += 600
    assert (health(store).state, health(store).last_good_age_seconds) == ("no_collector", 604)


def test_an_ingest_token_gets_its_own_plants_sources_and_nothing_else(store, client_as):
    apply_plant(store, PLANT, "operator")
    apply_plant(store, PLANT.replace('"valle"', '"other"'), "operator")
    gateway, body = client_as("ingest", plant="valle"), {"collector_id": "x", "name": "gateway"}
    answer = gateway.post("/v1/plants/valle/leases", json=body)
    assert Assignment(**answer.json()).leases["src"].plan == plan_of(modbus(5020), {"a": word(0)})
    assert "oficemen" not in answer.text
    assert gateway.post("/v1/plants/other/leases", json=body).status_code == 403
    assert client_as("viewer").post("/v1/plants/valle/leases", json=body).status_code == 403
    assert gateway.post("/v1/plants/valle/leases", json=body | {"name": "a\0"}).status_code == 422


def test_health_is_in_the_api_and_in_metrics_behind_a_token(store, client_as, now):
    apply_plant(store, PLANT, "operator")
    apply_plant(store, PLANT.replace('"valle"', '"other"'), "operator")
    report = SourceReport(reachable=False, last_error="refused", last_good_age_seconds=90, spool_readings=48)
    for _ in range(2):
        asks(store, "gateway", reports={"src": report})
    viewer = client_as("viewer", plant="valle")
    (item,) = viewer.get("/v1/plants/valle/sources").json()["items"]
    assert (item["last_error"], item["last_good_age_seconds"], item["spool_readings"]) == ("refused", 90, 48)
    families = text_string_to_metric_families(viewer.get("/metrics").text)
    samples = [each for family in families for each in family.samples if "source" in each.labels]
    values = {
        (each.name.removeprefix("cems_source_"), each.labels.get("kind")): each.value for each in samples
    }
    assert {each.labels["plant"] for each in samples} == {"valle"}
    assert [values[name, None] for name in ("up", "last_good_age_seconds", "spool_readings")] == [0, 90, 48]
    assert (values["problem", "unreachable"], values["problem", "disk_full"]) == (1, 0)
    assert viewer.get("/metrics", headers={"Authorization": ""}).status_code == 401
