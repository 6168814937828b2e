"""The mapping file: how a file of readings of another shape is to be read."""

import re
from datetime import date, datetime
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from cems.plant.parse import decode, parse_toml
from cems.plant.section import Mistake, ZoneName
from cems.readings import StatusName
from ingest.files.options import ReadOptions

Stamp = Literal["start", "end"]
RepeatedHour = Literal["first", "second"]

# strftime's other letters for a year, month, day, hour, minute and second.
_SHORTHANDS = {"F": "Ymd", "D": "Ymd", "T": "HMS", "R": "HM", "y": "Y", "b": "m", "B": "m", "e": "d"}


class FileMapping(ReadOptions):
    """A cems mapping file. "name#2" is the second column of that name, and "#2" the second of all."""

    layout: Literal["wide", "long"] | None = None
    """`wide` has a column for each channel, `long` a row for each reading."""
    time: list[str] = Field(default_factory=list, max_length=6)
    """The time column, or several that are joined with a space."""
    time_format: str | None = Field(default=None, max_length=100)
    """The time's pattern, such as "%Y%m%d %H:%M"."""
    timezone: ZoneName | None = None
    """The zone of times that have no offset; by default the plant's."""
    repeated_hour: RepeatedHour | None = None
    """Which pass of autumn's repeated hour is meant, where the order of the rows does not tell."""
    stamp: Stamp = "start"
    """Whether a time is the start or the end of the period that its reading covers."""
    every_minutes: int | None = Field(default=None, ge=1, le=1440)
    """The length of the period that a time ends; by default the channel's `every_minutes`."""
    numbered_from: datetime | None = None
    """The time column numbers the minutes, and the first of them starts at this time."""
    first_number: int = Field(default=1, ge=0, le=10**9)
    """The number of the minute at `numbered_from`."""
    channel: str | None = None
    """Long layout: the column that names the channel."""
    value: str | None = None
    """Long layout: the column of values."""
    status: str | None = None
    """The column of statuses. In a wide file it holds for each channel that has none of its own."""
    channels: dict[str, str] = Field(default_factory=dict)
    """The channel id for each of the file's names. Others are skipped, and counted."""
    status_columns: dict[str, str] = Field(default_factory=dict)
    """Wide layout: the column of statuses for each channel id."""
    statuses: dict[str, StatusName] = Field(default_factory=dict)
    """The status for each of the file's words or codes."""
    missing: list[str | float] = Field(default_factory=list, max_length=100)
    """More words or numbers that stand for an empty cell, such as -9999."""
    ignore_units: bool = False
    """The values are in the channels' units, whatever units the file names."""
    short_rows: bool = False
    """The file leaves out the empty cells at the end of a row."""

    @field_validator("time", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names

    @field_validator("time_format")
    @classmethod
    def _each_part_once(cls, pattern: str | None) -> str | None:
        """The parser takes a slip such as %H:%m without a word, and gives other times."""
        letters = "".join(
            _SHORTHANDS.get(each, each) for each in re.findall(r"%[-_0.:#\d]*(.)", pattern or "")
        )
        if twice := next((letter for letter in "YmdHMS" if letters.count(letter) > 1), None):
            raise Mistake(f"it has %{twice} twice; %m is the month, and %M the minute")
        for fine, coarse in ("dm", "SM"):
            if fine in letters and coarse not in letters:
                raise Mistake(f"it has %{fine} but no %{coarse}; %m is the month, and %M the minute")
        if "Z" in letters or re.search(r"[MSRTf] ?(UTC|GMT)?[+-]\d\d?(:?\d\d)?$", pattern or ""):
            raise Mistake(
                "write %z for an offset; for a zone's name, write the name itself and set 'timezone'"
            )
        return pattern

    @field_validator("numbered_from", mode="before")
    @classmethod
    def _date_means_midnight(cls, moment: Any) -> Any:
        if isinstance(moment, str):
            raise Mistake("write a date or a time such as 2025-03-01T00:00:00, without quotes")
        return datetime.combine(moment, datetime.min.time()) if type(moment) is date else moment

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for key in ("channel", "value"):
            if getattr(self, key) is not None and self.layout == "wide":
                raise Mistake('this key only goes with layout = "long"', key)
        if self.status_columns and self.is_long:
            raise Mistake("a long file has one column of statuses; name it with 'status'", "status_columns")
        if self.every_minutes and self.stamp != "end":
            raise Mistake('this key only goes with stamp = "end"', "every_minutes")
        if self.numbered_from is None and "first_number" in self.model_fields_set:
            raise Mistake("this key only goes with 'numbered_from'", "first_number")
        if self.numbered_from and (len(self.time) != 1 or self.time_format or self.stamp == "end"):
            raise Mistake(
                "name the one column of numbers with 'time', and give no 'time_format' or 'stamp'",
                "numbered_from",
            )
        return self

    @property
    def missing_numbers(self) -> list[float]:
        """Those of `missing` that are numbers, also where they are written as text."""
        texts = (str(each).strip().replace(",", ".") for each in self.missing)
        return [float(text) for text in texts if re.fullmatch(r"[+-]?\d+\.?\d*([eE][+-]?\d+)?", text)]

    @property
    def is_long(self) -> bool:
        return self.layout == "long" or self.channel is not None or self.value is not None


def parse_mapping(data: bytes, name: str) -> FileMapping:
    return parse_toml(FileMapping, decode(data, name), name)
