"""Emission factors, specific emissions and the sector's questionnaire."""

from pathlib import Path
from typing import Annotated

import typer

from api.cli import session
from api.cli.output import print_items, print_table, save
from api.cli.session import ANNUAL, Format, PlantArgument, Year

app = typer.Typer()


@app.command(rich_help_panel=ANNUAL)
def factors(
    plant: Annotated[str | None, typer.Argument(metavar="[PLANT]", help="Left out, the sector's.")] = None,
    output_format: Format = "table",
) -> None:
    """The emission factors in force, each with its source."""
    from cems.service.annual.factors import FactorInForce, list_factors

    with session.store().read() as tx:
        items = list_factors(tx, plant)
    if output_format != "table":
        print_items(items, FactorInForce, output_format)
        return
    rows = [
        (each.pollutant, each.stack, each.origin, f"{each.value:.10g} {each.unit}", each.per, each.source)
        for each in items
    ]
    print_table(("pollutant", "stack", "origin", "factor", "per tonne of", "source"), rows)


@app.command("specific-emissions", rich_help_panel=ANNUAL)
def specific_emissions(
    year: Year,
    plant: Annotated[str | None, typer.Argument(metavar="[PLANT]", help="Left out, all plants.")] = None,
    output_format: Format = "table",
) -> None:
    """Measured kg per tonne of clinker by kiln, works and over plants, with the five-year mean."""
    from cems.annual.specific import SpecificEmission
    from cems.service.annual.factors import list_specific_emissions

    columns = (
        *("level", "plant", "stack", "pollutant", "kg_per_t:kg/t", "incomplete"),
        *("five_year_kg_per_t:five-year kg/t", "years", "sector_kg_per_t:sector kg/t", "times_sector"),
    )
    print_items(
        list_specific_emissions(session.store(), year, plant), SpecificEmission, output_format, columns
    )


@app.command(rich_help_panel=ANNUAL)
def questionnaire(
    plant: PlantArgument,
    year: Year,
    output: Annotated[Path, typer.Option(metavar="FILE.xlsx", help="The workbook to write.")],
) -> None:
    """The cement sector's yearly questionnaire, with a sheet for each kiln."""
    from api.reports.questionnaire_workbook import questionnaire_workbook
    from cems.service.annual import factors as use_case

    if output.suffix.lower() != ".xlsx":
        raise typer.BadParameter("the workbook's name ends in .xlsx", param_hint="--output")
    save(output, questionnaire_workbook(use_case.questionnaire(session.store(), plant, year)))
