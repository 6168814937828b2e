"""Questions about all of a plant's records at once."""

from collections.abc import Collection, Iterator

from cems.store.database import Transaction, placeholders


def last_change(tx: Transaction, plant: str, apart_from: Collection[str]) -> int:
    """The journal entry that last changed a record, of any kind but those."""
    kinds = placeholders(list(apart_from))
    sql = f"SELECT max(journal_seq) FROM records WHERE plant = ? AND kind NOT IN ({kinds})"
    return int(tx.value(sql, (plant, *apart_from)) or 0)


def kinds(tx: Transaction, plant: str) -> Iterator[str]:
    yield from sorted(
        kind for (kind,) in tx.rows("SELECT DISTINCT kind FROM records WHERE plant = ?", (plant,))
    )
