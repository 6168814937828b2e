"""The cement sector's yearly questionnaire on kiln emissions (Guide, Annex V)."""

from collections.abc import Mapping
from typing import get_args

from cems.annual.facts import PlantYear
from cems.models import Model
from cems.plant.prtr import Abatement
from cems.plant.substances import substances

_GROUPS = {
    "I. Dust": "dust",
    "II. Gases": "NH3 HCl HF SO2 CO NOx",
    "III. Metals": "Sb As Be Cd Co Cu Cr Sn Mn Hg Ni Pb Se Tl Te V Zn",
    "IV. Organic compounds": "benzene BTEX TOC PCDD/F PAH CH4 PCB",
    "Other substances": "N2O NMVOC PM10 anthracene naphthalene DEHP HCN",
}
_UNITS = {"PCB": ("ug/Nm3", 1e3), "PCDD/F": ("ng/Nm3", 1e6)}
_MEASURES = (
    "NOx, primary 1: flame cooling",
    "NOx, primary 2: low-NOx burners",
    "NOx, primary 3: other",
    "NOx, primary 4.1: staged combustion in a precalciner made for it",
    "NOx, primary 4.2: other staged combustion",
    "NOx, secondary 1: SNCR with ammonia",
    "NOx, secondary 2: SNCR with urea",
    "NOx, secondary 3: other SNCR",
    "NOx, secondary 4: SCR",
    "NOx, secondary 5: other",
    "Dust 1: bag filters",
    "Dust 2: electrostatic precipitator",
    "Dust 3: hybrid filters",
    "SOx 1: absorbent addition",
    "SOx 2: wet scrubbers",
    "SOx 3: dry scrubbers",
    "SOx 4: activated carbon",
    "SOx 5: other",
)


class Concentration(Model):
    """A substance's yearly mean: from the analyser or from samples, never both."""

    group: str
    pollutant: str
    name: str
    unit: str
    detection_limit: float | None = None
    """The lowest among the samples."""
    continuous: float | None = None
    periodic: float | None = None
    samples: int | None = None


class KilnAnswers(Model):
    stack: str
    name: str
    o2_reference: float | None
    """What the concentrations and the volume refer to; null is the measured oxygen."""
    clinker_tonnes: float | None
    volume_nm3: float | None
    """The year's dry gas."""
    incomplete: bool
    concentrations: list[Concentration]
    abatement: dict[str, bool | None]


class Questionnaire(Model):
    plant: str
    name: str
    company: str | None
    country: str | None
    year: int
    kilns: list[KilnAnswers]


def kiln_answers(
    year: PlantYear, stack_id: str, yearly_means_mg_nm3: Mapping[str, float | None]
) -> KilnAnswers:
    """Samples follow the Guide's detection rule whatever the plant's is: the questionnaire prescribes it."""
    stack, facts = year.plant.stacks[stack_id], year.stacks[stack_id]
    sampled, rows = facts.sampled("guide"), []
    for group, pollutants in _GROUPS.items():
        for pollutant in pollutants.split():
            unit, scale = _UNITS.get(pollutant, ("mg/Nm3", 1))
            row = Concentration(
                group=group, pollutant=pollutant, name=substances()[pollutant].name, unit=unit
            )
            mean, found = yearly_means_mg_nm3.get(pollutant), sampled.get(pollutant)
            if mean is not None and not (found and stack.reporting.prefer.get(pollutant) == "samples"):
                row.continuous = mean * scale
            elif found and found.mean_mg_nm3 is not None:
                row.periodic, row.samples = found.mean_mg_nm3 * scale, found.samples
                row.detection_limit = found.lowest_limit_mg_nm3 and found.lowest_limit_mg_nm3 * scale
            rows.append(row)
    flow, hours, made = facts.flow_nm3_h, facts.hours, year.production["clinker", stack_id]
    return KilnAnswers(
        stack=stack_id,
        name=stack.name or stack_id,
        o2_reference=stack.o2_reference,
        clinker_tonnes=made.amount,
        volume_nm3=None if flow is None or hours is None else flow * hours,
        incomplete=not year.over or facts.hours_incomplete or bool(made.missing_months),
        concentrations=rows,
        abatement=_abatement(stack.reporting.abatement),
    )


def _abatement(installed: list[Abatement] | None) -> dict[str, bool | None]:
    answers = [
        (label, None if installed is None else key in installed)
        for key, label in zip(get_args(Abatement), _MEASURES, strict=True)
    ]
    secondary = [yes for label, yes in answers if "secondary" in label]
    answers.insert(10, ("NOx, secondary 6: none", None if installed is None else not any(secondary)))
    return dict(answers)
