"""The laboratory's flows, for the `spot_flow` load method."""

from cems.service.sites import Site
from cems.store.database import Transaction
from cems.times import Interval


def laboratory_flow_nm3_h(tx: Transaction, site: Site, interval: Interval) -> float | None:
    return None
