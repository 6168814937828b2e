from functools import partial

import pytest

from tests.watch.receivers import Hook, Mailbox
from tests.watch.rig import Kiln


@pytest.fixture
def new_kiln(store, monkeypatch):
    return partial(Kiln, store, monkeypatch)


@pytest.fixture
def kiln(new_kiln):
    return new_kiln()


@pytest.fixture
def hook():
    with Hook() as receiver:
        yield receiver


@pytest.fixture
def mailbox():
    with Mailbox() as receiver:
        yield receiver
