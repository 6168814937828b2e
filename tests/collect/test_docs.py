import re
from typing import get_args

from cems.plant.model import parse_plant
from cems.plant.points import AnalyserSignal, ChannelSource
from cems.plant.sources import ModbusSource, OpcUaSource, source_plans
from cems.service.sources import ProblemKind
from tests.support import ROOT

GUIDE = (ROOT / "docs" / "collectors.md").read_text(encoding="utf-8")


def test_the_guides_plant_file_is_valid():
    plans = source_plans(parse_plant(re.search(r"```toml\n(.*?)```", GUIDE, re.S)[1]))
    assert [len(plan.channels) for plan in plans.values()] == [2, 1]


def test_every_key_and_every_kind_of_problem_is_documented():
    keys = {
        key
        for model in (OpcUaSource, ModbusSource, ChannelSource, AnalyserSignal)
        for key in model.model_fields
    }
    assert [key for key in keys if f"`{key}`" not in GUIDE] == []
    symptoms = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    assert [kind for kind in get_args(ProblemKind) if f"| `{kind}` |" not in symptoms] == []
