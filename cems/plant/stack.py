"""A stack: its channels, its rules and its permit."""

from datetime import date
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from cems.plant.channel import Channel
from cems.plant.dated import Calibration, Limit
from cems.plant.prtr import StackReporting
from cems.plant.quality import Quality
from cems.plant.rules import PresetName, Rules, preset_rules, source_of
from cems.plant.section import Id, Mistake, Section, require_known
from cems.plant.state import StateSource

LoadMethod = Literal["minute", "hourly", "spot_flow"]


class Stack(Section):
    """One emission point."""

    name: str | None = None
    preset: PresetName = Field(alias="rules")
    """The preset that gives the method's settings."""
    overrides: Rules = Field(default_factory=Rules)
    """Settings that differ from the preset's; `false` switches one off."""
    o2_reference: float | None = Field(None, ge=0, lt=21)
    """The dry O2, in %, that concentrations are corrected to. Left out, they are not."""
    area_m2: float | None = Field(None, gt=0, le=10_000)
    """The duct's cross-section, for a flow in m/s."""
    ambient_kpa: float | None = Field(None, ge=50, le=110)
    """The air pressure at the plant's altitude, for a gauge pressure."""
    load_method: LoadMethod | None = None
    """The method for loads where none is asked for: `minute` unless only laboratory flows exist."""
    state: StateSource | None = None
    """Left out, every minute of the record is normal operation."""
    channels: dict[Id, Channel] = Field(default_factory=dict, max_length=200)
    limits: list[Limit] = Field(default_factory=list)
    calibrations: list[Calibration] = Field(default_factory=list)
    quality: Quality = Field(default_factory=Quality)
    reporting: StackReporting = Field(default_factory=StackReporting)

    @cached_property
    def rules(self) -> Rules:
        """The settings in force."""
        written = {key: getattr(self.overrides, key) for key in self.overrides.model_fields_set}
        return preset_rules(self.preset).model_copy(update=written)

    def source_of(self, setting: str) -> str:
        """Where a setting in force comes from, in words."""
        if setting in self.overrides.model_fields_set:
            return "The plant file's overrides"
        return source_of(self.preset, setting)

    @cached_property
    def duty(self) -> dict[str, str]:
        """The id of the duty channel for each pollutant, peripheral and flow that is measured."""
        return {
            channel.pollutant or channel.measures: channel_id
            for channel_id, channel in self.channels.items()
            if channel.measures and not channel.standby_for
        }

    @cached_property
    def standby(self) -> dict[str, str]:
        """The id of the standby channel, by its duty channel's id."""
        return {each.standby_for: name for name, each in self.channels.items() if each.standby_for}

    @cached_property
    def pollutants(self) -> list[str]:
        """In the order of the plant file."""
        return [name for name, channel_id in self.duty.items() if self.channels[channel_id].pollutant]

    @cached_property
    def evaluated_channels(self) -> list[str]:
        """All but the process signals."""
        return [channel_id for channel_id, channel in self.channels.items() if channel.measures]

    def channel_for(self, quantity: str) -> Channel:
        return self.channels[self.duty[quantity]]

    def limit_on(self, pollutant: str, day: date) -> Limit | None:
        """The limit in force on a local day."""
        begun = (each for each in self.limits if each.pollutant == pollutant and (each.start or day) <= day)
        return max(begun, key=lambda limit: limit.start or date.min, default=None)

    def peripherals_of(self, quantity: str) -> dict[str, str]:
        """The peripherals that standardising a pollutant or the flow needs, each with the reason."""
        channel, needed = self.channel_for(quantity), {}
        if channel.at_stack_conditions:
            needed["temperature"] = needed["pressure"] = f"its unit is {channel.unit}"
        if channel.basis == "wet":
            needed["H2O"] = "its basis is wet"
        if channel.pollutant and self.o2_reference is not None and not channel.o2_corrected:
            needed["O2"] = "the stack has an o2_reference"
            if "O2" in self.duty and self.channel_for("O2").basis == "wet":
                needed.setdefault("H2O", "the O2 channel is wet")
        return needed

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        for channel_id, channel in self.channels.items():
            self._check_channel(channel_id, channel)
        self._check_peripherals()
        for path, channel_id in (self.state.channels() if self.state else {}).items():
            require_known(channel_id, self.channels, "channel", "state", *path)
        for place, calibration in enumerate(self.calibrations):
            require_known(calibration.channel, self.channels, "channel", "calibrations", place, "channel")
        self._check_limits()
        self.quality.check_stack(self)
        if self.rules.lost_below is not None and self.rules.lost_below > self.rules.coverage:
            raise Mistake(f"write at most coverage ({self.rules.coverage})", "overrides", "lost_below")
        return self

    def _check_channel(self, channel_id: str, channel: Channel) -> None:
        path = ("channels", channel_id)
        if channel_id == "time" or (channel_id.endswith("_status") and channel_id[:-7] in self.channels):
            raise Mistake("files of readings use this name for another column; choose another id", *path)
        if channel.standby_for is not None:
            self._check_standby(channel_id, channel, channel.standby_for)
        elif channel.measures and (other := self.duty[channel.pollutant or channel.measures]) != channel_id:
            raise Mistake(
                f"'{other}' measures {channel.pollutant or channel.measures} too; "
                f'remove one, or give it standby_for = "{channel_id}"',
                *path,
                "measures",
            )
        if channel.measures and channel.unit == "m/s" and self.area_m2 is None:
            raise Mistake(f"'{channel_id}' is in m/s; add the duct's cross-section in m2", "area_m2")
        if channel.gauge and self.ambient_kpa is None:
            raise Mistake(f"'{channel_id}' is gauge; add the air pressure at the plant in kPa", "ambient_kpa")
        if channel.substitute is not None:
            lowest = {"temperature": 0 if channel.unit == "K" else -273.15, "H2O": -1e-9, "O2": -1e-9}
            per_kpa = 1 if channel.unit == "kPa" else 10
            vacuum = -(self.ambient_kpa or 0) * per_kpa if channel.gauge else 0
            highest = {"H2O": 100, "O2": self.rules.o2_max}.get(channel.measures or "", 1e6)
            if not lowest.get(channel.measures or "", vacuum) < channel.substitute < highest:
                raise Mistake(
                    f"no flue gas has that; write a usual value in {channel.unit}", *path, "substitute"
                )
        if channel.o2_corrected and self.o2_reference is None:
            raise Mistake(f"'{channel_id}' is o2_corrected; add the O2 % that it refers to", "o2_reference")

    def _check_standby(self, channel_id: str, channel: Channel, duty_id: str) -> None:
        path = ("channels", channel_id)
        require_known(duty_id, self.duty.values(), "duty channel", *path, "standby_for")
        if self.standby[duty_id] != channel_id:
            raise Mistake(f"'{duty_id}' can have only one standby; remove one", *path, "standby_for")
        for key in ("measures", "unit", "basis", "o2_corrected", "gauge"):
            if getattr(channel, key) != getattr(self.channels[duty_id], key):
                raise Mistake(
                    f"a standby has the same {key} as its duty channel '{duty_id}'; "
                    "a calibration's slope can convert a unit",
                    *path,
                    key,
                )

    def _check_peripherals(self) -> None:
        flow = self.channel_for("flow") if "flow" in self.duty else None
        for quantity in (*self.pollutants, *(["flow"] if flow else [])):
            needed = self.peripherals_of(quantity)
            if flow and flow.o2_corrected != self.channel_for(quantity).o2_corrected:
                needed.setdefault("O2", "its load needs the O2 correction undone")
                if "O2" in self.duty and self.channel_for("O2").basis == "wet":
                    needed.setdefault("H2O", "the O2 channel is wet")
            for peripheral, reason in needed.items():
                if peripheral not in self.duty:
                    raise Mistake(
                        f"it needs {peripheral}, because {reason}; add a channel with "
                        f'measures = "{peripheral}" (with a substitute, if there is no instrument)',
                        "channels",
                        self.duty[quantity],
                    )

    def _check_limits(self) -> None:
        seen = set()
        for place, limit in enumerate(self.limits):
            if limit.pollutant not in self.pollutants:
                raise Mistake(
                    f'no channel measures {limit.pollutant}; add one with measures = "{limit.pollutant}", '
                    "or put a limit for laboratory samples under 'reporting'",
                    "limits",
                    place,
                    "pollutant",
                )
            if (limit.pollutant, limit.start) in seen:
                raise Mistake(
                    f"{limit.pollutant} has another limit from the same day; give each its own 'from'",
                    "limits",
                    place,
                    "from",
                )
            seen.add((limit.pollutant, limit.start))
