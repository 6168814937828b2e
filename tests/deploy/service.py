"""`cems serve` as a process whose log can be read, and which a test may stop or kill."""

import json
import os
import subprocess
from contextlib import contextmanager

from tests.support import CEMS, wait_for


class Service:
    def __init__(self, process, log_file):
        self.process, self._log_file = process, log_file

    @property
    def log(self):
        return [json.loads(line) for line in self._log_file.read_text().split("\n")[:-1]]

    @property
    def url(self):
        """Waits until it listens."""

        def announced():
            assert self.process.poll() is None, self._log_file.read_text()
            return [line["message"] for line in self.log if line["message"].startswith("serving ")]

        return wait_for(announced, "the service to listen")[0].split()[-1]


@contextmanager
def started(address, log_file, *flags):
    with log_file.open("wb") as log:
        command = [*CEMS, "serve", "--port", "0", "--log-format", "json", *map(str, flags)]
        process = subprocess.Popen(command, env=os.environ | {"CEMS_DB": address}, stderr=log)
    try:
        yield Service(process, log_file)
    finally:
        process.kill()
        process.wait()
