"""Averages, loads, compliance, state periods and readings."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from api.cli import session
from api.cli.output import print_items, print_table, say
from api.cli.session import READINGS, RESULTS, End, Format, StackArgument, Start, Year

if TYPE_CHECKING:
    from cems.service.averages import Average

app = typer.Typer()


@app.command(rich_help_panel=RESULTS)
def averages(
    stack: StackArgument,
    period: Annotated[Literal["short", "day", "month", "year"], typer.Option(help="Which averages.")] = "day",
    start: Start = None,
    end: End = None,
    pollutant: Annotated[str | None, typer.Option(help="Only this one.")] = None,
    output_format: Format = "table",
) -> None:
    """Short-term averages, or days, months or years with their verdicts."""
    from cems.service import averages as use_case

    with session.figures_of(stack) as figures:
        items = use_case.averages(figures, period, figures.interval(start, end), pollutant)
        if output_format == "table":
            _print_averages(items, period)
        else:
            print_items(items, use_case.MODELS[period], output_format)


def _print_averages(items: Iterable["Average"], period: str) -> None:
    counts = {"short": ["minutes"], "day": ["used", "lost", "abnormal"]}.get(period, ["used"])
    label = {"short": 22, "day": 10, "month": 7, "year": 4}[period]

    def row(item: "Average") -> list[Any]:
        fields = dict(item)
        notes = [
            mark
            for mark in ("provisional", "lost", "substituted", "standby", "corrected")
            if fields.get(mark) is True
        ]
        if fields.get("over_range_minutes"):
            notes.append("over range")
        if fields.get("warning"):
            cause = " with abnormal periods" if fields["abnormal"] else ""
            notes.insert(0, f"WARNING: {fields['validated_with_abnormal']:.1f}{cause}, above the limit")
        start = item.start.isoformat(sep=" ", timespec="minutes")[:label]
        values = (item.standardised, item.validated, item.limit, *(fields[name] for name in counts))
        return [start, item.pollutant, item.status, *values, notes]

    headings = [
        "start" if period == "short" else period,
        "pollutant",
        "status",
        "standardised",
        "validated",
        "limit",
    ]
    print_table([*headings, *counts, "notes"], map(row, items))
    say("Concentrations are in mg/Nm3.")


@app.command(rich_help_panel=RESULTS)
def loads(
    stack: StackArgument,
    start: Start = None,
    end: End = None,
    method: Annotated[
        Literal["minute", "hourly", "spot_flow"] | None,
        typer.Option(help="By default the stack's own, or minute."),
    ] = None,
    output_format: Format = "table",
) -> None:
    """The mass of each pollutant, with its measured and filled parts."""
    from cems.service import loads as use_case

    with session.figures_of(stack) as figures:
        items = use_case.loads(figures, figures.interval(start, end), method)
    columns = (
        "pollutant",
        "method",
        "kg",
        "measured_kg",
        "filled_kg",
        "operating_hours",
        "unknown_hours",
        "coverage",
    )
    print_items(items, use_case.Load, output_format, (*columns, "recorded"))
    _warn_if_incomplete(items)


@app.command(rich_help_panel=RESULTS)
def compliance(stack: StackArgument, year: Year, output_format: Format = "table") -> None:
    """A year's checks against the permit and the rules."""
    from cems.service import compliance as use_case

    with session.figures_of(stack) as figures:
        items = use_case.compliance(figures, year)
    columns = ("pollutant", "check", "value", "passes_when", "limit", "verdict", "source")
    print_items(items, use_case.ComplianceCheck, output_format, columns)
    _warn_if_incomplete(items)


def _warn_if_incomplete(items: list[Any]) -> None:
    if items and items[0].incomplete:
        say(f"Incomplete: the record covers {items[0].recorded:.1%} of the time asked for.")


@app.command(rich_help_panel=RESULTS)
def states(
    stack: StackArgument,
    start: Start = None,
    end: End = None,
    state: Annotated[
        Literal["off", "startup", "normal", "shutdown", "unknown", "trial", "abnormal"] | None,
        typer.Option(help="Only this one."),
    ] = None,
    output_format: Format = "table",
) -> None:
    """Stops, start-ups, shut-downs and abnormal runs."""
    from cems.service.states import StatePeriod, state_periods

    with session.figures_of(stack) as figures:
        print_items(state_periods(figures, figures.interval(start, end), state), StatePeriod, output_format)


@app.command(rich_help_panel=READINGS)
def readings(
    stack: StackArgument,
    start: Start = None,
    end: End = None,
    channel: Annotated[str | None, typer.Option(help="Only this one.")] = None,
    output_format: Format = "table",
) -> None:
    """Readings, as they came."""
    from cems.service.readings import Reading, list_readings

    with session.figures_of(stack) as figures:
        print_items(
            list_readings(figures, figures.interval(start, end), channel, whole=True), Reading, output_format
        )


@app.command(rich_help_panel=RESULTS)
def evaluate(
    stack: StackArgument,
    again: Annotated[bool, typer.Option("--again", help="Rebuild all results from the readings.")] = False,
) -> None:
    """Bring a stack's stored results up to date. Commands and the service do so by themselves."""
    from cems.service.evaluation import evaluate_again, refresh
    from cems.service.sites import StackRef

    if again:
        evaluate_again(session.store(), StackRef.parse(stack))
    refresh(session.store(), StackRef.parse(stack))
    say(f"The results of {stack} are up to date.")
