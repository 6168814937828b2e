"""A collector, a service and PostgreSQL as real processes, with a link that can fail between each pair."""

import os
import subprocess
import threading
import time
from contextlib import ExitStack, closing, suppress
from urllib.parse import urlsplit

import httpx
import psutil

from cems.service.plants import apply_plant
from cems.service.tokens import create_token
from cems.store.opening import open_store
from tests.collect.hurried import TIMEOUT_SECONDS, Dial
from tests.collect.link import Link
from tests.faults import works
from tests.support import CEMS, ROOT, free_port, wait_for

BATCH_MINUTES = 20
PATIENCE_SECONDS = 300


class Pusher(threading.Thread):
    """A control system that posts one batch after another. An acknowledged batch is never sent again."""

    def __init__(self, stack, url, token):
        super().__init__(daemon=True)
        self.stack, self.acknowledged, self.stored, self.retries = stack, 0, 0, 0
        self.limit, self.pause_seconds = float("inf"), 0
        self.surprises = []
        self._url, self._headers = url, {"Authorization": f"Bearer {token}"}

    def run(self):
        with httpx.Client(headers=self._headers, timeout=TIMEOUT_SECONDS, trust_env=False) as http:
            while self.acknowledged < self.limit:
                first = self.acknowledged * BATCH_MINUTES
                body = {"readings": works.posted(self.stack, range(first, first + BATCH_MINUTES))}
                with suppress(httpx.TransportError):
                    answer = http.post(f"{self._url}/stacks/{self.stack}/readings", json=body)
                    if answer.status_code == 200:
                        self.stored += answer.json()["stored"]
                        self.acknowledged += 1
                        time.sleep(self.pause_seconds)
                        continue
                    if answer.status_code != 503:
                        self.surprises.append(f"{answer.status_code} {answer.text[:200]}")
                self.retries += 1
                time.sleep(0.1)


class System(ExitStack):
    def __init__(self, database_url, analysers, folder):
        super().__init__()
        self.database_url, self.folder = database_url, folder
        folder.mkdir(parents=True)
        self.dial = analysers.dial = Dial(folder / "dial")
        with closing(open_store(database_url)) as store:
            apply_plant(store, analysers.plant_file(), "operator")
            self._ingest = create_token(store, "operator", "gateway", "ingest")
            viewer = create_token(store, "operator", "checker", "viewer")
        self._port, address = free_port(), urlsplit(database_url)
        self.links = {
            "collector-service": self.enter_context(Link(self._port)),
            "service-database": self.enter_context(Link(address.port or 5432, address.hostname)),
        }
        user = address.netloc.rpartition("@")[0]
        netloc = f"{user}@127.0.0.1:{self.links['service-database'].port}".lstrip("@")
        self._linked_database = address._replace(netloc=netloc).geturl()
        self._linked_service = f"http://127.0.0.1:{self.links['collector-service'].port}"
        path = f"/v1/plants/{works.PLANT}"
        self.api = httpx.Client(
            base_url=f"http://127.0.0.1:{self._port}{path}",
            headers={"Authorization": f"Bearer {viewer}"},
            timeout=PATIENCE_SECONDS,
            trust_env=False,
        )
        self.enter_context(self.api)
        self.pushers = [Pusher(stack, self._linked_service + path, self._ingest) for stack in works.PUSHED]
        self.processes = {}
        self.callback(self._end)

    def start(self, name):
        """The "service" or the "collector"."""
        if name == "service":
            command, env = [*CEMS, "serve", "--port", str(self._port)], {"CEMS_DB": self._linked_database}
        else:
            command = [*self.dial.command, "collect", works.PLANT, "--url", self._linked_service]
            env = {"CEMS_TOKEN": self._ingest}
        env = os.environ | env | {"CEMS_DATA": str(self.folder / name)}
        with (self.folder / f"{name}.log").open("ab") as log:
            self.processes[name] = subprocess.Popen(command, env=env, cwd=ROOT, stdout=log, stderr=log)

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    def wait_for(self, condition, what):
        """While it waits, no process may end by itself."""

        def met():
            for name, process in self.processes.items():
                assert process.poll() is None, f"the {name} ended; see {self.folder / name}.log"
            return condition()

        return wait_for(met, what, PATIENCE_SECONDS)

    def ends(self):
        """Where each stack's record ends, as the API says; nothing while it does not answer."""
        with suppress(httpx.HTTPError):
            stacks = self.api.get("/stacks").raise_for_status().json()["items"]
            return {stack["id"]: stack["end"] for stack in stacks if stack["end"]}
        return {}

    def _end(self):
        for pusher in self.pushers:
            pusher.limit = 0
        for name in self.processes:
            self.kill(name)


def kill_postgres(cluster):
    """SIGKILL for the postmaster and all of its children at once, so that the next start has to recover."""
    postmaster = psutil.Process(cluster.process.pid)
    postmaster.suspend()
    family = [postmaster, *postmaster.children()]
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    cluster.process.wait()
    wait_for(lambda: all(map(_has_ended, family)), "PostgreSQL's processes to end")


def _has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
