"""Which channels a figure rests on. Decoding the others would take most of a report's time."""

from collections.abc import Collection

from cems.plant.channel import Channel
from cems.plant.stack import Stack


def peripherals_of_dry(channel: Channel) -> list[str]:
    """Those that make its values dry and normal."""
    normal = ["temperature", "pressure"] if channel.at_stack_conditions else []
    return [*normal, "H2O"] if channel.basis == "wet" else normal


def channels_behind(stack: Stack, quantities: Collection[str], with_oxygen: bool = True) -> list[str]:
    """The duty and standby channels that give the dry values of some quantities, and the dry O2 if asked."""
    wanted = {name for name in quantities if name in stack.duty}
    wanted |= {each for name in wanted for each in peripherals_of_dry(stack.channel_for(name))}
    if with_oxygen and "O2" in stack.duty:
        wanted |= {"O2", "H2O"} if stack.channel_for("O2").basis == "wet" else {"O2"}
    duty = [channel_id for name, channel_id in stack.duty.items() if name in wanted]
    return [*duty, *(stack.standby[each] for each in duty if each in stack.standby)]
