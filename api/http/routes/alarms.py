"""Alarms, and the messages that tell of them."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from api.http.access import Editor, Viewer
from api.http.common import PLANT, Db, PlantId
from api.http.lists import Listed, listing
from api.notify.sending import MessageTest, try_receivers
from cems.plant.alarm_kinds import AlarmKind
from cems.service.watch import alarms
from cems.service.watch.alarms import MAX_ID, Acknowledgement, Alarm
from cems.service.watch.outbox import Message, list_deliveries
from cems.store.alarms import Selection

router = APIRouter(tags=["Live watch"])

AlarmId = Annotated[int, Path(ge=1, le=MAX_ID, description="The alarm's number.", examples=[1])]


@router.get(PLANT + "/alarms", **listing(Alarm))
def list_alarms(
    _: Viewer,
    store: Db,
    plant: PlantId,
    listed: Listed,
    status: Selection | None = None,
    stack: Annotated[str | None, Query(description="Only this stack's.", max_length=64)] = None,
    kind: AlarmKind | None = None,
    start: Annotated[str | None, Query(alias="from", description="A local date or time.")] = None,
    end: Annotated[str | None, Query(alias="to", description="Not included.")] = None,
) -> Response:
    """The alarms that were active at some time in the range, newest first."""
    with store.read() as tx:
        return listed(alarms.list_alarms(tx, plant, status, stack, kind, start, end), Alarm)


@router.get(PLANT + "/alarms/{id}")
def get_alarm(_: Viewer, store: Db, plant: PlantId, id: AlarmId) -> Alarm:
    """One alarm."""
    with store.read() as tx:
        return alarms.get_alarm(tx, plant, id)


@router.post(PLANT + "/alarms/{id}/acknowledgement")
def acknowledge_alarm(caller: Editor, store: Db, plant: PlantId, id: AlarmId, said: Acknowledgement) -> Alarm:
    """Put on record that it was seen, and what was done. It stays active while its cause lasts."""
    return alarms.acknowledge(store, plant, id, caller.name, said)


@router.get(PLANT + "/messages", **listing(Message))
def list_messages(_: Viewer, store: Db, plant: PlantId, listed: Listed) -> Response:
    """The latest 1,000 e-mails and webhook calls, with how each has fared; newest first."""
    with store.read() as tx:
        return listed(list_deliveries(tx, plant), Message)


@router.post(PLANT + "/messages/test", **listing(MessageTest))
def send_test_messages(caller: Editor, store: Db, plant: PlantId, listed: Listed) -> Response:
    """Send a test message to each of the plant's receivers now, and say which took it."""
    return listed(try_receivers(store, plant, caller.name), MessageTest)
