"""Which reports are due by e-mail. The store remembers the last period that each address was sent."""

import hashlib
from collections.abc import Iterator
from datetime import tzinfo
from itertools import islice
from typing import NamedTuple

from cems import clock
from cems.plant.reports import Every, FileFormat, LanguageCode, Mailing
from cems.service.figures import StoredFigures
from cems.service.reports.emissions import PERIOD_LENGTHS, subject_of
from cems.service.sites import Site, StackRef, all_sites, site_of
from cems.service.watch.outbox import Mail, queue_mail
from cems.store import journal
from cems.store.database import Store, Transaction
from cems.store.settings import put_setting, setting
from cems.times import Interval, local_day

AUTHOR = "schedule"
MOST_MISSED = 31
"""The periods that are made up for, after the service has been down."""


class Series(NamedTuple):
    """Reports that differ only in their period."""

    ref: StackRef
    every: Every
    language: LanguageCode
    formats: tuple[FileFormat, ...]

    def __str__(self) -> str:
        return f"report {self.ref} {self.every} {self.language} {'+'.join(self.formats)}"


class DueMail(NamedTuple):
    series: Series
    period: str
    to: list[str]


def stacks_with_mailings(store: Store) -> list[StackRef]:
    with store.read() as tx:
        return [site.ref for site in all_sites(tx) if _mailings(site)]


def due_mails(store: Store, ref: StackRef) -> list[DueMail]:
    """Oldest first. A new address begins with the latest report; time before the record has none."""
    due: dict[tuple[str, Series], dict[str, None]] = {}
    with store.read() as tx:
        site = site_of(tx, ref)
        for mailing in _mailings(site):
            language = mailing.language or site.plant.reports.language
            series = Series(ref, mailing.every, language, tuple(sorted(set(mailing.formats))))
            until = clock.now_minute() - round(mailing.after_hours * 60)
            for address in mailing.to:
                last = _last_sent(tx, series, address)
                for period in islice(_ended(series, site.zone, until, last), MOST_MISSED if last else 1):
                    due.setdefault((period, series), {})[address] = None
        span = StoredFigures(tx, site).span if due else Interval(0, 0)
    return [
        DueMail(series, period, list(addresses))
        for (period, series), addresses in sorted(due.items())
        if span.minutes and subject_of(ref, period).interval(site.zone).end > span.start
    ]


def queue_report(store: Store, due: DueMail, mail: Mail) -> None:
    """For those of its addresses that no other process has served meanwhile."""
    series, ref = due.series, due.series.ref
    with store.write() as tx:
        tx.lock(f"reports {ref}")
        if not (to := [address for address in due.to if _last_sent(tx, series, address) < due.period]):
            return
        queue_mail(tx, ref.plant, to, mail, f"{series} {due.period}")
        for address in to:
            put_setting(tx, f"{series} {address}", due.period)
        files = {each.name: hashlib.sha256(each.data).hexdigest() for each in mail.attachments}
        journal.append(tx, AUTHOR, "report_queued", {"period": due.period, "to": to, "files": files}, *ref)


def _mailings(site: Site) -> list[Mailing]:
    return [each for each in site.plant.reports.email if each.stacks is None or site.ref.stack in each.stacks]


def _last_sent(tx: Transaction, series: Series, address: str) -> str:
    return setting(tx, f"{series} {address}") or ""


def _ended(series: Series, zone: tzinfo, until: int, after: str) -> Iterator[str]:
    """The periods after one that have ended by a minute, the latest first."""
    period = local_day(until, zone).isoformat()[: PERIOD_LENGTHS[series.every]]
    while True:
        start = subject_of(series.ref, period).interval(zone).start
        period = local_day(start - 1, zone).isoformat()[: len(period)]
        if period <= after:
            return
        yield period
