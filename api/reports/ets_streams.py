"""The workbook's sheets for the calculation: from each stream's CO2 to its tickets and analyses."""

from typing import Any

from api.reports.ets_table import FACTOR, LACKING, PERCENT, TONNES, Column, Table, live
from api.reports.workbook import Book
from cems.annual.ets.amounts import Amount, Entry, Produced, default_percent, sign_of
from cems.annual.ets.calculation import Calculated, clinker_streams_of
from cems.annual.ets.document import EtsReport, EtsStream
from cems.annual.ets.inputs import Delivery
from cems.annual.ets.lots import Lot
from cems.annual.ets.year import TradingYear
from cems.plant.ets_factors import COMPONENTS, Factors
from cems.plant.ets_stream import Stream

_ROLES = ("received", "consumed", "produced", "sent", "opening", "closing")
_WEIGHED = ("amount", "gross", "tare", "volume", "density")
_SPREADS = ("uncertainty", *(f"{name}_uncertainty" for name in _WEIGHED[1:]))
# Each factor's mean is the next product's sum over the one before.
_CHAIN = ("amount", "activity", "unburnt", "total", "biomass", "deducted")


def _titled(names: list[str], width: float = 12) -> dict[str, Column]:
    return {name: (name.replace("_", " "), width) for name in names}


