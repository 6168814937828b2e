import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from cems.errors import Conflict, Forbidden, Refused
from cems.service.averages import averages
from cems.service.evaluation import fresh
from cems.service.evidence import corrections
from cems.service.evidence.journal import list_journal
from cems.service.evidence.proposals import Proposal
from cems.service.loads import loads
from cems.service.overlays import accident_intervals
from cems.service.plants import apply_plant
from cems.service.recording import record_readings
from cems.service.sites import site_of
from cems.service.tokens import create_token
from cems.service.users import create_user
from tests.evidence.plants import correct
from tests.support import run_cems
from tests.support.works import KILN, load_worked_day, minute, steady, worked_day_toml

pytestmark = pytest.mark.usefixtures("quick_hashes")

PASSWORD = "four plain words here"
P = "/v1/plants/works"
S = f"{P}/stacks/kiln"
PEAK = {
    "kind": "invalidate",
    "channel": "nox",
    "from": "2025-06-10T14:00",
    "to": "2025-06-10T15:00",
    "reason": "A blocked line",
}


def short_at(store, time):
    with fresh(store, KILN) as figures:
        return next(averages(figures, "short", figures.interval(f"2025-06-10T{time}", None)))


def load_of(store):
    with fresh(store, KILN) as figures:
        return loads(figures, figures.span)[0]


def test_a_correction_counts_from_its_approval_until_its_withdrawal(any_store):
    load_worked_day(any_store)
    corrections.propose_correction(any_store, KILN, "Operator", Proposal(**PEAK))
    assert (short_at(any_store, "14:00").status, short_at(any_store, "14:00").corrected) == (
        "abnormal",
        False,
    )
    with pytest.raises(Forbidden, match="second person"):
        corrections.approve_correction(any_store, "works", 1, "OPERATOR ")

    corrections.approve_correction(any_store, "works", 1, "approver")
    assert [
        (each.status, each.corrected) for each in (short_at(any_store, at) for at in ("14:30", "15:00"))
    ] == [("invalid", True), ("valid", False)]
    assert load_of(any_store).measured_kg == pytest.approx(1966.5 - 198)

    ended = corrections.withdraw_correction(any_store, "works", 1, "operator", "The line was clear")
    assert (ended.status, ended.approved_by, ended.ended_reason) == (
        "withdrawn",
        "approver",
        "The line was clear",
    )
    assert (short_at(any_store, "14:00").validated, short_at(any_store, "14:00").corrected) == (
        pytest.approx(1110),
        False,
    )
    with pytest.raises(Conflict, match="is withdrawn"):
        corrections.approve_correction(any_store, "works", 1, "approver")
    with any_store.read() as tx:
        assert [(each.act, each.author) for each in list_journal(tx)][2:] == [
            ("correction_proposed", "Operator"),
            ("correction_approved", "approver"),
            ("correction_withdrawn", "operator"),
        ]


def test_of_an_approval_and_a_rejection_at_once_only_one_holds(any_store):
    load_worked_day(any_store)
    for number in range(1, 6):
        corrections.propose_correction(any_store, KILN, "operator", Proposal(**PEAK))
        with ThreadPoolExecutor(2) as pool:
            acts = [
                pool.submit(corrections.approve_correction, any_store, "works", number, "approver"),
                pool.submit(corrections.reject_correction, any_store, "works", number, "approver", "No"),
            ]
        assert {type(act.exception()) for act in acts} == {Conflict, type(None)}


def test_a_waiver_lets_the_author_approve_and_is_on_record(worked):
    apply_plant(worked, worked_day_toml().replace("[plant]", "[plant]\nsecond_approval = false"), "operator")
    corrections.propose_correction(worked, KILN, "operator", Proposal(**PEAK))
    assert short_at(worked, "14:00").status == "abnormal"
    assert corrections.approve_correction(worked, "works", 1, "operator").waived
    assert short_at(worked, "14:00").status == "invalid"


def test_where_a_plant_has_users_only_a_password_makes_a_second_person(worked, sqlite_address, client_as):
    corrections.propose_correction(worked, KILN, "operator", Proposal(**PEAK))
    create_user(worked, "operator", "Approver", PASSWORD, "editor", "works")
    create_user(worked, "operator", "inspector", PASSWORD, "viewer")
    for name in ("a colleague", "inspector"):
        with pytest.raises(Forbidden, match=f"'{name}' is not one"):
            corrections.approve_correction(worked, "works", 1, name, "password")
    own_token = create_token(worked, "approver", "approver", "editor")
    for headers in ({}, {"Authorization": f"Bearer {own_token}"}):
        assert client_as("admin").post(f"{P}/corrections/1/approval", headers=headers).status_code == 403

    approve = ("corrections", "approve", "works", 1, "--author", "approver", "--format", "json")
    assert "has not given it" in run_cems(sqlite_address, *approve, input="", status=1).stderr
    assert "is wrong" in run_cems(sqlite_address, *approve, input="a guess\n", status=1).stderr
    assert short_at(worked, "14:00").status == "abnormal"
    approved = json.loads(run_cems(sqlite_address, *approve, input=PASSWORD).stdout)
    assert (approved["approved_by"], approved["approved_with"]) == ("Approver", "password")


