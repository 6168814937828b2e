"""Alarms, and the messages that tell of them."""

from typing import Annotated, Any, Literal, get_args

import typer

from api.cli import session
from api.cli.output import print_items, print_json, print_table, say, shown
from api.cli.session import QUALITY, End, Format, PlantArgument, Start
from cems.errors import Refused, suggest

app = typer.Typer()
alarms = typer.Typer(help="List and acknowledge alarms, and check who gets them.", no_args_is_help=True)
app.add_typer(alarms, name="alarms", rich_help_panel=QUALITY)

Number = Annotated[int, typer.Argument(metavar="ID", min=1, max=2**31 - 1, help="The alarm's number.")]


@alarms.command("list")
def list_all(
    plant: Annotated[str, typer.Argument(metavar="PLANT[/STACK]", help="A plant, or one of its stacks.")],
    status: Annotated[
        Literal["active", "unacknowledged", "cleared"] | None, typer.Option(help="Only these.")
    ] = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind, such as day_forecast.")] = None,
    start: Start = None,
    end: End = None,
    output_format: Format = "table",
) -> None:
    """List the alarms, newest first. `cems serve` raises and clears them."""
    from cems.plant.alarm_kinds import AlarmKind
    from cems.service.watch.alarms import Alarm, list_alarms

    wanted: Any = kind
    if kind is not None and kind not in get_args(AlarmKind):
        raise Refused(f"there is no kind of alarm '{kind}'; {suggest(kind, get_args(AlarmKind))}")
    plant_id, _, stack = plant.partition("/")
    columns = (
        "id",
        "stack",
        "severity",
        "raised_at:raised",
        "cleared_at:cleared",
        "acknowledged_by",
        "message",
    )
    with session.store().read() as tx:
        found = list_alarms(tx, plant_id, status, stack or None, wanted, start, end)
        print_items(found, Alarm, output_format, columns)


@alarms.command()
def show(
    plant: PlantArgument,
    number: Number,
    output_format: Annotated[
        Literal["table", "json"], typer.Option("--format", help="How to print the results.")
    ] = "table",
) -> None:
    """Show one alarm, with its comment."""
    from cems.service.watch.alarms import get_alarm

    with session.store().read() as tx:
        alarm = get_alarm(tx, plant, number)
    if output_format == "json":
        print_json(alarm)
    else:
        rows = (
            [name.replace("_", " "), shown(value)] for name, value in alarm if name not in ("id", "values")
        )
        print_table(["alarm", str(alarm.id)], rows)


@alarms.command()
def acknowledge(
    plant: PlantArgument,
    number: Number,
    comment: Annotated[str, typer.Option(help="What was found, or done.")],
) -> None:
    """Put on record that an alarm was seen. It stays active while its cause lasts."""
    from pydantic import ValidationError

    from cems.service.watch.alarms import Acknowledgement
    from cems.service.watch.alarms import acknowledge as put_on_record

    try:
        said = Acknowledgement(comment=comment)
    except ValidationError:
        raise Refused("--comment: say what was found or done, in up to 2,000 characters of text") from None
    alarm = put_on_record(session.store(), plant, number, session.author(), said)
    say(f"Acknowledged alarm {alarm.id}: {alarm.message}")


@alarms.command()
def messages(plant: PlantArgument, output_format: Format = "table") -> None:
    """List the latest e-mails and webhook calls, with how each has fared."""
    from cems.service.watch.outbox import Message, list_deliveries

    columns = ("created_at:created", "alarm", "receiver", "status", "attempts", "error", "title")
    with session.store().read() as tx:
        print_items(list_deliveries(tx, plant), Message, output_format, columns)


@alarms.command("test")
def try_out(plant: PlantArgument, output_format: Format = "table") -> None:
    """Send a test message to each receiver now. Exit status 1 if one does not take it."""
    from api.notify.sending import MessageTest, try_receivers

    tests = try_receivers(session.store(), plant, session.author())
    print_items(tests, MessageTest, output_format)
    if not all(test.sent for test in tests):
        raise typer.Exit(1)
