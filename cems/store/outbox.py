"""Messages on their way out. One waits while it has a `next_attempt_s`; then its body is dropped."""

from typing import NamedTuple

from cems.store.database import Transaction


class MessageRow(NamedTuple):
    id: str
    plant: str
    receiver: str
    title: str
    alarm: int | None
    after_id: str | None
    """The message that must go first."""
    created_s: int
    next_attempt_s: int | None
    claimed_until_s: int = 0
    attempts: int = 0
    sent_s: int | None = None
    error: str | None = None


_COLUMNS = ", ".join(MessageRow._fields)
_DUE = (
    "next_attempt_s <= ? AND claimed_until_s <= ? AND NOT EXISTS (SELECT 1 FROM outbox earlier "
    "WHERE earlier.id = outbox.after_id AND earlier.next_attempt_s IS NOT NULL)"
)


def add(tx: Transaction, row: MessageRow, body: str) -> None:
    """Nothing happens if the id is there already."""
    tx.insert("outbox", (*MessageRow._fields, "body"), [(*row, body)], "ON CONFLICT DO NOTHING")


def receivers_due(tx: Transaction, now_s: int) -> list[tuple[str, str]]:
    """The (plant, receiver) that have a message to try now."""
    return tx.rows(f"SELECT DISTINCT plant, receiver FROM outbox WHERE {_DUE}", (now_s, now_s))


def claim(
    tx: Transaction, plant: str, receiver: str, now_s: int, until_s: int
) -> tuple[MessageRow, str] | None:
    """Take a receiver's next message, with its body, and keep other senders off it until a time."""
    tx.lock(f"outbox {plant} {receiver}")
    row = tx.row(
        f"SELECT {_COLUMNS}, body FROM outbox WHERE {_DUE} AND plant = ? AND receiver = ? "
        "ORDER BY next_attempt_s, created_s, alarm LIMIT 1",
        (now_s, now_s, plant, receiver),
    )
    if row is None:
        return None
    tx.execute(
        "UPDATE outbox SET claimed_until_s = ?, attempts = attempts + 1 WHERE id = ?", (until_s, row[0])
    )
    message = MessageRow._make(row[:-1])
    return message._replace(attempts=message.attempts + 1), row[-1]


def postpone(tx: Transaction, message: MessageRow, error: str, next_attempt_s: int) -> None:
    tx.execute(
        "UPDATE outbox SET next_attempt_s = ?, claimed_until_s = 0, error = ? "
        "WHERE id = ? AND next_attempt_s IS NOT NULL",
        (next_attempt_s, error, message.id),
    )


def finish(tx: Transaction, message: MessageRow, sent_s: int | None, error: str | None = None) -> None:
    tx.lock(f"outbox {message.plant} {message.receiver}")
    sql = "UPDATE outbox SET next_attempt_s = NULL, body = NULL, sent_s = ?, error = ? WHERE id = ?"
    tx.execute(sql, (sent_s, error, message.id))
    if sent_s is not None:
        # The receiver is back: what waits for it need not wait any longer.
        tx.execute(
            "UPDATE outbox SET next_attempt_s = ? WHERE next_attempt_s > ? AND plant = ? AND receiver = ?",
            (sent_s, sent_s, message.plant, message.receiver),
        )


def failing(tx: Transaction) -> list[MessageRow]:
    """The messages that wait after a failed attempt, oldest first."""
    sql = f"SELECT {_COLUMNS} FROM outbox WHERE next_attempt_s >= 0 AND error IS NOT NULL ORDER BY created_s"
    return [MessageRow._make(row) for row in tx.rows(sql)]


def latest(tx: Transaction, plant: str, count: int) -> list[MessageRow]:
    sql = f"SELECT {_COLUMNS} FROM outbox WHERE plant = ? ORDER BY created_s DESC, id LIMIT ?"
    return [MessageRow._make(row) for row in tx.rows(sql, (plant, count))]
