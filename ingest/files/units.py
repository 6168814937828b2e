"""The units that a file names, and whether they are a channel's."""

import re
import unicodedata

from cems.plant.stack import Stack
from cems.plant.units import folded

_UNITS = {
    folded(unit): folded(spellings.split()[0])
    for spellings in (
        *(f"{mass}/{volume}" for mass in ("g", "mg", "ug", "ng") for volume in ("Nm3", "m3", "Sm3", "dscm")),
        *("ppm ppmd ppmvd ppmvw", "ppb", "%", "degC", "degF °F", "K", "mA", "V volts", "mV"),
        *("kPa kPag", "hPa mbar mbarg", "Pa", "bar barg", "MPa", "mmHg", "mmH2O", "psi psia psig", "atm"),
        *("Nm3/h Nm3/hr", "m3/h m3/hr", "kNm3/h", "km3/h", "Nm3/s", "m3/s", "Nm3/min", "m3/min", "m/s"),
        *("t/h tph", "kg/h", "g/h", "kg/s", "t/d", "MW", "kW", "rpm", "Hz"),
        *("Sm3/h", "Nm3/d", "scfm", "scfh", "dscfm", "acfm cfm", "ft/s"),
        *("gr/dscf", "lb/h lb/hr", "inHg", "inH2O"),
        *("t tonnes tonne", "kg", "kt"),
    )
    for unit in spellings.split()
}
_BASES = {"dry": r"\b(dry|sec[oa]|ppmv?d)\b", "wet": r"\b(wet|h[uú]med[oa]|ppmvw)\b"}
GAUGE = r"\b(gauge|rel\w*)\b|(pa|bar|psi) ?\(?g\b"
_OXYGEN = r"(\d+(?:[.,]\d+)?) ?(?:vol)?% ?(?:de )?o2"
_MULTIPLE = r"[x×*] ?10"


def known_unit(text: str) -> str | None:
    """One spelling for all the ways to write a unit. None for anything else, such as "Avg"."""
    bare = re.sub(r"^[\[(](.*)[\])]$", r"\1", unicodedata.normalize("NFKC", text).strip())
    return _UNITS.get(folded(bare)) or _UNITS.get(folded(re.split(r"[\s,@]", bare)[0]))


def split_unit(name: str) -> tuple[str, str | None]:
    """The name and the unit of "NOx (ppm)", "NOx [ppm]" or "NOx ppm"."""
    text = unicodedata.normalize("NFKC", name).strip()
    if len(text) <= 200:
        for pattern in (r"(.+?)\s*[\[(](.+)[\])]", r"(.+?)[,\s]+(\S+)"):
            if (parts := re.fullmatch(pattern, text)) and known_unit(parts[2]):
                return parts[1], parts[2]
    return name, None


def unit_wanted(stack: Stack, channel_id: str, written: str) -> str | None:
    """What the channel takes, if the file's unit says otherwise: "ppm, dry" for "ppm wet"."""
    channel = stack.channels[channel_id]
    unit = channel.signal or channel.unit
    ours, theirs = known_unit(unit) or channel.signal, known_unit(written)
    if None in (ours, theirs):
        return None
    words = unicodedata.normalize("NFKC", written[:200]).casefold()
    if ours != theirs or re.search(_MULTIPLE, words):
        return unit
    named = {basis for basis, pattern in _BASES.items() if re.search(pattern, words)}
    if channel.basis and named - {channel.basis}:
        return f"{unit}, {channel.basis}"
    if channel.measures == "pressure" and re.search(r"\babs" if channel.gauge else GAUGE, words):
        return f"{unit}, {'gauge' if channel.gauge else 'absolute'}"
    if channel.measures not in (None, "O2") and (oxygen := re.search(_OXYGEN, words)):
        if not channel.o2_corrected:
            return f"{unit} at the real O2"
        if float(oxygen[1].replace(",", ".")) != stack.o2_reference:
            return f"{unit} at {stack.o2_reference:g} % O2"
    return None
