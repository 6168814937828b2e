"""Results and units as laboratories write them."""

import re
import unicodedata
from typing import NamedTuple

from cems.errors import Refused
from cems.plant.prtr import GRAMS
from cems.plant.units import folded

FLOW_UNITS = ("Nm3/h", "m3/h")
_UNDER = re.compile(r"\s*(?:<=?|≤)\s*(?:(?:LD|LC|LQ|LOD|LOQ)\b\s*[=:]?\s*)?", re.IGNORECASE)
_NUMBER = re.compile(r"\+?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_NOT_DETECTED = ("nd", "n/d", "<ld", "<lc", "<lq", "<lod", "<loq", "bdl", "notdetected", "nodetectado")
_OXYGEN = re.compile(r"[\s,(]*(?:@|at|al|a|ref\.?)?\s*(\d{1,2}(?:[.,]\d+)?)\s*%\s*(?:de\s*)?O2\)?\s*$", re.I)


def split_result(text: str) -> tuple[bool, str | None]:
    """Whether a result is under the detection limit, and its number as written; None for a bare "n.d."."""
    plain = unicodedata.normalize("NFKC", text).strip()
    if folded(plain) in _NOT_DETECTED:
        return True, None
    if plain.startswith((">", "≥")):
        raise Refused(f"'{text[:40]}' has no upper bound; ask the laboratory for a figure")
    sign = _UNDER.match(plain)
    return (True, plain[sign.end() :].strip("() ")) if sign else (False, plain)


def parse_result(written: str | float, detection_limit: float | None = None) -> tuple[bool, float]:
    """Whether a result is under the detection limit, and its value or that limit."""
    under, number = split_result(written if isinstance(written, str) else repr(written))
    if number is None:
        if detection_limit is None:
            raise Refused(f"'{written}' gives no number; write it as <0.002, or add detection_limit")
        return True, detection_limit
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        choices = f"{number.replace(',', '.')} or {number.replace(',', '')}"
        raise Refused(f"'{number}' is ambiguous; write {choices}")
    if not _NUMBER.fullmatch(number):
        raise Refused(f"'{str(written)[:40]}' is not a result; write it as 0.004 or <0.002, never negative")
    value = float(number.replace(",", "."))
    if value > 1e12 or (under and value == 0):
        raise Refused(f"'{str(written)[:40]}' cannot be a {'detection limit' if under else 'result'}")
    return under, value


class Unit(NamedTuple):
    name: str
    o2_reference: float | None
    """The oxygen content that the unit names, as in "mg/Nm3 @ 10 % O2"."""


def _without_oxygen(text: str) -> tuple[str, float | None]:
    plain = unicodedata.normalize("NFKC", text[:100])
    if found := _OXYGEN.search(plain):
        percent = float(found[1].replace(",", "."))
        if percent >= 21:
            raise Refused(f"'{text[:40]}' names an oxygen content that is not under 21 %")
        return folded(plain[: found.start()]), percent
    return folded(plain), None


def concentration_unit(text: str) -> Unit:
    """As in ng/Nm3 for "ng I-TEQ/Nm³"."""
    unit, o2_reference = _without_oxygen(text)
    if unit == "ppm":
        return Unit(unit, o2_reference)
    parts = re.fullmatch(r"(mc|[munp]?)g(?:\(?(?:i?teq|eqti?|c)\)?)?/(n?m3)(?:\(?i?teq\)?)?", unit)
    if not parts:
        listed = ", ".join(f"{mass}/Nm3" for mass in GRAMS if mass != "kg")
        raise Refused(f"'{text[:40]}' is not a concentration's unit; use {listed}, the same per m3, or ppm")
    return Unit(f"{parts[1].replace('mc', 'u')}g/{parts[2].replace('n', 'N')}", o2_reference)


def flow_unit(text: str) -> Unit:
    unit, o2_reference = _without_oxygen(text)
    for name in FLOW_UNITS:
        if unit == name.lower():
            return Unit(name, o2_reference)
    raise Refused(f"'{text[:40]}' is not a flow's unit; use {' or '.join(FLOW_UNITS)}")
