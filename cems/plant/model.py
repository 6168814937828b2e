"""The plant file as a whole."""

from datetime import tzinfo
from typing import Self

from pydantic import Field, model_validator

from cems.errors import NotFound, Refused, suggest
from cems.plant.alarms import Alarms, Publish
from cems.plant.ets import Ets
from cems.plant.parse import parse_toml
from cems.plant.prtr import Prtr, VirtualStack
from cems.plant.reports import Reports
from cems.plant.section import Id, Mistake, Section, ZoneName
from cems.plant.sources import Source, check_sources
from cems.plant.stack import Stack
from cems.times import checked_minute, zone_named


class Identity(Section):
    """Which plant this is."""

    id: Id
    name: str | None = None
    timezone: ZoneName
    """Cuts the days: a name such as Europe/Madrid, or "+01:00" for standard time all year."""
    second_approval: bool = True
    """A correction counts only once a second person has approved it. `false` waives that."""


class Plant(Section):
    """A cems plant file."""

    identity: Identity = Field(alias="plant")
    sources: dict[Id, Source] = Field(default_factory=dict)
    stacks: dict[Id, Stack] = Field(min_length=1)
    virtual_stacks: dict[Id, VirtualStack] = Field(default_factory=dict)
    alarms: Alarms = Field(default_factory=Alarms)
    publish: Publish | None = None
    prtr: Prtr = Field(default_factory=Prtr)
    ets: Ets = Field(default_factory=Ets)
    reports: Reports = Field(default_factory=Reports)

    @property
    def id(self) -> str:
        return self.identity.id

    @property
    def name(self) -> str:
        return self.identity.name or self.id

    @property
    def zone(self) -> tzinfo:
        return zone_named(self.identity.timezone)

    def stack(self, stack_id: str) -> Stack:
        if stack_id not in self.stacks:
            raise NotFound(f"plant '{self.id}' has no stack '{stack_id}'; {suggest(stack_id, self.stacks)}")
        return self.stacks[stack_id]

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        check_sources(self)
        for stack_id, stack in self.stacks.items():
            self._check_calibration_times(stack_id, stack)
        for section in (self.alarms, self.publish, self.prtr, self.ets, self.reports):
            if section is not None:
                section.check(self)
        return self

    def _check_calibration_times(self, stack_id: str, stack: Stack) -> None:
        seen = set()
        for place, calibration in enumerate(stack.calibrations):
            path = ("stacks", stack_id, "calibrations", place, "from")
            try:
                start = (calibration.channel, checked_minute(calibration.start, self.zone))
            except Refused as error:
                raise Mistake(str(error), *path) from None
            if start in seen:
                raise Mistake(f"'{calibration.channel}' has another calibration from then; keep one", *path)
            seen.add(start)


def parse_plant(text: str, name: str = "plant file") -> Plant:
    """Check the text of a plant file. `name` is what messages call it."""
    return parse_toml(Plant, text, name)
