"""What was released stays. To add to it: python -m tests.release.surface"""

import json
import tomllib

import pytest

import cems
from tests.release.surface import FOLDER, surface
from tests.support import ROOT


@pytest.fixture(scope="module")
def present():
    return json.loads(json.dumps(surface()))


@pytest.mark.parametrize("name", ["commands", "openapi", "plant-file", "mapping-file"])
def test_the_surface_is_that_of_its_snapshot(present, name):
    assert present[name] == json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def test_the_package_and_the_project_give_one_version():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == cems.__version__
