"""What a report is about, and the state of the record from which it was made."""

import hashlib
import json
import re
from datetime import date, datetime, tzinfo

import numpy as np
from pydantic import Field

import cems
from cems import clock
from cems.core.evaluate import slices
from cems.errors import Refused
from cems.models import Model
from cems.readings import Status
from cems.service.figures import StoredFigures
from cems.service.overlays import text_digest
from cems.service.sites import Site, StackRef, all_sites, load_plant, plant_text, site_of
from cems.store import inventory, journal, plants, records
from cems.store.database import Transaction
from cems.store.readings import read_grid
from cems.times import Interval, day_interval, month_interval, to_time, year_interval

ISSUED_KINDS = ("issued_report", "issued_content")


class Subject(Model):
    """Enough to work a report out again."""

    kind: str = Field(examples=["prtr"])
    plant: str = Field(examples=["valle"])
    stack: str | None = None
    """Null for a report of the whole plant."""
    period: str = Field(examples=["2025"])
    """A local year, month or day: 2025, 2025-06 or 2025-06-10."""
    options: dict[str, str] = Field(default_factory=dict)
    """Whatever else the kind needs. A report supersedes an earlier one only if these are the same too."""

    @property
    def year(self) -> int:
        return int(self.period[:4])

    def interval(self, zone: tzinfo) -> Interval:
        try:
            if not re.fullmatch(r"[0-9]{4}(-[0-9]{2}){0,2}", self.period):
                raise ValueError
            year, first = year_interval(self.year, zone), date.fromisoformat(f"{self.period}-01-01"[:10])
        except ValueError:
            raise Refused(
                f"'{self.period[:40]}' is not a period; write 2025, 2025-06 or 2025-06-10"
            ) from None
        return {4: year, 7: month_interval(first, zone), 10: day_interval(first, zone)}[len(self.period)]

    def sites(self, tx: Transaction) -> list[Site]:
        if self.stack is None:
            return all_sites(tx, self.plant)
        return [site_of(tx, StackRef(self.plant, self.stack))]


class Stamp(Model):
    """To print on a report. `cems verify --head` shows whether the journal still leads to `journal_head`."""

    made_at: datetime
    plant_version: int
    software_version: str
    journal_head: str = Field(examples=["42:9f2c5be1a0d34c77" + "0" * 48])
    """The last journal entry's number and hash."""
    inputs: dict[str, str]
    """The SHA-256 of the plant file, of each stack's readings in the period, and of each kind of record."""


def stamp_of(tx: Transaction, subject: Subject) -> Stamp:
    zone = load_plant(tx, subject.plant).zone
    inputs = {"plant file": text_digest(plant_text(tx, subject.plant))}
    for site in subject.sites(tx):
        inputs[f"readings of {site.ref.stack}"] = _readings_digest(tx, site, subject.interval(zone))
    for kind in inventory.kinds(tx, subject.plant):
        if kind not in ISSUED_KINDS:
            in_force = sorted(record[:2] for record in records.current(tx, subject.plant, kind))
            inputs[f"{kind.replace('_', ' ')} records"] = text_digest(json.dumps(in_force))
    head = journal.head(tx)
    return Stamp(
        made_at=to_time(clock.now_minute(), zone),
        plant_version=plants.latest_version(tx, subject.plant) or 0,
        software_version=cems.__version__,
        journal_head=f"{head.seq}:{head.hash}",
        inputs=inputs,
    )


def _readings_digest(tx: Transaction, site: Site, interval: Interval) -> str:
    """Of the readings themselves, so that it is the same before and after they are sealed into blocks."""
    digests = {name: hashlib.sha256() for name in sorted(site.row.extents)}
    seen = set()
    for days in slices(interval, site.zone):
        grid = read_grid(tx, site.row, days, digests)
        for name in grid.tracks:
            series = grid.track(name, days).series(days.start)
            rows = np.empty(len(series), [("minute", "<i4"), ("value", "<f8"), ("status", "u1")])
            rows["minute"], rows["value"] = series.minutes, np.nan_to_num(series.values, nan=np.inf)
            rows["status"] = np.where(series.statuses == Status.UNREACHABLE, Status.FAULT, series.statuses)
            digests[name].update(rows.tobytes())
            if len(series):
                seen.add(name)
    return text_digest(json.dumps([(name, digests[name].hexdigest()) for name in sorted(seen)]))


class Basis:
    """Cheap marks of a plant's record: while a subject's mark stays the same, so do its figures."""

    def __init__(self, tx: Transaction, plant: str) -> None:
        self._figures = {site.ref.stack: StoredFigures(tx, site) for site in all_sites(tx, plant)}
        self._zone = load_plant(tx, plant).zone
        version, last_change = (
            plants.latest_version(tx, plant),
            inventory.last_change(tx, plant, ISSUED_KINDS),
        )
        self._common = f"{cems.__version__} {version} {last_change}"
        self._tx = tx

    def mark(self, subject: Subject) -> str:
        interval = subject.interval(self._zone)
        stacks = [
            (
                name,
                figures.revision(interval),
                figures.span.clip(interval).minutes,
                figures.span.end < interval.end,
            )
            for name, figures in self._figures.items()
            if subject.stack in (None, name)
        ]
        return text_digest(f"{self._common} {stacks} {self._reports_under(subject)}")[:32]

    def _reports_under(self, subject: Subject) -> list[str]:
        """The issued reports that it takes figures from: a PRTR return has the trading report's CO2."""
        headers = records.current(self._tx, subject.plant, ISSUED_KINDS[0]) if subject.kind == "prtr" else []
        return [each.key for each in headers if json.loads(each.body or "")["subject"]["kind"] == "ets"]