def test_an_administrator_is_no_second_person_to_a_token_of_their_own_making(worked, client_as):
    for name in ("operator", "approver"):
        create_user(worked, "operator", name, PASSWORD, "admin")
    assert client_as("editor", "a colleague").post(f"{S}/corrections", json=PEAK).status_code == 201
    with pytest.raises(Forbidden, match="'operator' made the token 'a colleague'"):
        corrections.approve_correction(worked, "works", 1, "operator", "password")
    assert corrections.approve_correction(worked, "works", 1, "approver", "password").status == "approved"


def test_with_no_user_who_may_approve_the_record_says_what_the_name_rests_on(worked, client_as):
    create_user(worked, "operator", "neighbour", PASSWORD, "admin", "other")
    for _ in range(2):
        corrections.propose_correction(worked, KILN, "operator", Proposal(**PEAK))
    assert corrections.approve_correction(worked, "works", 1, "approver").approved_with == "name"
    assert client_as("editor").post(f"{P}/corrections/2/approval").json()["approved_with"] == "token"


def test_the_preview_stores_nothing_and_is_what_approval_then_does(worked, client_as):
    operator, approver = client_as("editor", "operator"), client_as("editor", "approver")
    preview = client_as("viewer").post(f"{S}/corrections/preview", json=PEAK).json()["items"]
    assert operator.get(f"{P}/corrections").json()["items"] == []
    changed = {(each["check"] or each["figure"], each["pollutant"]): each for each in preview}
    assert (changed["short", "NOx"]["verdict_before"], changed["short", "NOx"]["verdict_after"]) == (
        "abnormal",
        "invalid",
    )
    assert changed["availability", "NOx"]["value_after"] == pytest.approx(37 / 40)
    assert changed["load", "NOx"]["value_after"] == pytest.approx((1966.5 - 198) * 1320 / 1229)
    assert ("day", "NOx") not in changed

    assert operator.post(f"{S}/corrections", json=PEAK).status_code == 201
    assert operator.get(f"{P}/corrections/1/preview").json()["items"] == preview
    assert operator.post(f"{P}/corrections/1/approval").status_code == 403
    assert approver.post(f"{P}/corrections/1/approval").json()["status"] == "approved"
    assert operator.get(f"{P}/corrections/1/preview").json()["items"] == preview
    assert load_of(worked).kg == pytest.approx(changed["load", "NOx"]["value_after"])


def test_a_conflict_counts_only_once_it_is_adopted(worked, client_as):
    def conflicts():
        items = client_as("viewer").get(f"{S}/conflicts").json()["items"]
        return [(each["stored_value"], each["value"], each["sender"], each["adopted_by"]) for each in items]

    record_readings(worked, KILN, {"nox": steady("2025-06-10T06:00", 2, 720)}, "logger")
    record_readings(worked, KILN, {"nox": steady("2025-06-10T06:00", 1, 9)}, "other logger")
    assert short_at(worked, "06:00").standardised == pytest.approx(550)
    with pytest.raises(Refused, match=r"several conflicting values at 2025-06-10T06:00"):
        correct(worked, KILN, "adopt", "2025-06-10", "2025-06-11", channel="nox")

    correct(worked, KILN, "adopt", "2025-06-10", "2025-06-11", channel="nox", sender="logger")
    assert short_at(worked, "06:00").standardised == pytest.approx((2 * 720 + 28 * 450) / 30 * 11 / 9)
    assert [short_at(worked, at).corrected for at in ("06:00", "06:30")] == [True, False]
    assert sorted(conflicts()) == [(450, 9, "other logger", None), *[(450, 720, "logger", 1)] * 2]

    record_readings(worked, KILN, {"nox": steady("2025-06-10T06:05", 1, 0)}, "logger")
    assert short_at(worked, "06:00").standardised == pytest.approx((2 * 720 + 28 * 450) / 30 * 11 / 9)


