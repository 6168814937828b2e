"""A pollutant's short periods or days against its limit. Where there is no mean, there is no bar."""

from datetime import date, timedelta

from api.reports.printed.charts import Axis, Plot, axis
from api.reports.printed.common import MG
from api.reports.printed.layout import Chart
from api.reports.printed.wording import Wording
from cems.service.averages import DayAverage
from cems.service.reports.emissions import EmissionsReport
from cems.times import DAY_MINUTES, to_minute, to_time, zone_named

_BANDS = ("off", "startup", "shutdown", "trial", "no_record")
_HEADROOM = 1.08


def charts_of(say: Wording, report: EmissionsReport) -> list[Chart]:
    """Of the pollutants that have a limit; of all, if none has."""
    names = list(dict.fromkeys(limit.pollutant for limit in report.limits)) or report.pollutants
    return [
        (_of_day if report.every == "day" else _of_days)(say, report, name) for name in names if report.days
    ]


def _plot(
    say: Wording, report: EmissionsReport, pollutant: str, x_axis: Axis, values: list[float | None]
) -> Plot:
    zone, limits = (
        zone_named(report.timezone),
        [each for each in report.limits if each.pollutant == pollutant],
    )
    highest = [*values, *(each.exceeded_above for each in limits), *(each.value for each in limits)]
    plot = Plot(x_axis, axis(say, (_HEADROOM * value for value in highest if value is not None)))
    for event in report.events:
        if event.kind in _BANDS:
            plot.band(
                to_minute(event.start), to_minute(event.end), event.kind, say.word("status", event.kind)
            )
    for limit in limits:
        ends = [to_minute(day, zone) for day in (limit.first_day, limit.last_day + timedelta(days=1))]
        plot.line(((x, limit.value) for x in ends), "limit", say("Daily limit"))
        if limit.exceeded_above != limit.value:
            plot.line(((x, limit.exceeded_above) for x in ends), "allowed", say("Exceeded above"))
    return plot


def _of_day(say: Wording, report: EmissionsReport, pollutant: str) -> Chart:
    zone, start, end = zone_named(report.timezone), to_minute(report.start), to_minute(report.end)
    clocks = {to_time(minute, zone).hour: minute for minute in range(start, end, 60)}
    ticks = [(minute, f"{hour:02}:00") for hour, minute in clocks.items() if hour % 3 == 0 and minute > start]
    shorts = [each for each in report.shorts if each.pollutant == pollutant]
    x_axis = [(start, f"{report.start:%H:%M}"), *ticks, (end, "24:00")]
    plot = _plot(say, report, pollutant, x_axis, [each.validated for each in shorts])
    for each in shorts:
        left, right = to_minute(each.start), to_minute(each.end)
        if each.status == "invalid":
            plot.mark((left + right) / 2, 0, "invalid", say.word("status", "invalid"), lift=5)
        elif each.validated is not None and each.status == "abnormal":
            plot.bar(left, right, each.validated, "abnormal", "")
            plot.mark(
                (left + right) / 2, each.validated, "abnormal_mark", say.word("status", "abnormal"), lift=4
            )
        elif each.validated is not None:
            plot.bar(left, right, each.validated, "value", say.word("status", "valid"))
    for day in report.days:
        if day.pollutant == pollutant and day.validated is not None:
            plot.line([(start, day.validated), (end, day.validated)], "mean", say("Daily mean"))
    title = say(
        "{pollutant}: validated {minutes}-minute means, {unit}",
        pollutant=say.pollutant(pollutant),
        minutes=report.period_minutes,
        unit=MG,
    )
    return plot.chart(title)


def _of_days(say: Wording, report: EmissionsReport, pollutant: str) -> Chart:
    days = [each for each in report.days if each.pollutant == pollutant]
    values = [each.validated_with_abnormal if each.warning else each.validated for each in days]
    plot = _plot(say, report, pollutant, _calendar_axis(say, report), values)
    for day in days:
        _draw_day(say, plot, day, "faint" if report.every == "year" else "unjudged")
    return plot.chart(
        say("{pollutant}: validated daily means, {unit}", pollutant=say.pollutant(pollutant), unit=MG)
    )


def _draw_day(say: Wording, plot: Plot, day: DayAverage, unjudged_style: str) -> None:
    left, right = to_minute(day.start), to_minute(day.end)
    middle, unjudged = (left + right) / 2, day.status in ("invalid", "insufficient")
    if day.validated is not None and day.status == "exceeded":
        plot.bar(left, right, day.validated, "exceeded", "")
        plot.mark(middle, day.validated, "exceeded_mark", say.word("status", "exceeded"), lift=4)
    elif day.validated is not None:
        plot.bar(
            left, right, day.validated, *((unjudged_style, "") if unjudged else ("value", say("Daily mean")))
        )
    if unjudged:
        plot.mark(middle, 0, "invalid", say("Invalid day, or insufficient data"), lift=5)
    if day.warning and day.validated_with_abnormal is not None:
        plot.mark(
            middle, day.validated_with_abnormal, "warning", say("Warning: mean with any abnormal periods")
        )


def _calendar_axis(say: Wording, report: EmissionsReport) -> Axis:
    zone, first = zone_named(report.timezone), report.start.date()
    if report.every == "month":
        days = [first + timedelta(days=place) for place in range((report.end.date() - first).days)]
        ticks = [(to_minute(day, zone) + DAY_MINUTES // 2, str(day.day)) for day in days]
    else:
        months = [date(first.year, month, 1) for month in range(1, 13)]
        ticks = [(to_minute(day, zone), say.short_month(day)) for day in months]
    return [(to_minute(report.start), ""), *ticks, (to_minute(report.end), "")]
