"""The names of the alarms."""

from typing import Literal

Severity = Literal["warning", "critical"]

AlarmKind = Literal[
    "day_forecast",
    "day_with_abnormal",
    "day_over_limit",
    "day_exceeded",
    "month_exceeded",
    "year_exceeded",
    "short_forecast",
    "short_exceeded",
    "abnormal",
    "abnormal_run_near",
    "abnormal_run_spent",
    "abnormal_year_near",
    "abnormal_year_spent",
    "lost_periods_near",
    "lost_periods_spent",
    "invalid_days_near",
    "invalid_days_spent",
    "stack_silent",
    "channel_silent",
    "long_startup",
    "long_unknown",
    "over_range",
    "source_silent",
    "clock_skew",
    "spool_full",
    "batch_set_aside",
    "qal3_out_of_control",
    "test_due",
    "test_overdue",
    "range_check",
    "co2_outage",
    "report_changed",
    "delivery_failing",
]
