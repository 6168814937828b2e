import hashlib
import json

import pytest

import cems
from cems.errors import Refused
from cems.service.evidence.corrections import withdraw_correction
from cems.service.evidence.issued import File, changed_reports, issue_report, list_issued, report_changes
from cems.service.evidence.stamps import Subject
from cems.service.evidence.verify import verify
from cems.service.plants import apply_plant
from cems.service.recording import record_readings, seal
from cems.service.report_kinds import emissions
from tests.evidence.plants import correct
from tests.support import run_cems
from tests.support.works import KILN, load_worked_day, steady, worked_day_toml

DAY = Subject(kind="emissions", plant="works", stack="kiln", period="2025-06-10")
REPORT = "/v1/plants/works/issued/1"


def printed(document, stamp):
    return File("day.pdf", "application/pdf", b"\x00\xff" + stamp.journal_head.encode())


def test_an_issued_report_stays_as_it_was_and_lists_old_beside_new(worked, client_as, sqlite_address):
    head = verify(worked).journal_head
    report = issue_report(worked, "operator", DAY, printed)
    assert (report.journal_head, report.plant_version, report.software_version) == (head, 1, cems.__version__)
    assert report.inputs["plant file"] == hashlib.sha256(worked_day_toml().encode()).hexdigest()
    viewer = client_as("viewer")
    frozen = viewer.get(f"{REPORT}/document").content
    assert viewer.get(f"{REPORT}/changes").json()["changes"] == []

    correct(worked, KILN, "invalidate", "2025-06-10T16:00", "2025-06-10T16:30", channel="nox")
    assert viewer.get(f"{REPORT}/document").content == frozen
    assert hashlib.sha256(frozen).hexdigest() == report.document_sha256
    assert viewer.get(f"{REPORT}/file").content == b"\x00\xff" + head.encode()
    found = json.loads(run_cems(sqlite_address, "issued", "changes", "works", 1, "--format", "json").stdout)
    changes = {each["figure"]: (each["issued"], each["now"]) for each in found["changes"]}
    assert changes["NOx 2025-06-10 validated"] == pytest.approx(((36 * 450 + 1000) / 37, 450))
    assert found["inputs_changed"] == ["correction records"]
    assert verify(worked, head=head).intact


def test_a_change_is_reported_until_it_is_undone_or_the_report_is_issued_again(any_store):
    load_worked_day(any_store)
    issue_report(any_store, "operator", DAY)
    correction = correct(any_store, KILN, "declare", "2025-06-10T14:00", "2025-06-10T15:00", state="trial")
    (first,) = changed_reports(any_store, "works")
    withdraw_correction(any_store, "works", correction.id, "operator", "Not agreed")
    assert changed_reports(any_store, "works") == []

    apply_plant(any_store, worked_day_toml().replace("value = 500", "value = 400"), "operator")
    (second,) = changed_reports(any_store, "works")
    assert second.digest != first.digest
    issue_report(any_store, "operator", DAY)
    assert changed_reports(any_store, "works") == []
    with any_store.read() as tx:
        assert [report.superseded_by for report in list_issued(tx, "works")] == [2, None]


def test_late_readings_are_noticed_and_other_days_cost_no_recomputation(worked, monkeypatch):
    record_readings(worked, KILN, {"mode": steady("2025-06-11T00:00", 2000, 2)}, "feed")
    next_day = DAY.model_copy(update={"period": "2025-06-11"})
    issue_report(worked, "operator", next_day)
    worked_out, document = [], emissions.document
    monkeypatch.setattr(emissions, "document", lambda *given: worked_out.append(1) or document(*given))

    record_readings(worked, KILN, {"mode": steady("2025-06-12T10:00", 5, 2)}, "feed")
    seal(worked, KILN)
    assert (changed_reports(worked, "works"), worked_out) == ([], [])
    assert report_changes(worked, "works", 1).inputs_changed == []

    worked_out.clear()
    late = {"nox": steady("2025-06-11T08:00", 30, 450), "o2": steady("2025-06-11T08:00", 30, 12)}
    record_readings(worked, KILN, late, "feed")
    assert ([len(changed_reports(worked, "works")) for _ in range(3)], worked_out) == ([1, 1, 1], [1])
    assert report_changes(worked, "works", 1).inputs_changed == ["readings of kiln"]


def test_a_report_whose_stack_is_gone_counts_as_changed(worked):
    issue_report(worked, "operator", DAY)
    apply_plant(worked, worked_day_toml().replace("kiln", "mill"), "operator")
    assert "has no stack 'kiln'" in changed_reports(worked, "works")[0].changes[0].now
    assert report_changes(worked, "works", 1).changes


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"period": "2199"}, "has not ended"),
        ({"period": "2025-13"}, "not a period"),
        ({"kind": "prt"}, "did you mean 'prtr'"),
    ],
)
def test_a_report_that_cannot_be_issued_is_refused(worked, keys, cause):
    with pytest.raises(Refused, match=cause):
        issue_report(worked, "operator", DAY.model_copy(update=keys))
