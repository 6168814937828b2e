"""Data for charts."""

from typing import Annotated

from fastapi import APIRouter, Query

from api.http.access import Viewer
from api.http.common import STACK, Db, End, Ref, Start
from cems.service.evaluation import fresh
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
