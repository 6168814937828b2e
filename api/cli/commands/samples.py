"""Laboratory samples."""

from typing import Annotated

import typer

from api.cli import session
from api.cli.ledger_commands import LedgerCommands, TableFile, opened_table, report
from api.cli.output import print_items, say
from api.cli.session import Format, PlantArgument, Year
from api.cli.table_files import DateOrderFlag, DecimalFlag, EncodingFlag, SheetFlag

app = typer.Typer()
samples = LedgerCommands(
    app,
    "samples",
    "cems.service.annual.samples:SAMPLES",
    "Periodic laboratory samples, their loads and their limits.",
    "start run stack pollutant result unit o2_reference flow flow_unit",
    own_import=True,
)

OnlyStack = Annotated[str | None, typer.Option("--stack", help="Only this stack.")]
Corrected = Annotated[
    bool | None,
    typer.Option("--o2-corrected/--not-o2-corrected", help="Whether results are at the oxygen reference."),
]
FlowCorrected = Annotated[
    bool, typer.Option("--flow-o2-corrected", help="Flows are at the oxygen reference.")
]


@samples.command("import")
def import_file(
    plant: PlantArgument,
    file: TableFile,
    stack: Annotated[str | None, typer.Option(help="The stack, where the file names none.")] = None,
    o2_corrected: Corrected = None,
    flow_o2_corrected: FlowCorrected = False,
    decimal: DecimalFlag = None,
    date_order: DateOrderFlag = None,
    encoding: EncodingFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Add or change the samples of a laboratory's table: a row a result, or a column a substance."""
    from cems.service.annual.samples import import_samples

    read, origin = opened_table(file, decimal=decimal, date_order=date_order, encoding=encoding, sheet=sheet)
    defaults = {"stack": stack, "o2_corrected": o2_corrected, "flow_o2_corrected": flow_o2_corrected}
    report(import_samples(session.store(), session.author(), plant, read, defaults, **origin))


@samples.command()
def add(
    context: typer.Context,
    plant: PlantArgument,
    stack: Annotated[str, typer.Option(help="The stack.")],
    start: Annotated[str, typer.Option(help="A local date or time.")],
    pollutant: Annotated[str | None, typer.Option(help="Left out, only the flow is entered.")] = None,
    result: Annotated[str | None, typer.Option(help="Such as 0.004 or '<0.002'.")] = None,
    unit: Annotated[str | None, typer.Option(help="Such as ug/Nm3, in dry gas.")] = None,
    o2_corrected: Corrected = None,
    o2_percent: Annotated[float | None, typer.Option(help="The dry O2 measured during the run.")] = None,
    flow: Annotated[float | None, typer.Option(help="In Nm3/h, dry.")] = None,
    flow_o2_corrected: FlowCorrected = False,
    run: Annotated[str | None, typer.Option(help="Tells apart runs that have the same start.")] = None,
    laboratory: Annotated[str | None, typer.Option(help="Who took it.")] = None,
    standard: Annotated[str | None, typer.Option(help="Such as 'EN 14385'.")] = None,
) -> None:
    """Enter one sample in dry gas at normal conditions, or change it. `import` takes any conditions."""
    samples.enter(context)


@samples.command()
def verdicts(
    plant: PlantArgument, year: Year, stack: OnlyStack = None, output_format: Format = "table"
) -> None:
    """Hold each run against its limits, sums included."""
    from cems.annual.sample_limits import SampleVerdict
    from cems.service.annual.samples import sample_verdicts

    with session.store().read() as tx:
        print_items(sample_verdicts(tx, plant, year, stack), SampleVerdict, output_format)
    if output_format == "table":
        say("'value' takes each '<' result at its detection limit, and 'at least' takes it as 0.")


@samples.command()
def loads(plant: PlantArgument, year: Year, stack: OnlyStack = None, output_format: Format = "table") -> None:
    """The year's loads that the samples give."""
    from cems.annual.parts import Part
    from cems.service.annual.years import sample_loads

    columns = ("stack", "pollutant", "kg", "determination:class", "samples", "incomplete", "how")
    print_items(sample_loads(session.store(), plant, year, stack), Part, output_format, columns)
