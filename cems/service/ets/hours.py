"""A stack's hourly values from the store, and the watch for outages."""

from collections import OrderedDict
from weakref import WeakKeyDictionary

from cems import clock
from cems.annual.ets.document import EtsOutage
from cems.annual.ets.gaps import outages_of
from cems.annual.ets.hours import Hours, channels_of_hours, hours_of
from cems.annual.ets.law import law_for
from cems.plant.ets import measured_gases
from cems.service.figures import StoredFigures
from cems.store.database import Transaction
from cems.times import DAY_MINUTES, Interval, local_day, month_interval

WATCHED_DAYS = 62
_KEPT_MONTHS = 96

# By connection, since a revision names one state of one store only. A connection has one user at a time.
_kept: WeakKeyDictionary[Transaction, OrderedDict[tuple[object, ...], Hours]] = WeakKeyDictionary()


def hours_over(figures: StoredFigures, interval: Interval) -> Hours:
    """The hours of the months that both `interval` and the record touch; with no record, all are off."""
    recorded = interval.clip(figures.span)
    start, end = recorded if recorded.minutes else (interval.start, interval.start + 1)
    parts = []
    while start < end:
        month = month_interval(local_day(start, figures.zone), figures.zone)
        parts.append(_of_month(figures, month))
        start = month.end
    return Hours.joined(parts)


def _of_month(figures: StoredFigures, month: Interval) -> Hours:
    site, stack = figures.site, figures.stack
    line = site.plant.ets.of_stack(site.ref.stack).flow_balance
    key = (site.row.id, site.row.version, line, month, month.clip(figures.span), figures.revision(month))
    # What a writer sees may yet be undone, and its revisions be given out again.
    kept = OrderedDict() if figures.tx.writable else _kept.setdefault(figures.tx, OrderedDict())
    if key not in kept:
        driver = line.channel if line else None
        slices = figures.minutes(month, channels_of_hours(stack, driver))
        kept[key] = Hours.joined([hours_of(minutes, driver) for minutes in slices])
        if len(kept) > _KEPT_MONTHS:
            kept.popitem(last=False)
    kept.move_to_end(key)
    return kept[key]


def recent_outages(figures: StoredFigures) -> list[EtsOutage]:
    """The outages of more than five days in the record's last two or three months.

    A stack that measures no greenhouse gas has none, and nothing is read for it.
    """
    site = figures.site
    end = min(figures.span.end, clock.now_minute())
    if (
        not measured_gases(site.plant, site.ref.stack)
        or end <= figures.span.start
        or not figures.span.minutes
    ):
        return []
    hours = hours_over(figures, Interval(end - WATCHED_DAYS * DAY_MINUTES, end))
    return outages_of(site.ref.stack, hours, law_for(local_day(end - 1, site.zone).year), site.zone)
