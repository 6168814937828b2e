"""What a check of the record finds."""

from collections import Counter
from typing import Literal

from pydantic import Field

from cems.errors import Refused
from cems.models import Model

Part = Literal[
    "journal",
    "plant_version",
    "record",
    "token",
    "user",
    "stack",
    "block",
    "reading",
    "conflict",
    "result",
    "store",
]
Counted = Literal[
    "journal_entries", "plant_versions", "records", "blocks", "live_readings", "days", "days_waiting"
]

MAX_LISTED = 100

DAMAGE = (Refused, ValueError, TypeError, LookupError, AttributeError, OverflowError)
"""What reading a row raises when anything at all may have been put in it."""


class Discrepancy(Model):
    part: Part
    place: str = Field(examples=["valle/kiln, channel 'nox', 2025-06-10 (UTC)"])
    message: str = Field(examples=["the block does not match its digest"])


class Verification(Model):
    intact: bool
    findings: list[Discrepancy]
    """The first 100, causes before their effects: the journal, what it vouches for, readings, results."""
    finding_count: int
    journal_head: str
    """The last entry's number and hash, to note down outside the store."""
    journal_entries: int = 0
    plant_versions: int = 0
    records: int = 0
    blocks: int = 0
    live_readings: int = 0
    days: int = 0
    """The days of stacks whose results were worked out again."""
    days_waiting: int = 0
    """Those left out, since they will be evaluated anew before anyone reads them."""


class Findings:
    def __init__(self) -> None:
        self.count = 0
        self.checked = Counter[Counted]()
        self._listed: list[Discrepancy] = []

    def add(self, part: Part, place: str, message: str) -> None:
        self.count += 1
        if len(self._listed) < MAX_LISTED:
            self._listed.append(Discrepancy(part=part, place=place[:300], message=message[:500]))

    def verification(self, head: str) -> Verification:
        found = {"findings": self._listed, "finding_count": self.count, "journal_head": head}
        return Verification.model_validate({"intact": not self.count, **found, **self.checked})
