"""What `--db` may name."""

import sqlite3
from contextlib import closing

import pytest

from cems.errors import Refused
from cems.store.opening import open_store


def test_another_programs_database_is_left_as_it_is(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "accounts.db")) as other:
        other.execute("CREATE TABLE invoices (number)")
    before = path.read_bytes()
    with pytest.raises(Refused, match="another program's database"):
        open_store(path)
    assert path.read_bytes() == before


def test_a_home_folder_that_does_not_exist_is_refused():
    with pytest.raises(Refused, match="there is no folder"):
        open_store("~no-such-user/cems.db")
