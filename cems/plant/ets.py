"""The monitoring plan for emissions trading."""

from cems.plant.section import Section


class Ets(Section):
    """The monitoring plan for emissions trading."""
