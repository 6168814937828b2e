"""Ten stack-years in one file, beside one."""

import tempfile
from pathlib import Path

from benchmarks.importing import import_and_judge
from benchmarks.measure import report
from benchmarks.stack_year import write_csv, years


def main() -> None:
    seconds, peak_mb = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for count in (1, 10):
            csv = Path(folder) / "readings.csv"
            write_csv(csv, years(count))
            runs = import_and_judge(csv)
            seconds[count], peak_mb[count] = (
                sum(run.seconds for run in runs),
                max(run.peak_mb for run in runs),
            )
            print(f"{count} × a year: {seconds[count]:.1f} s, {peak_mb[count]:.0f} MB", flush=True)
    report("Ten years' time", seconds[10] / seconds[1], "× one", must=11)
    report("Ten years' memory", peak_mb[10] / peak_mb[1], "× one", must=1.5)
