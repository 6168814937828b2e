"""Where collectors read: the `sources` table."""

import re
from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeAlias
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from cems.models import Model
from cems.plant.points import AnalyserSignal, ChannelSource, Place, StatusSignal
from cems.plant.section import Mistake, Section, require_known

if TYPE_CHECKING:
    from cems.plant.model import Plant

__all__ = [
    "ChannelPlan",
    "ChannelSource",
    "ModbusSource",
    "OpcUaSource",
    "Source",
    "SourcePlan",
    "check_sources",
    "source_plans",
]

POLL_SECONDS = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)


class Polled(Section):
    """What every source has."""

    poll_seconds: int = 5
    """The time between samples. It divides a minute evenly."""
    timeout_seconds: float = Field(4, ge=0.05, le=60)
    """How long an answer may take."""
    remote: bool = False
    """Only `cems collect` reads it; `cems serve`, which may be outside the plant's network, does not try."""
    status: list[AnalyserSignal] = Field(default_factory=list, max_length=200)
    """Status signals for a whole analyser."""

    @field_validator("poll_seconds")
    @classmethod
    def _divides_a_minute(cls, seconds: int) -> int:
        if seconds not in POLL_SECONDS:
            raise Mistake(f"it must divide a minute; use one of: {', '.join(map(str, POLL_SECONDS))}")
        return seconds


class OpcUaSource(Polled):
    """An OPC UA server."""

    protocol: Literal["opcua"]
    url: str
    """As in opc.tcp://10.0.0.5:4840."""
    security: Literal["sign_and_encrypt", "sign", "none"] = "sign_and_encrypt"
    policy: Literal["Aes256Sha256RsaPss", "Aes128Sha256RsaOaep", "Basic256Sha256"] | None = None
    """Left out, the first of these that the server offers."""
    server_fingerprint: str | None = None
    """The SHA-256 of the server's certificate, as `cems probe` shows it. No other server is talked to."""
    certificate_file: str | None = None
    """The collector's own certificate. Left out, it makes one and keeps it."""
    key_file: str | None = None
    """The private key of `certificate_file`."""
    username: str | None = None
    password_env: str | None = None
    """The environment variable that holds the password."""
    password_file: str | None = None
    """The file that holds the password."""
    user_certificate_file: str | None = None
    """Sign in with this certificate instead of a password."""
    user_key_file: str | None = None
    """The private key of `user_certificate_file`."""
    max_nodes: int = Field(500, ge=1, le=10_000)
    """The most nodes in one read; a lower limit that the server states is kept too."""
    history_days: int = Field(7, ge=0, le=366)
    """How far back a gap is filled from the server's history; 0 for never."""
    history_hold_seconds: int = Field(60, ge=1, le=86_400)
    """How long a measured value in the history stands, if no other follows it."""

    @property
    def location(self) -> str:
        return self.url

    @field_validator("url")
    @classmethod
    def _opc_url(cls, url: str) -> str:
        hint = "write the server's address as in opc.tcp://10.0.0.5:4840"
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:
            raise Mistake(hint) from None
        if "@" in parts.netloc:
            raise Mistake("keep passwords out of the plant file; use 'username' and 'password_env'")
        if parts.scheme != "opc.tcp" or not parts.hostname or port == 0 or re.search(r"\s", url):
            raise Mistake(hint)
        return url if port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840").geturl()

    @field_validator("server_fingerprint")
    @classmethod
    def _sha256(cls, text: str | None) -> str | None:
        digits = text and re.sub(r"[\s:]", "", text).lower()
        if digits is not None and not re.fullmatch(r"[0-9a-f]{64}", digits):
            raise Mistake("write the 64 hexadecimal digits of the SHA-256 that `cems probe` shows")
        return digits

    @field_validator("password_env")
    @classmethod
    def _variable(cls, name: str | None) -> str | None:
        if name is not None and (
            not re.fullmatch(r"[A-Za-z_]\w*", name) or name in ("CEMS_DB", "CEMS_TOKEN")
        ):
            raise Mistake('write the name of a variable that holds this password alone, as in "DCS_PASSWORD"')
        return name

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for pair in (("certificate_file", "key_file"), ("user_certificate_file", "user_key_file")):
            for given, other in (pair, pair[::-1]):
                if getattr(self, given) and not getattr(self, other):
                    raise Mistake(f"this key is required with '{given}'", other)
        if bool(self.password_env) + bool(self.password_file) != bool(self.username):
            raise Mistake(
                "'username' goes with exactly one of 'password_env' and 'password_file'", "username"
            )
        if self.username and self.user_certificate_file:
            raise Mistake("sign in with a password or with a certificate; remove one", "username")
        for key in ("policy", "server_fingerprint", "certificate_file"):
            if self.security == "none" and getattr(self, key):
                raise Mistake('it has no effect with security = "none"; remove one of the two', key)
        return self


