"""The row that each source has: its lease and its health."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields

from cems.store.database import Transaction


@dataclass
class SourceRow:
    """Times ending in _s are seconds since 1970 by the service's clock."""

    plant: str
    name: str
    collector_id: str | None = None
    """Who holds the lease; None once it was given up."""
    collector_name: str | None = None
    seen_s: int | None = None
    """The holder's last check-in."""
    contested_s: int | None = None
    """When another collector first found the lease expired."""
    last_minute: int | None = None
    last_good_s: int | None = None
    last_error: str | None = None
    last_error_s: int | None = None
    collector_skew_s: int | None = None
    report: str | None = None
    """The holder's last report, as JSON."""


_COLUMNS = [each.name for each in fields(SourceRow)]


def source_rows(tx: Transaction, plant: str) -> dict[str, SourceRow]:
    """By the source's id. A writer holds the lock "sources PLANT"."""
    rows = tx.rows(f"SELECT {', '.join(_COLUMNS)} FROM sources WHERE plant = ?", (plant,))
    return {row[1]: SourceRow(*row) for row in rows}


def save(tx: Transaction, rows: Sequence[SourceRow]) -> None:
    if rows:
        tx.upsert("sources", _COLUMNS[:2], _COLUMNS[2:], [astuple(row) for row in rows])
