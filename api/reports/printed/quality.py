"""The report of a QAL2, an AST or a linearity test, laid out."""

from collections.abc import Iterator

from api.reports.printed.cells import Cell, Value, beside, both, exact, figure
from api.reports.printed.charts import Plot, axis
from api.reports.printed.common import conditions, function_text, paper_of, stack_facts
from api.reports.printed.layout import Block, Chart, Facts, Paper, Section, Table, Text
from api.reports.printed.wording import Wording, unit
from cems.service.quality.answers import AstResult, LinearityResult, Qal2Result
from cems.service.reports.making import QualityReport
from cems.service.reports.standing import Stamped

Parallel = Qal2Result | AstResult


def quality_paper(say: Wording, stamped: Stamped[QualityReport]) -> Paper:
    report, result = stamped.report, stamped.report.result
    facts = [
        *stack_facts(say, report),
        (say("Channel"), result.channel),
        (say("Laboratory"), result.laboratory or say("not stated")),
        (say("End of the test"), f"{say.shown(result.time)} ({report.timezone})"),
        (say("Recorded by"), report.recorded_by),
    ]
    if result.test == "linearity":
        sections = _linearity(say, result)
    else:
        facts.append((say("Standard conditions"), conditions(say, report)))
        sections = [
            Section(say("Result"), list(_result(say, result))),
            Section(say("Charts"), [_scatter(say, result), _differences(say, result)]),
            Section(say("Parallel measurements"), [_pairs(say, result)]),
            Section(say("The laboratory's data"), list(_runs(say, result))),
        ]
    rules = Table(
        [f"*{say('Rule')}", f">{say('Value')}"],
        [[say.word("quality_rule", key), exact(value)] for key, value in report.settings.items()],
        note=say(
            "As the plant file gives them now, or by default. The text of EN 14181 was not read in making "
            "this software."
        ),
        dense=True,
    )
    return paper_of(
        say,
        stamped,
        say.word("test", result.test),
        f"{result.channel} · {say.shown(result.time.date())} · {report.stack_name} · {report.plant_name}",
        [Facts(facts), *_notices(say, result)],
        [*sections, Section(say("Rules in force"), [rules])],
        standing=say("Test {number}, withdrawn", number=result.id)
        if result.withdrawn
        else say("Test {number}", number=result.id),
    )


def _notices(say: Wording, result: Parallel | LinearityResult) -> Iterator[Text]:
    if result.withdrawn:
        text = say("This test no longer counts: “{reason}”", reason=result.withdrawn)
        yield Text(text, say("Withdrawn."), "bad")
    if result.passed:
        yield Text(
            say("The analyser meets the criteria below."),
            say("Passed."),
            "plain" if result.withdrawn else "good",
        )
    else:
        yield Text(say("The analyser does not meet the criteria below."), say("Failed."), "bad")
    for note in result.notes:
        yield Text(say.message(note), say("Note."))


def _verdict(say: Wording, passed: bool) -> Cell:
    return say.status("pass" if passed else "fail")


