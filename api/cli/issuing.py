"""What the annual reports' commands share about issuing."""

from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.output import say, shown

if TYPE_CHECKING:
    from cems.service.annual.frozen import Issuable

IssueFlag = Annotated[bool, typer.Option("--issue", help="Freeze it. From then on, that is what you get.")]
DraftFlag = Annotated[bool, typer.Option("--draft", help="Work it out anew, though it was issued.")]


def require_alone(issue: bool, others: dict[str, object]) -> None:
    """A file that cannot be written must not leave it in doubt whether the report was issued."""
    if issue and (given := [name for name, value in others.items() if value]):
        why = f"it goes without {' and '.join(given)}; issue first, and write the file afterwards"
        raise typer.BadParameter(why, param_hint="--issue")


def say_issued(document: "Issuable") -> None:
    if report := document.issued:
        day = report.made_at.date()
        say(shown(f"Issued as report {report.id} by {report.issued_by} on {day}, and frozen."))
    if document.changes:
        say("The record has changed since; --draft shows the figures as they would be now:")
        for change in document.changes:
            say(shown(f"- {change.figure}: issued {change.issued}, now {change.now}"))
