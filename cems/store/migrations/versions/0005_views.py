"""Plain SQL views of the results, for dashboards and BI tools. No figure of cems is read from them.

The status words are written out, since a migration must stay as it is when the code moves on.
"""

from alembic import op

revision = "0005"
down_revision = "0004"

_SHORT_STATUSES = ("startup", "shutdown", "trial", "off", "invalid", "valid", "abnormal")
_DAY_STATUSES = ("not_assessed", "invalid", "insufficient", "no_limit", "exceeded", "compliant")
_READING_STATUSES = ("none", "ok", "calibration", "maintenance", "fault", "stopped", "fault")
_ARRAYS = ("status", "standardised", "validated", "minutes", "over_range_minutes", "flags")
_KG = "(r.startup_kg + r.normal_kg + r.shutdown_kg + r.unknown_kg + r.trial_kg + r.abnormal_kg)"

# A day hands its state to the next, so a mark outdates every later day too. A mark past the span's end
# changes its last day, and one over that end may cut the span back to anywhere.
_STALE = """EXISTS (
    SELECT 1 FROM stale m WHERE m.stack = d.stack AND (
        m.start_minute < d.day_end OR s.span_end < d.day_end
        OR (m.start_minute < s.span_end AND m.end_minute >= s.span_end)
    )
)"""
_DAYS = """day_results r
    JOIN stack_days d ON d.stack = r.stack AND d.day_start = r.day_start
    JOIN stacks s ON s.id = r.stack AND s.version IS NOT NULL"""


def _postgres() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def _time(minute: str) -> str:
    if _postgres():
        return f"to_timestamp(CAST({minute} AS bigint) * 60)"
    return f"strftime('%Y-%m-%dT%H:%M:%SZ', ({minute}) * 60, 'unixepoch')"


def _word(code: str, words: tuple[str, ...]) -> str:
    cases = " ".join(f"WHEN {number} THEN '{word}'" for number, word in enumerate(words))
    return f"CASE {code} {cases} END"


def _not_negative(kg: str) -> str:
    return f"CASE WHEN {kg} < 0 THEN 0 ELSE {kg} END"


def _marks(flags: str) -> str:
    return f"({flags} & 2) > 0 AS substituted, ({flags} & 4) > 0 AS standby, ({flags} & 8) > 0 AS corrected"


def _period(start: str, end: str) -> str:
    """The columns that every view of results begins with."""
    day = "CAST(d.local_day AS date)" if _postgres() else "d.local_day"
    return f"""s.plant, s.name AS stack, r.pollutant, {day} AS local_day, r.day_start AS day_start_minute,
        {_time(start)} AS start_time, {_time(end)} AS end_time,
        {end} > s.span_end AS provisional, {_STALE} AS stale"""


def _short_averages() -> str:
    if _postgres():
        arrays = ", ".join(f"CAST(translate(a.{name}, '[]', '{{}}') AS {_type(name)}[])" for name in _ARRAYS)
        items = f"CROSS JOIN LATERAL unnest({arrays}) WITH ORDINALITY AS p({', '.join(_ARRAYS)}, number)"
        item, place, least = {name: f"p.{name}" for name in _ARRAYS}, "(p.number - 1)", "least"
    else:
        items, place, least = "JOIN json_each(a.status) p", "p.key", "min"
        item = {name: f"json_extract(a.{name}, p.fullkey)" for name in _ARRAYS}
    start = f"(d.day_start + {place} * d.period_minutes)"
    end = f"{least}({start} + d.period_minutes, d.day_end)"
    return f"""SELECT {_period(start, end)}, {_word(item["status"], _SHORT_STATUSES)} AS status,
        {item["standardised"]} AS standardised, {item["validated"]} AS validated, r.limit_value,
        {item["minutes"]} AS minutes, {item["over_range_minutes"]} AS over_range_minutes,
        ({item["flags"]} & 1) > 0 AS lost, {_marks(item["flags"])}
    FROM {_DAYS}
    JOIN short_results a ON a.stack = r.stack AND a.day_start = r.day_start AND a.pollutant = r.pollutant
    {items}
    WHERE {start} < s.span_end AND {end} > s.span_start"""


def _type(array: str) -> str:
    return "float8" if array in ("standardised", "validated") else "integer"


def _day_averages() -> str:
    return f"""SELECT {_period("d.day_start", "d.day_end")}, {_word("r.status", _DAY_STATUSES)} AS status,
        r.standardised, r.validated, r.validated_with_abnormal, r.limit_value, r.warning > 0 AS warning,
        r.used, r.lost, r.abnormal, {_marks("r.flags")}
    FROM {_DAYS}"""


def _day_loads() -> str:
    by_minute = f"{_KG} * r.operating_minutes / nullif(r.paired_minutes, 0)"
    hourly = "r.good_hour_kg * r.operating_minutes / nullif(r.good_hour_minutes, 0)"
    return f"""SELECT {_period("d.day_start", "d.day_end")},
        CASE WHEN r.paired_minutes > 0 THEN {_KG} END AS measured_kg,
        {_not_negative(by_minute)} AS minute_method_kg, {_not_negative(hourly)} AS hourly_method_kg,
        CAST(r.operating_minutes AS float) / 60 AS operating_hours,
        CAST(r.unknown_minutes AS float) / 60 AS unknown_hours,
        CAST(r.paired_minutes AS float) / nullif(r.operating_minutes, 0) AS coverage
    FROM {_DAYS}"""


def _minute_readings() -> str:
    # While sealing is on the head has only the last hour or so, which would pass for the whole record.
    return f"""SELECT s.plant, s.name AS stack, h.channel, h.minute, {_time("h.minute")} AS start_time,
        h.value, {_word("h.status", _READING_STATUSES)} AS status
    FROM head h JOIN (
        SELECT id, plant, name FROM stacks
        WHERE EXISTS (SELECT 1 FROM settings WHERE settings.name = 'sealing' AND settings.value = 'off')
    ) s ON s.id = h.stack"""


def upgrade() -> None:
    views = {
        "short_averages": _short_averages(),
        "day_averages": _day_averages(),
        "day_loads": _day_loads(),
        "minute_readings": _minute_readings(),
    }
    for name, query in views.items():
        op.get_bind().exec_driver_sql(f"CREATE VIEW {name} AS {query}")
