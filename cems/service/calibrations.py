"""The one place where the calibration in force is looked up: the plant file's, and accepted QAL2 results."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo

from cems.core.setup import Function
from cems.models import Model
from cems.plant.stack import Stack
from cems.service.shelf import Shelf
from cems.service.sites import Site
from cems.store import stale
from cems.store.database import Transaction
from cems.times import ALWAYS, Interval, to_minute

Functions = Mapping[str, Sequence[Function]]


class AcceptedCalibration(Model):
    channel: str
    start_minute: int
    intercept: float
    slope: float
    valid_up_to: float | None
    origin: str
    """Where it comes from, in words."""


_ACCEPTED = Shelf("calibration", AcceptedCalibration)


def functions_of(stack: Stack, zone: tzinfo, accepted: Iterable[AcceptedCalibration] = ()) -> Functions:
    """By channel, oldest first. Of two from the same minute, an accepted one goes before the plant file's."""
    found: dict[str, dict[int, Function]] = {}
    for written in stack.calibrations:
        start = to_minute(written.start, zone)
        function = Function(start, written.intercept, written.slope, written.valid_up_to)
        found.setdefault(written.channel, {})[start] = function
    for each in accepted:
        function = Function(each.start_minute, each.intercept, each.slope, each.valid_up_to, each.origin)
        found.setdefault(each.channel, {})[each.start_minute] = function
    return {channel: [own[start] for start in sorted(own)] for channel, own in found.items()}


def accepted_calibrations(tx: Transaction, site: Site) -> list[AcceptedCalibration]:
    return [kept.item for kept in _ACCEPTED.current(tx, *site.ref)]


def functions_in_force(tx: Transaction, site: Site) -> Functions:
    return functions_of(site.stack, site.zone, accepted_calibrations(tx, site))


def differing(before: Functions, after: Functions) -> list[Interval]:
    """The minutes in which some channel is calibrated otherwise."""
    found = []
    for channel in {*before, *after}:
        old, new = before.get(channel, ()), after.get(channel, ())
        starts = sorted({function.start for function in (*old, *new)})
        for start, end in zip(starts, [*starts[1:], ALWAYS.end], strict=True):
            lines = [[each[1:3] for each in own if each.start <= start][-1:] for own in (old, new)]
            if lines[0] != lines[1]:
                found.append(Interval(start, end))
    return found


def accept_calibration(
    tx: Transaction, site: Site, author: str, key: str, calibration: AcceptedCalibration
) -> None:
    """Put a function in force. The caller has locked the stack. `key` is unique in the plant."""
    before = functions_in_force(tx, site)
    draft = _ACCEPTED.draft(key, calibration, site.ref.stack, calibration.start_minute)
    _ACCEPTED.put(tx, author, "calibration_accepted", site.ref.plant, [draft], calibration.model_dump())
    stale.mark(tx, site.row.id, differing(before, functions_in_force(tx, site)))


def withdraw_calibration(tx: Transaction, site: Site, author: str, key: str) -> None:
    """Take an accepted function out of force. The caller has locked the stack."""
    before = functions_in_force(tx, site)
    _ACCEPTED.withdraw(tx, author, "calibration_withdrawn", site.ref.plant, key)
    stale.mark(tx, site.row.id, differing(before, functions_in_force(tx, site)))
