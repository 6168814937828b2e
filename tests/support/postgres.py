"""A real PostgreSQL of the tests' own, on loopback.

With CEMS_TEST_DB, the tests use a server of yours. These then say what each new database is like:

    CEMS_TEST_EXTENSION   timescaledb or citus
    CEMS_TEST_WORKERS     Citus's workers, as HOST:PORT with commas; the store is distributed over them
    CEMS_TEST_SEALING     off; the few tests that count seals or expect no setting then fail
"""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from cems.store import citus
from cems.store.opening import open_store
from cems.store.settings import put_setting
from tests.support import free_port, missing, wait_for


def binaries():
    """The folder of initdb and postgres; None where there is none."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class Cluster:
    """`settings` are PostgreSQL's own, such as fsync="off". `process` is the postmaster."""

    def __init__(self, **settings):
        self.bin = binaries() or missing("PostgreSQL")
        self.folder = Path(tempfile.mkdtemp(prefix="cems-pg-"))
        self.port = free_port()
        self.url = f"postgresql://cems@127.0.0.1:{self.port}/postgres"
        self.settings = {"listen_addresses": "127.0.0.1", "unix_socket_directories": "", **settings}
        # PostgreSQL refuses to run as root.
        self._as = {"user": "postgres"} if hasattr(os, "geteuid") and os.geteuid() == 0 else {}
        if self._as:
            shutil.chown(self.folder, **self._as)
        self.process = None
        options = ["-U", "cems", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        self._run("initdb", *options)

    def _run(self, program, *arguments):
        command = [self.bin / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, check=True, capture_output=True, cwd=self.folder, **self._as)

    def start(self):
        options = [part for key, value in self.settings.items() for part in ("-c", f"{key}={value}")]
        with (self.folder / "log").open("ab") as log:
            command = [self.bin / "postgres", "-D", self.folder / "data", "-p", str(self.port), *options]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, cwd=self.folder, **self._as)
        wait_for(self._answers, "PostgreSQL to start")

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()[-2000:]
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True

    def stop(self):
        if self.process and self.process.poll() is None:
            self._run("pg_ctl", "stop", "-m", "immediate")
            self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)


def citus_workers():
    return [each for each in os.environ.get("CEMS_TEST_WORKERS", "").split(",") if each]


@contextmanager
def _database(server_url, name, extension):
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    try:
        url = urlsplit(server_url)._replace(path=f"/{name}").geturl()
        if extension:
            with psycopg.connect(url, autocommit=True) as connection:
                connection.execute(f"CREATE EXTENSION IF NOT EXISTS {extension}")
        yield url
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def new_database(server_url, bare=False):
    """The URL of an empty database on a server. It is dropped afterwards.

    A `bare` one has the extension, but is not distributed and has no store in it.
    """
    name, server = f"cems_test_{secrets.token_hex(6)}", urlsplit(server_url)
    given = server_url == os.environ.get("CEMS_TEST_DB")
    extension, workers = (os.environ.get("CEMS_TEST_EXTENSION"), citus_workers()) if given else (None, [])
    with ExitStack() as databases:
        for worker in workers:
            netloc = f"{server.netloc.rpartition('@')[0]}@{worker}".lstrip("@")
            databases.enter_context(_database(server._replace(netloc=netloc).geturl(), name, extension))
        url = databases.enter_context(_database(server_url, name, extension))
        if workers and not bare:
            with closing(open_store(url)) as store:
                citus.distribute(store, [citus.node_named(each) for each in workers], shards=4)
        if os.environ.get("CEMS_TEST_SEALING") == "off" and not bare:
            with closing(open_store(url)) as store, store.write() as tx:
                put_setting(tx, "sealing", "off")
        yield url
