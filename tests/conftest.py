import os
import shutil
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

from cems.service.tokens import create_token
from cems.store.opening import open_store
from tests.support import ROOT
from tests.support.postgres import Cluster, new_database

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Packed files hold the time, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def postgres_server():
    """The URL in CEMS_TEST_DB, whose user may create databases; or else a server started for this run."""
    if url := os.environ.get("CEMS_TEST_DB"):
        yield url
    else:
        with Cluster(fsync="off") as cluster:
            yield cluster.url


@pytest.fixture
def postgres_address(postgres_server):
    with new_database(postgres_server) as url:
        yield url


@pytest.fixture(scope="session")
def empty_sqlite(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "cems.db"
    open_store(path).close()
    return path


@pytest.fixture
def sqlite_address(empty_sqlite, tmp_path):
    return str(shutil.copy(empty_sqlite, tmp_path / "cems.db"))


@pytest.fixture(params=["sqlite", "postgres"])
def address(request):
    """Of an empty store, once on each database."""
    return request.getfixturevalue(f"{request.param}_address")


@pytest.fixture
def any_store(address):
    """An empty store, once on each database."""
    with closing(open_store(address)) as opened:
        yield opened


@pytest.fixture
def store(sqlite_address):
    """An empty SQLite store."""
    with closing(open_store(sqlite_address)) as opened:
        yield opened


@pytest.fixture
def client_as(store):
    """Makes HTTP clients on `store`: client_as("editor", name="approver", plant="works")."""
    from fastapi.testclient import TestClient

    from api.http.app import create_app

    app = create_app(store)

    def client(role, name=None, plant=None):
        token = create_token(store, "operator", name or role, role, plant)
        return TestClient(app, headers={"Authorization": f"Bearer {token}"})

    return client


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which the project may not hold."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("there is no folder of outside data beside the project")
    return folder
