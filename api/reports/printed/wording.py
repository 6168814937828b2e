"""A report's words, numbers and times in one language. Shared words are the dashboard's."""

import tomllib
from datetime import date, datetime, tzinfo
from functools import cache
from importlib.resources import files
from typing import Any

from api.reports.printed.cells import Cell, Tone, Value, cell_of
from api.web.i18n import LANGUAGES, language_named

_TONES: dict[str, Tone] = {
    **dict.fromkeys(("compliant", "pass"), "good"),
    **dict.fromkeys(("exceeded", "fail"), "bad"),
    **dict.fromkeys(("invalid", "insufficient", "abnormal", "unknown"), "warn"),
    **dict.fromkeys(("no_limit", "not_assessed", "not_required", "off"), "quiet"),
}
_UNITS = (("m3", "m³"), ("ug/", "µg/"), ("degC", "°C"))


@cache
def catalogue(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


def unit(name: str) -> str:
    for written, shown in _UNITS:
        name = name.replace(written, shown)
    return name


class Wording:
    def __init__(self, code: str, zone: tzinfo | None = None) -> None:
        self.code, self.language, self._zone = code, language_named(code), zone
        self.message = self.language.message

    def __call__(self, english: str, /, **values: Value) -> str:
        """One of the reports' own texts. Braces in the values stay as they are."""
        text: str = english if self.code == "en" else catalogue(self.code)["texts"][english]
        return text.format(**{name: self.shown(value) for name, value in values.items()})

    def word(self, kind: str, code: str) -> str:
        own = catalogue("words").get(kind, {})
        if code in own:
            return str(own[code][LANGUAGES.index(self.code)])
        return self.language.word(kind, code) if kind in self.language.words else code.replace("_", " ")

    def pollutant(self, name: str) -> str:
        return self.word("pollutant", name)

    def status(self, code: str, *marks: str) -> Cell:
        text = " · ".join([self.word("status", code), *(mark for mark in marks if mark)])
        return Cell(text, tone=_TONES.get(code, "plain"))

    def shown(self, value: Value) -> str:
        cell = cell_of(value)
        if cell.value is None:
            return "–"
        if isinstance(cell.value, str):
            return cell.value
        if isinstance(cell.value, datetime):
            return f"{self.language.day(cell.value)}, {self.clock(cell.value)}".replace(" ", "\u00a0")
        if isinstance(cell.value, date):
            return self.language.day(cell.value).replace(" ", "\u00a0")
        if cell.share:
            return f"{self.language.number(cell.value * 100, cell.decimals)}\u00a0%"
        return self.language.number(cell.value, cell.decimals)

    def clock(self, moment: datetime) -> str:
        return f"{moment:%H:%M} ({offset_of(moment)})" if self.is_repeated(moment) else f"{moment:%H:%M}"

    def is_repeated(self, moment: datetime) -> bool:
        """The clocks show this time twice, so it needs its offset."""
        early, late = (moment.replace(tzinfo=self._zone, fold=fold) for fold in (0, 1))
        return early.utcoffset() != late.utcoffset()

    def short_month(self, day: date) -> str:
        return str(self.language.formats["short_months"][day.month - 1]).capitalize()


def offset_of(moment: datetime) -> str:
    return f"UTC{moment.isoformat()[-6:]}"
