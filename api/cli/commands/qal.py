"""Quality assurance: QAL2, AST, linearity, QAL3, the weekly range check and the calendar."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from api.cli import session
from api.cli.output import print_items, say
from api.cli.quality_output import print_charts, print_result
from api.cli.session import QUALITY, End, Format, StackArgument, Start, Year
from api.cli.table_files import DateOrderFlag, DecimalFlag, EncodingFlag, SheetFlag
from cems.errors import Refused

if TYPE_CHECKING:
    from cems.service.sites import StackRef
    from cems.store.database import Store
    from ingest.files.options import ReadOptions

app = typer.Typer()
qal = typer.Typer(
    help="Quality assurance: QAL2, AST, QAL3, the valid range, and what is due.", no_args_is_help=True
)
app.add_typer(qal, name="qal", rich_help_panel=QUALITY)

Channel = Annotated[str, typer.Option(help="The analyser's channel.", show_default=False)]
RunsFile = Annotated[
    Path, typer.Argument(metavar="RUNS", help="CSV, xlsx or JSON: start, end, value, and the peripherals.")
]
Conditions = Annotated[
    Literal["analyser", "dry", "standardised"] | None,
    typer.Option(
        help="Of the values: the channel's unit and basis, or mg/Nm3 at the real or the reference O2."
    ),
]
Exclude = Annotated[
    list[str] | None, typer.Option(metavar="RUN=REASON", help="Leave a run out; the first is 1. Repeatable.")
]
Laboratory = Annotated[str | None, typer.Option(help="Who measured, and their report's number.")]
Record = Annotated[bool, typer.Option("--record", help="Store the result, passed or failed.")]
Table = tuple[bytes, str, "ReadOptions"]


def _acting(stack: str) -> tuple["Store", "StackRef", str]:
    from cems.service.sites import StackRef

    return session.store(), StackRef.parse(stack), session.author()


def _table(
    path: Path, decimal: str | None, date_order: str | None, encoding: str | None, sheet: str | None
) -> Table:
    from ingest.files.options import ReadOptions
    from ingest.files.source import read_path

    options = ReadOptions().overridden(decimal=decimal, date_order=date_order, encoding=encoding, sheet=sheet)
    return read_path(path), str(path), options


def _campaign(
    table: Table, channel: str, conditions: str | None, exclude: list[str] | None, laboratory: str | None
) -> dict[str, Any]:
    from cems.service.quality.requests import campaign_fields
    from ingest.files.quality_tables import read_runs

    return campaign_fields(*read_runs(*table), channel, conditions, exclude, laboratory)


@qal.command()
def qal2(
    stack: StackArgument,
    file: RunsFile,
    channel: Channel,
    conditions: Conditions = None,
    exclude: Exclude = None,
    material: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGNAL=VALUE", help="A reference material, for procedure c. Repeatable."),
    ] = None,
    procedure: Annotated[
        Literal["a", "b", "c"] | None, typer.Option(help="By default the reference values choose it.")
    ] = None,
    valid_up_to: Annotated[
        float | None, typer.Option(help="A wider range that was agreed, in mg/Nm3.")
    ] = None,
    range_reason: Annotated[str | None, typer.Option(help="Why that range was agreed.")] = None,
    laboratory: Laboratory = None,
    accept: Annotated[bool, typer.Option("--accept", help="Make the function the calibration.")] = False,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="When it begins; by default after the last run."),
    ] = None,
    output_format: Format = "table",
    decimal: DecimalFlag = None,
    date_order: DateOrderFlag = None,
    encoding: EncodingFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Fit a calibration function to a laboratory's runs. Nothing is stored without --accept."""
    from cems.service.quality import laboratory as tests
    from cems.service.quality.requests import Qal2Request, checked, material_of

    table = _table(file, decimal, date_order, encoding, sheet)
    request = checked(
        Qal2Request,
        **_campaign(table, channel, conditions, exclude, laboratory),
        materials=[material_of(each) for each in material or ()],
        procedure=procedure,
        valid_up_to=valid_up_to,
        range_reason=range_reason,
        accept=accept,
        start=start,
    )
    print_result(tests.qal2(*_acting(stack), request), output_format)


