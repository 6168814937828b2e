"""The register of QAL2, AST and linearity tests. Tests are numbered within their plant."""

from typing import TypeVar

from pydantic import Field

from cems import clock
from cems.errors import Conflict, NotFound, Refused
from cems.models import Model
from cems.service.calibrations import withdraw_calibration
from cems.service.evidence.proposals import checked_reason
from cems.service.quality.answers import AstResult, LinearityResult, Qal2Result, RecordedTest
from cems.service.shelf import Shelf
from cems.service.sites import Site, StackRef, site_of
from cems.store import records
from cems.store.database import Store, Transaction
from cems.times import DAY_MINUTES, parse_minute, to_minute

R = TypeVar("R", Qal2Result, AstResult, LinearityResult)


class Entry(Model):
    result: Qal2Result | AstResult | LinearityResult = Field(discriminator="test")
    author: str


_TESTS = Shelf("quality_test", Entry)


def calibration_key(test_id: int | None) -> str:
    return f"qal2-{test_id}"


def past_minute(text: str | None, site: Site) -> int:
    """The minute of something that was done; by default now. A day's grace allows for clocks that differ."""
    minute = clock.now_minute() if text is None else parse_minute(text, site.zone)
    if minute > clock.now_minute() + DAY_MINUTES:
        raise Refused(f"{text} is in the future")
    return minute


def results_in_force(tx: Transaction, site: Site, kind: type[R], channel: str) -> list[R]:
    """One channel's tests of one kind that are not withdrawn, oldest first."""
    found = (kept.item.result for kept in _TESTS.current(tx, *site.ref))
    own = [
        each for each in found if isinstance(each, kind) and each.channel == channel and not each.withdrawn
    ]
    return sorted(own, key=lambda each: each.time)


def keep(tx: Transaction, site: Site, author: str, result: R) -> R:
    """Number, store and journal a result. The caller has locked the stack."""
    for earlier in results_in_force(tx, site, type(result), result.channel):
        if earlier.time == result.time:
            raise Conflict(f"this test is already stored, as number {earlier.id}; withdraw that one first")
    numbered = result.model_copy(update={"id": int(records.next_key(tx, site.ref.plant, _TESTS.kind))})
    _put(tx, site, author, f"{result.test}_recorded", Entry(result=numbered, author=author))
    return numbered


def list_tests(tx: Transaction, ref: StackRef) -> list[RecordedTest]:
    """Oldest first, with those that were withdrawn."""
    entries = [kept.item for kept in _TESTS.current(tx, *site_of(tx, ref).ref)]
    listed = [RecordedTest.model_validate({**dict(each.result), "author": each.author}) for each in entries]
    return sorted(listed, key=lambda each: (each.time, each.id))


def get_test(tx: Transaction, ref: StackRef, test_id: int) -> Qal2Result | AstResult | LinearityResult:
    """As it was when it was stored."""
    return _entry(tx, site_of(tx, ref), test_id).result


def withdraw_test(
    store: Store, ref: StackRef, author: str, test_id: int, reason: str
) -> Qal2Result | AstResult | LinearityResult:
    """The test no longer counts, and a QAL2's function goes out of force. It stays in the register."""
    reason = checked_reason(reason)
    with store.write() as tx:
        site = site_of(tx, ref, lock=True)
        entry = _entry(tx, site, test_id)
        if entry.result.withdrawn:
            raise Conflict(f"test {test_id} is already withdrawn")
        entry.result.withdrawn = reason
        _put(tx, site, author, f"{entry.result.test}_withdrawn", entry)
        if isinstance(entry.result, Qal2Result):
            withdraw_calibration(tx, site, author, calibration_key(test_id))
        return entry.result


def _entry(tx: Transaction, site: Site, test_id: int) -> Entry:
    record = records.get(tx, site.ref.plant, _TESTS.kind, str(test_id))
    if record is None or record.stack != site.ref.stack:
        raise NotFound(f"{site.ref} has no test {test_id}")
    return _TESTS.opened(record).item


def _put(tx: Transaction, site: Site, author: str, act: str, entry: Entry) -> None:
    result = entry.result
    draft = _TESTS.draft(str(result.id), entry, site.ref.stack, to_minute(result.time))
    detail = result.model_dump(include={"channel", "passed", "withdrawn"}, exclude_none=True)
    _TESTS.put(tx, author, act, site.ref.plant, [draft], detail)
