import re
from typing import get_args

from api.notify.webhook import signature
from cems import clock
from cems.plant.alarm_kinds import AlarmKind
from cems.plant.model import parse_plant
from cems.service.watch.outbox import receivers_of
from cems.service.watch.wording import WORDINGS
from tests.support import ROOT
from tests.watch.rig import plant_toml

PAGE = (ROOT / "docs" / "alarms.md").read_text(encoding="utf-8")


def example(language):
    return re.search(f"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_manual_has_every_kind_with_its_severity_and_whether_it_lingers():
    for kind in get_args(AlarmKind):
        bold = "**" * (WORDINGS[kind].severity == "critical")
        written = f" {bold}`{kind}`{bold}{' ~' * WORDINGS[kind].lingers}"
        assert re.search(re.escape(written) + r"(,| \|)", PAGE.partition("## Alarms")[2]), kind


def test_the_manuals_plant_file_is_taken():
    plant = parse_plant(plant_toml(example("toml")))
    assert receivers_of(plant) == ["email:shift@example.com", "email:manager@example.com", "webhook:scada"]


def test_the_manuals_check_tells_a_genuine_call_from_a_changed_one():
    names, now_s = {}, int(clock.now_seconds())
    exec(example("python"), names)
    headers = {"webhook-id": "a", "webhook-timestamp": str(now_s)}
    headers["webhook-signature"] = signature("key", "a", now_s, b"{}")
    assert names["is_genuine"](headers, b"{}", b"key")
    assert not names["is_genuine"](headers, b"{ }", b"key")
