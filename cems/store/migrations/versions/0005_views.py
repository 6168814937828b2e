"""Plain SQL views of the results, for dashboards and BI tools."""

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    pass