class StreamSheets:
    def __init__(self, book: Book, year: TradingYear, constants: dict[str, str]) -> None:
        self._year, self._constants = year, constants
        self.row_of = {name: row for row, name in enumerate(year.calculated)}
        results = year.calculated.values()
        given = {name for each in results for analysis in each.analyses for name in analysis.given()}
        used = {name for each in results for lot in each.lots for name in lot.values}
        self.streams = Table(book, "Streams", "Amount × the weighted factors of its lots.", _STREAMS)
        self._lots = Table(
            book,
            "Lots",
            "A lot is the amounts to which the same analyses apply. Plain numbers are the plan's or law's.",
            _LOT_NAMES | _titled([name for name in Factors.model_fields if name in used]) | _LOT_RESULTS,
        )
        self._amounts = Table(book, "Amounts", "Deliveries, stocks and clinker, as entered.", _AMOUNTS)
        self._analyses = Table(
            book,
            "Analyses",
            "The laboratories' results, as entered.",
            _titled(["stream", "date", "until", "reference", "batch", "basis", "laboratory"], 14)
            | _titled([name for name in Factors.model_fields if name in given]),
        )

    def fill(self, report: EtsReport) -> None:
        for described in report.streams:
            self._add_stream(described, self._year.calculated[described.source])

    def _add_stream(self, described: EtsStream, result: Calculated) -> None:
        name, stream = described.source, result.stream
        analysis_rows = {
            each.key: self._analyses.add(**each.model_dump(exclude_none=True)) for each in result.analyses
        }
        cells: dict[str, Any] = {"source": name, "name": described.name, "kind": stream.kind}
        cells |= {"class": stream.stream_class, "unit": f"{stream.unit}, {stream.basis}"}
        cells |= {"note": result.problem or stream.factors_source}
        cells |= dict.fromkeys(("amount", "total", "biomass", "deducted"), LACKING)
        if result.amount:
            lot_of = {id(entry): n for n, lot in enumerate(result.lots, 1) for entry in lot.entries}
            first = self._amounts.rows
            for entry in result.amount.entries:
                self._add_entry(name, stream, entry, lot_of.get(id(entry)))
            entries, first = range(first, self._amounts.rows), self._lots.rows
            for number, lot in enumerate(result.lots, 1):
                self._add_lot(name, stream, number, lot, entries, analysis_rows)
            cells |= self._balance(stream, result.amount, entries)
            cells |= self._emissions(result, described, range(first, self._lots.rows))
        self.streams.add(**cells)

    def _add_entry(self, name: str, stream: Stream, entry: Entry, lot: int | None) -> None:
        row = entry.row
        cells: dict[str, Any] = {"stream": name, "role": entry.role, "lot": lot}
        kept, scale = "", ""
        if isinstance(row, Produced):
            cells |= {"date": row.last, "reference": row.kiln, "amount": row.tonnes}
            cells["ratio"] = stream.per_tonne_clinker
        else:
            cells |= row.model_dump(include={*_WEIGHED, *_SPREADS, "date", "batch", "unit", "estimated"})
            cells |= {"reference": row.reference if isinstance(row, Delivery) else row.place}
            cells["ratio"] = row.clinker_ratio
            if stream.basis == "dry":
                cells |= {
                    "moisture": row.moisture or 0,
                    "moisture_uncertainty": row.moisture_uncertainty or 0,
                }
                kept = "*(1-{moisture})"
            scale = "/1000" if row.unit == "kg" else ""
        scale += "" if cells["ratio"] is None else "*{ratio}"
        if cells.get("amount") is not None:
            wet, spread = "{amount}", "{uncertainty}"
        elif isinstance(row, Delivery):
            wet, spread = "({gross}-{tare})", "SQRT({gross_uncertainty}^2+{tare_uncertainty}^2)"
        else:
            wet = "{volume}*{density}"
            spread = "SQRT(({density}*{volume_uncertainty})^2+({volume}*{density_uncertainty})^2)"
        if all(cells.get(each) is None for each in _SPREADS):
            cells["percent"], spread = default_percent(row, stream), wet + "*{percent}/100"
        if kept:
            spread = f"SQRT(({spread}{kept})^2+({wet}*{{moisture_uncertainty}})^2)"
        self._amounts.add(
            **cells,
            net=live(wet + kept + scale, entry.amount),
            spread=live(spread + scale, entry.uncertainty),
        )

    def _add_lot(
        self, name: str, stream: Stream, number: int, lot: Lot, entries: range, analysis_rows: dict[str, int]
    ) -> None:
        cells: dict[str, Any] = {}
        by_origin: dict[str, list[str]] = {}
        for factor, value in lot.values.items():
            cells[factor], origin = value.number, str(value.origin)
            if value.analyses:
                rows = [analysis_rows[key] for key in value.analyses]
                cells[factor], origin = live(self._mean(factor, rows), value.number), f"{origin} analyses"
            elif factor == "clinker_factor" and origin == "default":
                cells[factor], origin = live(self._clinker_factor(stream), value.number), "the clinker"
            by_origin.setdefault(origin, []).append(factor)
        rates, amounts = lot.rates, self._amounts
        factors = (
            "{ncv}/1000" if rates.ncv else "1",
            "{factor}",
            next(
                (f"{{{each}}}" for each in ("oxidation_factor", "conversion_factor") if each in lot.values),
                "1",
            ),
            "{fraction}",
            "{sustainable_fraction}" if "sustainable_fraction" in lot.values else "0",
        )
        products = lot.products()
        for place, factor in enumerate(factors, 1):
            cells[_CHAIN[place]] = live(f"{{{_CHAIN[place - 1]}}}*{factor}", products[place])
        biomass = "{biomass_fraction}" if "biomass_fraction" in lot.values else "0"
        if "clean_fraction" in lot.values and rates.emission_factor:
            biomass = "{clean_fraction}*{clean_ncv}*{clean_emission_factor}/({ncv}*{factor})"
        self._lots.add(
            **cells,
            stream=name,
            lot=number,
            origins="; ".join(f"{origin}: {', '.join(names)}" for origin, names in by_origin.items()),
            amount=live(
                f"SUMIF({amounts.span('lot', entries)},{{lot}},{amounts.span('net', entries)})", products[0]
            ),
            factor=live(self._factor(stream, lot), rates.emission_factor),
            fraction=live(biomass, rates.biomass_fraction),
        )

    def _mean(self, factor: str, rows: list[int]) -> str:
        """Neighbouring rows become one range, since a formula takes at most 255 arguments."""
        runs: list[range] = []
        for row in sorted(rows):
            runs.append(range(runs.pop().start if runs and runs[-1].stop == row else row, row + 1))
        return f"AVERAGE({','.join(self._analyses.span(factor, run) for run in runs)})"

    def _clinker_factor(self, dust: Stream) -> str:
        results = self._year.calculated
        rows = [self.row_of[name] for name in clinker_streams_of(dust, results) if results[name].rates]
        amounts = [self.streams.cell("amount", row) for row in rows]
        products = [
            f"{amount}*{self.streams.cell('factor', row)}" for amount, row in zip(amounts, rows, strict=True)
        ]
        return f"({'+'.join(products)})/({'+'.join(amounts)})"

    def _factor(self, stream: Stream, lot: Lot) -> str:
        if "emission_factor" in lot.values:
            return "{emission_factor}"
        if stream.kind == "kiln_dust":
            released = "{clinker_factor}/(1+{clinker_factor})*{calcination}"
            return f"{released}/(1-{released})"
        terms = "+".join(f"{{{name}}}*{self._constants[name]}" for name in COMPONENTS if name in lot.values)
        return f"{terms}/({{ncv}}/1000)" if stream.kind == "fuel" else terms

    def _balance(self, stream: Stream, amount: Amount, entries: range) -> dict[str, Any]:
        def summed(role: Any, column: str) -> str:
            return (
                f'SUMIF({self._amounts.span("role", entries)},"{role}",{self._amounts.span(column, entries)})'
            )

        roles = sorted({entry.role for entry in amount.entries}, key=_ROLES.index)
        cells: dict[str, Any] = {role: live(summed(role, "net"), amount.of(role)) for role in roles}
        terms = "".join(f"{'+' if sign_of(role, stream) > 0 else '-'}{{{role}}}" for role in roles)
        inflow = "+".join(summed(role, "spread") for role in roles if role in _ROLES[:3]) or "0"
        sent, opening, closing = (summed(role, "spread") if role in roles else "0" for role in _ROLES[3:])
        moved = (
            f"({inflow}-{sent})^2" if stream.amount_source == "stock_balance" else f"({inflow})^2+{sent}^2"
        )
        stocks = f"({opening}-{closing})^2" if stream.surveys == "correlated" else f"{opening}^2+{closing}^2"
        return cells | {
            "amount": live(terms.removeprefix("+"), amount.total),
            "spread": live(f"SQRT({moved}+{stocks})", amount.uncertainty),
            "percent": live("{spread}/{amount}*100", amount.uncertainty_percent) if amount.total else None,
        }

    def _emissions(self, result: Calculated, described: EtsStream, lots: range) -> dict[str, Any]:
        if (rates := result.rates) is None:
            return {} if result.problem else dict.fromkeys(("total", "biomass", "deducted"), 0)

        def mean(place: int) -> str:
            after, before = (f"SUM({self._lots.span(_CHAIN[n], lots)})" for n in (place, place - 1))
            return f"IF({before}=0,0,{after}/{before})"

        cells: dict[str, Any] = {
            key: live(mean(place), rates[place - 1])
            for place, key in enumerate(("factor", "completion", "fraction", "sustainable"), 2)
        }
        if rates.ncv:
            cells["ncv"] = live(mean(1) + "*1000", rates.ncv)
            cells["energy"] = live("{amount}*{ncv}/1000", described.energy_tj)
            cells["biomass_tj"] = live("{energy}*{fraction}", described.biomass_tj)
        return cells | {
            "total": live(
                ("{energy}" if rates.ncv else "{amount}") + "*{factor}*{completion}", result.total_tonnes
            ),
            "biomass": live("{total}*{fraction}", result.biomass_tonnes),
            "deducted": live("{biomass}*{sustainable}", result.deducted_tonnes),
        }


