"""The record: plants, readings, results, the journal and tokens.

Times are minutes since 1970, UTC, unless a column's name says otherwise. Every large table's key begins with
the stack, so that a cluster can shard by it. There are no sequences, so that rows can be copied as they are.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_SUMS_KG = ("startup_kg", "normal_kg", "shutdown_kg", "unknown_kg", "trial_kg", "abnormal_kg", "good_hour_kg")


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _table(name: str, key: dict[str, Any], *columns: list[sa.Column[Any]], narrow: bool = False) -> None:
    keys = [sa.Column(column, kind, primary_key=True, autoincrement=False) for column, kind in key.items()]
    op.create_table(name, *keys, *(each for group in columns for each in group), sqlite_with_rowid=not narrow)


def upgrade() -> None:
    _acts()
    _readings()
    _results()
    if op.get_bind().dialect.name == "postgresql":
        # Blocks are compressed already, and a row that stays whole is read with one visit.
        op.execute("ALTER TABLE blocks ALTER COLUMN data SET STORAGE MAIN")
        op.execute("ALTER TABLE blocks SET (toast_tuple_target = 8160)")
        op.execute("ALTER TABLE short_results SET (toast_tuple_target = 8160)")


def _acts() -> None:
    _table("settings", {"name": sa.Text}, _required(sa.Text, "value"))
    _table(
        "journal",
        {"seq": sa.Integer},
        _required(sa.BigInteger, "time_s"),
        _required(sa.Text, "author", "act"),
        _optional(sa.Text, "plant", "stack"),
        _required(sa.Text, "detail", "previous", "hash"),
    )
    op.create_index("journal_by_stack", "journal", ["plant", "stack", "seq"])
    _table(
        "plant_versions",
        {"plant": sa.Text, "version": sa.Integer},
        _required(sa.Integer, "journal_seq"),
        _required(sa.Text, "toml"),
    )
    _table(
        "stacks",
        {"id": sa.Integer},
        _required(sa.Text, "plant", "name", "extents"),
        _optional(sa.Integer, "version", "open_from"),
        _required(sa.BigInteger, "head_rows", "head_sum", "revision"),
        _required(sa.Integer, "span_start", "span_end"),
    )
    op.create_index("stacks_by_name", "stacks", ["plant", "name"], unique=True)
    _table(
        "records",
        {"plant": sa.Text, "kind": sa.Text, "key": sa.Text, "version": sa.Integer},
        _optional(sa.Text, "stack"),
        _optional(sa.Integer, "minute"),
        _optional(sa.Text, "body"),
        _required(sa.Integer, "journal_seq"),
    )
    _table(
        "tokens",
        {"hash": sa.Text},
        _required(sa.Text, "name", "role"),
        _optional(sa.Text, "plant"),
        _required(sa.BigInteger, "created_s"),
        _optional(sa.BigInteger, "expires_s", "revoked_s"),
    )


def _readings() -> None:
    _table(
        "head",
        {"stack": sa.Integer, "minute": sa.Integer, "channel": sa.Text},
        _optional(sa.Double, "value"),
        _required(sa.Integer, "checksum"),
        _required(sa.SmallInteger, "status"),
        narrow=True,
    )
    _table(
        "blocks",
        {"stack": sa.Integer, "day_start": sa.Integer, "channel": sa.Text},
        _required(sa.SmallInteger, "sealed"),
        _required(sa.LargeBinary, "digest", "data"),
    )
    _table(
        "conflicts",
        {"stack": sa.Integer, "minute": sa.Integer, "channel": sa.Text, "checksum": sa.Integer},
        _optional(sa.Double, "value"),
        _required(sa.SmallInteger, "status"),
        _required(sa.BigInteger, "received_s"),
        _required(sa.Text, "sender"),
        narrow=True,
    )


def _results() -> None:
    day = {"stack": sa.Integer, "day_start": sa.Integer}
    _table("stale", {"stack": sa.Integer, "start_minute": sa.Integer, "end_minute": sa.Integer}, narrow=True)
    _table(
        "stack_days",
        day,
        _required(sa.Integer, "day_end"),
        _required(sa.BigInteger, "revision"),
        _required(sa.SmallInteger, "period_minutes"),
        _optional(sa.SmallInteger, "last_state"),
        _optional(sa.Integer, "feeding_since", "stable_since"),
        _required(sa.Text, "local_day", "state_runs"),
    )
    _table(
        "day_results",
        day | {"pollutant": sa.Text},
        _optional(sa.Double, "standardised", "validated", "validated_with_abnormal", "limit_value"),
        _required(sa.Double, *_SUMS_KG, "averaged_sum_mg_nm3"),
        _required(sa.SmallInteger, "status", "warning", "flags", "assessed", "used", "lost", "abnormal"),
        _required(sa.SmallInteger, "ten_minute_means", "ten_minute_within", "averaged_periods"),
        _required(
            sa.SmallInteger, "operating_minutes", "unknown_minutes", "paired_minutes", "good_hour_minutes"
        ),
    )
    # Each of these is a JSON array with an item for each period of the day.
    _table(
        "short_results",
        day | {"pollutant": sa.Text},
        _required(sa.Text, "status", "standardised", "validated", "minutes", "over_range_minutes", "flags"),
    )