def _result(say: Wording, result: Parallel) -> Iterator[Block]:
    standard, scatter = unit(result.standardised_unit), result.variability
    rows: list[list[Value]] = [
        [
            say("Variability: standard deviation of D"),
            *both(scatter.s_d, scatter.allowed),
            _verdict(say, scatter.passed),
        ]
    ]
    if result.test == "ast":
        bias = result.bias
        rows.append(
            [say("Mean of D, either way"), *both(bias.mean_d, bias.allowed), _verdict(say, bias.passed)]
        )
    headings = [
        f"*{say('Criterion')}",
        f">{say('Found')}|{standard}",
        f">{say('At most')}|{standard}",
        say("Verdict"),
    ]
    yield Table(
        headings, rows, note=say("D is the laboratory's value less the analyser's, at standard conditions.")
    )
    function = say(
        "{function}, with x in {signal} and y in {unit}",
        function=function_text(say, result.intercept, result.slope),
        signal=unit(say.word("signal", result.signal_unit)),
        unit=unit(result.unit),
    )
    facts: list[tuple[str, Value]] = [(say("Function"), Cell(function, tone="strong"))]
    if result.valid_up_to is not None:
        facts.append(
            (say("Valid range"), say("0 to {top} {unit}", top=exact(result.valid_up_to, 5), unit=standard))
        )
    if result.test == "qal2":
        if result.range_reason:
            measured = say("Measured up to {top} {unit}.", top=exact(result.measured_up_to, 5), unit=standard)
            facts.append((say("Reason for that range"), f"“{result.range_reason}” {measured}"))
        facts += [
            (say("Procedure"), f"{result.procedure}: {say.message(result.procedure_reason)}"),
            ("R²", beside(result.r_squared, 1, decimals=4)),
        ]
        if result.accepted and not result.withdrawn:
            facts.append((say("In force from"), result.in_force_from))
    else:
        facts += [
            (say("Student's t"), figure(result.bias.t, 3)),
            (say("Stands for a QAL2"), say("yes") if result.replaces_qal2 else say("no")),
        ]
    excluded = sum(bool(pair.excluded) for pair in result.pairs)
    yield Facts(
        [
            *facts,
            (
                say("Runs"),
                say("{used} used, {excluded} excluded", used=len(result.pairs) - excluded, excluded=excluded),
            ),
            (say("Limit"), f"{say.shown(exact(result.limit))} {standard}"),
            (
                say("Allowed uncertainty"),
                f"{say.shown(exact(result.confidence_percent))} {say('% of the limit')}",
            ),
            ("σ₀", f"{say.shown(exact(scatter.sigma_0, 5))} {standard}"),
            ("kv", figure(scatter.kv, 4)),
        ]
    )


def _scatter(say: Wording, result: Parallel) -> Chart:
    points = [
        (pair.signal, pair.reference, bool(pair.excluded))
        for pair in result.pairs
        if pair.signal is not None and pair.reference is not None
    ]
    materials = [(each.signal, each.value) for each in result.materials] if result.test == "qal2" else []
    line = [(point.x, point.y) for point in result.line]
    places = [*(point[:2] for point in points), *materials, *line]
    x_title = say("x: the analyser's signal, {unit}", unit=unit(say.word("signal", result.signal_unit)))
    plot = Plot(axis(say, (x for x, _ in places), 10), axis(say, (y for _, y in places), 8), 230, x_title)
    plot.line(line, "mean", function_text(say, result.intercept, result.slope))
    for x, y, excluded in points:
        plot.mark(x, y, *(("excluded", say("Excluded run")) if excluded else ("point", say("Run"))))
    for x, y in materials:
        plot.mark(x, y, "material", say("Reference material"))
    return plot.chart(
        say("y: the laboratory's value at the analyser's conditions, {unit}", unit=unit(result.unit))
    )


