"""What happens at the simulated works, and when."""

from dataclasses import dataclass, field
from random import Random

from cems.readings import Status
from cems.times import DAY_MINUTES, Interval

HOUR = 60
GAS_ANALYSER = ("nox", "so2", "co", "hcl", "toc", "nh3", "co2", "o2")


@dataclass
class Events:
    stops: list[Interval] = field(default_factory=list)
    """From the cut of the kiln's feed to the restart of its fan, in order."""
    outages: list[tuple[tuple[str, ...], Status, Interval]] = field(default_factory=list)
    """Channels of the kiln, and the status that they have."""
    upsets: list[tuple[str, float, Interval]] = field(default_factory=list)
    """A channel of the kiln, and how many times its usual level it has."""


def plan_events(start: int, today: int) -> Events:
    """Some years from `start`. The last days before the midnight `today` have one of each kind to look at."""
    events, chance = Events(), Random(start)

    def lasting(first: int, hours: float) -> Interval:
        return Interval(first, first + round(hours * HOUR))

    for month, first in enumerate(range(start, today + 3650 * DAY_MINUTES, 30 * DAY_MINUTES)):
        stop, outage, upset = (
            first + days * DAY_MINUTES + chance.randrange(6 * DAY_MINUTES) for days in (2, 19, 23)
        )
        if today - 50 * DAY_MINUTES < first < today + 3 * DAY_MINUTES:
            continue
        events.stops.append(lasting(stop, 9 * 24 if month % 12 == 1 else chance.uniform(6, 40)))
        if month % 2:
            events.outages.append((GAS_ANALYSER, Status.MAINTENANCE, lasting(outage, chance.uniform(1, 3.5))))
        else:
            events.outages.append(
                (chance.choice([("dust",), ("h2o",), ("flow",)]), Status.FAULT, lasting(outage, 2))
            )
        if month % 3 == 0:
            events.upsets.append(
                (chance.choice(["nox", "dust"]), 4.6, lasting(upset, chance.choice([1, 1.5, 2])))
            )

    def days_ago(days: int, hour: float) -> int:
        return today - days * DAY_MINUTES + round(hour * HOUR)

    events.stops = sorted([*events.stops, lasting(days_ago(6, 7), 14)])
    events.outages.append((("dust",), Status.FAULT, lasting(days_ago(1, 3), 1.5)))
    events.outages.append((GAS_ANALYSER, Status.MAINTENANCE, lasting(days_ago(12, 9), 4)))
    events.upsets.append(("nox", 1.75, lasting(days_ago(9, 2), 20)))
    events.upsets.append(("nox", 4.3, lasting(days_ago(3, 14), 3)))
    return events
