"""The substances that can be sampled and reported, and the ways in which people spell them."""

import csv
import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from cems.errors import suggest
from cems.plant.section import Mistake


class Substance(NamedTuple):
    pollutant: str
    """How cems spells it."""
    code: str
    name: str
    threshold_kg: float | None = None
    """The EU's threshold for releases to air; None off its list."""
    eea: bool = False
    """`code` is in the EEA's vocabulary."""
    cement: bool = False
    """On the sector's list: with no source it is a gap."""
    spain: bool = False
    """Spain's register asks for it."""
    standard: str | None = None
    spellings: tuple[str, ...] = ()


def _text(name: str) -> str:
    return files("cems.plant").joinpath(name).read_text(encoding="utf-8")


@cache
def substances() -> dict[str, Substance]:
    """All of them by cems's spelling, the sector's own first."""
    listed = {}
    for row in csv.DictReader(_text("air_thresholds.csv").splitlines()):
        # Those that 2024/1244 added have no code yet: their abbreviation or name stands in.
        short = re.search(r"\((\w+)\)", row["name"])
        code = row["eea_code_2018"] or (short[1] if short else row["name"]).upper()
        threshold_kg = float(row["threshold_air_kg_per_year"])
        listed[code] = Substance(
            code, code, row["name"], threshold_kg, bool(row["eea_code_2018"]), spain=True
        )
    found = {}
    for pollutant, entry in tomllib.loads(_text("substances.toml")).items():
        base = listed.pop(entry["code"], None) or Substance(pollutant, entry["code"], entry["name"])
        found[pollutant] = base._replace(
            pollutant=pollutant,
            cement=entry.get("cement", False),
            spain=entry.get("spain", base.spain),
            standard=entry.get("standard"),
            spellings=tuple(entry.get("also", ())),
        )
    return found | listed


def plain(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


@cache
def _by_spelling() -> dict[str, str]:
    return {
        plain(spelling): each.pollutant
        for each in substances().values()
        for spelling in (each.pollutant, each.code, each.name, *each.spellings)
    }


def _one(text: str) -> str | None:
    if plain(text) == "co":
        # Only the case tells carbon monoxide from cobalt.
        return text.strip() if text.strip() in ("CO", "Co") else None
    if found := _by_spelling().get(plain(text)):
        return found
    if both := re.fullmatch(r"([^()+]+)\(([^()+]+)\)", text.strip()):
        name, symbol = _one(both[1]), _one(both[2])
        if name and (name == symbol or (plain(both[2]) == "co" and name in ("CO", "Co"))):
            return name
    return None


def substance_named(text: str) -> str:
    """cems's spelling of one substance, such as Hg for "Mercurio (Hg)"."""
    if found := _one(text[:200]):
        return found
    if plain(text) == "co":
        raise Mistake(f"'{text}' is ambiguous; write CO for carbon monoxide or Co for cobalt")
    raise Mistake(f"'{text[:60]}' is not a known substance; {suggest(text, substances())}")


def substance_or_sum(text: str) -> str:
    """Like `substance_named`, but also a sum such as "Tl + Cd", whose members are put in order."""
    if "+" not in text or _one(text[:200]):
        return substance_named(text)
    members = [substance_named(part) for part in re.sub(r"^\s*[Σ∑]?\s*\(?|\)\s*$", "", text).split("+")]
    if len(set(members)) < len(members):
        raise Mistake(f"'{text[:60]}' names a substance twice")
    if "CO" in members and any(substances()[each].code.endswith("ANDCOMPOUNDS") for each in members):
        raise Mistake(f"'{text[:60]}' adds carbon monoxide to metals; write cobalt as Co")
    return "+".join(sorted(members))
