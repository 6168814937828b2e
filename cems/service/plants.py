"""Applying a plant file, and describing what is applied."""

import difflib
import hashlib
from datetime import date, datetime, tzinfo
from operator import attrgetter
from typing import Any

from cems import clock
from cems.core.setup import span_of
from cems.errors import Conflict, Forbidden, Refused
from cems.models import Model
from cems.plant.model import Plant, parse_plant
from cems.plant.stack import Stack
from cems.service.calibrations import accepted_calibrations, differing, functions_of
from cems.service.overlays import overlays_in_force
from cems.service.plant_warnings import warnings_of
from cems.service.sites import Site, all_sites, load_plant, plant_text
from cems.store import journal, plants, results, stale
from cems.store.database import Store, Transaction
from cems.times import ALWAYS, Interval, to_minute, to_time


class Applied(Model):
    plant: str
    version: int
    """The version in force afterwards; in a dry run, the one that would be."""
    changed: bool
    """False if this very text was in force already."""
    dry_run: bool
    differences: str
    """From the version before, as a unified diff."""
    reevaluated: list[str]
    """The stacks whose stored results it touches."""
    warnings: list[str]


class PlantVersion(Model):
    version: int
    time: datetime
    author: str


class PlantSummary(Model):
    id: str
    name: str
    timezone: str
    version: int
    stacks: list[str]


class StackSummary(Model):
    plant: str
    id: str
    name: str
    rules: str
    """The preset."""
    pollutants: list[str]
    start: datetime | None
    """Of the span; null with no readings."""
    end: datetime | None


class ChannelSummary(Model):
    id: str
    name: str
    measures: str | None
    unit: str
    basis: str | None
    signal: str | None
    standby_for: str | None
    every_minutes: int
    source: str | None
    first_reading: datetime | None
    last_reading: datetime | None


def apply_plant(
    store: Store,
    text: str,
    author: str,
    *,
    name: str = "plant file",
    dry_run: bool = False,
    plant_id: str | None = None,
    replacing: int | None = None,
    keep_connections: bool = False,
) -> Applied:
    """Check a plant file and store it as a new version. The results that it touches are marked stale.

    With `plant_id`, the file must be that plant's. With `replacing`, that version must be the one in force.
    `keep_connections` is for an author who is held to this plant.
    """
    plant = parse_plant(text, name)
    if plant_id is not None and plant.id != plant_id:
        raise Refused(f"{name}: plant.id: this is the file of '{plant.id}', not of '{plant_id}'")
    with store.read() if dry_run else store.write() as tx:
        if not dry_run:
            tx.lock("plants")
        version = plants.latest_version(tx, plant.id) or 0
        if replacing is not None and replacing != version:
            raise Conflict(f"version {version} of '{plant.id}' is in force, not {replacing}; edit that one")
        if keep_connections:
            _require_same_connections(load_plant(tx, plant.id) if version else None, plant)
        before = plant_text(tx, plant.id) if version else ""
        rows = plants.stack_rows(tx, plant.id, lock=not dry_run)
        sites = [Site(load_plant(tx, plant.id), row) for row in rows if row.version is not None]
        touched = {row.name: [ALWAYS] for row in rows} | {
            site.row.name: _touched(tx, site, plant) for site in sites
        }
        applied = Applied(
            plant=plant.id,
            version=version + (text != before),
            changed=text != before,
            dry_run=dry_run,
            differences=_differences(before, text, version),
            reevaluated=[
                row.name for row in rows if row.name in plant.stacks and row.extents and touched[row.name]
            ],
            warnings=warnings_of(plant, sites),
        )
        if applied.changed and not dry_run:
            for row in rows:
                row.version = applied.version if row.name in plant.stacks else None
                if touched[row.name] == [ALWAYS]:
                    results.drop(tx, row, ALWAYS)
                stale.mark(tx, row.id, touched[row.name])
                plants.save_stack(tx, row)
            for stack_id in plant.stacks:
                if stack_id not in touched:
                    plants.add_stack(tx, plant.id, stack_id, applied.version)
            _record(tx, author, plant, text, applied)
    return applied


def _require_same_connections(before: Plant | None, after: Plant) -> None:
    """These tables name hosts, and the files and variables whose secrets the service sends to them."""
    for table in ("sources", "publish", "alarms.smtp", "alarms.webhooks"):
        new = attrgetter(table)(after)
        if new and new != (before and attrgetter(table)(before)):
            raise Forbidden(
                f"{table}: only an administrator of all plants may say where the service connects, "
                "and with which secrets; leave this table as it is"
            )


