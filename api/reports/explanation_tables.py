"""The sheets of an explanation's workbook that hold the working: minutes and periods.

Each formula is stored with the value that the method gave, so a recalculation should change no cell.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

from api.reports.explanation_sheet import Column, Table
from cems.plant.stack import Stack
from cems.service.evidence.explain.answers import ExplainedMinute, ExplainedPeriod, Working


def _if_numbers(formula: str) -> str:
    """Empty unless each of the row's cells in it is a number."""
    keys = list(dict.fromkeys(re.findall(r"\{\w+\}", formula)))
    return f'IF(COUNT({",".join(keys)})={len(keys)},{formula},"")'


def _reading_columns(stack: Stack, quantity: str, minutes: Sequence[ExplainedMinute]) -> list[Column]:
    channel, readings = stack.channel_for(quantity), [minute.readings[quantity] for minute in minutes]

    def column(key: str, heading: str, pick: Callable[[Any], Any], formula: str | None = None) -> Column:
        return Column(
            f"{quantity}_{key}", f"{quantity} {heading}", lambda row: pick(row.readings[quantity]), formula
        )

    columns, value = [], f"{{{quantity}_value}}"
    if any(each.channel != stack.duty[quantity] for each in readings):
        columns.append(column("channel", "channel", lambda each: each.channel))
    columns.append(column("value", f"as it came, {channel.signal or channel.unit}", lambda each: each.value))
    columns.append(column("usable", "usable", lambda each: each.unusable or each.correction or "ok"))
    if any(each.slope is not None for each in readings):
        columns.append(column("a", "intercept", lambda each: each.intercept or 0))
        columns.append(column("b", "slope", lambda each: 1 if each.slope is None else each.slope))
        value = f"{{{quantity}_a}}+{{{quantity}_b}}*{value}"
    usable = f"{{{quantity}_usable}}"
    formula = f'IF(OR({usable}="ok",{usable}="adopted"),{value},"")'
    if any(each.correction == "supplied" for each in readings):
        columns.append(
            column(
                "supplied",
                "supplied",
                lambda each: each.calibrated if each.correction == "supplied" else None,
            )
        )
        formula = f'IF({usable}="supplied",{{{quantity}_supplied}},{formula})'
    return [
        *columns,
        column("calibrated", f"calibrated, {channel.unit}", lambda each: each.calibrated, formula),
    ]


def _gas_columns(stack: Stack, working: Working) -> list[Column]:
    """From the cells QUANTITY_calibrated to the factors."""
    columns = []

    def add(key: str, heading: str, formula: str, among: str) -> None:
        columns.append(Column(key, heading, lambda row: getattr(row, among)[key], formula))

    for name in (name for name in working.peripherals if name != "dry_O2"):
        channel, cell = stack.channel_for(name), f"{{{name}_calibrated}}"
        value = cell if channel.substitute is None else f"IF(ISNUMBER({cell}),{cell},substitute_{name})"
        value += {"K": "-273.15", "hPa": "/10", "mbar": "/10"}.get(channel.unit, "")
        value += "+ambient_kpa" if channel.gauge else ""
        unit = {"temperature": "°C", "pressure": "absolute kPa"}.get(name, "%")
        add(
            name,
            f"{name} in use, {unit}",
            _if_numbers(value) if channel.substitute is None else value,
            "peripherals",
        )
    if "normal" in working.factors:
        add(
            "normal",
            "Factor to 0 °C, 101.325 kPa",
            _if_numbers("({temperature}+273.15)/273.15*101.325/{pressure}"),
            "factors",
        )
    if "dry" in working.factors:
        add("dry", "Factor to dry gas", _if_numbers("100/(100-{H2O})"), "factors")
    if "oxygen" in working.factors:
        wet = stack.channel_for("O2").basis == "wet"
        add("dry_O2", "Dry O2, %", _if_numbers("{O2}*100/(100-{H2O})" if wet else "{O2}"), "peripherals")
        oxygen = 'IF({dry_O2}<o2_max,(21-o2_reference)/(21-{dry_O2}),"")'
        add("oxygen", "Factor to reference O2", _if_numbers(oxygen), "factors")
    return columns


def _dry(stack: Stack, quantity: str) -> str:
    channel = stack.channel_for(quantity)
    sign, unit = ("/", "flow_unit_factor") if quantity == "flow" else ("*", "unit_factor")
    steps = ["{normal}"] * channel.at_stack_conditions + ["{dry}"] * (channel.basis == "wet")
    return sign.join([f"{{{quantity}_calibrated}}*{unit}", *steps])


def _standardised(stack: Stack, pollutant: str, working: Working) -> str:
    return _if_numbers(_dry(stack, pollutant) + ("*{oxygen}" if "oxygen" in working.factors else ""))


def _less_confidence(stack: Stack, has_limit: bool) -> str:
    if not has_limit or stack.rules.subtraction == "none":
        return "{standardised}"
    base = "daily_limit" if stack.rules.subtraction == "fixed" else "MIN({standardised},daily_limit)"
    return f"{{standardised}}-confidence_percent/100*{base}"


