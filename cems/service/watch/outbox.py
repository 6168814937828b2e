"""Messages to receivers: queued in the transaction that causes them, and tried until they are out."""

import json
import uuid
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import ConfigDict, Field

from cems import clock
from cems.errors import Refused
from cems.models import Model
from cems.plant.model import Plant
from cems.service.sites import load_plant
from cems.service.watch.alarms import Alarm, moment
from cems.store import outbox
from cems.store.database import Store, Transaction
from cems.store.outbox import MessageRow

FIRST_RETRY_SECONDS = 2
LONGEST_RETRY_SECONDS = 600
GIVE_UP_DAYS = 30
# Longer than any one attempt can take. A sender that was killed leaves its message alone for this long.
CLAIM_SECONDS = 120

EMAIL, WEBHOOK = "email:", "webhook:"
_NAMESPACE = uuid.UUID("6f1d0c1e-3a54-4b0c-9d5e-7c2a41b8e903")


class Undelivered(Refused):
    """A receiver did not take a message."""


class Attachment(Model):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    name: str
    media_type: str
    data: bytes


class Mail(Model):
    subject: str
    text: str
    attachments: list[Attachment] = Field(default_factory=list)


class Outgoing(NamedTuple):
    """`body` is a `Mail` in JSON, or what a webhook is posted. `id` is the same in every attempt."""

    id: str
    receiver: str
    body: str
    created_s: int


class Message(Model):
    """A message, and how it has fared."""

    id: str
    receiver: str = Field(examples=["email:shift@example.com", "webhook:scada"])
    title: str
    alarm: int | None
    status: Literal["waiting", "sent", "dropped"]
    """`dropped`: its receiver has left the plant file, or it failed for 30 days."""
    created_at: datetime
    attempts: int
    next_attempt_at: datetime | None
    sent_at: datetime | None
    error: str | None


def queue_mail(tx: Transaction, plant_id: str, to: Iterable[str], mail: Mail, key: str) -> None:
    """Have a mail sent through the plant's SMTP server. An address gets only one mail for each `key`."""
    for address in to:
        receiver = EMAIL + address
        _queue(tx, _id(plant_id, key, receiver), plant_id, receiver, mail.subject, mail.model_dump_json())


def queue_alarm(tx: Transaction, plant: Plant, alarm: Alarm, event: Literal["raised", "cleared"]) -> None:
    settings, mail = plant.alarms, _mail_of(plant, alarm, event)
    bodies: dict[str, str] = {}
    for people in settings.email:
        if people.wants(alarm.stack, alarm.kind, alarm.severity) and (people.cleared or event == "raised"):
            bodies |= {EMAIL + address: mail.model_dump_json() for address in people.to}
    happened = alarm.cleared_at if event == "cleared" else alarm.raised_at
    for name, hook in settings.webhooks.items():
        if hook.wants(alarm.stack, alarm.kind, alarm.severity) and (hook.cleared or event == "raised"):
            bodies[WEBHOOK + name] = webhook_body(f"alarm.{event}", happened, alarm.model_dump(mode="json"))
    for receiver, body in bodies.items():
        about = (plant.id, alarm.id, int(alarm.raised_at.timestamp()), receiver)
        after = _id(*about, "raised") if event == "cleared" else None
        _queue(tx, _id(*about, event), plant.id, receiver, mail.subject, body, alarm.id, after)


def webhook_body(event_type: str, happened: datetime | None, data: object) -> str:
    return json.dumps({"type": event_type, "timestamp": happened and happened.isoformat(), "data": data})


def receivers_of(plant: Plant) -> list[str]:
    addresses = (EMAIL + address for people in plant.alarms.email for address in people.to)
    return [*dict.fromkeys(addresses), *(WEBHOOK + name for name in plant.alarms.webhooks)]


def receivers_due(store: Store) -> list[tuple[str, str]]:
    with store.read() as tx:
        return outbox.receivers_due(tx, int(clock.now_seconds()))


def deliver_next(store: Store, plant_id: str, receiver: str, send: Callable[[Plant, Outgoing], None]) -> bool:
    """Try a receiver's next message, and say whether it is worth going on. `send` raises `Undelivered`."""
    now_s = int(clock.now_seconds())
    with store.write() as tx:
        if not (claimed := outbox.claim(tx, plant_id, receiver, now_s, now_s + CLAIM_SECONDS)):
            return False
        plant, (message, body) = load_plant(tx, plant_id), claimed
        if message.alarm is not None and receiver not in receivers_of(plant):
            outbox.finish(tx, message, None, "the plant file no longer has this receiver")
            return True
    error = None
    try:
        send(plant, Outgoing(message.id, receiver, body, message.created_s))
    except Refused as refusal:
        error = "".join(letter if letter.isprintable() else " " for letter in str(refusal)[:300])
    now_s = int(clock.now_seconds())
    with store.write() as tx:
        if error is None:
            outbox.finish(tx, message, now_s)
        elif now_s - message.created_s > GIVE_UP_DAYS * 86_400:
            outbox.finish(tx, message, None, error)
        else:
            wait = min(LONGEST_RETRY_SECONDS, FIRST_RETRY_SECONDS * 2 ** min(message.attempts - 1, 20))
            outbox.postpone(tx, message, error, now_s + wait)
    return error is None


def list_deliveries(tx: Transaction, plant_id: str) -> list[Message]:
    """The latest 1,000, newest first."""
    zone = load_plant(tx, plant_id).zone
    return [
        Message(
            id=row.id,
            receiver=row.receiver,
            title=row.title,
            alarm=row.alarm,
            status="sent" if row.sent_s else "dropped" if row.next_attempt_s is None else "waiting",
            created_at=datetime.fromtimestamp(row.created_s, zone),
            attempts=row.attempts,
            next_attempt_at=moment(row.next_attempt_s, zone),
            sent_at=moment(row.sent_s, zone),
            error=row.error,
        )
        for row in outbox.latest(tx, plant_id, 1000)
    ]


def _id(*about: object) -> str:
    return str(uuid.uuid5(_NAMESPACE, json.dumps(about)))


def _queue(
    tx: Transaction,
    message_id: str,
    plant_id: str,
    receiver: str,
    title: str,
    body: str,
    alarm: int | None = None,
    after_id: str | None = None,
) -> None:
    now_s = int(clock.now_seconds())
    outbox.add(tx, MessageRow(message_id, plant_id, receiver, title, alarm, after_id, now_s, now_s), body)


def _mail_of(plant: Plant, alarm: Alarm, event: str) -> Mail:
    stack = plant.stacks.get(alarm.stack or "")
    where = ", ".join(filter(None, (plant.name, (stack and stack.name) or alarm.stack)))
    where = "".join(letter if letter.isprintable() else " " for letter in where)
    label = "Cleared" if event == "cleared" else alarm.severity.capitalize()
    lines = [alarm.message, "", f"Where:   {where}", f"Raised:  {alarm.raised_at.isoformat(' ')}"]
    if event == "cleared" and alarm.cleared_at:
        lines = ["This alarm has cleared:", "", *lines, f"Cleared: {alarm.cleared_at.isoformat(' ')}"]
    lines.append(f"Alarm:   number {alarm.id} ({alarm.kind}, {alarm.severity})")
    if url := plant.alarms.dashboard_url:
        lines += ["", f"{url.rstrip('/')}/plants/{plant.id}/alarms"]
    return Mail(subject=f"[{label}] {where}: {alarm.message.split('. ')[0]}"[:200], text="\n".join(lines))
