"""English and Spanish for pages and reports.

- words/: the API's codes (statuses, checks, fields ...), each as [English, Spanish].
- es.toml: every other English text of the dashboard, with its Spanish.
- es_messages.toml: sentences that the use cases write in English, as patterns, also for static/js/i18n.js.
- formats.toml: how numbers and dates are written. static/js/format.js follows the same rules.
"""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from cems.errors import Refused, suggest
from cems.numbers import round_half_up

LANGUAGES = ("en", "es")
_HOLES = {"n": "([-+]?[0-9][0-9,.e+-]*)", "d": "([0-9]{4}-[0-9]{2}-[0-9]{2})", "t": "(.+?)", "": "(.+?)"}
_LONGEST_MESSAGE = 400


class Pattern(NamedTuple):
    """A sentence of the use cases, as an expression that Python and JavaScript read alike."""

    expression: str
    holes: list[str]
    translation: str


@dataclass(frozen=True)
class Language:
    """A time is written as its own clock shows it."""

    code: str
    texts: dict[str, str]
    words: dict[str, dict[str, str]]
    formats: dict[str, Any]
    patterns: list[Pattern]

    def text(self, english: str, **values: object) -> str:
        return self.texts.get(english, english).format(**values)

    def word(self, kind: str, code: str) -> str:
        """For one of the API's codes; an unknown code is given as it is."""
        return self.words[kind].get(code, code.replace("_", " "))

    def message(self, english: str) -> str:
        """A sentence that a use case wrote in English. One that no pattern fits is given as it is."""
        for expression, holes, translation in self.patterns if len(english) <= _LONGEST_MESSAGE else ():
            if found := re.fullmatch(expression, english):
                return translation.format(*map(self._filled, holes, found.groups()))
        return english

    def _filled(self, hole: str, text: str) -> str:
        if hole == "n":
            return text.translate({ord(","): self.formats["thousands"], ord("."): self.formats["decimal"]})
        if hole == "d":
            with suppress(ValueError):
                return self.day(date.fromisoformat(text))
        return text if hole else self.message(text)

    def number(self, value: float, decimals: int) -> str:
        """Rounded half up."""
        marks = {",": self.formats["thousands"], ".": self.formats["decimal"], "-": "−"}
        return f"{round_half_up(value, decimals):,.{decimals}f}".translate(str.maketrans(marks))

    def day(self, day: date) -> str:
        return self._written("day", day)

    def long_day(self, day: date) -> str:
        return self._written("long_day", day)

    def month(self, day: date) -> str:
        return self._written("month", day)

    def time(self, moment: datetime) -> str:
        return f"{self.day(moment)}, {moment:%H:%M}"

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


def _patterns(code: str) -> list[Pattern]:
    """The longest first, so that the one that says most is taken."""
    found = []
    for english, translation in sorted(
        _catalogue(f"{code}_messages").items(), key=lambda item: -len(item[0])
    ):
        parts = re.split(r"\{([ndt]?)\}", english)
        expression = "".join(
            _HOLES[part] if place % 2 else re.escape(part) for place, part in enumerate(parts)
        )
        found.append(Pattern(expression, parts[1::2], translation))
    return found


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
    texts, patterns = (_catalogue(code), _patterns(code)) if place else ({}, [])
    return Language(code, texts, words, _catalogue("formats")[code], patterns)
