"""QAL3: control charts of an analyser's checks, and what a failed one leads to."""

from cems import clock
from cems.quality.charts import FAILED, chart_limits
from cems.quality.control import Charted, Doubt, LevelName, control
from cems.service.evidence.corrections import Correction
from cems.service.figures import StoredFigures
from cems.service.quality.answers import Check, ControlChart, Failure
from cems.service.quality.campaign import signal_unit
from cems.service.quality.checks import (
    entered_checks,
    last_whole_check,
    observations,
    put_checks,
    require_charted,
)
from cems.service.quality.doubts import coverage, invalidations, propose_invalidations
from cems.service.quality.requests import ChecksRequest
from cems.service.sites import StackRef, all_sites, site_of
from cems.store.database import Store
from cems.times import ALWAYS, DAY_MINUTES, Interval, parse_interval, to_minute, to_time

_RECENT_DAYS = 7
_WORDS = {"drift": "a drift", "precision": "a loss of precision"}
_CHART_NAMES = {"cusum": "CUSUM", "shewhart": "Shewhart", "ewma": "EWMA"}


def control_charts(
    figures: StoredFigures, interval: Interval = ALWAYS, channel: str | None = None
) -> list[ControlChart]:
    """Of one channel, or of all for which QAL3 is set up. The sums run on from before `interval`."""
    if channel is not None:
        require_charted(figures.site, channel)
    charted = [name for name, own in figures.stack.quality.channels.items() if own.charted]
    return [_chart(figures, name, interval) for name in charted if channel in (None, name)]


def chart_interval(figures: StoredFigures, start: str | None, end: str | None) -> Interval:
    """A user's `from` and `to`. Entered checks may lie outside the record, so its span is not the default."""
    return parse_interval(start, end, figures.zone, ALWAYS)


def enter_checks(store: Store, ref: StackRef, author: str, request: ChecksRequest) -> ControlChart:
    """Store checks and adjustments, propose corrections for failures, and chart from the first on."""
    with store.write() as tx:
        site = site_of(tx, ref, lock=True)
        since = Interval(put_checks(tx, site, author, request).start, ALWAYS.end)
        figures = StoredFigures(tx, site)
        propose_invalidations(tx, site, author, _chart(figures, request.channel, since), asked=False)
        return _chart(figures, request.channel, since)


def propose_for_failures(
    store: Store, ref: StackRef, author: str, start: str | None, end: str | None, channel: str | None
) -> list[ControlChart]:
    """Propose to invalidate all that the failures in a range put in doubt, and give the charts."""
    with store.write() as tx:
        figures = StoredFigures(tx, site_of(tx, ref, lock=True))
        interval = chart_interval(figures, start, end)
        for chart in control_charts(figures, interval, channel):
            propose_invalidations(tx, figures.site, author, chart, asked=True)
        return control_charts(figures, interval, channel)


def stacks_with_checks(store: Store) -> list[StackRef]:
    with store.read() as tx:
        sites = all_sites(tx)
    return [site.ref for site in sites if any(own.charted for own in site.stack.quality.channels.values())]


def propose_for_recent_failures(store: Store, ref: StackRef) -> None:
    """What the service does by itself. Failures in imported history are left for a person to ask for."""
    recent = Interval(clock.now_minute() - _RECENT_DAYS * DAY_MINUTES, ALWAYS.end)
    with store.read() as tx:
        charts = control_charts(StoredFigures(tx, site_of(tx, ref)), recent)
    for chart in charts:
        chart.failures = [
            each for each in chart.failures if each.unproposed and to_minute(each.end) >= recent.start
        ]
        if chart.failures:
            with store.write() as tx:
                propose_invalidations(tx, site_of(tx, ref, lock=True), "cems", chart, asked=False)


def _chart(figures: StoredFigures, channel_id: str, interval: Interval) -> ControlChart:
    own, settings = figures.stack.quality.of(channel_id), figures.stack.quality.qal3
    chart, entered = own.chart or settings.chart, entered_checks(figures, channel_id)
    s_ams: dict[LevelName, float] = {"zero": own.s_zero or 0, "span": own.s_span or 0}
    resets = [
        each.interval.start for each in entered if each.adjusted and each.interval.start < interval.start
    ]
    found = observations(
        figures, channel_id, entered, Interval(resets[-1] + 1 if resets else 0, interval.end)
    )
    good_at = (
        resets[-1] if resets else _beginning(figures, channel_id, found[0].interval.start if found else 0)
    )
    charted, doubts, status = control(found, s_ams, chart, settings, good_at, interval.start)
    last_check = last_whole_check(figures, channel_id, interval.end)
    known = invalidations(figures.tx, figures.site, channel_id) if doubts else []
    return ControlChart(
        channel=channel_id,
        pollutant=figures.stack.channels[channel_id].pollutant,
        unit=signal_unit(figures.site, channel_id),
        chart=chart,
        status=status or ("adjusted" if resets else "no_checks"),
        out_of_control=status in FAILED,
        last_check=None if last_check is None else to_time(last_check, figures.zone),
        zero_limits=chart_limits(s_ams["zero"], settings),
        span_limits=chart_limits(s_ams["span"], settings),
        checks=[_check(figures, each) for each in charted],
        failures=[
            _failure(figures, channel_id, _CHART_NAMES[chart], doubt, known)
            for doubt in doubts
            if doubt.ongoing or doubt.end >= interval.start
        ],
    )


def _beginning(figures: StoredFigures, channel_id: str, first_check: int) -> int:
    """What stands for the last good check before the first: the calibration, or the record's start."""
    function = figures.setup.function_at(channel_id, first_check)
    return max(function.start if function else 0, figures.span.start if figures.span.minutes else first_check)


def _check(figures: StoredFigures, charted: Charted) -> Check:
    seen = charted.observation
    return Check(
        id=seen.id,
        time=to_time(seen.interval.start, figures.zone),
        end=to_time(seen.interval.end, figures.zone),
        origin="minutes" if seen.id is None else "entered",
        status=charted.finding or ("adjusted" if seen.adjusted else "unread"),
        zero=charted.points.get("zero"),
        span=charted.points.get("span"),
        adjusted=seen.adjusted,
        comment=seen.comment,
    )


def _failure(
    figures: StoredFigures, channel_id: str, chart_name: str, doubt: Doubt, known: list[Correction]
) -> Failure:
    ids, gaps = coverage(figures.site, channel_id, Interval(doubt.start, doubt.end), known)
    failed_at = to_time(doubt.failed_at, figures.zone)
    return Failure(
        finding="precision" if doubt.finding == "precision" else "drift",
        failed_at=failed_at,
        start=to_time(doubt.start, figures.zone),
        end=to_time(doubt.end, figures.zone),
        ongoing=doubt.ongoing,
        reason=f"QAL3: the check of {failed_at:%Y-%m-%d %H:%M} showed {_WORDS[doubt.finding]} "
        f"at {doubt.levels[0]} ({chart_name})",
        corrections=ids,
        unproposed=bool(gaps),
    )
