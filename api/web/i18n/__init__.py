"""English and Spanish for pages and reports.

- words/: the API's codes (statuses, checks, fields ...), each as [English, Spanish].
- es.toml: every other English text of the dashboard, with its Spanish.
- formats.toml: how numbers and dates are written. static/js/format.js follows the same rules.
"""

import math
import tomllib
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from typing import Any

from cems.errors import Refused, suggest
from cems.numbers import TOLERANCE, round_half_up

LANGUAGES = ("en", "es")
NOTHING = "–"
_SPACE = "\u00a0"


def _usual_decimals(value: float) -> int:
    size = abs(value)
    if size == 0 or size >= 1000:
        return 0
    return 1 if size >= 10 else min(12, max(2, 2 - math.floor(math.log10(size))))


@dataclass(frozen=True)
class Language:
    """Null is written as a dash. A time is written as its own clock shows it."""

    code: str
    texts: dict[str, str]
    words: dict[str, dict[str, str]]
    formats: dict[str, Any]

    def text(self, english: str, **values: object) -> str:
        return self.texts.get(english, english).format(**values)

    def word(self, kind: str, code: str) -> str:
        """For one of the API's codes; an unknown code is given as it is."""
        return self.words[kind].get(code, code.replace("_", " "))

    def number(self, value: float | None, decimals: int | None = None) -> str:
        """Rounded half up. With no `decimals`, to at least three significant digits."""
        if value is None:
            return NOTHING
        decimals = _usual_decimals(value) if decimals is None else decimals
        marks = {",": self.formats["thousands"], ".": self.formats["decimal"], "-": "−"}
        return f"{round_half_up(value, decimals):,.{decimals}f}".translate(str.maketrans(marks))

    def beside(self, value: float | None, limit: float | None, decimals: int | None = None) -> str:
        """With as many decimals as it takes to tell a value from the limit beside it."""
        if value is None or limit is None or abs(value - limit) <= abs(limit) * TOLERANCE:
            return self.number(value, decimals)
        decimals = _usual_decimals(value) if decimals is None else decimals
        while decimals < 9 and self.number(value, decimals) == self.number(limit, decimals):
            decimals += 1
        return self.number(value, decimals)

    def percent(self, share: float | None, limit: float = 1) -> str:
        """A share from 0 to 1. It never reads as its `limit`, by default the whole, unless it is that."""
        return NOTHING if share is None else f"{self.beside(share * 100, limit * 100, 1)}{_SPACE}%"

    def day(self, day: date | None) -> str:
        return NOTHING if day is None else self._written("day", day)

    def long_day(self, day: date) -> str:
        return self._written("long_day", day)

    def month(self, day: date) -> str:
        return self._written("month", day)

    def time(self, moment: datetime | None) -> str:
        return NOTHING if moment is None else f"{self.day(moment)}, {moment:%H:%M}"

    def _written(self, pattern: str, day: date) -> str:
        text: str = self.formats[pattern].format(
            day=day.day,
            mon=self.formats["short_months"][day.month - 1],
            month=self.formats["months"][day.month - 1],
            year=day.year,
            weekday=self.formats["weekdays"][day.weekday()],
        )
        return text[0].upper() + text[1:]


def _catalogue(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


@cache
def language_named(code: str) -> Language:
    if code not in LANGUAGES:
        raise Refused(f"there is no language '{code[:20]}'; {suggest(code, LANGUAGES)}")
    place = LANGUAGES.index(code)
    words = {
        kind: {name: each[place] for name, each in entries.items()}
        for topic in ("results", "fields", "annual", "events")
        for kind, entries in _catalogue(f"words/{topic}").items()
    }
    return Language(code, _catalogue(code) if place else {}, words, _catalogue("formats")[code])
