"""Averages, loads, compliance and state periods."""

from operator import attrgetter
from typing import Annotated

from fastapi import APIRouter, Query, Response

from api.http.access import Viewer
from api.http.common import STACK, Db, End, Ref, Start, Year
from api.http.lists import Listed, listing
from cems.plant.stack import LoadMethod
from cems.service.averages import MODELS, DayAverage, LongAverage, Period, ShortAverage, averages
from cems.service.compliance import ComplianceCheck, compliance
from cems.service.evaluation import fresh
from cems.service.loads import Load, loads
from cems.service.states import StateName, StatePeriod, state_periods

router = APIRouter(tags=["Results"])


@router.get(STACK + "/averages", **listing(ShortAverage | DayAverage | LongAverage))
def list_averages(
    _: Viewer,
    store: Db,
    ref: Ref,
    listed: Listed,
    period: Period = "day",
    start: Start = None,
    end: End = None,
    pollutant: Annotated[str | None, Query(description="Only this one.", examples=["NOx"])] = None,
) -> Response:
    """The periods that touch the range, each whole; by time and then by pollutant."""
    with fresh(store, ref) as figures:
        items = averages(figures, period, figures.interval(start, end), pollutant)
        return listed(items, MODELS[period], resume_at=attrgetter("start"))


@router.get(STACK + "/loads", **listing(Load))
def list_loads(
    _: Viewer,
    store: Db,
    ref: Ref,
    listed: Listed,
    start: Start = None,
    end: End = None,
    method: LoadMethod | None = None,
) -> Response:
    """The mass of each pollutant over the range. By default the method is the stack's own, or `minute`."""
    with fresh(store, ref) as figures:
        return listed(loads(figures, figures.interval(start, end), method), Load)


@router.get(STACK + "/compliance", **listing(ComplianceCheck))
def list_compliance(_: Viewer, store: Db, ref: Ref, listed: Listed, year: Year) -> Response:
    """A year's checks against the permit and the rules."""
    with fresh(store, ref) as figures:
        return listed(compliance(figures, year), ComplianceCheck)


@router.get(STACK + "/states", **listing(StatePeriod))
def list_states(
    _: Viewer,
    store: Db,
    ref: Ref,
    listed: Listed,
    start: Start = None,
    end: End = None,
    state: StateName | None = None,
) -> Response:
    """Stops, start-ups, shut-downs and abnormal runs, by their start."""
    with fresh(store, ref) as figures:
        return listed(state_periods(figures, figures.interval(start, end), state), StatePeriod)
