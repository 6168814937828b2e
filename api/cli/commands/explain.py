"""Why a figure is what it is."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from api.cli import session
from api.cli.output import print_items, print_json, print_table, save, shown
from api.cli.session import EVIDENCE, End, Format, StackArgument, Start
from cems.errors import Refused

if TYPE_CHECKING:
    from cems.service.evidence.explain.answers import ExplainedMinute, Explanation

app = typer.Typer()

Check = Literal[
    "daily",
    "invalid_days",
    "availability",
    "abnormal_hours",
    "abnormal_run",
    "monthly",
    "annual",
    "short",
    "record",
]

_SIGNS = {"multiply": "x", "subtract": "-"}


@app.command(rich_help_panel=EVIDENCE)
def explain(
    stack: StackArgument,
    pollutant: Annotated[
        str | None, typer.Option(help="Left out only for a check of the whole stack.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="An average: any local time in it.")] = None,
    period: Annotated[
        Literal["short", "day", "month", "year"], typer.Option(help="Which average.")
    ] = "short",
    check: Annotated[
        Check | None, typer.Option(metavar="NAME", help="A check, as `cems compliance` names it.")
    ] = None,
    year: Annotated[int | None, typer.Option(metavar="YEAR", help="Of a check, or of a load.")] = None,
    load: Annotated[bool, typer.Option("--load", help="A load, over --from and --to or a --year.")] = False,
    start: Start = None,
    end: End = None,
    method: Annotated[
        Literal["minute", "hourly", "spot_flow"] | None, typer.Option(help="Of a load.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE.xlsx", help="Also save a workbook of live formulas.")
    ] = None,
    output_format: Format = "table",
) -> None:
    """The steps from the readings to an average (--at), a yearly check (--check) or a load (--load)."""
    if [at is not None, check is not None, load].count(True) != 1:
        raise typer.BadParameter("give one of --at, --check and --load")
    if check is not None and year is None:
        raise typer.BadParameter("--check needs a --year")
    if check is None and pollutant is None:
        raise typer.BadParameter("give a --pollutant")
    if (not load and (start or end or method)) or (year is not None and (at or start or end)):
        raise typer.BadParameter(
            "--from, --to and --method are for a load; --year takes the place of any time"
        )
    if output is not None and output.suffix.lower() != ".xlsx":
        raise Refused(f"{output}: an explanation is saved as a workbook; end the name in .xlsx")

    from cems.service.evidence.explain import averages, checks, loads
    from cems.service.evidence.explain.answers import Step
    from cems.times import year_interval

    with session.figures_of(stack) as figures:
        if check is not None:
            found = checks.explain_check(figures, year or 0, check, pollutant)
        elif at is not None:
            found = averages.explain_average(figures, pollutant or "", at, period, all_minutes=bool(output))
        else:
            interval = figures.interval(start, end) if year is None else year_interval(year, figures.zone)
            found = loads.explain_load(figures, pollutant or "", interval, method)
    if output is not None:
        from api.reports.explanation import explanation_workbook

        save(output, explanation_workbook(found, figures.stack))
    if output_format == "json":
        print_json(found)
    elif output_format == "csv":
        print_items(found.steps, Step, "csv")
    else:
        _print(found)


def _print(found: "Explanation") -> None:
    from cems.service.evidence.explain.context import number, title_of

    print(title_of(found), end="\n\n")
    for step in found.steps:
        operation = f"{_SIGNS[step.operation]} {number(step.operand)}" if step.operation else ""
        value = "" if step.value is None else number(step.value)
        source = f" [{step.source}]" if step.name == "verdict" else ""
        print(f"{operation:>11} {value:>10} {step.unit or '':7} {step.text}{source}")
    if found.figure == "short":
        _section("Minutes", *_minute_table(found.minutes))
    elif found.parts:
        _section("Made of", *_part_table(found))
    settings = [
        [each.name, "off" if each.value is None else str(each.value).lower(), each.source]
        for each in found.settings
    ]
    _section("Settings", ["setting", "value", "source"], settings)
    lines = [
        [each.channel, each.start, f"{each.intercept} + {each.slope} x reading", each.origin]
        for each in found.calibrations
    ]
    _section("Calibrations", ["channel", "from", "function", "origin"], lines)
    columns = ["id", "kind", "channel", "state", "start", "end", "proposed_by", "approved_by", "reason"]
    _section(
        "Corrections", columns, [[getattr(each, name) for name in columns] for each in found.corrections]
    )
    print(
        f"\nPlant file version {found.plant_version}, cems {found.software_version}, "
        f"journal head {found.journal_head}"
    )


def _section(title: str, headings: list[str], rows: list[list[Any]]) -> None:
    if rows:
        print(f"\n{title}")
        print_table([heading.replace("_", " ") for heading in headings], rows)


def _minute_table(minutes: list["ExplainedMinute"]) -> tuple[list[str], list[list[Any]]]:
    def cells(minute: "ExplainedMinute") -> dict[str, Any]:
        row: dict[str, Any] = {"minute": f"{minute.time:%H:%M}", "state": minute.state}
        notes = [f"left out: {minute.left_out}".replace("_", " ")] if minute.left_out else []
        for place, (quantity, reading) in enumerate(minute.readings.items()):
            row[quantity] = reading.value
            if not place:
                row["status"] = reading.status
            if quantity in calibrated:
                row[f"{quantity} calibrated"] = reading.calibrated
            marks = (reading.unusable, reading.correction, "over range" * reading.over_range)
            notes += [f"{reading.channel} {mark}".replace("_", " ") for mark in marks if mark]
        row |= {f"x {name}": factor for name, factor in minute.factors.items() if name != "unit"}
        if minute.factors:
            row["standardised"] = minute.standardised
        return row | {"notes": shown(notes)}

    calibrated = {
        quantity
        for minute in minutes
        for quantity, reading in minute.readings.items()
        if reading.slope is not None or reading.correction == "supplied"
    }
    rows = [cells(minute) for minute in minutes]
    return list(rows[0]), [list(row.values()) for row in rows]


def _part_table(found: "Explanation") -> tuple[list[str], list[list[Any]]]:
    names = {"start": "from", "end": "to", "status": "status", "value": "validated"}
    names |= {
        "amount": found.amount_is or "",
        "weight": found.weight_is or "",
        "operating_hours": "operating hours",
    }
    filled = [name for name in names if any(getattr(part, name) is not None for part in found.parts)]
    return [names[name] for name in filled], [
        [getattr(part, name) for name in filled] for part in found.parts
    ]