def _minute_columns(stack: Stack, minutes: Sequence[ExplainedMinute]) -> list[Column]:
    columns = [
        Column("time", "Minute", lambda row: row.time),
        Column("state", "State", lambda row: row.state),
    ]
    for quantity in minutes[0].readings:
        columns += _reading_columns(stack, quantity, minutes)
    return columns + _gas_columns(stack, minutes[0])


def average_tables(
    stack: Stack,
    minutes: Sequence[ExplainedMinute],
    periods: Sequence[ExplainedPeriod],
    has_limit: bool,
    has_mark: bool,
) -> tuple[Table, Table]:
    """The minutes, and the periods that are made of them."""
    quantities = list(minutes[0].readings)
    pollutant, lessened = quantities[0], _less_confidence(stack, has_limit)
    by_minute = _minute_columns(stack, minutes)
    by_minute.insert(2, Column("assessed", "Held against the limit", lambda row: row.assessed))
    by_period = [
        Column("start", "From", lambda row: row.start),
        Column("assessed", "Assessed minutes", lambda row: row.assessed_minutes, "SUM([assessed])"),
        Column(
            "required",
            "Required minutes",
            lambda row: row.required_minutes,
            "ROUNDUP(ROUND(coverage*ROWS([time]),6),0)",
        ),
    ]
    if stack.rules.order == "reading_first":
        by_minute += [
            Column(
                "standardised",
                "Standardised, mg/Nm3",
                lambda row: row.standardised,
                _standardised(stack, pollutant, minutes[0]),
            ),
            Column(
                "validated", "Less the interval, mg/Nm3", lambda row: row.validated, _if_numbers(lessened)
            ),
            Column("counted", "In the mean", lambda row: row.counted, "{assessed}*COUNT({standardised})"),
        ]
        standardised = 'IF({minutes}>={required},SUMIF([counted],1,[standardised])/{minutes},"")'
        validated = 'IF({minutes}>={required},MAX(0,SUMIF([counted],1,[validated])/{minutes}),"")'
    else:
        by_minute.append(
            Column(
                "counted",
                "In the mean",
                lambda row: row.counted,
                f"{{assessed}}*COUNT({{{pollutant}_calibrated}})",
            )
        )
        by_period += [_mean_column(stack, quantity) for quantity in quantities] + _gas_columns(
            stack, periods[0]
        )
        standardised, validated = (
            _standardised(stack, pollutant, periods[0]),
            _if_numbers(f"MAX(0,{lessened})"),
        )
    by_period.insert(
        3,
        Column(
            "minutes",
            "Minutes in the mean",
            lambda row: row.minutes,
            "IF({assessed}>={required},SUM([counted]),0)",
        ),
    )
    judged = 'IF({validated}>abnormal_mark*(1+1E-9),"abnormal","valid")' if has_mark else '"valid"'
    by_period += [
        Column("standardised", "Standardised, mg/Nm3", lambda row: row.standardised, standardised),
        Column("validated", "Validated, mg/Nm3", lambda row: row.validated, validated),
        Column(
            "status",
            "Status",
            lambda row: row.status if row.assessed_minutes >= row.required_minutes else "not assessed",
            f'IF({{assessed}}<{{required}},"not assessed",IF(ISNUMBER({{validated}}),{judged},"invalid"))',
        ),
    ]
    return Table("Minutes", by_minute, minutes), Table("Periods", by_period, periods)


def _mean_column(stack: Stack, quantity: str) -> Column:
    count = f"SUMPRODUCT([assessed]*ISNUMBER([{quantity}_calibrated]))"
    return Column(
        f"{quantity}_calibrated",
        f"Mean {quantity}, {stack.channel_for(quantity).unit}",
        lambda row: row.means[quantity],
        f'IF({count}>={{required}},SUMIF([assessed],1,[{quantity}_calibrated])/{count},"")',
    )


def rate_table(stack: Stack, minutes: Sequence[ExplainedMinute]) -> Table:
    """The minutes of a load."""
    pollutant, rate = next(iter(minutes[0].readings)), "{concentration}*{flow}/1000000"
    if "oxygen" in minutes[0].factors:
        rate += "/{oxygen}" if stack.channel_for(pollutant).o2_corrected else "*{oxygen}"
    columns = [
        *_minute_columns(stack, minutes),
        Column(
            "concentration", "Dry, mg/Nm3", lambda row: row.dry_mg_nm3, _if_numbers(_dry(stack, pollutant))
        ),
        Column("flow", "Dry flow, Nm3/h", lambda row: row.dry_flow_nm3_h, _if_numbers(_dry(stack, "flow"))),
        Column(
            "rate", "Rate, kg/h", lambda row: row.rate_kg_h, f'IF({{state}}="off","",{_if_numbers(rate)})'
        ),
    ]
    return Table("Minutes", columns, minutes)
