"""Where on a source a channel's value and its analyser's status are found."""

import base64
import re
import uuid
from typing import Literal, NamedTuple, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from cems.plant.section import Mistake, Section

Table = Literal["holding", "input", "coil", "discrete"]
DataType = Literal["int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64"]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]

BIT_TABLES = ("coil", "discrete")
_NODE = re.compile(r"(?:ns=(\d{1,5});|nsu=([^;]+);)?([isgb])=(.+)", re.ASCII)


class Register(NamedTuple):
    """One value of a Modbus device. `address` is the one on the wire, from 0."""

    table: Table
    address: int
    type: DataType = "uint16"
    order: Order = "ABCD"

    @property
    def width(self) -> int:
        """How many addresses it takes."""
        return int(self.type[-2:]) // 16

    def __str__(self) -> str:
        return f"{self.table} {self.address}"


Point: TypeAlias = str | Register
"""What a source is asked for: an OPC UA node id, or a Modbus register."""


def parse_node(text: str) -> tuple[int | str, int | str | uuid.UUID | bytes]:
    """The namespace (an index or a URI) and the identifier of an OPC UA node id."""
    hint = "write a node id such as 'nsu=urn:plant:dcs;s=Kiln1.NOx' or 'ns=2;i=1001'; `cems probe` lists them"
    parts = _NODE.fullmatch(text)
    if not parts or int(parts[1] or 0) > 65535:
        raise Mistake(hint)
    namespace, kind, name = parts[2] or int(parts[1] or 0), parts[3], parts[4]
    try:
        if kind == "i" and not 0 <= int(name) < 2**32:
            raise Mistake(hint)
        if kind == "b":
            return namespace, base64.b64decode(name, validate=True)
        return namespace, int(name) if kind == "i" else uuid.UUID(name) if kind == "g" else name
    except ValueError:
        raise Mistake(hint) from None


class Place(Section):
    """A `node` for OPC UA, or a `table` and an `address` for Modbus."""

    node: str | None = None
    """An OPC UA node id. With `nsu=` it holds even if the server renumbers its namespaces."""
    table: Table | None = None
    """The Modbus table: `holding` or `input` registers, `coil` or `discrete` bits."""
    address: int | None = Field(None, ge=0, le=65535)
    """As on the wire, from 0: what a manual calls 40001 is the `holding` address 0."""
    type: DataType | None = None
    """How the registers hold the number."""
    order: Order | None = None
    """The bytes as they arrive, A being the most significant. Required for 32 and 64 bits."""
    bit: int | None = Field(None, ge=0, le=63)
    """Take only this bit of a whole number; 0 is the least significant."""

    @property
    def point(self) -> Point:
        if self.node is not None:
            return self.node
        assert self.table is not None
        assert self.address is not None
        return Register(self.table, self.address, self.type or "uint16", self.order or "ABCD")

    @field_validator("node")
    @classmethod
    def _valid_node(cls, text: str | None) -> str | None:
        if text is not None:
            parse_node(text)
        return text

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.node is not None:
            self._refuse("it is for Modbus, and 'node' is for OPC UA", "table", "address", "type", "order")
            return self
        if self.table is None:
            raise Mistake("give a 'node' (OPC UA), or a 'table' and an 'address' (Modbus)")
        if self.address is None:
            raise Mistake("this key is required; addresses count from 0, as on the wire", "address")
        if self.table in BIT_TABLES:
            self._refuse(f"a {self.table} is a single bit", "type", "order", "bit")
        width = Register(self.table, self.address, self.type or "uint16").width
        if width > 1 and self.order is None:
            raise Mistake(
                f"a {self.type} needs its byte order: ABCD, CDAB, BADC or DCBA; `cems probe` shows all four",
                "order",
            )
        if self.address + width > 65536:
            raise Mistake(f"a {self.type} here would run past the last register, 65535", "address")
        if self.bit is not None and (self.type or "").startswith("float"):
            raise Mistake("only a whole number has bits; change 'type', or remove this key", "bit")
        if self.bit is not None and self.bit >= 16 * width:
            raise Mistake(f"a {self.type or 'register'} has the bits 0 to {16 * width - 1}", "bit")
        return self

    def _refuse(self, reason: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise Mistake(f"{reason}; remove this key", key)


class StatusSignal(Place):
    """A bit, word or node by which an analyser tells its status. It is set while it is not 0."""

    means: Literal["calibration", "maintenance", "fault", "stopped"]
    """The status of samples taken while the signal is set."""
    values: list[int] = Field(default_factory=list, max_length=100)
    """The signal is set only while it holds one of these."""
    invert: bool = False
    """The other way round, as for a "healthy" contact that opens on a fault."""
    holdoff_seconds: int = Field(0, ge=0, le=3600)
    """The status lasts this much longer than the signal, while calibration gas is flushed out."""

    @model_validator(mode="after")
    def _bit_or_values(self) -> Self:
        if self.values:
            self._refuse("'values' are compared with the whole word", "bit")
        return self


class AnalyserSignal(StatusSignal):
    """A status signal for several channels of a source."""

    channels: list[str] = Field(default_factory=list, max_length=200)
    """The channels that it speaks for, as "nox" or "kiln/nox". Left out: all of this source's."""

    def covers(self, stack_id: str, channel_id: str) -> bool:
        return not self.channels or channel_id in self.channels or f"{stack_id}/{channel_id}" in self.channels


class ChannelSource(Place):
    """A channel's place on a source."""

    name: str
    """The source's id."""
    scale: float = 1.0
    """The reading is what was read × scale + offset."""
    offset: float = 0.0
    no_data: list[int | float] = Field(default_factory=list, max_length=20)
    """What the device sends when it has no value, before scaling, such as 0xFFFF or -9999."""
    average: bool = True
    """`false` for a code: a minute takes its most frequent sample. Bits and mode channels always do."""
    status: list[StatusSignal] = Field(default_factory=list, max_length=20)
    """Status signals for this channel alone."""

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if self.table in ("holding", "input") and self.type is None and self.bit is None:
            raise Mistake('say how the registers hold the number, as in type = "float32" or "int16"', "type")
        if self.scale == 0:
            raise Mistake("every reading would be the same; write a scale other than 0", "scale")
        return self