@qal.command()
def ast(
    stack: StackArgument,
    file: RunsFile,
    channel: Channel,
    conditions: Conditions = None,
    exclude: Exclude = None,
    laboratory: Laboratory = None,
    record: Record = False,
    replaces_qal2: Annotated[
        bool, typer.Option("--replaces-qal2", help="It stands for the next QAL2, as low emissions allow.")
    ] = False,
    output_format: Format = "table",
    decimal: DecimalFlag = None,
    date_order: DateOrderFlag = None,
    encoding: EncodingFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """The annual surveillance test of the calibration in force. Nothing is stored without --record."""
    from cems.service.quality import laboratory as tests
    from cems.service.quality.requests import AstRequest, checked

    table = _table(file, decimal, date_order, encoding, sheet)
    request = checked(
        AstRequest,
        **_campaign(table, channel, conditions, exclude, laboratory),
        record=record,
        replaces_qal2=replaces_qal2,
    )
    print_result(tests.ast(*_acting(stack), request), output_format)


@qal.command()
def linearity(
    stack: StackArgument,
    file: Annotated[Path, typer.Argument(metavar="READINGS", help="CSV, xlsx or JSON: reference, reading.")],
    channel: Channel,
    range_top: Annotated[
        float | None, typer.Option(help="By default the top of the channel's range.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When it was made; by default now.")] = None,
    laboratory: Laboratory = None,
    record: Record = False,
    output_format: Format = "table",
    decimal: DecimalFlag = None,
    date_order: DateOrderFlag = None,
    encoding: EncodingFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """The linearity test with reference materials. Nothing is stored without --record."""
    from cems.service.quality import laboratory as tests
    from cems.service.quality.requests import LinearityRequest, checked
    from ingest.files.quality_tables import read_linearity

    table = _table(file, decimal, date_order, encoding, sheet)
    request = checked(
        LinearityRequest,
        channel=channel,
        readings=read_linearity(*table),
        range_top=range_top,
        time=at,
        laboratory=laboratory,
        record=record,
    )
    print_result(tests.linearity(*_acting(stack), request), output_format)


@qal.command()
def qal3(
    stack: StackArgument,
    channel: Annotated[str | None, typer.Option(help="Only this one.")] = None,
    start: Start = None,
    end: End = None,
    propose: Annotated[
        bool,
        typer.Option("--propose", help="Propose to invalidate the data that failed checks put in doubt."),
    ] = False,
    output_format: Format = "table",
) -> None:
    """Control charts of the zero and span checks, entered or found in the calibration minutes."""
    from cems.service.quality.qal3 import chart_interval, control_charts, propose_for_failures

    if propose:
        charts = propose_for_failures(*_acting(stack), start, end, channel)
    else:
        with session.figures_of(stack) as figures:
            charts = control_charts(figures, chart_interval(figures, start, end), channel)
    print_charts(charts, output_format)


@qal.command()
def check(
    stack: StackArgument,
    channel: Channel,
    file: Annotated[
        Path | None, typer.Argument(metavar="[CHECKS]", help="Many at once: time, zero, span, adjusted.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When it was made; by default now.")] = None,
    zero: Annotated[float | None, typer.Option(help="The reading with zero material, as found.")] = None,
    span: Annotated[float | None, typer.Option(help="The reading with span material, as found.")] = None,
    zero_reference: Annotated[float | None, typer.Option(help="Where it is not the plant file's.")] = None,
    span_reference: Annotated[float | None, typer.Option(help="Where it is not the plant file's.")] = None,
    adjusted: Annotated[
        bool, typer.Option("--adjusted", help="The analyser was then adjusted: the charts start anew.")
    ] = False,
    comment: Annotated[
        str | None, typer.Option(help="Alone, it sets aside the check found at that time.")
    ] = None,
    output_format: Format = "table",
    decimal: DecimalFlag = None,
    date_order: DateOrderFlag = None,
    encoding: EncodingFlag = None,
    sheet: SheetFlag = None,
) -> None:
    """Enter a zero and span check or an adjustment for QAL3, or a file of them."""
    from cems.service.quality.qal3 import enter_checks
    from cems.service.quality.requests import CheckEntry, ChecksRequest, checked

    entry = checked(
        CheckEntry,
        time=at,
        zero=zero,
        span=span,
        zero_reference=zero_reference,
        span_reference=span_reference,
        adjusted=adjusted,
        comment=comment,
    )
    checks = [entry]
    if file is not None:
        from ingest.files.quality_tables import read_checks

        if entry != CheckEntry():
            raise Refused("give either a file of checks, or one check by its flags")
        checks = read_checks(*_table(file, decimal, date_order, encoding, sheet))
    request = checked(ChecksRequest, channel=channel, checks=checks)
    print_charts([enter_checks(*_acting(stack), request)], output_format)


@qal.command("range")
def range_check(
    stack: StackArgument,
    year: Year,
    pollutant: Annotated[str | None, typer.Option(help="Only this one.")] = None,
    output_format: Format = "table",
) -> None:
    """Week by week, the share of averages over the calibration's valid range."""
    from cems.service.quality.answers import RangeWeek
    from cems.service.quality.ranges import range_weeks

    with session.figures_of(stack) as figures:
        items = range_weeks(figures, year, pollutant)
    columns = ("start", "pollutant", "valid_up_to", "periods", "over", "share", "weeks_over")
    print_items(items, RangeWeek, output_format, (*columns, "qal2_due:QAL2 due", "provisional", "reason"))
    if not items:
        say("A week is listed if it is in the record and a calibration with a valid range was in force.")


@qal.command()
def due(stack: StackArgument, output_format: Format = "table") -> None:
    """When each analyser's next QAL2, AST and QAL3 fall due."""
    from cems.service.quality import due as calendar
    from cems.service.quality.answers import Due

    columns = ("channel", "test", "last", "due", "days_left", "status", "reason")
    with session.figures_of(stack) as figures:
        print_items(calendar.due(figures), Due, output_format, (*columns, "ast_may_replace:AST may replace"))


@qal.command("list")
def list_all(stack: StackArgument, output_format: Format = "table") -> None:
    """The stored QAL2, AST and linearity tests."""
    from cems.service.quality.answers import RecordedTest
    from cems.service.quality.register import list_tests

    store, ref, _ = _acting(stack)
    with store.read() as tx:
        print_items(list_tests(tx, ref), RecordedTest, output_format)


@qal.command()
def show(
    stack: StackArgument,
    test: Annotated[int, typer.Argument(help="Its id in `cems qal list`.")],
    output_format: Format = "table",
) -> None:
    """A stored test, in full."""
    from cems.service.quality.register import get_test

    store, ref, _ = _acting(stack)
    with store.read() as tx:
        print_result(get_test(tx, ref, test), output_format)


@qal.command()
def withdraw(
    stack: StackArgument,
    reason: Annotated[str, typer.Option(help="Why; it goes in the journal.", show_default=False)],
    test: Annotated[int | None, typer.Option(help="An id in `cems qal list`.")] = None,
    check: Annotated[int | None, typer.Option(help="The id of an entered check.")] = None,
) -> None:
    """Withdraw a stored test or an entered check. A QAL2's function goes out of force."""
    from cems.service.quality.checks import withdraw_check
    from cems.service.quality.register import withdraw_test

    if test is not None and check is None:
        withdraw_test(*_acting(stack), test, reason)
    elif check is not None and test is None:
        withdraw_check(*_acting(stack), check, reason)
    else:
        raise typer.BadParameter("give either --test or --check")
    say("Withdrawn. The journal keeps it.")
