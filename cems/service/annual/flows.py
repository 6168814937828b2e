"""The laboratory's flows, for the `spot_flow` load method."""

from cems.annual.sample_loads import mean_flow_nm3_h
from cems.service.annual.samples import samples_of
from cems.service.sites import Site
from cems.store.database import Transaction
from cems.times import FIRST_YEAR, LAST_YEAR, Interval, local_day


def laboratory_flow_nm3_h(tx: Transaction, site: Site, interval: Interval) -> float | None:
    """The mean dry flow at the stack's oxygen reference, over the runs of the years that `interval` touches.

    A laboratory comes a few times a year, so a month takes its year's flow (Guide, equation 1).
    """
    if not interval.minutes:
        return None
    first, last = (local_day(minute, site.zone).year for minute in (interval.start, interval.end - 1))
    years = range(max(first, FIRST_YEAR), min(last, LAST_YEAR) + 1)
    return mean_flow_nm3_h(each for year in years for each in samples_of(tx, site.plant, year, site.row.name))
