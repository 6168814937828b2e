"""Emission factors, and specific emissions: the same figure worked out from a measured load."""

import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

from cems.plant.model import Plant
from cems.plant.prtr import Factor

Origin = Literal["stack", "plant", "sector"]


@cache
def sector_factors() -> dict[str, Factor]:
    """The factors of the Guide's Annex II, per tonne of clinker, by pollutant."""
    data = tomllib.loads(files("cems.annual").joinpath("sector_factors.toml").read_text(encoding="utf-8"))
    return {
        pollutant: Factor(
            value=entry["value"],
            unit=entry.get("unit", "kg/t"),
            source=f"{data['source']}, sheet {entry['sheet']}; measurements of {data['measured']}",
        )
        for pollutant, entry in data["factors"].items()
    }


def factors_for(plant: Plant, stack_id: str | None) -> dict[str, tuple[Origin, Factor]]:
    """The factor that holds for each pollutant: the stack's, else the plant's, else the sector's."""
    found: dict[str, tuple[Origin, Factor]] = {}
    if plant.prtr.sector_factors:
        method = {"method": plant.prtr.sector_factor_method}
        found = {name: ("sector", each.model_copy(update=method)) for name, each in sector_factors().items()}
    found |= {name: ("plant", each) for name, each in plant.prtr.factors.items()}
    if stack_id is not None:
        found |= {name: ("stack", each) for name, each in plant.stacks[stack_id].reporting.factors.items()}
    return found


class Specific(NamedTuple):
    """A load beside the clinker that was made while it was released."""

    kg: float
    clinker_tonnes: float
    incomplete: bool = False

    @property
    def kg_per_t(self) -> float | None:
        """Guide, equation 14. None with no clinker."""
        return self.kg / self.clinker_tonnes if self.clinker_tonnes else None


def pooled(parts: Iterable[Specific]) -> Specific:
    """The mean weighted by production, over kilns, works or years (Guide, equations 15 to 17).

    Σ (factor × clinker) / Σ clinker is Σ load / Σ clinker. A kiln that did not measure the pollutant must
    be left out with its clinker, or it would count as a kiln that emits none.
    """
    given = list(parts)
    return Specific(
        sum(each.kg for each in given),
        sum(each.clinker_tonnes for each in given),
        any(each.incomplete for each in given),
    )
