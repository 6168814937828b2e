"""What a valid plant file does that its author may not mean."""

from collections.abc import Iterator

from cems.numbers import round_half_up
from cems.plant.model import Plant
from cems.plant.stack import Stack
from cems.service.sites import Site
from cems.times import local_day, to_minute

_CHANNEL_KEYS = ("measures", "unit", "basis", "o2_corrected", "gauge", "signal")


def warnings_of(plant: Plant, sites: list[Site]) -> list[str]:
    """`sites` are the plant's stacks under the version before."""
    found: list[str] = []
    for name, stack in plant.stacks.items():
        found += _coarse_rounding(name, stack)
    for site in sites:
        if not site.row.extents:
            continue
        if (new := plant.stacks.get(site.row.name)) is None:
            found.append(f"stack '{site.row.name}' is gone: its readings stay stored, and return if it does")
        else:
            found += [*_channels(site, new), *_limits(site, new), *_calibrations(site, new)]
    return found


def _coarse_rounding(name: str, stack: Stack) -> Iterator[str]:
    for limit in stack.limits:
        if limit.decimals is not None and round_half_up(limit.value, limit.decimals) != limit.value:
            yield (
                f"the {limit.pollutant} limit of '{name}' is {limit.value:g}, yet days are rounded to "
                f"{limit.decimals} decimals before they are held against it; check 'decimals'"
            )


def _channels(site: Site, new: Stack) -> Iterator[str]:
    for channel_id, channel in site.stack.channels.items():
        name = f"'{site.row.name}/{channel_id}'"
        if channel_id not in site.row.extents:
            continue
        if channel_id not in new.channels:
            yield f"channel {name} is gone: its readings stay stored, but unused"
            continue
        for key in _CHANNEL_KEYS if channel.measures else ():
            if (was := getattr(channel, key)) != (now := getattr(new.channels[channel_id], key)):
                yield (
                    f"the {key} of {name} goes from {was} to {now} for all of its stored readings; "
                    "if the instrument changed on a date, give a calibration from that date instead"
                )


def _limits(site: Site, new: Stack) -> Iterator[str]:
    """A limit that was edited or taken out, and that recorded days were held against."""
    extents = site.row.extents.values()
    first = local_day(min(each.start for each in extents), site.zone)
    last = local_day(max(each.end for each in extents) - 1, site.zone)
    kept = {(limit.pollutant, max(limit.start or first, first), limit.value) for limit in new.limits}
    for limit in site.stack.limits:
        since = max(limit.start or first, first)
        held = since <= last and site.stack.limit_on(limit.pollutant, since) is limit
        if held and (limit.pollutant, since, limit.value) not in kept:
            yield (
                f"the {limit.pollutant} limit of {limit.value:g} of '{site.row.name}' "
                f"is gone for the days recorded since {since}; "
                "if the permit changed on a date, keep it, and add the new one with its 'from'"
            )


def _calibrations(site: Site, new: Stack) -> Iterator[str]:
    """A function that was edited or taken out, and that had begun before its channel's last reading."""
    before, after = (
        [(each.channel, to_minute(each.start, site.zone), each.intercept, each.slope) for each in functions]
        for functions in (site.stack.calibrations, new.calibrations)
    )
    for function in before:
        channel_id, start = function[:2]
        extent = site.row.extents.get(channel_id)
        if extent and start < extent.end and function not in after and channel_id in new.channels:
            yield (
                f"the calibration of '{site.row.name}/{channel_id}' from {local_day(start, site.zone)} "
                "is gone for its stored readings; "
                "after a new test, keep it, and add the new one with its 'from'"
            )
