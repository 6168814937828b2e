"""Settings for annual reporting."""

from cems.plant.section import Section


class StackReporting(Section):
    """Settings for annual reporting."""


class VirtualStack(Section):
    """Settings for annual reporting."""


class Prtr(Section):
    """Settings for annual reporting."""
