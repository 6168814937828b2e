"""Readings in and out."""

from operator import attrgetter
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from api.http.access import Ingest, Viewer
from api.http.common import STACK, Db, End, Ref, Start
from api.http.lists import Listed, listing
from cems.models import Input
from cems.service import readings
from cems.service.evaluation import fresh
from cems.service.readings import Reading
from cems.service.recording import Recorded, record_readings

MAX_POSTED_READINGS = 50_000

router = APIRouter(tags=["Readings"])


class Readings(Input):
    readings: list[Reading] = Field(max_length=MAX_POSTED_READINGS)


@router.post(STACK + "/readings")
def post_readings(caller: Ingest, store: Db, ref: Ref, body: Readings) -> Recorded:
    """Store readings, all or none. They are durable once the answer comes; a repeat is harmless."""
    return record_readings(store, ref, readings.batch_from(body.readings), caller.name)


@router.get(STACK + "/readings", **listing(Reading))
def list_readings(
    _: Viewer,
    store: Db,
    ref: Ref,
    listed: Listed,
    start: Start = None,
    end: End = None,
    channel: Annotated[str | None, Query(description="Only this one.", examples=["nox"])] = None,
) -> Response:
    """Readings as they came, by time and then by channel."""
    with fresh(store, ref) as figures:
        items = readings.list_readings(figures, figures.interval(start, end), channel, listed.whole)
        return listed(items, Reading, resume_at=attrgetter("time"))
