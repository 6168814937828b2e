"""Alarms as documents: the list, and acknowledging."""

import json
from collections.abc import Iterator
from datetime import datetime, tzinfo
from typing import cast

from pydantic import Field, field_validator

from cems import clock
from cems.errors import Conflict, NotFound
from cems.models import Input, Model
from cems.plant.alarm_kinds import AlarmKind, Severity
from cems.service.sites import load_plant
from cems.service.watch.wording import WORDINGS, Value, message_of
from cems.store import alarms, journal
from cems.store.alarms import AlarmRow, Selection
from cems.store.database import Store, Transaction
from cems.times import ALWAYS, parse_interval

MAX_ID = 2**31 - 1


class Alarm(Model):
    id: int = Field(examples=[1])
    """Its number in the plant."""
    plant: str = Field(examples=["valle"])
    stack: str | None = Field(examples=["kiln"])
    """Null for an alarm of the whole plant."""
    kind: AlarmKind
    severity: Severity
    message: str
    """In English."""
    values: dict[str, Value] = Field(examples=[{"pollutant": "NOx", "validated": 512.5, "mark": 500}])
    """What the message is made from, as it was when the alarm was raised."""
    active: bool
    raised_at: datetime
    cleared_at: datetime | None
    notified: bool
    """It was handed to the plant's receivers, if there are any. False where its cause lies in history."""
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    comment: str | None


class Acknowledgement(Input):
    comment: str = Field(min_length=1, max_length=2000, examples=["Ammonia dosing raised."])
    """What was found, or done."""

    @field_validator("comment")
    @classmethod
    def _says_something(cls, comment: str) -> str:
        if not comment.strip() or "\0" in comment:
            raise ValueError("say in plain text what was found or done")
        return comment.strip()


def moment(seconds: int | None, zone: tzinfo) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, zone)


def alarm_of(row: AlarmRow, zone: tzinfo) -> Alarm:
    kind, values = cast(AlarmKind, row.kind), json.loads(row.figures)
    return Alarm(
        id=row.id,
        plant=row.plant,
        stack=row.stack or None,
        kind=kind,
        severity=WORDINGS[kind].severity,
        message=message_of(kind, values),
        values=values,
        active=row.cleared_s is None,
        raised_at=datetime.fromtimestamp(row.raised_s, zone),
        cleared_at=moment(row.cleared_s, zone),
        notified=bool(row.notified),
        acknowledged_at=moment(row.acknowledged_s, zone),
        acknowledged_by=row.acknowledged_by,
        comment=row.comment,
    )


def list_alarms(
    tx: Transaction,
    plant_id: str,
    status: Selection | None = None,
    stack: str | None = None,
    kind: AlarmKind | None = None,
    start: str | None = None,
    end: str | None = None,
) -> Iterator[Alarm]:
    """Those that were active at some time in the range, newest first."""
    plant = load_plant(tx, plant_id)
    if stack is not None:
        plant.stack(stack)
    during, below = parse_interval(start, end, plant.zone, ALWAYS), MAX_ID
    seconds = (during.start * 60, during.end * 60)
    while rows := alarms.select(tx, plant_id, status, stack, kind, seconds, below, 2500):
        yield from (alarm_of(row, plant.zone) for row in rows)
        below = rows[-1].id


def get_alarm(tx: Transaction, plant_id: str, number: int) -> Alarm:
    zone = load_plant(tx, plant_id).zone
    return alarm_of(_row(tx, plant_id, number), zone)


def acknowledge(store: Store, plant_id: str, number: int, author: str, said: Acknowledgement) -> Alarm:
    """Put on record that somebody has seen an alarm. It stays active for as long as its cause lasts."""
    with store.write() as tx:
        alarms.lock(tx, plant_id)
        zone, row = load_plant(tx, plant_id).zone, _row(tx, plant_id, number)
        if row.acknowledged_s is None:
            row = row._replace(
                acknowledged_s=int(clock.now_seconds()), acknowledged_by=author, comment=said.comment
            )
            alarms.save(tx, row)
            detail = alarm_of(row, zone).model_dump(
                mode="json", include={"id", "kind", "message", "raised_at", "comment"}
            )
            journal.append(tx, author, "alarm_acknowledged", detail, plant_id, row.stack or None)
        elif (row.acknowledged_by, row.comment) != (author, said.comment):
            raise Conflict(f"alarm {number} has been acknowledged already, by '{row.acknowledged_by}'")
    return alarm_of(row, zone)


def _row(tx: Transaction, plant_id: str, number: int) -> AlarmRow:
    if row := alarms.get(tx, plant_id, number):
        return row
    raise NotFound(f"plant '{plant_id}' has no alarm {number}; `cems alarms list` shows their numbers")
