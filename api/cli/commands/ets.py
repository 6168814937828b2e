"""The annual emissions trading report."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from api.cli import session
from api.cli.issuing import DraftFlag, IssueFlag, require_alone, say_issued
from api.cli.output import print_items, print_json, print_table, save, say, shown
from api.cli.session import ANNUAL, Format, PlantArgument, Year

if TYPE_CHECKING:
    from cems.annual.ets.document import EtsReport

app = typer.Typer()

Part = Literal["items", "measurements", "streams", "gaps", "checks", "corroboration", "findings"]

_COLUMNS: dict[Part, str] = {
    "items": "source approach gas tonnes biomass_tonnes substituted_hours open_hours reported",
    "measurements": "source gas operating_hours mean_concentration_g_nm3:g/Nm3 mean_flow_nm3_h:Nm3/h "
    "substituted_tonnes recorded",
    "streams": "source stream_class:class amount unit uncertainty_percent:±% ncv emission_factor "
    "biomass_fraction tonnes",
    "gaps": "source gas parameter start end hours filling value tonnes reason",
    "checks": "check source subject verdict detail",
    "corroboration": "stacks period start measured_tonnes calculated_tonnes difference_percent complete "
    "apportioned",
    "findings": "level source message",
}


@app.command(rich_help_panel=ANNUAL)
def ets(
    plant: PlantArgument,
    year: Year,
    show: Annotated[Part, typer.Option(help="The part that a table or CSV shows; JSON has all.")] = "items",
    output: Annotated[
        Path | None, typer.Option(metavar="FILE.xlsx", help="Write the verifier's workbook too.")
    ] = None,
    issue: IssueFlag = False,
    draft: DraftFlag = False,
    output_format: Format = "table",
) -> None:
    """CO2 and N2O for emissions trading, measured and calculated."""
    from cems.service.ets.report import ets_report, issue_ets_report

    if output and output.suffix.lower() != ".xlsx":
        raise typer.BadParameter("the workbook's name ends in .xlsx", param_hint="--output")
    require_alone(issue, {"--draft": draft, "--output": output})
    if issue:
        from api.reports.ets_workbook import issued_workbook

        report = issue_ets_report(session.store(), session.author(), plant, year, issued_workbook)
    else:
        report = ets_report(session.store(), plant, year, draft)
    if output:
        from api.reports.ets_workbook import workbook_of

        save(output, workbook_of(session.store(), report))
    _print(report, show, output_format)
    sys.stdout.flush()
    for finding in report.findings if show == "items" and output_format != "json" else []:
        say(shown(f"{finding.level.capitalize()}: {finding}"))
    say_issued(report)


def _print(report: "EtsReport", part: Part, output_format: str) -> None:
    if output_format == "json":
        print_json(report)
        return
    (model,) = get_args(type(report).model_fields[part].annotation)
    print_items(getattr(report, part), model, output_format, _COLUMNS[part].split())
    if part == "items" and output_format == "table" and report.items:
        _print_totals(report)


def _print_totals(report: "EtsReport") -> None:
    totals = report.totals
    print()
    print_table(
        ("reported CO2, t", "N2O, t CO2(e)", "total, t CO2(e)", "category"),
        [(totals.co2_tonnes, totals.n2o_tonnes_co2e, totals.tonnes_co2e, report.installation.category)],
    )
    if compared := [row for row in report.corroboration if row.period != "month"]:
        print()
        print_items(compared, type(compared[0]), "table", _COLUMNS["corroboration"].split()[:-1])
