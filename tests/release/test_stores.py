"""What each release stored still opens, whole."""

import gzip
import json
from contextlib import closing

import pytest

import cems
from cems.service.sign_in import caller_with_session, sign_in
from cems.store.opening import open_store
from tests.release.make_store import PASSWORD, STORES, answer
from tests.support import run_cems

RELEASES = pytest.mark.parametrize("release", sorted(STORES.iterdir()), ids=lambda folder: folder.name)


def held_in(then, now):
    """`now`, without the fields that were added since."""
    if isinstance(then, dict):
        return {key: held_in(then[key], now[key]) for key in then}
    if isinstance(then, list):
        return [held_in(*pair) for pair in zip(then, now, strict=True)]
    return pytest.approx(now) if isinstance(now, float) else now


def answers_of(release):
    return json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))


def test_this_release_has_its_fixture():
    assert (STORES / cems.__version__ / "cems.db.gz").is_file()


@RELEASES
def test_its_store_verifies_and_answers_as_it_did(release, tmp_path):
    path = tmp_path / "cems.db"
    path.write_bytes(gzip.decompress((release / "cems.db.gz").read_bytes()))
    run_cems(path, "verify")
    for question, items in answers_of(release).items():
        assert items, question
        assert items == held_in(items, answer(path, question)), question
    with closing(open_store(path)) as store:
        assert caller_with_session(store, sign_in(store, "approver", PASSWORD)).role == "editor"


@RELEASES
def test_its_backup_restores_into_either_database(release, address):
    run_cems(address, "restore", release / "cems.backup")
    run_cems(address, "verify")
    question = "averages demo/kiln --period day"
    items = answers_of(release)[question]
    assert items == held_in(items, answer(address, question))
