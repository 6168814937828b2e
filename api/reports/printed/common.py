"""What every report says of itself: its standing, and the record from which it was made."""

from collections.abc import Sequence
from typing import Any

from api.reports.printed.cells import Cell, Value, exact
from api.reports.printed.layout import Block, Facts, Paper, Section, Text
from api.reports.printed.wording import Wording, offset_of
from cems.service.reports.standing import StackHeading, Stamped

MG = "mg/Nm³"


def paper_of(
    say: Wording,
    stamped: Stamped[Any],
    title: str,
    subtitle: str,
    opening: Sequence[Block],
    sections: Sequence[Section],
    standing: str | None = None,
) -> Paper:
    standing = standing or (say("Issued") if stamped.issued_by else say("Draft"))
    footer = say("Journal head {head}", head=stamped.stamp.journal_head)
    opening = [*opening, *out_of_date(say, stamped)]
    return Paper(title, subtitle, standing, footer, opening, [*sections, _provenance(say, stamped)])


def out_of_date(say: Wording, stamped: Stamped[Any]) -> list[Text]:
    changed = say(
        "The record has changed since this report was issued. Figures that it now gives otherwise: {count}.",
        count=len(stamped.changes),
    )
    return [Text(changed, say("Out of date."), "warn")] if stamped.changes else []


def named(name: str, identifier: str) -> str:
    return name if name == identifier else f"{name} [{identifier}]"


def stack_facts(say: Wording, heading: StackHeading) -> list[tuple[str, Value]]:
    return [
        (say("Plant"), named(heading.plant_name, heading.plant)),
        (say("Stack"), named(heading.stack_name, heading.stack)),
    ]


def conditions(say: Wording, heading: StackHeading) -> str:
    if heading.o2_reference is None:
        return say("273.15 K, 101.325 kPa, dry gas, at the real oxygen content")
    return say("273.15 K, 101.325 kPa, dry gas, {oxygen} % O₂", oxygen=exact(heading.o2_reference))


def function_text(say: Wording, intercept: float, slope: float) -> str:
    a, b = (say.shown(exact(value, 7)) for value in (intercept, abs(slope)))
    return f"y = {a} {'−' if slope < 0 else '+'} {b} x"


def _provenance(say: Wording, stamped: Stamped[Any]) -> Section:
    stamp = stamped.stamp
    made = f"{say.language.time(stamp.made_at)} ({offset_of(stamp.made_at)})"
    rows: list[tuple[str, Value]] = [(say("Made"), made)]
    if stamped.issued_by:
        rows = [(say("Issued"), made), (say("Issued by"), stamped.issued_by)]
    rows += [
        (say("Software"), f"cems {stamp.software_version}"),
        (say("Plant file"), say("version {number}", number=stamp.plant_version)),
        (say("Journal head"), Cell(stamp.journal_head, tone="code")),
    ]
    rows += [
        (f"SHA-256, {say.message(name)}", Cell(digest, tone="code"))
        for name, digest in stamp.inputs.items()
        if not name.endswith(" records")
    ]
    about = say(
        "The journal head is the number and the hash of the last journal entry when this report was made. "
        "“cems verify --head” shows whether the journal still leads to it. The software is not certified, "
        "and this report does not state conformity with any standard."
    )
    return Section(say("Provenance"), [Facts(rows), Text(about, tone="quiet")])
