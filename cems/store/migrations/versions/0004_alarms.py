"""Alarms, and the messages that wait to go out. Times ending in _s are seconds since 1970, UTC."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "watched_stacks",
        sa.Column("stack", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("since_minute", sa.Integer, nullable=False),
    )
    op.create_table(
        "alarms",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("stack", "kind", "subject", "figures")),
        sa.Column("raised_s", sa.BigInteger, nullable=False),
        sa.Column("notified", sa.SmallInteger, nullable=False),
        *(sa.Column(name, sa.BigInteger) for name in ("quiet_s", "cleared_s", "acknowledged_s")),
        *(sa.Column(name, sa.Text) for name in ("acknowledged_by", "comment")),
    )
    op.create_index("alarms_active", "alarms", ["plant", "stack", "cleared_s"])
    op.create_index("alarms_by_subject", "alarms", ["plant", "stack", "subject"])
    op.create_table(
        "outbox",
        sa.Column("id", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("plant", "receiver", "title")),
        sa.Column("alarm", sa.Integer),
        sa.Column("after_id", sa.Text),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("created_s", "claimed_until_s")),
        sa.Column("attempts", sa.Integer, nullable=False),
        *(sa.Column(name, sa.BigInteger) for name in ("next_attempt_s", "sent_s")),
        *(sa.Column(name, sa.Text) for name in ("error", "body")),
    )
    op.create_index("outbox_waiting", "outbox", ["next_attempt_s"])
    op.create_index("outbox_by_plant", "outbox", ["plant", "created_s"])
