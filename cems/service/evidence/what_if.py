"""What other settings would have given. Nothing is stored."""

from pydantic import ValidationError

from cems.errors import Refused
from cems.plant.model import parse_plant
from cems.plant.rules import PresetName
from cems.plant.stack import Stack
from cems.service.calibrations import accepted_calibrations, functions_of
from cems.service.evidence.differences import Difference, compare
from cems.service.figures import StoredFigures
from cems.times import Interval


def what_if(
    figures: StoredFigures,
    interval: Interval,
    toml: str | None = None,
    rules: PresetName | None = None,
    *,
    name: str = "plant file",
    short: bool = False,
) -> list[Difference]:
    """The figures in force beside those under another plant file, another preset, or both.

    Corrections and accepted calibrations hold on both sides, and so do the stack's overrides under a preset.
    """
    if toml is None and rules is None:
        raise Refused("give another plant file, or another preset of rules")
    site = figures.site
    plant = site.plant if toml is None else parse_plant(toml, name)
    if site.ref.stack not in plant.stacks:
        raise Refused(f"{name} has no stack '{site.ref.stack}' to compare with")
    stack = plant.stacks[site.ref.stack]
    if rules is not None:
        stack = _under_preset(stack, rules)
    if short and interval.clip(figures.span).minutes > 32 * 1440:
        raise Refused("short-term averages are compared for up to a month; give 'from' and 'to'")
    functions = functions_of(stack, plant.zone, accepted_calibrations(figures.tx, site))
    other = figures.under(stack=stack, zone=plant.zone, functions=functions)
    return compare(figures, other, interval, short_within=interval if short else None)


def _under_preset(stack: Stack, rules: PresetName) -> Stack:
    written = {field.alias or name: getattr(stack, name) for name, field in Stack.model_fields.items()}
    try:
        return Stack.model_validate(written | {"rules": rules})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise Refused(f"the stack's overrides do not fit the preset '{rules}': {cause}") from None