def _record(tx: Transaction, author: str, plant: Plant, text: str, applied: Applied) -> None:
    detail = {
        "version": applied.version,
        "sha256": hashlib.sha256(text.encode()).hexdigest(),
        "differences": applied.differences,
        "second_approval": plant.identity.second_approval,
    }
    seq = journal.append(tx, author, "plant_applied", detail, plant.id)
    plants.add_version(tx, plant.id, applied.version, text, seq)


def _differences(before: str, after: str, version: int) -> str:
    if not version:
        return ""
    names = f"version {version}", f"version {version + 1}"
    return "\n".join(difflib.unified_diff(before.splitlines(), after.splitlines(), *names, n=2, lineterm=""))


def _method_of(stack: Stack) -> Any:
    """All of a stack that its stored results rest on, but for its dated lists."""
    channels = {name: each.model_dump(exclude={"name", "source"}) for name, each in stack.channels.items()}
    return (
        stack.rules.model_dump(),
        stack.o2_reference,
        stack.area_m2,
        stack.ambient_kpa,
        stack.state,
        channels,
    )


def _touched(tx: Transaction, site: Site, plant: Plant) -> list[Interval]:
    """The minutes whose results may differ under another plant file."""
    old, new = site.stack, plant.stacks.get(site.row.name)
    if new is None or plant.zone != site.zone or _method_of(old) != _method_of(new):
        return [ALWAYS]
    accepted = accepted_calibrations(tx, site)
    calibrated = differing(functions_of(old, site.zone, accepted), functions_of(new, site.zone, accepted))
    return stale.merged(calibrated + _limits_differ(old, new, site.zone))


def _limits_differ(old: Stack, new: Stack, zone: tzinfo) -> list[Interval]:
    def keys(stack: Stack, day: date) -> list[Any]:
        in_force = (stack.limit_on(pollutant, day) for pollutant in old.pollutants)
        return [limit and limit.model_dump(exclude={"start", "monthly", "annual"}) for limit in in_force]

    days = sorted({limit.start for limit in (*old.limits, *new.limits) if limit.start})
    edges = [ALWAYS.start, *(to_minute(day, zone) for day in days), ALWAYS.end]
    return [
        Interval(edges[place], edges[place + 1])
        for place, day in enumerate([date.min, *days])
        if keys(old, day) != keys(new, day)
    ]


def list_plants(tx: Transaction, only: str | None = None) -> list[PlantSummary]:
    versions = plants.latest_versions(tx)
    return [describe_plant(tx, plant_id) for plant_id in versions if only in (None, plant_id)]


def describe_plant(tx: Transaction, plant_id: str) -> PlantSummary:
    plant = load_plant(tx, plant_id)
    return PlantSummary(
        id=plant.id,
        name=plant.name,
        timezone=plant.identity.timezone,
        version=plants.latest_version(tx, plant_id) or 0,
        stacks=list(plant.stacks),
    )


def list_versions(tx: Transaction, plant_id: str) -> list[PlantVersion]:
    zone = load_plant(tx, plant_id).zone
    return [
        PlantVersion(version=each.version, time=to_time(each.time_s // 60, zone), author=each.author)
        for each in plants.versions(tx, plant_id)
    ]


def describe_stack(tx: Transaction, site: Site) -> StackSummary:
    span = span_of(site.stack, site.row.extents, overlays_in_force(tx, site), clock.now_minute())
    start, end = (to_time(minute, site.zone) if span.minutes else None for minute in span)
    return StackSummary(
        plant=site.ref.plant,
        id=site.ref.stack,
        name=site.stack.name or site.ref.stack,
        rules=site.stack.preset,
        pollutants=site.stack.pollutants,
        start=start,
        end=end,
    )


def list_stacks(tx: Transaction, plant_id: str | None = None) -> list[StackSummary]:
    return [describe_stack(tx, site) for site in all_sites(tx, plant_id)]


def list_channels(site: Site) -> list[ChannelSummary]:
    found = []
    for channel_id, channel in site.stack.channels.items():
        extent = site.row.extents.get(channel_id)
        found.append(
            ChannelSummary(
                id=channel_id,
                name=channel.name or channel_id,
                source=channel.source.name if channel.source else None,
                first_reading=extent and to_time(extent.start, site.zone),
                last_reading=extent and to_time(extent.end - 1, site.zone),
                **channel.model_dump(
                    include={"measures", "unit", "basis", "signal", "standby_for", "every_minutes"}
                ),
            )
        )
    return found
