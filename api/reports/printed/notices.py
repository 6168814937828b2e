"""What the reader of a stack's report must know before any figure."""

from collections import Counter
from collections.abc import Iterable, Iterator

from api.reports.printed.averages import has_abnormal_left_out
from api.reports.printed.cells import hours, percent
from api.reports.printed.layout import Text
from api.reports.printed.wording import Wording
from cems.core.setup import COMPLETE_SHARE
from cems.service.averages import Average
from cems.service.compliance import ComplianceCheck
from cems.service.reports.emissions import EmissionsReport


def notices(say: Wording, report: EmissionsReport) -> list[Text]:
    found = [*_exceedances(say, report), *_warnings(say, report)]
    statuses = {day.status for day in report.days}
    if "compliant" in statuses and not found and not report.incomplete:
        found.append(
            Text(say("No daily mean that could be judged is exceeded."), say("Daily limits."), "good")
        )
    return [*found, *_left_out(say, report), *_standing(say, report)]


def checked(say: Wording, check: ComplianceCheck) -> str:
    return say.pollutant(check.pollutant) if check.pollutant else say("Whole stack")


def _named(say: Wording, report: EmissionsReport, averages: Iterable[Average], counted: bool) -> str:
    counts = Counter(each.pollutant for each in averages)
    return ", ".join(
        say.pollutant(name) + (f" ({counts[name]})" if counted else "")
        for name in report.pollutants
        if counts[name]
    )


def _exceedances(say: Wording, report: EmissionsReport) -> Iterator[Text]:
    many = report.every != "day"
    if names := _named(say, report, (day for day in report.days if day.status == "exceeded"), many):
        text = (
            say("Days on which the daily limit is exceeded: {names}.", names=names)
            if many
            else say("Above the daily limit: {names}.", names=names)
        )
        yield Text(text, say("Exceeded."), "bad")
    means = (each for each in (*report.months, *report.years) if each.status == "exceeded")
    if names := _named(say, report, means, counted=False):
        yield Text(
            say("A monthly or yearly mean is above its limit: {names}.", names=names), say("Exceeded."), "bad"
        )
    if failed := [each for each in report.checks if each.verdict == "fail"]:
        names = "; ".join(f"{say.word('check', each.check)} ({checked(say, each)})" for each in failed)
        yield Text(f"{names}.", say("Checks that fail."), "bad")


def _warnings(say: Wording, report: EmissionsReport) -> Iterator[Text]:
    many, warned = report.every != "day", [day for day in report.days if day.warning]
    if names := _named(say, report, (day for day in warned if has_abnormal_left_out(day)), many):
        text = (
            say(
                "Days that are not exceeded, but are above the limit with their abnormal periods: {names}.",
                names=names,
            )
            if many
            else say("Not exceeded, but above the limit with the abnormal periods: {names}.", names=names)
        )
        yield Text(text, say("Warning."), "warn")
    if names := _named(say, report, (day for day in warned if not has_abnormal_left_out(day)), many):
        text = (
            say("Days that have no verdict, but whose mean is above the limit: {names}.", names=names)
            if many
            else say("The day has no verdict, but its mean is above the limit: {names}.", names=names)
        )
        yield Text(text, say("Warning."), "warn")
    high = (each for each in report.shorts if report.is_above_short_a(each))
    if names := _named(say, report, high, counted=True):
        yield Text(say("Short periods above their limit A: {names}.", names=names), say("Warning."), "warn")


def _left_out(say: Wording, report: EmissionsReport) -> Iterator[Text]:
    if abnormal := [each for each in report.time_accounts if each.hours["abnormal"]]:
        names = ", ".join(
            f"{say.pollutant(each.pollutant)} {say.shown(hours(each.hours['abnormal']))} h"
            for each in abnormal
        )
        yield Text(f"{names}.", say("Abnormal operation."), "warn")
    many = report.every != "day"
    unjudged = (day for day in report.days if day.limit and day.status in ("invalid", "insufficient"))
    if names := _named(say, report, unjudged, many):
        text = (
            say("Days that are invalid or have insufficient data: {names}.", names=names)
            if many
            else say("The day is invalid or has insufficient data: {names}.", names=names)
        )
        yield Text(text, say("No verdict."), "warn")


def _standing(say: Wording, report: EmissionsReport) -> Iterator[Text]:
    if report.incomplete:
        text = say(
            "The record covers {share} of the time that has passed in this period. "
            "The figures say nothing of the rest.",
            share=percent(report.recorded, COMPLETE_SHARE),
        )
        yield Text(text, say("Incomplete."), "warn")
    if report.provisional:
        yield Text(
            say("The period ends after the record does, so its figures may still change."),
            say("Provisional."),
        )
    if approved := ", ".join(str(each.id) for each in report.corrections if each.status == "approved"):
        text = say("Approved corrections that bear on this period: no. {numbers}.", numbers=approved)
        yield Text(text, say("Corrected."))
    if waiting := ", ".join(str(each.id) for each in report.corrections if each.status == "proposed"):
        text = say("Corrections that await approval, and do not count yet: no. {numbers}.", numbers=waiting)
        yield Text(text, say("Pending."))
