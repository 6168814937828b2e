"""The live figures."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli import session
from api.cli.output import print_json, print_table, shown
from api.cli.session import RESULTS, StackArgument

if TYPE_CHECKING:
    from cems.service.watch.live import Budget, Live, LiveDay, LivePollutant, LiveShort

app = typer.Typer()


@app.command(rich_help_panel=RESULTS)
def live(
    stack: StackArgument,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="A past local time to look from.")] = None,
    output_format: Annotated[
        Literal["table", "json"], typer.Option("--format", help="How to print the results.")
    ] = "table",
) -> None:
    """Show a stack now: its forecast, its headroom and the budgets left."""
    from cems.service.sites import StackRef
    from cems.service.watch.live import live as live_figures

    found = live_figures(session.store(), StackRef.parse(stack), at)
    if output_format == "json":
        print_json(found)
    else:
        _print(found)


def _print(found: "Live") -> None:
    print(f"{shown(found.name)} ({found.plant}/{found.stack}) at {shown(found.time)}")
    if found.recorded_until is None:
        print("It has no readings up to this time.")
        return
    if found.silent:
        print(f"No reading since {shown(found.recorded_until)}, so nothing is forecast.")
    label = "Last known state" if found.silent else "State"
    print(f"{label}: {found.state}, since {shown(found.state_since)}\n")
    means = ("period will end", "day so far", "day will end")
    print_table(
        ["mg/Nm3", "now", "level", "headroom", *means, "limit", "yesterday"],
        (
            [
                *(each.pollutant, each.standardised, each.level, _headroom(each)),
                *(_judged(each.short_forecast), _judged(each.day_so_far), _judged(each.day_forecast)),
                *(each.limit, each.yesterday and each.yesterday.status),
            ]
            for each in found.pollutants
        ),
    )
    print("Now, level and headroom are standardised; periods, days and the limit are validated.")
    for each in found.pollutants:
        days = {"today so far": each.day_so_far, "forecast": each.day_forecast, "yesterday": each.yesterday}
        for when, day in days.items():
            if day and day.warning:
                mean = shown(day.validated_with_abnormal)
                print(f"Warning: {each.pollutant}, {when}: {mean} with its abnormal periods, over the limit.")
    if budgets := [*(budget for each in found.pollutants for budget in each.budgets), *found.budgets]:
        print()
        print_table(
            ["budget", "of", "used", "allowed", "left", "unit", "exceeded"],
            map(_budget_row, budgets),
        )
    print()
    print_table(
        ["channel", "time", "status", "as it came", "calibrated", "unit", "over range", "silent"],
        (
            [c.channel, c.time, c.status, c.value, c.calibrated, c.unit, c.over_range, c.silent]
            for c in found.channels
        ),
    )


def _budget_row(budget: "Budget") -> list[object]:
    amounts = (f"{round(amount, 2):g}" for amount in (budget.used, budget.allowed, budget.left))
    return [budget.budget, budget.pollutant or "the stack", *amounts, budget.unit, budget.exceeded]


def _headroom(pollutant: "LivePollutant") -> float | str | None:
    from cems.service.watch.wording import rounded_down

    if pollutant.headroom is None:
        return pollutant.headroom_basis and pollutant.headroom_basis.replace("_", " ")
    return rounded_down(pollutant.headroom)


def _judged(mean: "LiveShort | LiveDay") -> str | None:
    return mean.status if mean.validated is None else f"{shown(mean.validated)} {mean.status}"
