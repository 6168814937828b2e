"""A reference method's results, as the rows of a table."""

from datetime import datetime, tzinfo

from pydantic import Field, create_model

from cems.errors import Refused
from cems.models import Input
from cems.service.evidence.proposals import LARGEST_VALUE, SuppliedValue
from cems.service.sites import Site
from cems.times import checked_minute, to_time

ALIASES = {
    **dict.fromkeys(("from", "time", "desde", "inicio"), "start"),
    **dict.fromkeys(("to", "hasta", "fin"), "end"),
    **dict.fromkeys(("result", "valor", "resultado"), "value"),
}


class SuppliedRow(Input):
    start: datetime
    end: datetime | None = None
    value: float

    def supplied(self, zone: tzinfo) -> SuppliedValue:
        start, end = (
            at and to_time(checked_minute(at, zone), zone).isoformat() for at in (self.start, self.end)
        )
        return SuppliedValue.model_validate({"from": start, "to": end, "value": self.value})


def row_model(site: Site, channel: str | None) -> type[SuppliedRow]:
    """A column that names another unit than the channel's is refused, not read as if it were in that."""
    if channel is None:
        raise Refused("'supply' needs a channel")
    site.require_channel(channel)
    unit = site.stack.channels[channel].unit
    value = Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE, json_schema_extra={"units": [unit]})
    return create_model("SuppliedRow", __base__=SuppliedRow, value=(float, value))
