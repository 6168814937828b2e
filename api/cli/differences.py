"""Printing old figures beside new ones."""

from typing import TYPE_CHECKING, Any

from api.cli.output import print_items, print_table, say, shown

if TYPE_CHECKING:
    from cems.service.evidence.differences import Difference

_LABEL_LENGTHS = {"short": 22, "day": 10, "month": 7, "year": 4, "check": 4}


def print_differences(items: list["Difference"], output_format: str) -> None:
    from cems.service.evidence.differences import Difference

    if output_format != "table":
        print_items(items, Difference, output_format)
    elif not items:
        say("No average, verdict or load changes.")
    else:
        print_table(["figure", "of", "pollutant", "before", "after", "limit", "verdict"], map(_row, items))
        changed = sum(item.verdict_changed for item in items)
        say(f"Verdicts that change: {changed}. Averages are validated, in mg/Nm3; loads are in kg.")


def _row(item: "Difference") -> list[Any]:
    def pair(before: Any, after: Any) -> str:
        return shown(before) if before == after else f"{shown(before)} -> {shown(after)}"

    def verdict(status: str | None, warning: bool) -> str | None:
        cause = " with abnormal periods" if status == "compliant" else ""
        return f"{status} (WARNING: over the limit{cause})" if warning else status

    label = shown(item.start)[: _LABEL_LENGTHS.get(item.figure, 10)]
    return [
        item.check or item.figure,
        f"{label} to {item.end.date()}" if item.figure == "load" else label,
        item.pollutant,
        item.value_before,
        item.value_after,
        pair(item.limit_before, item.limit_after),
        pair(
            verdict(item.verdict_before, item.warning_before), verdict(item.verdict_after, item.warning_after)
        ),
    ]
