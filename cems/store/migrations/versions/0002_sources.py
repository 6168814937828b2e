"""Sources: their health, and which collector holds each."""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    pass
