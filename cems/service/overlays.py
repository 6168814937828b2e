"""The approved corrections of a stack, as the method takes them."""

from cems.core.setup import Overlay
from cems.service.sites import Site
from cems.store.database import Transaction


def overlays_in_force(tx: Transaction, site: Site) -> list[Overlay]:
    return []