def test_reference_values_from_a_file_save_a_period_and_are_not_calibrated_again(
    worked, sqlite_address, tmp_path
):
    calibration = '[[stacks.kiln.calibrations]]\nchannel = "nox"\nfrom = 2025-01-01\nslope = 1.1\n'
    apply_plant(worked, worked_day_toml() + calibration, "operator")
    table = tmp_path / "reference.csv"
    rows = "2025-06-10 11:00;2025-06-10 11:15;405,5\n2025-06-10 11:15;;400\n"
    command = (
        "corrections",
        "add",
        "works/kiln",
        "supply",
        "--channel",
        "nox",
        "--reason",
        "QAL2",
        "--values",
        table,
    )
    table.write_text("from;to;value (ppm)\n" + rows)
    assert "ppm" in run_cems(sqlite_address, *command, status=1).stderr
    table.write_text("from;to;value (mg/Nm3)\n" + rows)
    assert json.loads(run_cems(sqlite_address, *command, "--format", "json").stdout)["readings"] == 16
    run_cems(sqlite_address, "corrections", "approve", "works", 1, "--author", "approver")
    assert short_at(worked, "11:00").standardised == pytest.approx(
        (15 * 405.5 + 400 + 14 * 495) / 30 * 11 / 9
    )


def test_a_declared_state_holds_and_a_declared_stop_lengthens_the_record(worked):
    correct(worked, KILN, "declare", "2025-06-10T14:00", "2025-06-10T15:00", state="trial")
    assert (short_at(worked, "14:00").status, load_of(worked).operating_hours) == ("trial", 22)
    correct(worked, KILN, "declare", "2025-06-10T14:00", "2025-06-10T14:30", state="normal")
    assert [short_at(worked, at).status for at in ("14:00", "14:30")] == ["abnormal", "trial"]
    stop = correct(worked, KILN, "declare", "2025-06-01", "2025-06-10", state="off")
    assert (load_of(worked).start.day, load_of(worked).operating_hours) == (1, 22)
    corrections.withdraw_correction(worked, "works", stop.id, "operator", "Wrong month")
    assert load_of(worked).start.day == 10


def test_accidents_that_overlap_count_once_and_change_no_figure(worked):
    correct(worked, KILN, "accident", "2025-06-10T14:00", "2025-06-10T15:00")
    correct(worked, KILN, "accident", "2025-06-10T14:30", "2025-06-10T15:30")
    corrections.propose_correction(
        worked, KILN, "operator", Proposal(kind="accident", start="2025-06-10", end="2025-06-11", reason="?")
    )
    with worked.read() as tx:
        assert accident_intervals(tx, site_of(tx, KILN)) == [
            (minute("2025-06-10T14:00"), minute("2025-06-10T15:30"))
        ]
    assert load_of(worked).measured_kg == pytest.approx(1966.5)


def test_a_bad_proposal_is_refused_with_its_cause(worked, client_as):
    supply = {"kind": "supply", "from": None, "to": None}
    overlapping = [
        {"from": "2025-06-10T11:00", "to": "2025-06-10T11:10", "value": 1},
        {"from": "2025-06-10T11:09", "value": 2},
    ]
    editor = client_as("editor")
    for keys, cause in [
        ({"channel": "nx"}, "did you mean 'nox'"),
        ({"channel": None}, "needs a channel"),
        ({"state": "off"}, "takes no state"),
        ({"reason": " "}, "give a reason"),
        ({"reason": "a\0b"}, "give a reason"),
        ({"to": None}, "both 'from' and 'to'"),
        ({"to": "2025-06-10T14:00"}, "must be after"),
        ({"from": "2024-06-10", "to": "2024-06-11"}, "outside the record"),
        ({"to": "2199-01-01"}, "more than a day ahead"),
        ({"kind": "declare", "channel": None, "state": "off", "from": "2005-06-10"}, "over 10 years"),
        ({"kind": "adopt"}, "no such conflict"),
        ({"kind": "supply"}, "either one value or a list"),
        ({"kind": "supply", "value": 1, "channel": "mode"}, "process signal"),
        ({"kind": "supply", "value": 1, "from": "1990-06-10"}, "up to 366 days"),
        (supply | {"values": overlapping}, "two values are given for 2025-06-10T11:09"),
        (supply | {"values": [{"from": "2025-10-26T02:30", "value": 1}]}, "the clocks change"),
    ]:
        answer = editor.post(f"{S}/corrections", json=PEAK | keys)
        assert (answer.is_client_error, cause in answer.json()["detail"]) == (True, True), answer.json()
    assert editor.get(f"{P}/corrections").json()["items"] == []
    assert editor.post(f"{P}/corrections/7/approval").status_code == 404
