"""The corrections that invalidate what failed QAL3 checks put in doubt. They count only once approved."""

from collections.abc import Iterable

from cems.service.evidence.corrections import Correction, list_corrections, propose
from cems.service.evidence.proposals import Proposal
from cems.service.quality.answers import ControlChart
from cems.service.sites import Site
from cems.store.database import Transaction
from cems.times import NEVER, Interval, to_minute, to_time


def invalidations(tx: Transaction, site: Site, channel_id: str, with_ended: bool = False) -> list[Correction]:
    """Proposed or approved; `with_ended` adds those that were rejected or withdrawn."""
    return [
        each
        for each in list_corrections(tx, *site.ref)
        if (each.kind, each.channel) == ("invalidate", channel_id) and (with_ended or not each.ended_at)
    ]


def coverage(
    site: Site, channel_id: str, doubted: Interval, corrections: Iterable[Correction]
) -> tuple[list[int], list[Interval]]:
    """The corrections that touch the channel's minutes in `doubted`, by id, and the parts that none does."""
    doubted = doubted.clip(site.row.extents.get(channel_id, NEVER))
    ids, gaps, reached = [], [], doubted.start
    for each in sorted(corrections, key=lambda each: each.start):
        part = Interval(to_minute(each.start), to_minute(each.end)).clip(doubted)
        if part.minutes:
            ids.append(each.id)
            gaps.append(Interval(reached, part.start))
            reached = max(reached, part.end)
    return ids, [gap for gap in (*gaps, Interval(reached, doubted.end)) if gap.minutes]


def propose_invalidations(tx: Transaction, site: Site, author: str, chart: ControlChart, asked: bool) -> None:
    """Propose what is not proposed yet. The caller has locked the stack.

    Unless a person `asked`, what was rejected is not proposed again, and a failure that goes on is
    proposed when it begins and when it has ended, not at each check between.
    """
    for failure in chart.failures:
        doubted = Interval(to_minute(failure.start), to_minute(failure.end))
        known = invalidations(tx, site, chart.channel, with_ended=not asked)
        if failure.ongoing and not asked and any(each.reason == failure.reason for each in known):
            continue
        for gap in coverage(site, chart.channel, doubted, known)[1]:
            start, end = (to_time(each).isoformat() for each in gap)
            fields = {"kind": "invalidate", "channel": chart.channel, "reason": failure.reason}
            propose(tx, site, author, Proposal.model_validate({**fields, "from": start, "to": end}))
