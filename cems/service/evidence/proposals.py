"""What a person proposes as a correction, and its checks against the stack."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from cems import clock
from cems.core.setup import span_of
from cems.errors import Conflict, Refused, TooLarge
from cems.models import Input
from cems.readings import Series
from cems.service.overlays import (
    Act,
    CorrectionKind,
    DeclaredState,
    StoredCorrection,
    overlays_in_force,
    text_digest,
    values_text,
)
from cems.service.recording import MAX_GAP_YEARS, acceptable_minutes
from cems.service.sites import Site
from cems.store import conflicts, head
from cems.store.conflicts import ConflictRow
from cems.store.database import Transaction
from cems.times import DAY_MINUTES, NEVER, Interval, parse_interval, parse_minute, to_time

MAX_VALUES = 366 * DAY_MINUTES

LARGEST_VALUE = 1e15
_KEYS_OF: dict[CorrectionKind, tuple[str, ...]] = {
    "invalidate": ("channel",),
    "adopt": ("channel", "value", "sender", "received_from"),
    "supply": ("channel", "value", "values"),
    "declare": ("state",),
    "accident": (),
}


def checked_reason(text: str) -> str:
    if not text.strip() or len(text) > 4000 or not "".join(text.split()).isprintable():
        raise Refused("give a reason, of up to 4,000 printable characters")
    return text.strip()


class Reason(Input):
    """Why something is rejected or withdrawn."""

    reason: str = Field(min_length=1, examples=["The check was repeated, and passed"])


class SuppliedValue(Input):
    """A reference method's result, in the channel's calibrated unit and on its basis."""

    start: str = Field(alias="from", max_length=40, examples=["2025-06-10T10:00"])
    end: str | None = Field(None, alias="to", max_length=40, examples=["2025-06-10T10:15"])
    """Not included. Left out, the value is for one minute."""
    value: float = Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE, examples=[452])


class Proposal(Input):
    kind: CorrectionKind = Field(examples=["invalidate"])
    start: str | None = Field(None, alias="from", max_length=40, examples=["2025-06-10T14:00"])
    """A date or a time in ISO 8601, local unless it has an offset. Required without `values`."""
    end: str | None = Field(None, alias="to", max_length=40, examples=["2025-06-10T15:00"])
    """Not included."""
    reason: str = Field(examples=["The sample line was blocked"])
    channel: str | None = Field(None, max_length=64, examples=["nox"])
    """For `invalidate`, `adopt` and `supply`."""
    state: DeclaredState | None = None
    """For `declare`."""
    value: float | None = Field(None, ge=-LARGEST_VALUE, le=LARGEST_VALUE)
    """For `supply`, one value for the whole range. For `adopt`, take only conflicts with this value."""
    values: list[SuppliedValue] | None = Field(None, min_length=1, max_length=100_000)
    """For `supply`, values with their own times."""
    sender: str | None = Field(None, max_length=200)
    """For `adopt`, take only conflicts from this sender."""
    received_from: str | None = Field(None, max_length=40)
    """For `adopt`, take only conflicts that came at this time or later."""

    @field_validator("reason")
    @classmethod
    def _has_words(cls, text: str) -> str:
        try:
            return checked_reason(text)
        except Refused as error:
            raise ValueError(str(error)) from None

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        own = _KEYS_OF[self.kind]
        for key in sorted(set(chain(*_KEYS_OF.values()))):
            given = getattr(self, key) is not None
            if given and key not in own:
                raise ValueError(f"'{self.kind}' takes no {key}")
            if not given and key in own and key in ("channel", "state"):
                raise ValueError(f"'{self.kind}' needs a {key}")
        if self.kind == "supply" and (self.value is None) == (self.values is None):
            raise ValueError("'supply' needs either one value or a list of values")
        if self.values is not None and (self.start is not None or self.end is not None):
            raise ValueError("the values have their own times; leave out 'from' and 'to'")
        if self.values is None and (self.start is None or self.end is None):
            raise ValueError("give both 'from' and 'to'")
        return self


def checked(
    tx: Transaction, site: Site, author: str, proposal: Proposal
) -> tuple[StoredCorrection, Series | None]:
    """The correction that a proposal stands for, with the values that it adopts or supplies."""
    interval, values = parse_interval(proposal.start, proposal.end, site.zone, NEVER), None
    if (channel := proposal.channel) is not None:
        site.require_channel(channel)
        if proposal.kind == "adopt":
            values = _adopted(tx, site, interval, proposal)
            reach = site.stack.channels[channel].every_minutes
            interval = Interval(int(values.minutes[0]), int(values.minutes[-1]) + reach)
        elif proposal.kind == "supply":
            if not site.stack.channels[channel].measures:
                raise Refused(f"'{channel}' is a process signal; to set the plant's state, declare it")
            values = _supplied(site, interval, proposal)
            interval = Interval(int(values.minutes[0]), int(values.minutes[-1]) + 1)
    if proposal.kind != "adopt":
        _check_range(tx, site, interval, extends_span=proposal.state == "off")
    correction = StoredCorrection(
        kind=proposal.kind,
        start_minute=interval.start,
        end_minute=interval.end,
        channel=channel,
        state=proposal.state,
        readings=len(values) if values else 0,
        values_sha256=text_digest(values_text(values)) if values else None,
        proposed=Act(author=author, time_s=int(clock.now_seconds()), reason=proposal.reason),
    )
    return correction, values


def _when(minute: int, site: Site) -> str:
    return to_time(minute, site.zone).isoformat(timespec="minutes")


def _check_range(tx: Transaction, site: Site, interval: Interval, extends_span: bool) -> None:
    if interval.end > acceptable_minutes().end:
        raise Refused(f"{_when(interval.end, site)} is more than a day ahead; a correction is about the past")
    span = span_of(site.stack, site.row.extents, overlays_in_force(tx, site))
    if extends_span:
        if interval.hull(span).minutes - span.minutes > MAX_GAP_YEARS * 366 * DAY_MINUTES:
            raise Refused(f"this would lengthen the record by over {MAX_GAP_YEARS} years; check the dates")
    elif not span.minutes:
        raise Refused(f"{site.ref} has no readings to correct")
    elif not interval.clip(span).minutes:
        raise Refused(
            f"the range lies outside the record of {site.ref}, "
            f"which runs from {_when(span.start, site)} to {_when(span.end, site)}"
        )


def _supplied(site: Site, interval: Interval, proposal: Proposal) -> Series:
    def pieces() -> Iterator[tuple[Interval, float]]:
        if proposal.value is not None:
            yield interval, proposal.value
        for each in proposal.values or ():
            start = parse_minute(each.start, site.zone)
            yield parse_interval(each.start, each.end, site.zone, Interval(start, start + 1)), each.value

    ordered = sorted(pieces())
    for (early, _), (late, _) in pairwise(ordered):
        if late.start < early.end:
            raise Refused(f"two values are given for {_when(late.start, site)}; keep one")
    if ordered[-1][0].end - ordered[0][0].start > MAX_VALUES:
        raise TooLarge("one correction supplies values for up to 366 days")
    return Series.of(
        np.concatenate([np.arange(*part) for part, _ in ordered]),
        np.repeat([value for _, value in ordered], [part.minutes for part, _ in ordered]),
    )


def _adopted(tx: Transaction, site: Site, interval: Interval, proposal: Proposal) -> Series:
    since_s = 0 if proposal.received_from is None else parse_minute(proposal.received_from, site.zone) * 60
    taken: list[ConflictRow] = []
    for row in chain.from_iterable(conflicts.pages(tx, site.row, interval, proposal.channel)):
        if proposal.sender not in (None, row.sender) or row.received_s < since_s:
            continue
        if proposal.value is not None and proposal.value != row.value:
            continue
        if head.checksum(site.row.id, *row[:4]) != row.checksum:
            raise Conflict(f"the conflict at {_when(row.minute, site)} was changed; run `cems verify`")
        if taken and taken[-1].minute == row.minute:
            raise Refused(
                f"'{row.channel}' has several conflicting values at {_when(row.minute, site)}; "
                "choose by sender, by the time received, or by value"
            )
        if len(taken) == MAX_VALUES:
            raise TooLarge(f"one correction adopts up to {MAX_VALUES:,} values; take a shorter range")
        taken.append(row)
    if not taken:
        raise Refused(f"'{proposal.channel}' has no such conflict in that range; see `cems conflicts`")
    return Series.of(*zip(*((row.minute, row.value, row.status) for row in taken), strict=True))
