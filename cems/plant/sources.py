"""Where collectors read."""

from typing import TYPE_CHECKING

from cems.plant.section import Section

if TYPE_CHECKING:
    from cems.plant.model import Plant


class Source(Section):
    """A server that is polled."""


class ChannelSource(Section):
    """A channel's place on a source."""


def check_sources(plant: "Plant") -> None:
    """Checks that need the whole plant."""
