"""What a collector and the service tell each other every few seconds."""

from typing import Annotated

from pydantic import BeforeValidator, ConfigDict, Field

from cems.models import Input, Model
from cems.plant.section import ID_PATTERN
from cems.plant.sources import SourcePlan

CHECK_IN_SECONDS = 5
LEASE_SECONDS = 20
GRACE_SECONDS = 15
"""An expired lease changes hands only this long after it was first asked for. After an outage of the
service all have expired, and their holders, which went on collecting, must be able to keep them."""
MAX_TEXT = 1000


def _whole(value: object) -> object:
    """To JSON Schema, 3.0 is an integer."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


_Text = Annotated[str, Field(max_length=MAX_TEXT, pattern=r"^[^\x00]*$")]
_Name = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]+$")]
_Id = Annotated[str, Field(pattern=f"^{ID_PATTERN}$")]
_Count = Annotated[int, Field(ge=0, le=10**15), BeforeValidator(_whole)]
_Minute = Annotated[int, Field(ge=0, lt=2**31), BeforeValidator(_whole)]
_Seconds = Annotated[float, Field(ge=-1e12, le=1e12)]
_Age = Annotated[float, Field(ge=0, le=1e9)]


class SourceReport(Input):
    """How a source fares, as its collector sees it. Ages are used since its clock may be wrong."""

    # A newer collector may have more to tell.
    model_config = ConfigDict(extra="ignore", strict=True)

    reachable: bool | None = None
    """Whether the last poll was answered; null before the first."""
    last_good_age_seconds: _Age | None = None
    """Since the last sample that was not a fault."""
    last_error: _Text | None = None
    last_error_age_seconds: _Age | None = None
    failing_channels: dict[Annotated[str, Field(max_length=200)], _Text] = Field(
        default_factory=dict, max_length=200
    )
    """Why a channel's last sample could not be trusted, by "stack/channel"."""
    clock_skew_seconds: _Seconds | None = None
    """How far the source's clock is ahead of the collector's."""
    last_minute: _Minute | None = None
    """The last minute collected, counted from 1970, UTC."""
    gap_minutes: _Count = 0
    """Minutes still to be asked of the server's history."""
    history_error: _Text | None = None
    spool_readings: _Count = 0
    """Readings that the service does not have yet."""
    spool_full: bool = False
    disk_error: _Text | None = None
    """Why the spool cannot be written, such as a full disk."""
    dropped_readings: _Count = 0
    """Lost since the collector started, because neither spool nor memory had room."""
    set_aside_files: _Count = 0
    """Files of readings that the service refused."""
    delivery_error: _Text | None = None
    """Why readings were last refused, or cannot be sent."""


class CheckIn(Input):
    """A collector asks for sources, or to keep those that it holds."""

    model_config = ConfigDict(
        extra="ignore",
        strict=True,
        json_schema_extra={"examples": [{"collector_id": "5f0c9a", "name": "gateway-1", "sources": ["dcs"]}]},
    )

    collector_id: _Name
    """Tells collectors apart. It stays the same over a restart."""
    name: _Name
    """What people call this collector."""
    sources: list[_Id] | None = Field(None, max_length=1000)
    """The sources that it asks for; null for all. It gives up any other that it holds."""
    clock_seconds: _Seconds | None = None
    """Its clock, in seconds since 1970, UTC."""
    reports: dict[str, SourceReport] = Field(default_factory=dict, max_length=1000)
    """By source. One on a source that it does not hold is ignored."""


class Lease(Model):
    """A source that this collector alone is to read, until the service says otherwise."""

    plan: SourcePlan
    last_minute: int | None = None
    """The last minute that any collector has collected from it, counted from 1970, UTC."""


class Assignment(Model):
    """The answer to a check-in."""

    leases: dict[str, Lease]
    """By source."""
    held_by_others: dict[str, str]
    """The sources asked for that another collector holds, with its name."""
    unknown: list[str] = Field(default_factory=list)
    """The sources asked for that the plant file does not have, or that no channel names."""
