"""Checking that the record is as cems wrote it. It reads one moment of the store, and changes nothing."""

import re

from cems.errors import Refused
from cems.service.evidence.verify import acts, readings, results
from cems.service.evidence.verify.findings import DAMAGE, Discrepancy, Findings, Verification
from cems.service.sites import plant_text
from cems.store import audit, plants
from cems.store.database import Store, Transaction

__all__ = ["Discrepancy", "Verification", "verify"]


def verify(store: Store, plant: str | None = None, head: str | None = None) -> Verification:
    """All of the store, or one plant and the journal's chain. `head` is one that a report printed."""
    paper = None if head is None else _paper_head(head)
    found = Findings()
    with store.read() as tx:
        said = acts.Said()
        try:
            acts.walk_journal(tx, found, said, plant, paper)
            _check_against(tx, found, said, plant)
        except Exception as error:
            if not audit.is_undecodable(error):
                raise
            # The error goes on to quote the row, which may be another plant's.
            cause = str(error).partition(" with text")[0]
            found.add("store", "the store", f"the check stopped at a damaged row: {cause}")
    return found.verification(said.head)


def _check_against(tx: Transaction, found: Findings, said: acts.Said, plant: str | None) -> None:
    if plant is not None and not said.versions:
        plant_text(tx, plant)
    acts.check_plant_versions(tx, found, said, plant)
    acts.check_records(tx, found, said, plant)
    acts.check_access(tx, found, said, plant)
    for plant_id, stack in audit.stack_names(tx, plant):
        _check_stack(tx, found, plant_id, stack, said.sealed.pop((plant_id, stack), {}))
    for plant_id, stack in said.sealed:
        found.add("stack", f"{plant_id}/{stack}", "it is gone, and the journal has sealed days of it")


def _check_stack(tx: Transaction, found: Findings, plant: str, stack: str, sealed: dict[str, str]) -> None:
    place, before = f"{plant}/{stack}", found.count
    try:
        if row := plants.stack_row(tx, plant, stack):
            readings.check_readings(tx, found, row, sealed)
            if row.version is not None:
                results.check_results(tx, found, row)
    except DAMAGE as error:
        # A fault that is named already also stops the recomputation, which then adds nothing.
        if found.count == before:
            found.add("stack", place, f"it cannot be read: {error}")


def _paper_head(text: str) -> tuple[int | None, str]:
    written = re.fullmatch(
        r"(?:([0-9]{1,10})[:\s]+)?((?:[0-9a-f] ?){12,64})(?:…|\.\.\.)?", text.strip().lower()
    )
    if not written:
        raise Refused(
            "write the head as the report prints it, NUMBER:HASH, with 12 or more digits of the hash"
        )
    return int(written[1]) if written[1] else None, written[2].replace(" ", "")
