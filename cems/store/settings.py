"""A few named values that belong to the store as a whole."""

from cems.store.database import Transaction


def setting(tx: Transaction, name: str) -> str | None:
    value: str | None = tx.value("SELECT value FROM settings WHERE name = ?", (name,))
    return value


def put_setting(tx: Transaction, name: str, value: str) -> None:
    tx.upsert("settings", ("name",), ("value",), [(name, value)])