_STREAMS: dict[str, Column] = {
    **_titled(["source", "name", "kind"], 20),
    "class": ("class", 11),
    "unit": ("unit, basis", 9),
    **{role: (role, 14, TONNES) for role in _ROLES},
    "amount": ("amount", 14, TONNES),
    "spread": ("uncertainty", 12, TONNES),
    "percent": ("uncertainty, %", 12, PERCENT),
    "ncv": ("NCV, GJ a unit", 10, FACTOR),
    "energy": ("energy, TJ", 11, TONNES),
    "factor": ("t CO2/TJ or t CO2/t", 10, FACTOR),
    "completion": ("oxidation or conversion", 11, FACTOR),
    "fraction": ("biomass fraction", 10, FACTOR),
    "sustainable": ("of it sustainable", 11, FACTOR),
    "biomass_tj": ("biomass, TJ", 10, TONNES),
    "total": ("CO2 with biomass, t", 14, TONNES),
    "biomass": ("biomass CO2, t", 13, TONNES),
    "deducted": ("of it deducted, t", 13, TONNES),
    "note": ("source of its factors, or what is wrong", 44, "wrap"),
}
_LOT_NAMES: dict[str, Column] = {
    "stream": ("stream", 16),
    "lot": ("lot", 6),
    "origins": ("factors from", 44, "wrap"),
}
_LOT_RESULTS: dict[str, Column] = {
    "factor": ("emission factor used", 11, FACTOR),
    "fraction": ("biomass fraction used", 11, FACTOR),
    "amount": ("amount", 14, TONNES),
    "activity": ("TJ of fuel or t of material", 14, TONNES),
    "unburnt": ("× emission factor", 14, TONNES),
    "total": ("× oxidation or conversion", 14, TONNES),
    "biomass": ("× biomass fraction", 13, TONNES),
    "deducted": ("× sustainable fraction", 13, TONNES),
}
_AMOUNTS: dict[str, Column] = {
    **_titled(["stream", "role", "date", "reference", "batch"], 14),
    "lot": ("lot", 6),
    "net": ("in the stream's unit and basis", 14, TONNES),
    "spread": ("its uncertainty", 12, "#,##0.00000"),
    **_titled(["unit", *_WEIGHED, "moisture"], 10),
    "ratio": ("clinker ratio, or t a t of clinker", 12),
    **_titled([*_SPREADS, "moisture_uncertainty"]),
    "percent": ("the plan's uncertainty, %", 12),
    "estimated": ("estimated", 30, "wrap"),
}
