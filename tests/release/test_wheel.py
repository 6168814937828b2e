import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT, WORKED_DAY


def test_the_wheel_has_every_file_of_the_packages_and_runs_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        shipped = set(archive.namelist())
    files = (path for package in ("cems", "ingest", "api") for path in (ROOT / package).rglob("*"))
    assert {
        path.relative_to(ROOT).as_posix() for path in files if path.is_file() and path.suffix != ".pyc"
    } <= shipped

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), "CEMS_DB": "cems.db"}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True)

    assert python("-c", "import api; print(api.__file__)").startswith(str(tmp_path))
    python("-m", "api.cli", "apply", WORKED_DAY / "plant.toml")
    python("-m", "api.cli", "import", "works/kiln", WORKED_DAY / "readings.csv")
    assert "compliant" in python("-m", "api.cli", "averages", "works/kiln")
