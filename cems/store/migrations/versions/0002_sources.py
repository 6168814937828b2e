"""Sources: their health, and which collector holds each. Times ending in _s are seconds since 1970, UTC."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "sources",
        sa.Column("plant", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text) for name in ("collector_id", "collector_name", "last_error", "report")),
        *(
            sa.Column(name, sa.BigInteger)
            for name in (
                "seen_s",
                "contested_s",
                "last_minute",
                "last_good_s",
                "last_error_s",
                "collector_skew_s",
            )
        ),
    )
