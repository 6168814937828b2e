"""An explanation as a workbook, whose live formulas arrive at the same figure."""

from collections.abc import Iterator
from typing import Any

from api.reports.explanation_sheet import Column, Table
from api.reports.explanation_tables import average_tables, rate_table
from api.reports.workbook import Book, Formula
from cems.core.conditions import unit_factor
from cems.plant.stack import Stack
from cems.service.compliance import ComplianceCheck
from cems.service.evidence.explain.answers import Explanation
from cems.service.evidence.explain.context import title_of
from cems.service.loads import Load

_NOTE = (
    "Blue cells are live formulas, on this sheet and the next ones. Change an input, and the figure follows."
)


def explanation_workbook(explanation: Explanation, stack: Stack) -> bytes:
    """A day's explanation must have been made with all its minutes."""
    book = Book()
    sheet = book.sheet("Figure", [30, 18, 10, 70, 55])
    blue = book.workbook.add_format({"font_color": "#1F4E9E", "bold": True, "align": "left"})
    wrapped = book.workbook.add_format({"text_wrap": True, "valign": "top", "align": "left"})
    bold = book.workbook.add_format({"bold": True, "align": "left"})
    sheet.set_column(1, 1, 18, wrapped)
    book.put(sheet, 0, 0, title_of(explanation), book.title)
    book.put(sheet, 1, 0, _NOTE)
    book.put_row(sheet, 3, ["By this workbook", _figure(book, explanation, stack), explanation.unit], blue)
    book.put_row(sheet, 4, ["By cems", explanation.value, explanation.unit, explanation.status], bold)

    row = 6
    if constants := list(_constants(explanation, stack)):
        for place, (name, _) in enumerate(constants, row + 2):
            book.workbook.define_name(name, f"=Figure!$B${place}")
        row = book.put_table(sheet, row, ["Constants in the formulas", ""], constants) + 1
    for header, rows in _statements(explanation):
        if rows:
            book.put_row(sheet, row, header, book.header)
            for values in rows:
                row += 1
                book.put_row(sheet, row, values, wrapped)
            row += 2
    return book.to_bytes()


def _statements(explanation: Explanation) -> Iterator[tuple[list[str], list[list[Any]]]]:
    steps = [
        [step.name.replace("_", " "), step.value, step.unit, step.text, step.source]
        for step in explanation.steps
    ]
    yield ["Step, by cems", "Value", "Unit", "What is done", "Source"], steps
    settings = [
        [each.name, "off" if each.value is None else each.value, None, each.source]
        for each in explanation.settings
    ]
    yield ["Setting", "Value", "", "Source", ""], settings
    calibrations = [
        [
            each.channel,
            f"{each.start:%Y-%m-%d %H:%M}",
            None,
            f"{each.intercept} + {each.slope} x reading",
            each.origin,
        ]
        for each in explanation.calibrations
    ]
    yield ["Calibration", "From", "", "Function", "Origin"], calibrations
    corrections = [
        [
            f"{each.id}: {each.kind} {each.channel or each.state or ''}",
            f"{each.start:%Y-%m-%d %H:%M} to {each.end:%Y-%m-%d %H:%M}",
            None,
            each.reason,
            f"Proposed by {each.proposed_by}, approved by {each.approved_by}",
        ]
        for each in explanation.corrections
    ]
    yield ["Correction", "Range", "", "Reason", "Authors"], corrections
    made_from: list[list[Any]] = [
        ["Plant file version", explanation.plant_version],
        ["cems version", explanation.software_version],
        ["Journal head", None, None, explanation.journal_head],
    ]
    yield ["Made from", "", "", "", ""], made_from


def _constants(explanation: Explanation, stack: Stack) -> Iterator[tuple[str, float | Formula]]:
    if (flow := _step_figure(explanation, "mean_rate", "flow_nm3_h")) is not None:
        yield "laboratory_flow", flow
    if not explanation.minutes or explanation.pollutant is None:
        return
    yield "coverage", float(stack.rules.coverage)
    for quantity in explanation.minutes[0].readings:
        channel = stack.channel_for(quantity)
        if quantity in (explanation.pollutant, "flow"):
            yield "flow_unit_factor" if quantity == "flow" else "unit_factor", unit_factor(stack, channel)
        if channel.substitute is not None:
            yield f"substitute_{quantity}", channel.substitute
        if channel.gauge:
            yield "ambient_kpa", stack.ambient_kpa or 0
        if quantity == "O2":
            yield from (("o2_reference", stack.o2_reference or 0), ("o2_max", stack.rules.o2_max))
    settings: dict[str, Any] = {each.name: each.value for each in explanation.settings}
    if "limit.value" in settings:
        yield "daily_limit", settings["limit.value"]
        yield "confidence_percent", settings["limit.confidence_percent"]
    if (mark := _abnormal_mark(explanation)) is not None:
        times = stack.rules.abnormal_above
        follows_limit = times is not None and not stack.rules.abnormal_above_short_a
        yield "abnormal_mark", Formula(f"={times}*daily_limit", mark) if follows_limit else mark