class ModbusSource(Polled):
    """A Modbus device."""

    protocol: Literal["modbus"]
    transport: Literal["tcp", "rtu_over_tcp", "rtu"] = "tcp"
    """`rtu_over_tcp` is for a transparent serial gateway, `rtu` for a serial port."""
    host: str | None = None
    port: int = Field(502, ge=1, le=65535)
    unit_id: int = Field(1, ge=0, le=255)
    """The device's address on its line."""
    serial_port: str | None = None
    """As in /dev/ttyUSB0 or COM3."""
    baud: int = Field(19200, ge=300, le=1_000_000)
    parity: Literal["even", "odd", "none"] = "even"
    stop_bits: Literal[1, 2] = 1
    max_registers: int = Field(125, ge=1, le=125)
    """The most registers in one request. A value is never split."""

    @property
    def location(self) -> str:
        return self.serial_port or f"{self.host}:{self.port}"

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        needed, idle = ("serial_port", "host") if self.transport == "rtu" else ("host", "serial_port")
        if getattr(self, idle) is not None:
            raise Mistake("'serial_port' goes with transport = \"rtu\", and 'host' with the others", idle)
        if not getattr(self, needed):
            raise Mistake("this key is required", needed)
        if self.host and not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[\w:.%]*", self.host):
            raise Mistake("write only a name or an IP address; the port goes in 'port'", "host")
        if self.serial_port and "://" in self.serial_port:
            raise Mistake(
                "write a port of the collector's machine, as in /dev/ttyUSB0 or COM3", "serial_port"
            )
        if self.transport != "tcp" and self.unit_id == 0:
            raise Mistake("0 is the broadcast address, which no device answers; write 1 to 247", "unit_id")
        return self


Source: TypeAlias = Annotated[OpcUaSource | ModbusSource, Field(discriminator="protocol")]


class ChannelPlan(Model):
    """A channel, as its collector needs it."""

    stack: str
    channel: str
    source: ChannelSource
    is_code: bool
    """It is never averaged."""

    @property
    def name(self) -> str:
        return f"{self.stack}/{self.channel}"


class SourcePlan(Model):
    """All that a collector needs to know of one source, and no more of the plant file."""

    source: Source
    channels: list[ChannelPlan]

    def signals_of(self, channel: ChannelPlan) -> list[StatusSignal]:
        shared = (each for each in self.source.status if each.covers(channel.stack, channel.channel))
        return [*shared, *channel.source.status]


def source_plans(plant: "Plant") -> dict[str, SourcePlan]:
    """A plan for each source, by its id. One that no channel names has no channels."""
    plans = {name: SourcePlan(source=source, channels=[]) for name, source in plant.sources.items()}
    for stack_id, stack in plant.stacks.items():
        for channel_id, channel in stack.channels.items():
            if place := channel.source:
                is_mode = stack.state is not None and stack.state.channel == channel_id
                is_bit = place.bit is not None or place.table in ("coil", "discrete")
                plans[place.name].channels.append(
                    ChannelPlan(
                        stack=stack_id,
                        channel=channel_id,
                        source=place,
                        is_code=is_mode or is_bit or not place.average,
                    )
                )
    return plans


def check_sources(plant: "Plant") -> None:
    """Checks that need the whole plant."""
    for stack_id, stack in plant.stacks.items():
        for channel_id, channel in stack.channels.items():
            if place := channel.source:
                path = ("stacks", stack_id, "channels", channel_id, "source")
                require_known(place.name, plant.sources, "source", *path, "name")
                _check_protocol(place, plant.sources[place.name], *path)
                for number, signal in enumerate(place.status):
                    _check_protocol(signal, plant.sources[place.name], *path, "status", number)
    lines: dict[str, tuple[object, ...]] = {}
    for name, plan in source_plans(plant).items():
        source = plan.source
        known = [text for each in plan.channels for text in (each.channel, each.name)]
        for number, shared in enumerate(source.status):
            _check_protocol(shared, source, "sources", name, "status", number)
            for text in shared.channels:
                require_known(text, known, f"channel on '{name}' named", "sources", name, "status", number)
        if isinstance(source, ModbusSource):
            settings = (source.transport, source.baud, source.parity, source.stop_bits)
            if lines.setdefault(source.location, settings) != settings:
                raise Mistake(
                    f"another source is on {source.location} too; "
                    "give both the same transport, baud, parity and stop_bits",
                    "sources",
                    name,
                )


def _check_protocol(place: Place, source: Source, *path: str | int) -> None:
    if source.protocol == "opcua" and place.node is None:
        raise Mistake("its source is OPC UA; give a 'node' instead of a table and an address", *path, "table")
    if source.protocol == "modbus" and place.node is not None:
        raise Mistake("its source is Modbus; give a 'table' and an 'address' instead", *path, "node")
