"""The CO2 report's source streams and measurements, and the two side by side."""

from collections.abc import Iterator
from datetime import date

from api.reports.printed.cells import Cell, Value, count, exact, figure, hours, percent
from api.reports.printed.charts import Plot, axis
from api.reports.printed.common import named
from api.reports.printed.layout import Block, Table
from api.reports.printed.wording import Wording, unit
from cems.annual.ets.document import EtsComparison, EtsReport, EtsStream
from cems.core.setup import COMPLETE_SHARE


def tonnes(value: float | None) -> Cell:
    return figure(value, 1)


def streams(say: Wording, report: EtsReport) -> Iterator[Block]:
    if not report.streams:
        return
    headings = [f"*{say('Stream')}", say("Class"), say("Amount from"), say("Unit")]
    headings += [
        f">{name}" for name in (say("Opening"), say("Received"), say("Sent"), say("Closing"), say("Amount"))
    ]
    amounts: list[list[Value]] = [
        [
            named(each.name, each.source),
            *(say.word("ets", each.stream_class), say.word("ets", each.amount_from), unit(each.unit)),
            *map(tonnes, (each.opening, each.received, each.sent, each.closing, each.amount)),
            figure(each.uncertainty_percent, 2),
        ]
        for each in report.streams
    ]
    yield Table([*headings, ">±|%"], amounts, say("Amounts"), dense=True)
    factors: list[list[Value]] = [
        [
            each.source,
            _factor(say, each.ncv, f"GJ/{unit(each.unit)}"),
            _factor(say, each.emission_factor, "t CO₂/TJ" if each.kind == "fuel" else "t CO₂/t"),
            exact(each.oxidation_factor if each.kind == "fuel" else each.conversion_factor, 6),
            *(exact(value, 6) for value in (each.biomass_fraction, each.sustainable_fraction)),
            _origins(say, each),
        ]
        for each in report.streams
    ]
    names = (
        say("Calorific value"),
        say("Emission factor"),
        say("Oxid. or conv."),
        say("Biomass"),
        say("Sustainable"),
    )
    headings = [say("Stream"), *(f">{name}" for name in names), f"*{say('Source')}"]
    note = say(
        "Weighted means. Oxidation or conversion factor, biomass fraction, and the sustainable part of that."
    )
    yield Table(headings, factors, say("Factors"), note, dense=True)


def _factor(say: Wording, value: float | None, its_unit: str) -> str | None:
    return None if value is None else f"{say.shown(exact(value, 6))} {its_unit}"


def _origins(say: Wording, stream: EtsStream) -> str:
    factors: dict[str, list[str]] = {}
    for factor, origins in stream.origins.items():
        for origin in origins:
            factors.setdefault(origin, []).append(say.word("factor", factor))
    parts = [
        f"{say.word('ets', origin).capitalize()}: {', '.join(names)}." for origin, names in factors.items()
    ]
    return " ".join([*parts, stream.factors_source or ""]).strip()


def measurements(say: Wording, report: EtsReport) -> Iterator[Block]:
    if not report.measurements:
        return
    headings = [
        *(say("Stack"), say("Gas"), f">{say('Operating')}|h", f">{say('Recorded')}"),
        *(f">{say('Mean')}|g/Nm³", f">{say.pollutant('flow')}|Nm³/h", f">{say('Mean rate')}|kg/h"),
        *(f">{say('CO as CO₂')}|t", f">{say.word('mark', 'substituted')}|t"),
    ]
    means: list[list[Value]] = [
        [
            *(
                each.source,
                say.pollutant(each.gas),
                hours(each.operating_hours),
                percent(each.recorded, COMPLETE_SHARE),
            ),
            *map(figure, (each.mean_concentration_g_nm3, each.mean_flow_nm3_h, each.mean_rate_kg_h)),
            *map(tonnes, (each.co_as_co2_tonnes, each.substituted_tonnes)),
        ]
        for each in report.measurements
    ]
    yield Table(headings, means)
    headings = [
        *(say("Stack"), say("Gas"), say("Parameter"), f">{say.word('status', 'valid')}|h"),
        *(f">{say.word('mark', 'substituted')}|h", f">{say('Open')}|h"),
        *(f">{name}|g/Nm³" for name in (say("Mean"), say("Deviation"), say("Substitute"))),
    ]
    parameters: list[list[Value]] = [
        [
            *(each.source, say.pollutant(each.gas), say.pollutant(own.parameter)),
            *(own.valid_hours, count(own.substituted_hours), count(own.open_hours, "bad")),
            *map(figure, (own.mean, own.standard_deviation, own.substitute)),
        ]
        for each in report.measurements
        for own in each.parameters
    ]
    yield Table(headings, parameters, note=say("An open hour lacks a value and has no substitute."))


def corroboration(say: Wording, report: EtsReport) -> Iterator[Block]:
    for stacks in dict.fromkeys(tuple(each.stacks) for each in report.corroboration):
        own = [each for each in report.corroboration if tuple(each.stacks) == stacks]
        months = [each for each in own if each.period == "month"]
        values = [
            value for each in months for value in (each.measured_tonnes, each.calculated_tonnes) if value
        ]
        ticks = [(month + 0.5, say.short_month(date(report.year, month, 1))) for month in range(1, 13)]
        plot = Plot([(1, ""), *ticks, (13, "")], axis(say, values, 5), 125)
        for each in months:
            left = each.start.month
            if each.measured_tonnes is not None:
                plot.bar(left + 0.1, left + 0.5, each.measured_tonnes, "measured", say("Measured"))
            if each.calculated_tonnes is not None:
                plot.bar(left + 0.5, left + 0.9, each.calculated_tonnes, "unjudged", say("Calculated"))
        yield plot.chart(say("{stacks}: CO₂ with biomass, t", stacks=", ".join(stacks)))
        headings = [
            say("Period"),
            f">{say('Measured')}|t",
            f">{say('Calculated')}|t",
            f">{say('Difference')}|%",
        ]
        yield Table([*headings, f"*{say('Marks')}"], [_compared(say, each) for each in own], dense=True)


def _compared(say: Wording, row: EtsComparison) -> list[Value]:
    name = (
        say.language.month(row.start)
        if row.period == "month"
        else Cell(say.word("ets", row.period), tone="strong")
    )
    marks = [say.word("mark", "incomplete")] * (not row.complete) + [
        say("Share of a longer period")
    ] * row.apportioned
    amounts = map(tonnes, (row.measured_tonnes, row.calculated_tonnes))
    return [name, *amounts, figure(row.difference_percent, 2), ", ".join(marks)]