def _step_figure(explanation: Explanation, step_name: str, key: str) -> Any:
    return next((step.figures.get(key) for step in explanation.steps if step.name == step_name), None)


def _abnormal_mark(explanation: Explanation) -> Any:
    return _step_figure(
        explanation, *(("periods", "abnormal_mark") if explanation.figure == "day" else ("verdict", "mark"))
    )


def _figure(book: Book, explanation: Explanation, stack: Stack) -> Formula:
    """Write the sheets of working, and give the formula that draws the figure from them."""
    if explanation.periods:
        formula = _from_periods(book, explanation, stack)
    elif isinstance(explanation.result, Load):
        formula = _from_rates(book, explanation, explanation.result, stack)
    elif explanation.value is None and not explanation.parts:
        formula = '""'
    else:
        formula = _from_parts(book, explanation)
    return Formula("=" + formula, explanation.value)


def _from_periods(book: Book, explanation: Explanation, stack: Stack) -> str:
    has_limit = any(setting.name == "limit.value" for setting in explanation.settings)
    has_mark = _abnormal_mark(explanation) is not None
    minutes, periods = average_tables(stack, explanation.minutes, explanation.periods, has_limit, has_mark)
    periods.write(book, minutes)
    minutes.write(book)
    validated, statuses = periods.cells("validated"), periods.cells("status")
    if explanation.figure == "day" and stack.rules.exclude_abnormal:
        return f'IF(COUNTIF({statuses},"valid")>0,AVERAGEIF({statuses},"valid",{validated}),"")'
    return f'IF(COUNT({validated})>0,AVERAGE({validated}),"")'


def _part_columns(
    explanation: Explanation, amount: str | None = None, weight: str | None = None
) -> list[Column]:
    columns = [Column("start", "From", lambda row: row.start), Column("end", "To", lambda row: row.end)]
    if explanation.figure != "load":
        columns.append(Column("status", "Status", lambda row: row.status))
        columns.append(Column("value", "Validated, mg/Nm3", lambda row: row.value))
    columns.append(
        Column("amount", (explanation.amount_is or "").capitalize(), lambda row: row.amount, amount)
    )
    if explanation.weight_is:
        columns.append(Column("weight", explanation.weight_is.capitalize(), lambda row: row.weight, weight))
    return columns


def _quotient(parts: Table, otherwise: str = '""') -> str:
    amount, weight = (f"SUM({parts.cells(key)})" for key in ("amount", "weight"))
    return f"IF({weight}>0,{amount}/{weight},{otherwise})"


def _from_parts(book: Book, explanation: Explanation) -> str:
    check = explanation.result.check if isinstance(explanation.result, ComplianceCheck) else None
    formulas: tuple[str | None, ...] = ()
    if check is None:
        formulas = ("N({value})*{weight}",)
    elif check in ("daily", "monthly", "annual"):
        formulas = 'IF({status}="compliant",1,0)', 'IF(OR({status}="compliant",{status}="exceeded"),1,0)'
    elif check == "invalid_days":
        formulas = ('IF({status}="invalid",1,0)',)
    parts = Table("Parts", _part_columns(explanation, *formulas), explanation.parts)
    parts.write(book)
    if explanation.weight_is:
        return _quotient(parts, "0" if check == "record" else '""')
    return f"{'MAX' if check == 'abnormal_run' else 'SUM'}({parts.cells('amount')})"


def _from_rates(book: Book, explanation: Explanation, load: Load, stack: Stack) -> str:
    minutes = rate_table(stack, explanation.minutes) if explanation.minutes else None
    formulas: tuple[str, ...] = ()
    if minutes and load.method == "minute":
        formulas = "SUM([rate])/60", "COUNT([rate])/60"
    elif minutes:
        good = "COUNT([rate])>=MAX(1,ROUNDUP(ROUND(coverage*{hours}*60,6),0))"
        formulas = f"IF({good},AVERAGE([rate])*{{hours}},0)", f"IF({good},{{hours}},0)"
    operating = '(ROWS([state])-COUNTIF([state],"off"))/60' if minutes else None
    hours = Column("hours", "Operating hours", lambda row: row.operating_hours, operating)
    parts = Table("Parts", [*_part_columns(explanation, *formulas), hours], explanation.parts)
    parts.write(book, minutes)
    if minutes:
        minutes.write(book)
    if _step_figure(explanation, "load", "cause") == "no_flow":
        return '""'
    rate = f"SUM({parts.cells('amount')})/SUM({parts.cells('weight')})"
    if load.method == "spot_flow" and load.mean_rate_kg_h is not None:
        rate += "*laboratory_flow/1000000"
    total_hours = f"SUM({parts.cells('hours')})"
    return f'IF({total_hours}=0,0,IF(SUM({parts.cells("weight")})>0,MAX(0,{rate}*{total_hours}),""))'
