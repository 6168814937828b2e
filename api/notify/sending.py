"""Handing a message to its receiver."""

import logging
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from threading import Event

from api.notify.mail import send_mail
from api.notify.webhook import post
from cems import clock
from cems.errors import Refused
from cems.models import Model
from cems.plant.model import Plant
from cems.service.sites import load_plant
from cems.service.watch.outbox import (
    EMAIL,
    WEBHOOK,
    Mail,
    Outgoing,
    Undelivered,
    deliver_next,
    receivers_of,
    webhook_body,
)
from cems.store.database import Store

log = logging.getLogger(__name__)


class MessageTest(Model):
    """How a test message fared."""

    receiver: str
    sent: bool
    error: str | None


def send(plant: Plant, message: Outgoing) -> None:
    """Raises `Refused`, and nothing else, unless the receiver has taken it."""
    try:
        if message.receiver.startswith(WEBHOOK):
            post(
                plant.alarms.webhooks[message.receiver.removeprefix(WEBHOOK)],
                message.id,
                message.body.encode(),
            )
        elif plant.alarms.smtp is None:
            raise Undelivered("the plant file has no [alarms.smtp]")
        else:
            mail, to = Mail.model_validate_json(message.body), message.receiver.removeprefix(EMAIL)
            send_mail(plant.alarms.smtp, to, mail, message.id, message.created_s)
    except Refused as error:
        log.warning("%s, %s: %s", plant.id, message.receiver, error)
        raise
    except Exception as error:
        log.exception("%s, %s: sending failed", plant.id, message.receiver)
        raise Undelivered(f"sending failed with {type(error).__name__}; see the service's log") from None


def serve_receiver(store: Store, plant_id: str, receiver: str, stop: Event) -> None:
    """Send what is due to one receiver, until nothing is left or an attempt fails."""
    while not stop.is_set() and deliver_next(store, plant_id, receiver, send):
        pass


def try_receivers(store: Store, plant_id: str, author: str) -> list[MessageTest]:
    """Send each receiver a test message at once, and only once."""
    with store.read() as tx:
        plant = load_plant(tx, plant_id)
    if not (receivers := receivers_of(plant)):
        raise Refused(f"plant '{plant_id}' has no receiver; add [[alarms.email]] or [alarms.webhooks.NAME]")
    now_s, text = int(clock.now_seconds()), f"A test by {author}: alarms of {plant.name} reach you."
    mail = Mail(subject=f"[Test] {plant.name}", text=text).model_dump_json()
    call = webhook_body(
        "test", datetime.fromtimestamp(now_s, plant.zone), {"plant": plant.id, "message": text}
    )

    def test(receiver: str) -> MessageTest:
        try:
            send(
                plant,
                Outgoing(str(uuid.uuid4()), receiver, mail if receiver.startswith(EMAIL) else call, now_s),
            )
        except Refused as error:
            return MessageTest(receiver=receiver, sent=False, error=str(error))
        return MessageTest(receiver=receiver, sent=True, error=None)

    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(test, receivers))
