"""The REST API's own manners: pages, CSV, problem documents and limits."""

import csv
import io
import re

import pytest
from fastapi.testclient import TestClient

from api.http.app import create_app
from cems.service.plants import apply_plant
from tests.support.works import load_worked_day, worked_day_toml

KILN = "/v1/plants/works/stacks/kiln"
READING = {"channel": "nox", "time": "2025-06-11T00:00:00+02:00", "value": 212.5, "status": "ok"}


@pytest.fixture
def admin(store, client_as):
    load_worked_day(store)
    return client_as("admin")


def problem(answer, status):
    assert (answer.status_code, answer.headers["content-type"]) == (status, "application/problem+json")
    assert answer.json()["status"] == status
    return answer.json()["detail"]


@pytest.mark.parametrize(
    ("query", "detail"),
    [
        ("loads?start=2025-06-10T12:00", "query.start: unknown parameter; use one of: from, to, method"),
        ("averages?polutant=NOx", "query.polutant: unknown parameter; did you mean 'pollutant'?"),
        ("averages?pollutant=SO2&pollutant=NOx", "query.pollutant: it is given 2 times; give it once"),
    ],
)
def test_a_parameter_that_would_be_passed_over_is_refused(admin, query, detail):
    assert problem(admin.get(f"{KILN}/{query}"), 422).startswith(detail)
    assert admin.get("/health/ready?probe=1").status_code == 200


def test_a_misspelt_or_unheard_of_dry_run_stores_nothing(admin):
    files = [("file", (f"{day}.csv", f"time,nox\n2025-06-{day} 00:00,200\n")) for day in (11, 12)]
    misspelt = admin.post(f"{KILN}/imports", files=files, data={"dryrun": "true"})
    assert problem(misspelt, 422) == "body.dryrun: unknown parameter; did you mean 'dry_run'?"
    unheard_of = admin.post(f"{KILN}/readings?dry_run=true", json={"readings": [READING]})
    assert problem(unheard_of, 422) == "query.dry_run: unknown parameter; this route takes none"
    assert admin.post(f"{KILN}/imports", files=files).json()["stored"] == 2


def test_a_posted_reading_comes_back_as_it_was_posted_and_counts_at_once(admin):
    for expected in ((1, 0), (0, 1)):
        answer = admin.post(f"{KILN}/readings", json={"readings": [READING]}).json()
        assert (answer["stored"], answer["duplicates"]) == expected
    assert admin.get(f"{KILN}/readings?from=2025-06-11&channel=nox").json() == {
        "items": [READING],
        "next": None,
    }
    days = admin.get(f"{KILN}/averages?period=day").json()["items"]
    assert [(day["start"][:10], day["provisional"]) for day in days] == [
        ("2025-06-10", False),
        ("2025-06-11", True),
    ]


def test_the_sender_is_told_of_a_conflict(admin):
    other = READING | {"time": "2025-06-10T12:00:30Z"}
    answer = admin.post(f"{KILN}/readings", json={"readings": [other]}).json()
    assert (answer["conflicting"], answer["conflicts"]) == (
        1,
        [{"channel": "nox", "time": "2025-06-10T14:00:00+02:00"}],
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"channel": "nx"}, "did you mean 'nox'"),
        ({"time": "2025-06-11T00:01:00"}, "readings[1].time"),
        ({"time": 1749600000}, "readings[1].time"),
        ({"time": "0001-01-01T00:00:00+14:00"}, "before 1990"),
        ({"time": "9999-12-31T23:59:00-14:00"}, "ahead of this clock"),
        ({"value": "212,5"}, "readings[1].value"),
        ({"value": True}, "readings[1].value"),
        ({"status": "good"}, "readings[1].status"),
        ({"vlaue": 1}, "readings[1].vlaue"),
    ],
)
def test_one_bad_reading_refuses_its_batch_by_place(admin, change, cause):
    assert cause in problem(
        admin.post(f"{KILN}/readings", json={"readings": [READING, READING | change]}), 422
    )
    assert admin.get(f"{KILN}/readings?from=2025-06-11").json()["items"] == []


def test_bodies_and_batches_past_their_limits_are_refused(admin):
    assert "10,000,000 bytes" in problem(admin.post(f"{KILN}/readings", content=b" " * 10_000_001), 413)
    chunks = (b" " * 1_000_000 for _ in range(11))
    assert "10,000,000 bytes" in problem(admin.post(f"{KILN}/readings", content=chunks), 413)
    assert "50000" in problem(admin.post(f"{KILN}/readings", json={"readings": [READING] * 50_001}), 413)
    admin.post(f"{KILN}/readings", json={"readings": [READING | {"time": "2023-01-01T00:00:00Z"}]})
    assert "ask for less time" in problem(admin.get(f"{KILN}/readings", headers={"Accept": "text/csv"}), 413)


