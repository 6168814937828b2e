"""Quality tests and control charts, printed for a person."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from api.cli.output import print_items, print_json, print_table, say, shown

if TYPE_CHECKING:
    from cems.quality.charts import ChartPoint
    from cems.service.quality.answers import AstResult, ControlChart, LinearityResult, Qal2Result

    AnyResult = Qal2Result | AstResult | LinearityResult

_NAMES = {"qal2": "QAL2", "ast": "AST", "linearity": "Linearity"}
_PAIR_COLUMNS = (
    *("run", "start", "minutes", "signal:x", "reference:y", "reference_standardised:laboratory std"),
    *("calibrated_standardised:analyser std", "difference:D", "outlier", "excluded"),
)


def print_result(result: "AnyResult", output_format: str) -> None:
    """JSON is the whole document, and CSV its table of pairs or levels."""
    from cems.quality.linearity import Level
    from cems.service.quality.answers import Pair

    if output_format == "json":
        print_json(result)
    elif result.test == "linearity":
        print_items(result.levels, Level, output_format)
    else:
        print_items(result.pairs, Pair, output_format, _PAIR_COLUMNS)
    if output_format == "table":
        print()
        for label, text in _summary(result):
            print(f"{label:<13}{shown(text)}")
    if result.id is None:
        flag = "--record" if result.test != "qal2" else "--accept" if result.passed else None
        say("Nothing was stored" + (f"; add {flag} for that." if flag else "."))


def _verdict(passed: bool) -> str:
    return "passed" if passed else "FAILED"


def _summary(result: "AnyResult") -> Iterator[tuple[str, str]]:
    yield _NAMES[result.test], f"{_verdict(result.passed)}: {result.channel}, {shown(result.time)}"
    line = f"{result.intercept:.7g} + {result.slope:.7g}"
    if result.test == "linearity":
        yield "Line", f"reading = {line} × reference, in {result.signal_unit}"
        yield (
            "Allowed",
            f"residuals under {result.max_residual_percent:g} % of a range up to {result.range_top:g}",
        )
    else:
        unit, scatter = result.standardised_unit, result.variability
        yield "Function", f"y = {line} x, with x in {result.signal_unit} and y in {result.unit}"
        yield "Limit", f"{result.limit:g} {unit}, with an uncertainty of {result.confidence_percent:g} %"
        if result.test == "qal2":
            yield "Procedure", f"{result.procedure}: {result.procedure_reason}"
            yield "R²", shown(result.r_squared)
        yield (
            "Variability",
            f"{_verdict(scatter.passed)}: sD {shown(scatter.s_d)}, at most {shown(scatter.allowed)}",
        )
        if result.test == "ast":
            bias = result.bias
            yield "Mean D", f"{_verdict(bias.passed)}: {shown(bias.mean_d)}, within ±{shown(bias.allowed)}"
        if result.valid_up_to is not None:
            yield "Valid range", f"0 to {result.valid_up_to:.6g} {unit}"
        if result.test == "qal2" and result.range_reason:
            yield "Its reason", f"{result.range_reason} (measured: up to {result.measured_up_to:.6g})"
        if result.test == "qal2" and result.passed:
            yield "Holds from" if result.accepted else "Would start", shown(result.in_force_from)
    if result.laboratory:
        yield "Laboratory", result.laboratory
    if result.id is not None:
        yield (
            "Stored",
            f"as test {result.id}" + (f", withdrawn: {result.withdrawn}" if result.withdrawn else ""),
        )
    for note in result.notes:
        yield "Note", note


def print_charts(charts: Sequence["ControlChart"], output_format: str) -> None:
    """JSON is the whole charts, and CSV a row for each check at each level."""
    from cems.service.quality.answers import ChartRow, ControlChart, chart_rows

    if output_format == "json":
        print_items(charts, ControlChart, output_format)
    elif output_format == "csv":
        print_items(chart_rows(charts), ChartRow, output_format)
    elif not charts:
        say("QAL3 is set up for no channel: write span, s_zero and s_span in the stack's quality table.")
    else:
        for chart in charts:
            _print_chart(chart)


def _print_chart(chart: "ControlChart") -> None:
    def cells(point: "ChartPoint | None") -> list[Any]:
        return [point.reading, point.difference, point.drift] if point else [None] * 3

    status = (chart.status.upper() if chart.out_of_control else chart.status).replace("_", " ")
    print(f"{chart.channel} ({chart.unit}), by {chart.chart}: {status}")
    print_table(
        ["time", "id", "zero", "d", "drift", "span", "d", "drift", "status", "adjusted", "comment"],
        (
            [
                each.time,
                each.id,
                *cells(each.zero),
                *cells(each.span),
                each.status,
                each.adjusted,
                each.comment,
            ]
            for each in chart.checks
        ),
    )
    for failure in chart.failures:
        print(f"{failure.reason}. In doubt: {shown(failure.start)} to {shown(failure.end)}.")
        if failure.corrections:
            print(f"  Proposed as correction {shown(failure.corrections)}.")
        if failure.unproposed:
            print("  `cems qal qal3 --propose` proposes to invalidate it.")
    print()
