"""A stack's quality assurance settings."""

from cems.plant.section import Section


class Quality(Section):
    """A stack's quality assurance settings."""
