import pytest
from argon2 import PasswordHasher

from tests.support.works import load_worked_day


@pytest.fixture
def worked(store):
    load_worked_day(store)
    return store


@pytest.fixture
def quick_hashes(monkeypatch):
    monkeypatch.setattr("cems.service.passwords.HASHER", PasswordHasher(time_cost=1, memory_cost=64))
