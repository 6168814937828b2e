"""Where alarms and live figures go."""

from cems.plant.section import Section


class Alarms(Section):
    """Where alarms and live figures go."""


class Publish(Section):
    """Where alarms and live figures go."""
