"""The real `cems` command, with a collector's clock that does not wait and with short timeouts.

    python -m tests.collect.hurried DIAL_FILE ARGUMENT...

The dial is a small file through which a test sets the clock's pace and limit, and reads its time.
"""

import asyncio
import mmap
import os
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from tests.collect.rig import Lockstep

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT_SECONDS = 4
CHECK_IN_SECONDS = 0.5


class Dial:
    """`now` and `limit` are seconds after START; `pace` is the real seconds that a simulated one takes."""

    _FIELDS = ("now", "limit", "pace")

    def __init__(self, path):
        if not path.exists():
            path.write_bytes(bytes(8 * len(self._FIELDS)))
        with path.open("r+b") as file:
            self._numbers = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")
        self.command = [sys.executable, "-m", __name__, str(path)]

    def __getitem__(self, name):
        return self._numbers[self._FIELDS.index(name)]

    def __setitem__(self, name, value):
        self._numbers[self._FIELDS.index(name)] = value


class DialClock(Lockstep):
    """Time stands still while no collector runs, and a new one begins a minute or two back."""

    def __init__(self, dial):
        super().__init__()
        self._dial = dial
        self.elapsed = dial["now"] = max(0, dial["now"] // 60 - 1) * 60

    async def sleep(self, seconds):
        await super().sleep(seconds)
        self._dial["now"] = self.elapsed
        await asyncio.sleep(seconds * self._dial["pace"])

    def advance(self):
        self.limit = self._dial["limit"]
        super().advance()


@contextmanager
def hurried(folder, minutes, *arguments, **env):
    dial = Dial(folder / "dial")
    dial["limit"] = minutes * 60
    env = os.environ | {"CEMS_DATA": str(folder / "data")} | env
    with subprocess.Popen([*dial.command, *map(str, arguments)], env=env, cwd=ROOT) as process:
        try:
            yield process
        finally:
            process.kill()


def main():
    from api import stopping
    from api.cli import main as cems
    from ingest.collect import collector, remote, sender

    clock = DialClock(Dial(Path(sys.argv.pop(1))))
    collector.Collector = partial(collector.Collector, clock=clock, check_in_seconds=CHECK_IN_SECONDS)
    remote.RemoteService = partial(remote.RemoteService, timeout_seconds=TIMEOUT_SECONDS)
    sender.MAX_BACKOFF_SECONDS, sender.PARCEL_READINGS = 0.5, 200
    stopping.STOP_SECONDS = float(os.environ.get("STOP_SECONDS", stopping.STOP_SECONDS))
    cems()


if __name__ == "__main__":
    main()
