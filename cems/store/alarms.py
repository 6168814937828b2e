"""Alarms, and what the watch needs to know to spare itself work."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from cems.store.database import Keyed, Transaction, placeholders

Selection = Literal["active", "unacknowledged", "cleared"]


class AlarmRow(NamedTuple):
    plant: str
    id: int
    stack: str
    """Empty for an alarm of the whole plant."""
    kind: str
    subject: str
    """Tells it from the stack's other alarms of its kind."""
    figures: str
    """A JSON object."""
    raised_s: int
    notified: int
    """Its messages were put in the outbox."""
    quiet_s: int | None = None
    """Since when its cause has been gone, while it waits to clear."""
    cleared_s: int | None = None
    acknowledged_s: int | None = None
    acknowledged_by: str | None = None
    comment: str | None = None


_SELECT = f"SELECT {', '.join(AlarmRow._fields)} FROM alarms WHERE plant = ?"
_SELECTIONS: dict[Selection, str] = {
    "active": "cleared_s IS NULL",
    "unacknowledged": "acknowledged_s IS NULL",
    "cleared": "cleared_s IS NOT NULL",
}


def lock(tx: Transaction, plant: str) -> None:
    """Whoever changes a plant's alarms holds this."""
    tx.lock(f"alarms {plant}")


def active(tx: Transaction, plant: str, stack: str) -> list[AlarmRow]:
    rows = tx.rows(Keyed(f"{_SELECT} AND stack = ? AND cleared_s IS NULL"), (plant, stack))
    return sorted(map(AlarmRow._make, rows))


def ever_raised(tx: Transaction, plant: str, stack: str, subjects: Collection[str]) -> set[tuple[str, str]]:
    """The (kind, subject) of the alarms, active or not, that have one of these subjects."""
    if not (asked := list(subjects)):
        return set()
    sql = "SELECT kind, subject FROM alarms WHERE plant = ? AND stack = ? AND subject IN "
    return set(tx.rows(f"{sql}({placeholders(asked)})", (plant, stack, *asked)))


def get(tx: Transaction, plant: str, number: int) -> AlarmRow | None:
    row = tx.row(f"{_SELECT} AND id = ?", (plant, number))
    return AlarmRow._make(row) if row else None


def select(
    tx: Transaction,
    plant: str,
    selection: Selection | None,
    stack: str | None,
    kind: str | None,
    during_s: tuple[int, int],
    below_id: int,
    count: int,
) -> list[AlarmRow]:
    """Those that were active at some time in `during_s`, newest first."""
    sql = f"{_SELECT} AND id < ? AND (cleared_s IS NULL OR cleared_s >= ?) AND raised_s < ?"
    parameters: list[object] = [plant, below_id, *during_s]
    for column, value in (("stack", stack), ("kind", kind)):
        if value is not None:
            sql, parameters = f"{sql} AND {column} = ?", [*parameters, value]
    if selection:
        sql += f" AND {_SELECTIONS[selection]}"
    return [AlarmRow._make(row) for row in tx.rows(f"{sql} ORDER BY id DESC LIMIT ?", [*parameters, count])]


def next_id(tx: Transaction, plant: str) -> int:
    return int(tx.value("SELECT max(id) FROM alarms WHERE plant = ?", (plant,)) or 0) + 1


def save(tx: Transaction, row: AlarmRow) -> None:
    tx.upsert("alarms", AlarmRow._fields[:2], AlarmRow._fields[2:], [row])


def watched_since(tx: Transaction, stack_id: int) -> int | None:
    """The minute from which a stack has been fed live; None if it never was."""
    sql = Keyed("SELECT since_minute FROM watched_stacks WHERE stack = ?")
    since: int | None = tx.value(sql, (stack_id,))
    return since


def start_watching(tx: Transaction, stack_id: int, minute: int) -> None:
    tx.insert("watched_stacks", ("stack", "since_minute"), [(stack_id, minute)], "ON CONFLICT DO NOTHING")


def last_import_minute(tx: Transaction, plant: str, stack: str) -> int | None:
    """When files were last imported."""
    time_s = tx.value(
        "SELECT time_s FROM journal WHERE plant = ? AND stack = ? AND act = 'files_imported' "
        "ORDER BY seq DESC LIMIT 1",
        (plant, stack),
    )
    return None if time_s is None else int(time_s) // 60


def stack_revisions(tx: Transaction) -> list[tuple[str, str, int | None, int]]:
    """Each stack's plant, name, plant version and revision."""
    return tx.rows("SELECT plant, name, version, revision FROM stacks")


def acted_on(tx: Transaction, after_seq: int) -> list[tuple[str, str | None]]:
    """The (plant, stack) of the journal's later entries, but for those that change no figure."""
    return tx.rows(
        "SELECT DISTINCT plant, stack FROM journal WHERE seq > ? AND plant IS NOT NULL "
        "AND act NOT IN ('days_sealed', 'alarm_acknowledged')",
        (after_seq,),
    )
