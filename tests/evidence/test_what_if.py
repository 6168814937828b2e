import json

import pytest

from cems.service.averages import averages
from cems.service.evaluation import fresh
from cems.service.evidence.what_if import what_if
from cems.service.loads import loads
from cems.service.plants import apply_plant
from cems.service.sites import plant_text
from cems.store import journal
from tests.evidence.plants import random_stack
from tests.support import run_cems
from tests.support.works import KILN, worked_day_toml

WHAT_IF = "/v1/plants/works/stacks/kiln/what-if"


def by_figure(items):
    return {each["check"] or each["figure"]: each for each in items if each["pollutant"]}


def test_a_stricter_permit_changes_verdicts_and_no_load_and_nothing_is_stored(
    worked, sqlite_address, tmp_path
):
    (tmp_path / "new.toml").write_text(worked_day_toml().replace("value = 500", "value = 400"))
    done = run_cems(sqlite_address, "what-if", "works/kiln", tmp_path / "new.toml", "--format", "json")
    changed = by_figure(json.loads(done.stdout)["items"])
    # 550 - 0.2 x 400; and 1100 - 80 is now above twice the limit too.
    assert (changed["day"]["value_after"], changed["day"]["verdict_after"]) == (
        pytest.approx(470),
        "exceeded",
    )
    assert (changed["daily"]["verdict_before"], changed["daily"]["verdict_after"]) == ("pass", "fail")
    assert (changed["abnormal_hours"]["value_after"], "load" in changed) == (1.5, False)
    with fresh(worked, KILN) as figures:
        assert (next(averages(figures, "day", figures.span)).status, journal.head(figures.tx).seq) == (
            "compliant",
            2,
        )


def test_a_day_that_would_comply_only_without_its_abnormal_periods_is_warned_of(
    worked, client_as, sqlite_address, tmp_path
):
    # Less 98: the valid half-hours are at 452, and all 38 at (35 x 452 + 1002 + 2 x 1112) / 38 = 501.
    (tmp_path / "new.toml").write_text(toml := worked_day_toml().replace("value = 500", "value = 490"))
    day = by_figure(client_as("viewer").post(WHAT_IF, json={"toml": toml}).json()["items"])["day"]
    assert (day["verdict_after"], day["warning_before"], day["warning_after"]) == ("compliant", False, True)
    printed = run_cems(sqlite_address, "what-if", "works/kiln", tmp_path / "new.toml").stdout
    assert "compliant (WARNING: over the limit with abnormal periods)" in printed


def test_another_preset_takes_the_abnormal_hour_into_the_day(worked, client_as):
    viewer = client_as("viewer")
    changed = by_figure(viewer.post(WHAT_IF, json={"rules": "ied-cement", "short": True}).json()["items"])
    assert changed["day"]["value_after"] == pytest.approx((35 * 450 + 1000 + 2 * 1110) / 38)
    assert (changed["short"]["start"], changed["short"]["verdict_after"]) == (
        "2025-06-10T10:00:00+02:00",
        "invalid",
    )
    assert (changed["availability"]["verdict_before"], changed["availability"]["verdict_after"]) == (
        "pass",
        None,
    )
    assert viewer.post(WHAT_IF, json={"rules": "oficemen-waste"}).json()["items"] == []
    for body, cause in [
        ({}, "give another"),
        ({"toml": "["}, "not valid TOML"),
        ({"toml": worked_day_toml().replace("kiln", "mill")}, "no stack 'kiln'"),
    ]:
        assert cause in viewer.post(WHAT_IF, json=body).json()["detail"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("o2_reference = 10", "o2_reference = 6"),
        ("Europe/Madrid", "Asia/Kolkata"),
        ('1 = "startup"', '1 = "off"'),
    ],
)
def test_what_if_gives_what_applying_the_file_then_gives(store, old, new):
    ref, _ = random_stack(store, 7)

    def results():
        with fresh(store, ref) as figures:
            days = {
                ("day", each.start.date()): each.validated for each in averages(figures, "day", figures.span)
            }
            return days | {("load", None): loads(figures, figures.span)[0].kg}

    expected = results()
    with fresh(store, ref) as figures:
        toml = plant_text(figures.tx, ref.plant).replace(old, new)
        differences = what_if(figures, figures.span, toml)
    assert differences
    for each in differences:
        if each.figure in ("day", "load"):
            expected[each.figure, each.start.date() if each.figure == "day" else None] = each.value_after
    apply_plant(store, toml, "operator")
    assert results() == pytest.approx(expected)
