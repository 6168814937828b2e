"""Commissioning: what a source has, and whether the plant file reads it rightly."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import urlsplit

import typer

from api.cli import session
from api.cli.output import print_items, print_table, say, shown
from api.cli.session import READINGS, Format
from cems.errors import Refused, suggest

if TYPE_CHECKING:
    from cems.plant.model import Plant
    from cems.plant.sources import ModbusSource, OpcUaSource, Source

app = typer.Typer()

_OPC_UA, _MODBUS = "Browsing OPC UA", "Showing Modbus registers"


def _opc_ua(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=_OPC_UA)


def _modbus(text: str, *names: str, **bounds: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=_MODBUS, **bounds)


@app.command(rich_help_panel=READINGS)
def probe(
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET",
            help="A plant file, an applied plant's id, opc.tcp://HOST:PORT or modbus://HOST:PORT.",
        ),
    ],
    source: Annotated[str | None, typer.Option(metavar="ID", help="Only this source of the plant.")] = None,
    browse: Annotated[
        bool, typer.Option("--browse", help="Show what the source has, instead of the plant's channels.")
    ] = False,
    node: Annotated[str, _opc_ua("Begin at this node.")] = "i=85",
    security: Annotated[
        Literal["sign_and_encrypt", "sign", "none"] | None, _opc_ua("As in the plant file.")
    ] = None,
    server_fingerprint: Annotated[str | None, _opc_ua("As in the plant file.", "SHA256")] = None,
    username: Annotated[str | None, _opc_ua("As in the plant file.")] = None,
    password_env: Annotated[str | None, _opc_ua("The variable that holds the password.", "NAME")] = None,
    table: Annotated[Literal["holding", "input", "coil", "discrete"], _modbus("The table.")] = "holding",
    address: Annotated[int, _modbus("The first address, from 0.", min=0, max=65535)] = 0,
    count: Annotated[int, _modbus("How many addresses.", min=1, max=1000)] = 10,
    data_type: Annotated[
        Literal["int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64"],
        _modbus("What to read them as.", "--type"),
    ] = "float32",
    unit_id: Annotated[int | None, _modbus("As in the plant file.")] = None,
    transport: Annotated[Literal["tcp", "rtu_over_tcp"] | None, _modbus("As in the plant file.")] = None,
    output_format: Format = "table",
) -> None:
    """Read each configured channel once, browse an OPC UA server, or show Modbus registers in all orders.

    Nothing is stored. The exit status is 1 if something is wrong.
    """
    keys: dict[str, object] = {
        "security": security,
        "server_fingerprint": server_fingerprint,
        "username": username,
        "password_env": password_env,
        "unit_id": unit_id,
        "transport": transport,
    }
    keys_given = {key: value for key, value in keys.items() if value is not None}
    if "://" in target:
        server = _source_at(target, keys_given)
    else:
        if keys_given:
            raise Refused(f"with a plant, write '{next(iter(keys_given))}' in its file and not as an option")
        plant = _plant(target)
        if source is not None and source not in plant.sources:
            raise Refused(f"there is no source '{source}'; {suggest(source, plant.sources)}")
        chosen = list(plant.sources) if source is None else [source]
        if not browse:
            return _read_channels(plant, chosen, output_format)
        if len(chosen) != 1:
            raise Refused(f"say which source to browse with --source; {suggest('', plant.sources)}")
        server = plant.sources[chosen[0]]
    if server.protocol == "opcua":
        return _browse(server, node, output_format)
    return _show_registers(server, (table, address, count, data_type), output_format)


def _folder() -> Path:
    from ingest.collect.folder import data_folder

    return data_folder(session.store_address())


def _plant(target: str) -> "Plant":
    from cems.plant.model import parse_plant
    from cems.plant.parse import read_toml
    from cems.service.sites import load_plant

    if ":" in target[2:] and not Path(target).exists():
        raise Refused(f"write a server as opc.tcp://{target} or modbus://{target}")
    if Path(target).is_file() or Path(target).suffix:
        return parse_plant(read_toml(Path(target)), target)
    with session.store().read() as tx:
        return load_plant(tx, target)


def _source_at(url: str, keys: dict[str, object]) -> "Source":
    """The options are checked as the same keys of a plant file are."""
    import json

    from cems.plant.parse import parse_toml
    from cems.plant.sources import ModbusSource, OpcUaSource

    def toml(**more: object) -> str:
        return "\n".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in (keys | more).items()
        )

    if url.startswith("opc.tcp://"):
        return parse_toml(OpcUaSource, toml(protocol="opcua", url=url), "the options")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port or 502
    except ValueError:
        host = None
    if not url.startswith("modbus://") or not host:
        raise Refused("write a server as opc.tcp://HOST:PORT or modbus://HOST:PORT")
    return parse_toml(ModbusSource, toml(protocol="modbus", host=host, port=port), "the options")


def _read_channels(plant: "Plant", source_ids: list[str], output_format: str) -> None:
    import asyncio

    from cems.service.sources import MAX_SKEW_SECONDS
    from ingest.collect.probe import ProbedChannel, probe_channels

    found, skews = asyncio.run(probe_channels(plant, source_ids, _folder()))
    if not found:
        raise Refused("no channel names a source here; --browse shows what a source has")
    columns = ["source", "channel", "point", "value", "unit", "status"]
    if output_format == "table":
        # Every digit is shown: it is to be compared with the analyser's display.
        cells = ([_digits(getattr(each, column)) for column in columns] for each in found)
        print_table(columns, cells)
    else:
        print_items(found, ProbedChannel, output_format)
    for source_id, skew in skews.items():
        if abs(skew) > MAX_SKEW_SECONDS:
            say(f"{source_id}: its clock differs from this one by {skew:+,.0f} s; check both")
    problems: dict[str, list[str]] = {}
    for each in found:
        if each.problem:
            problems.setdefault(each.problem, []).append(each.channel)
    if problems:
        lines = [f"{', '.join(channels)}: {shown(problem)}" for problem, channels in problems.items()]
        count = sum(map(len, problems.values()))
        raise Refused("\n  ".join([f"something is wrong with {count} of {len(found)} channels:", *lines]))


def _digits(value: object) -> object:
    return f"{value:.10g}" if isinstance(value, float) else value


def _browse(source: "OpcUaSource", start: str, output_format: str) -> None:
    import asyncio

    from cems.plant.points import parse_node
    from cems.plant.section import Mistake
    from ingest.opcua.browse import MAX_NODES, ProbedNode, browse

    try:
        parse_node(start)
    except Mistake as error:
        raise Refused(f"--node: {error}") from None
    nodes, complete = asyncio.run(browse(source, _folder(), start))
    print_items(nodes, ProbedNode, output_format)
    if not complete:
        say(f"The server has more than these {MAX_NODES:,} nodes; look into one of its folders with --node.")


def _show_registers(source: "ModbusSource", wanted: tuple[Any, int, int, Any], output_format: str) -> None:
    import asyncio

    from ingest.collect.probe import ORDERS, ProbedRegister, probe_registers

    found = asyncio.run(probe_registers(source, *wanted))
    columns = ["address", "word", "uint16", *(f"{order.lower()}:{wanted[3]} {order}" for order in ORDERS)]
    print_items(
        found, ProbedRegister, output_format, columns[: 2 if wanted[0] in ("coil", "discrete") else None]
    )
    if refused := [each for each in found if each.problem]:
        first = refused[0]
        message = f"{len(refused)} of {len(found)} cannot be read, first {first.address}: {first.problem}"
        if len(refused) == len(found):
            raise Refused(message)
        say(message)