def _differences(say: Wording, result: Parallel) -> Chart:
    known = [(pair, pair.difference) for pair in result.pairs if pair.difference is not None]
    runs = len(result.pairs)
    ticks = [(run, str(run)) for run in range(1, runs + 1, 1 + runs // 30)]
    y_axis = axis(say, (side * 1.05 * value for _, value in known for side in (-1, 1)), 6)
    plot = Plot([(0.5, ""), *ticks, (runs + 0.5, "")], y_axis, 120, say("Run"))
    for pair, value in known:
        plot.mark(
            pair.run, value, *(("excluded", say("Excluded run")) if pair.excluded else ("point", say("Run")))
        )
    return plot.chart(say("D: the laboratory less the analyser, {unit}", unit=unit(result.standardised_unit)))


def _pairs(say: Wording, result: Parallel) -> Table:
    own, standard = unit(result.unit), unit(result.standardised_unit)
    headings = [
        *(f">{say('Run')}", say("Start"), f">{say('Usable')}|min"),
        f">x|{unit(say.word('signal', result.signal_unit))}",
        *(
            f">y|{own}",
            f">ŷ|{own}",
            f">ys|{standard}",
            f">ŷs|{standard}",
            f">D|{standard}",
            f"*{say('Remark')}",
        ),
    ]
    decimals = {
        key: figure(max(abs(getattr(pair, key) or 0) for pair in result.pairs)).decimals + 1
        for key in ("signal", "reference", "reference_standardised")
    }
    rows: list[list[Value]] = [
        [
            *(pair.run, pair.start, pair.minutes, figure(pair.signal, decimals["signal"])),
            *(figure(value, decimals["reference"]) for value in (pair.reference, pair.calibrated)),
            *(
                figure(value, decimals["reference_standardised"])
                for value in (pair.reference_standardised, pair.calibrated_standardised, pair.difference)
            ),
            Cell(
                say("Excluded: “{reason}”", reason=pair.excluded)
                if pair.excluded
                else say("Proposed as an outlier; it counts") * pair.outlier,
                tone="warn",
            ),
        ]
        for pair in result.pairs
    ]
    note = say(
        "x: the analyser's mean signal. y: the laboratory's value, and ŷ: the calibrated signal, at the "
        "analyser's conditions. ys and ŷs: the same at standard conditions."
    )
    return Table(headings, rows, note=note, dense=True)


def _runs(say: Wording, result: Parallel) -> Iterator[Table]:
    given = unit(result.unit if result.conditions == "analyser" else "mg/Nm3")
    headings = [
        *(f">{say('Run')}", say("Start"), say("End"), f">{say('Value')}|{given}", ">O₂|%", ">H₂O|%"),
        *(f">{say.pollutant('temperature')}|°C", f">{say.pollutant('pressure')}|kPa"),
    ]
    keys = ("value", "o2_percent", "h2o_percent", "temperature_c", "pressure_kpa")
    decimals = {key: max(exact(getattr(run, key), 7).decimals for run in result.runs) for key in keys}
    rows: list[list[Value]] = [
        [pair.run, pair.start, pair.end, *(figure(getattr(run, key), decimals[key]) for key in keys)]
        for pair, run in zip(result.pairs, result.runs, strict=True)
    ]
    yield Table(headings, rows, note=say.word("conditions", result.conditions), dense=True)
    if result.test == "qal2" and result.materials:
        yield Table(
            [f">x|{unit(say.word('signal', result.signal_unit))}", f">y|{unit(result.unit)}"],
            [[exact(each.signal), exact(each.value)] for each in result.materials],
            say("Reference materials"),
        )


def _linearity(say: Wording, result: LinearityResult) -> list[Section]:
    own, bound = unit(say.word("signal", result.signal_unit)), result.max_residual_percent
    headings = [
        *(f">{say('Reference material')}", f">{say('Readings')}", f">{say('Mean reading')}|{own}"),
        *(f">{say('Residual')}|{own}", f">{say('Residual')}|{say('% of the range')}", say("Verdict")),
    ]
    rows: list[list[Value]] = [
        [
            *(exact(level.reference), len(level.readings), figure(level.mean), figure(level.residual)),
            Cell(level.residual_percent, beside(abs(level.residual_percent), bound, decimals=2).decimals),
            _verdict(say, level.passed),
        ]
        for level in result.levels
    ]
    note = say(
        "A level passes if its residual is under {bound} % of the range, which ends at {top} {unit}.",
        bound=exact(bound),
        top=exact(result.range_top),
        unit=own,
    )
    points = [(level.reference, reading) for level in result.levels for reading in level.readings]
    line = [(point.x, point.y) for point in result.line]
    x_axis, y_axis = (axis(say, (place[side] for place in (*points, *line)), 8) for side in (0, 1))
    plot = Plot(x_axis, y_axis, 230, f"x: {say('Reference material').lower()}")
    plot.line(line, "mean", function_text(say, result.intercept, result.slope))
    for x, y in points:
        plot.mark(x, y, "point", say("Readings"))
    readings = Table(
        [f">{say('Reference material')}", f">{say('Readings')}|{own}"],
        [[exact(x), exact(y)] for x, y in points],
        only="xlsx",
    )
    return [
        Section(
            say("Result"),
            [Table(headings, rows, note=note), plot.chart(f"y: {say('Readings').lower()}, {own}")],
        ),
        Section(say("Readings"), [readings]),
    ]
