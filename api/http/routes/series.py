"""Data for charts, and the limits that stand beside figures."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from api.http.access import Viewer
from api.http.common import STACK, Db, End, Ref, Start
from api.http.lists import Listed, listing
from cems.service.evaluation import fresh
from cems.service.reports.in_force import LimitInForce, limits_in_force
from cems.service.series import ChartSeries, SeriesPeriod, chart_series

router = APIRouter(tags=["Results"])


@router.get(STACK + "/series")
def get_series(
    _: Viewer,
    store: Db,
    ref: Ref,
    start: Start = None,
    end: End = None,
    period: Annotated[
        SeriesPeriod | None, Query(description="By default, the finest that suits the range.")
    ] = None,
    pollutant: Annotated[str | None, Query(max_length=64, examples=["NOx"])] = None,
    channel: Annotated[str | None, Query(max_length=64, description="In place of a pollutant.")] = None,
) -> ChartSeries:
    """One pollutant or channel as columns, with its limit, its gaps and the plant's states."""
    with fresh(store, ref) as figures:
        return chart_series(figures, figures.interval(start, end), period, pollutant, channel)


@router.get(STACK + "/limits", **listing(LimitInForce))
def list_limits(
    _: Viewer, store: Db, ref: Ref, listed: Listed, start: Start = None, end: End = None
) -> Response:
    """The limits in force, with the marks above which a day is exceeded and a short period abnormal."""
    with fresh(store, ref) as figures:
        return listed(limits_in_force(figures, figures.interval(start, end)), LimitInForce)
