"""Finds the English texts and the field names that the dashboard's sources use."""

import re

from tests.support import ROOT

WEB = ROOT / "api" / "web"


def sources():
    kinds = (".js", ".html", ".py")
    return [path.read_text(encoding="utf-8") for path in sorted(WEB.rglob("*")) if path.suffix in kinds]


def found(pattern):
    return list(dict.fromkeys(each for source in sources() for each in re.findall(pattern, source)))


def english_texts():
    return found(r'\bt\(\s*"([^"]+)"')


def field_names():
    columns = "text|said|prose|figure|count|exact|share|hours|day|time|yesNo|status"
    return found(rf'\b(?:label|column\.(?:{columns}))\("(\w+)"') + found(r'\{\s+name: "(\w+)"')
