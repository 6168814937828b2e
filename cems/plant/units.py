"""What a channel can measure, and in which units."""

import re
import unicodedata
from typing import Literal, get_args

Pollutant = Literal["NOx", "SO2", "CO", "CO2", "HCl", "HF", "NH3", "N2O", "CH4", "TOC", "dust", "Hg"]
POLLUTANTS: tuple[str, ...] = get_args(Pollutant)
PERIPHERALS = ("O2", "H2O", "temperature", "pressure")
MEASURES = (*POLLUTANTS, "NO", *PERIPHERALS, "flow")

MOLAR_MASS_G = {
    "NOx": 46.0055,  # as NO2
    "NO": 30.0061,
    "SO2": 64.0648,
    "CO": 28.0104,
    "CO2": 44.0098,
    "HCl": 36.4606,
    "HF": 20.0063,
    "NH3": 17.0304,
    "N2O": 44.0128,
    "CH4": 16.0426,
}

# Units that refer to the stack's own temperature and pressure.
STACK_CONDITION_UNITS = ("mg/m3", "m3/h", "m/s")

_MASS_UNITS = ("mg/Nm3", "ug/Nm3", "g/Nm3", "mg/m3")
_OTHER_UNITS = {
    "O2": ("%",),
    "H2O": ("%",),
    "temperature": ("degC", "K"),
    "pressure": ("kPa", "hPa", "mbar"),
    "flow": ("Nm3/h", "m3/h", "m/s"),
}
_SPELLINGS = {
    **dict.fromkeys(("vol%", "%vol", "%v", "%v/v", "%(v/v)", "percent"), "%"),
    **dict.fromkeys(("°c", "oc", "c", "celsius"), "degc"),
    **dict.fromkeys(("ppmv", "ppm(v)", "vppm"), "ppm"),
    "kelvin": "k",
}


def units_of(measures: str) -> tuple[str, ...]:
    if measures in _OTHER_UNITS:
        return _OTHER_UNITS[measures]
    return (*_MASS_UNITS, "ppm", "%") if measures in MOLAR_MASS_G else _MASS_UNITS


def folded(text: str) -> str:
    """A unit or a name without its typography: NOₓ as nox, µg/Nm³ as ug/nm3, Vol.-% as %."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("μ", "u")
    plain = re.sub(r"m3(n\b|\(n\))", "nm3", re.sub(r"[\s^.-]", "", plain))
    return _SPELLINGS.get(plain, plain)


def spelled(text: str, names: tuple[str, ...]) -> str | None:
    """The one of `names` that `text` is a spelling of."""
    wanted = folded(text)
    return next((name for name in names if name.lower() == wanted), None)
