"""Reports that are mailed on a schedule."""

from cems.plant.section import Section


class Reports(Section):
    """Reports that are mailed on a schedule."""
