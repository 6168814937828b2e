"""The reports' language, and the reports that are mailed on a schedule."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from cems.plant.alarms import EmailAddress
from cems.plant.section import Mistake, Section, require_known

if TYPE_CHECKING:
    from cems.plant.model import Plant

LanguageCode = Literal["en", "es"]
FileFormat = Literal["pdf", "xlsx"]
Every = Literal["day", "month", "year"]


class Mailing(Section):
    """People who get each day's, month's or year's report by e-mail, through `alarms.smtp`."""

    to: list[EmailAddress] = Field(min_length=1, max_length=50)
    every: Every
    stacks: list[str] | None = Field(None, min_length=1)
    """Only these; by default all. Each has a mail of its own."""
    formats: list[FileFormat] = Field(["pdf"], min_length=1, max_length=2)
    language: LanguageCode | None = None
    """By default that of all reports."""
    after_hours: float = Field(6, ge=0, le=2400)
    """The wait after the period's end, for late readings and corrections."""


class Reports(Section):
    """The reports' language, and who gets them by e-mail."""

    language: LanguageCode = "en"
    """Where none is asked for."""
    email: list[Mailing] = Field(default_factory=list, max_length=50)

    def check(self, plant: "Plant") -> None:
        if self.email and plant.alarms.smtp is None:
            raise Mistake(
                "e-mail needs a server; add [alarms.smtp] with 'host' and 'from'", "reports", "email"
            )
        for place, mailing in enumerate(self.email):
            for stack in mailing.stacks or ():
                require_known(stack, plant.stacks, "stack", "reports", "email", place, "stacks")
