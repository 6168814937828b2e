"""`cems import` of a year's CSV and then the daily verdicts, as whole processes, beside a pandas script."""

import compileall
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Run, medians, report, run_process
from benchmarks.stack_year import KILN, TOML, write_csv, years
from tests.support import CEMS


def import_and_judge(csv: Path) -> list[Run]:
    """In a new SQLite store. Applying the plant file is done once in a plant's life, and is not timed."""
    # Installing compiled pandas. Under PYTHONDONTWRITEBYTECODE, a checkout would be compiled in each run.
    for package in ("api", "cems", "ingest"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        plant, store = Path(folder) / "plant.toml", ("--db", Path(folder) / "cems.db")
        plant.write_text(TOML, encoding="utf-8")
        run_process([*CEMS, "apply", plant, *store])
        return [
            run_process([*CEMS, "import", KILN, csv, *store]),
            run_process([*CEMS, "averages", KILN, "--period", "day", "--format", "csv", *store]),
        ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        csv = Path(folder) / "year.csv"
        write_csv(csv, years(1))
        script = [sys.executable, Path(__file__).with_name("peer_pandas.py"), csv]
        own, other = medians(
            lambda: sum(run.seconds for run in import_and_judge(csv)),
            lambda: run_process(script).seconds,
            repeats=7,
        )
        importing, judging = import_and_judge(csv)
        print(f"{csv.stat().st_size / 1e6:.0f} MB: cems {own:.2f} s, pandas {other:.2f} s")
        print(f"one more run: import {importing.seconds:.2f} s, verdicts {judging.seconds:.2f} s")
    report("Import and verdicts", own / other, "× pandas", must=1, aim=0.5)
    report("Peak memory", importing.peak_mb, "MB", must=1000)
