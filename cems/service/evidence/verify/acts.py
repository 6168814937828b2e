"""The journal's chain, and the rows that its entries vouch for."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from cems.service.evidence.verify.findings import DAMAGE, Findings, Part
from cems.service.overlays import text_digest
from cems.service.sites import load_plant
from cems.service.tokens import name_key, row_digest
from cems.store import audit, journal, plants, tokens, users
from cems.store.database import Transaction
from cems.store.journal import FIRST_PREVIOUS, Entry
from cems.store.records import Draft

Vouched = dict[tuple[Any, ...], tuple[int, str]]
"""For a row's key, the entry that wrote it last and its digest."""


@dataclass
class Said:
    """What the journal says that the store holds."""

    head: str = ""
    versions: Vouched = field(default_factory=dict)
    records: Vouched = field(default_factory=dict)
    tokens: Vouched = field(default_factory=dict)
    users: Vouched = field(default_factory=dict)
    sealed: dict[tuple[Any, Any], dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    """By plant and stack, each sealed day's digest."""


def walk_journal(
    tx: Transaction, found: Findings, said: Said, plant: str | None, paper: tuple[int | None, str] | None
) -> None:
    last, seen_paper = journal.Head(0, FIRST_PREVIOUS), False
    for entry in audit.entries(tx):
        found.checked["journal_entries"] += 1
        place = f"journal entry {entry.seq}"
        try:
            if entry.seq != last.seq + 1:
                found.add("journal", _entries(last.seq + 1, entry.seq - 1), "removed")
            elif entry.previous != last.hash:
                found.add(
                    "journal", place, f"it does not follow entry {last.seq}: one of the two was rewritten"
                )
            last = journal.Head(entry.seq, entry.hash)
            if entry.computed_hash() != entry.hash:
                found.add("journal", place, "changed: it does not match its hash")
            if paper and paper[0] in (None, entry.seq) and entry.hash.startswith(paper[1]):
                seen_paper = True
            if plant is None or entry.plant == plant or (entry.act.startswith("user_") and said.users):
                _note(entry, said, found, plant)
        except DAMAGE:
            found.add("journal", place, "changed: it cannot be read")
    _check_end(tx, found, last)
    if paper and not seen_paper:
        place = "journal" if paper[0] is None else f"journal entry {paper[0]}"
        found.add(
            "journal", place, "the head that was given is not in the chain: it was rewritten or cut off"
        )
    said.head = f"{last.seq}:{last.hash}"


def _entries(first: int, last: int) -> str:
    return f"journal entry {first}" if last <= first else f"journal entries {first} to {last}"


def _check_end(tx: Transaction, found: Findings, last: journal.Head) -> None:
    try:
        kept = journal.head(tx)
    except DAMAGE:
        found.add("journal", "the journal's head", "changed: it cannot be read")
        return
    if kept.seq > last.seq:
        found.add("journal", _entries(last.seq + 1, kept.seq), "removed from the end")
    elif kept != last:
        found.add("journal", f"journal entry {last.seq}", "it is not the last entry that cems wrote")


def _note(entry: Entry, said: Said, found: Findings, plant: str | None) -> None:
    detail = json.loads(entry.detail)
    if entry.act == "plant_applied":
        said.versions[entry.plant, detail["version"]] = entry.seq, detail["sha256"]
    elif entry.act == "days_sealed":
        digests = said.sealed[entry.plant, entry.stack]
        for day, (before, after) in detail["days"].items():
            if before != digests.get(day):
                place = f"{entry.plant}/{entry.stack}, {day} (UTC)"
                found.add(
                    "block", place, f"the day was changed before journal entry {entry.seq} sealed it again"
                )
            digests[day] = after
    elif entry.act in ("token_created", "token_revoked"):
        said.tokens[detail["id"],] = entry.seq, detail["digest"]
    elif entry.act.startswith("user_"):
        if plant in (None, entry.plant):
            said.users[name_key(detail["name"]),] = entry.seq, detail["digest"]
        else:
            said.users.pop((name_key(detail["name"]),), None)
    elif "kind" in detail and isinstance(detail.get("records"), list):
        for key, version, digest in detail["records"]:
            said.records[entry.plant, detail["kind"], key, version] = entry.seq, digest


def _compare(
    found: Findings, part: Part, vouched: Vouched, rows: Iterable[tuple[Any, int | None, str]], place: str
) -> int:
    """`rows` are keys, each with its entry if it names one, and its digest. `place` takes a key."""
    left, count = dict(vouched), 0
    for key, seq, digest in rows:
        count += 1
        if (written := left.pop(key, None)) is None:
            found.add(part, place.format(*key), "the journal has no entry for it")
        elif digest != written[1] or seq not in (None, written[0]):
            found.add(
                part, place.format(*key), f"changed: it is not what journal entry {written[0]} recorded"
            )
    for key, (seq, _) in left.items():
        found.add(part, place.format(*key), f"removed: journal entry {seq} recorded it")
    return count


def check_plant_versions(tx: Transaction, found: Findings, said: Said, plant: str | None) -> None:
    rows = (
        ((name, version), seq, text_digest(toml) if isinstance(toml, str) else "")
        for name, version, seq, toml in audit.plant_versions(tx, plant)
    )
    before, place = found.count, "plant '{}', version {}"
    found.checked["plant_versions"] = _compare(found, "plant_version", said.versions, rows, place)
    latest = {key[0]: key[1] for key in said.versions} if found.count == before else {}
    for name, version in latest.items():
        try:
            wanted = dict.fromkeys(load_plant(tx, name).stacks, version)
            have = {row.name: row.version for row in plants.stack_rows(tx, name)}
        except DAMAGE as error:
            found.add("stack", f"plant '{name}'", f"its stacks cannot be read: {error}")
            continue
        for stack in wanted | have:
            if wanted.get(stack) != have.get(stack):
                found.add("stack", f"{name}/{stack}", f"it is not under version {version} of the plant file")


def check_records(tx: Transaction, found: Findings, said: Said, plant: str | None) -> None:
    def digest(draft: Draft) -> str:
        return "" if any(isinstance(value, bytes) for value in draft) else draft.digest()

    rows = (
        ((name, kind, draft[0], version), seq, digest(Draft._make(draft)))
        for name, kind, version, seq, *draft in audit.records(tx, plant)
    )
    found.checked["records"] = _compare(
        found, "record", said.records, rows, "plant '{}', {} '{}', version {}"
    )


def check_access(tx: Transaction, found: Findings, said: Said, plant: str | None) -> None:
    own_tokens = (row for row in tokens.all_tokens(tx) if plant in (None, row.plant))
    _compare(
        found,
        "token",
        said.tokens,
        (((row.hash[:12],), None, row_digest(row)) for row in own_tokens),
        "token {}",
    )
    own_users = (row for row in users.all_users(tx) if plant in (None, row.plant))
    _compare(
        found, "user", said.users, (((row.key,), None, row_digest(row)) for row in own_users), "user '{}'"
    )
