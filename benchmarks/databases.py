"""A PostgreSQL for a benchmark, with its default settings."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from tests.support.postgres import Cluster, new_database


@contextmanager
def postgres_url() -> Iterator[str]:
    """Of an empty database, on the server in CEMS_TEST_DB or else on one started for it."""
    if server := os.environ.get("CEMS_TEST_DB"):
        with new_database(server) as url:
            yield url
    else:
        with Cluster() as cluster:
            yield cluster.url