@pytest.mark.parametrize(
    ("path", "count"),
    [
        ("readings?from=2025-06-10T10:00&to=2025-06-10T10:10", 40),
        ("averages?period=short", 48),
        ("averages?period=short&from=2025-06-10T14:10:00+02:00", 20),
        ("compliance?year=2025", 7),
    ],
)
def test_pages_join_to_the_whole_list_and_csv_gives_it_at_once(admin, path, count):
    whole, paged, url = admin.get(f"{KILN}/{path}").json(), [], f"{KILN}/{path}&limit=3"
    while url:
        page = admin.get(url).json()
        paged, url = paged + page["items"], page["next"]
    assert (paged, len(paged), whole["next"]) == (whole["items"], count, None)
    table = admin.get(f"{KILN}/{path}&limit=3", headers={"Accept": "text/csv"})
    rows = list(csv.DictReader(io.StringIO(table.text)))
    assert (len(rows), list(rows[0])) == (count, list(paged[0]))


def test_a_name_stays_text_in_csv(store, client_as):
    apply_plant(store, worked_day_toml().replace("Worked example", "=cmd|' /C calc'!A0"), "operator")
    table = client_as("viewer").get("/v1/plants", headers={"Accept": "text/csv"}).text
    assert next(csv.DictReader(io.StringIO(table)))["name"] == "'=cmd|' /C calc'!A0"


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/plants/work/stacks/kiln/loads", 404, "did you mean 'works'"),
        ("/v1/plants/works/stacks/kilm/loads", 404, "did you mean 'kiln'"),
        (f"{KILN}/averages?period=week", 422, "query.period"),
        (f"{KILN}/averages?pollutant=NO2x", 422, "did you mean 'NOx'"),
        (f"{KILN}/loads?from=10/06/2025", 422, "write it as 2025-06-10"),
        (f"{KILN}/loads?from=2025-06-11&to=2025-06-10", 422, "must be after"),
        (f"{KILN}/loads?from=2025-10-26T02:30", 422, "add the offset"),
        (f"{KILN}/loads?to=9999-01-01", 422, "between the years"),
        (f"{KILN}/compliance", 422, "query.year"),
        ("/v1/nothing", 404, "Not Found"),
    ],
)
def test_a_bad_question_gets_a_problem_document_that_says_why(admin, path, status, cause):
    assert cause in problem(admin.get(path), status)


def test_a_caller_kept_to_one_plant_does_not_learn_the_names_of_others(admin, client_as):
    answer = client_as("viewer", plant="work").get("/v1/plants/work/stacks")
    assert problem(answer, 404) == "there is no plant 'work'"


def test_a_plant_file_is_applied_only_over_the_version_that_was_edited(admin):
    edited = {"toml": worked_day_toml().replace("value = 500", "value = 400"), "replacing": 1}
    preview = admin.put("/v1/plants/works/file?dry_run=true", json=edited).json()
    assert "+value = 400" in preview["differences"]
    assert admin.get(f"{KILN}/averages").json()["items"][0]["status"] == "compliant"
    assert admin.put("/v1/plants/works/file", json=edited).json()["reevaluated"] == ["kiln"]
    assert admin.get(f"{KILN}/averages").json()["items"][0]["status"] == "exceeded"
    assert "version 2" in problem(admin.put("/v1/plants/works/file", json=edited), 409)
    assert "not of 'other'" in problem(admin.put("/v1/plants/other/file", json={"toml": edited["toml"]}), 422)
    assert admin.get("/v1/plants/works/file?version=1").json()["toml"] == worked_day_toml()


def test_a_stranger_sees_health_and_the_docs_which_need_no_other_host(store):
    stranger = TestClient(create_app(store))
    assert stranger.get("/health").json()["status"] == stranger.get("/health/ready").json()["status"] == "ok"
    links = re.findall(r'(?:src|href)="([^"]+)"', stranger.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and stranger.get(link).is_success for link in links)
    answer = stranger.post(f"{KILN}/readings", content=b"{", headers={"Authorization": "Bearer wrong"})
    assert "Bearer" in problem(answer, 401)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("alarms.smtp", 'host = "127.0.0.1"\nfrom = "a@example.org"\nusername = "a"\npassword_file = "mine"'),
        ("alarms.webhooks.a", 'url = "https://127.0.0.1/hook"\nsecret_file = "mine"'),
        (
            "sources.a",
            'protocol = "opcua"\nurl = "opc.tcp://127.0.0.1"\nusername = "a"\npassword_file = "mine"',
        ),
        ("publish", 'username = "a"\npassword_file = "mine"'),
    ],
)
def test_an_administrator_of_one_plant_cannot_have_the_service_use_other_secrets(
    admin, client_as, table, keys
):
    local, text = client_as("admin", "local", "works"), f"{worked_day_toml()}\n[{table}]\n{keys}\n"

    def put(client, toml):
        return client.put("/v1/plants/works/file", json={"toml": toml})

    assert problem(put(local, text), 403).startswith(table.removesuffix(".a"))
    assert put(admin, text).json()["version"] == 2
    assert "all plants" in problem(put(local, text.replace('"mine"', '"theirs"')), 403)
    assert put(local, text.replace("value = 500", "value = 450")).json()["version"] == 3
