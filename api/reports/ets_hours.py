"""The workbook's sheets for the measurement: from each stack's tonnes to its hours."""

from typing import Any

from api.reports.ets_table import FACTOR, TONNES, Column, Table, live
from api.reports.workbook import Book
from cems.annual.ets.document import EtsMeasurement, EtsReport
from cems.annual.ets.hours import DRIVER
from cems.annual.ets.measurement import Measured
from cems.annual.ets.year import TradingYear
from cems.numbers import nullable
from cems.times import to_time

_MEASURED: dict[str, Column] = {
    "source": ("source", 16),
    "gas": ("gas", 6),
    "sheet": ("its hours are on the sheet", 26),
    "recorded": ("share of the year recorded", 10, FACTOR),
    "hours": ("operating hours", 11, "#,##0.00"),
    "volume": ("volume, Nm3", 16, "#,##0"),
    "flow": ("mean flow, Nm3/h", 12, "#,##0"),
    "concentration": ("mean, g/Nm3", 12, FACTOR),
    "tonnes": ("with biomass, t", 14, TONNES),
    "biomass_fraction": ("the plan's biomass fraction", 10),
    "sustainable_fraction": ("of it sustainable", 11),
    "intercept": ("flow line: intercept", 10),
    "slope": ("flow line: slope", 10),
}
_SUBSTITUTES: dict[str, Column] = {
    "source": ("source", 16),
    "parameter": ("parameter", 11),
    "valid": ("valid hours", 10),
    "mean": ("mean, g/Nm3", 13, FACTOR),
    "deviation": ("standard deviation", 13, FACTOR),
    "substitute": ("substitute", 13, FACTOR),
    "substituted": ("hours substituted", 12),
}


class HourSheets:
    def __init__(self, book: Book, year: TradingYear, constants: dict[str, str]) -> None:
        self._book, self._year, self._constants = book, year, constants
        self.row_of = {key: row for row, key in enumerate(year.measured)}
        self.measured = Table(book, "Measured", "Annex VIII, equations 1 to 2c. The gas is dry.", _MEASURED)
        self._substitutes = Table(book, "Substitutes", "For a concentration's missing hours.", _SUBSTITUTES)

    def fill(self, report: EtsReport) -> None:
        for described in report.measurements:
            self._add(described, self._year.measured[described.source, described.gas])

    def _add(self, described: EtsMeasurement, result: Measured) -> None:
        year, stack_id = self._year, described.source
        table = self._hours(stack_id, result)
        rows, entry = range(max(table.rows, 1)), year.plant.ets.of_stack(stack_id)
        for each in described.parameters[:-1]:
            valid = table.span(f"{each.parameter}_valid", rows)
            self._substitutes.add(
                source=stack_id,
                parameter=each.parameter,
                valid=live(f"COUNT({valid})", each.valid_hours),
                mean=live(f"AVERAGE({valid})", each.mean),
                deviation=live(f"STDEV({valid})", each.standard_deviation),
                substitute=live(f"{{mean}}+{self._constants['deviations']}*{{deviation}}", each.substitute),
                substituted=each.substituted_hours,
            )
        cells: dict[str, Any] = {}
        if entry.flow_balance:
            cells |= {"intercept": entry.flow_balance.intercept, "slope": entry.flow_balance.slope}
        if described.biomass_from == "plan":
            cells |= {"biomass_fraction": entry.biomass_fraction}
            cells |= {"sustainable_fraction": year.sustainable_fraction_of(stack_id)}
        self.measured.add(
            **cells,
            source=stack_id,
            gas=result.gas,
            sheet=table.name,
            recorded=described.recorded,
            hours=live(f"SUM({table.span('minutes', rows)})/60", described.operating_hours),
            volume=live(f"SUM({table.span('volume', rows)})", described.volume_nm3),
            flow=live("{volume}/{hours}", described.mean_flow_nm3_h),
            concentration=live("{tonnes}/{volume}*1000000", described.mean_concentration_g_nm3),
            tonnes=live(
                f"MAX(0,SUM({table.span('tonnes', rows)}))", year.measured_tonnes(stack_id, result.gas)
            ),
        )

    def _hours(self, stack_id: str, result: Measured) -> Table:
        own_row, hours = self.row_of[stack_id, result.gas], result.hours
        columns: dict[str, Column] = {"start": ("hour from", 23), "minutes": ("operating minutes", 10)}
        fallbacks = {"flow": "{balance}"}
        for place, name in enumerate(result.parameters):
            unit, style = ("Nm3/h", "#,##0") if name == "flow" else ("g/Nm3", FACTOR)
            columns[f"{name}_points"] = (f"{name}: minutes with a value", 10)
            columns[f"{name}_mean"] = (f"{name}: their mean, {unit}", 12, style)
            columns[f"{name}_valid"] = (f"{name}: if valid", 12, style)
            columns[name] = (f"{name} used", 12, style)
            fallbacks.setdefault(name, self._substitutes.cell("substitute", self._substitutes.rows + place))
        columns |= {
            "driver": ("the flow line's channel", 11, TONNES),
            "balance": ("flow by balance", 11, "#,##0"),
        }
        columns |= {"volume": ("volume, Nm3", 12, "#,##0"), "tonnes": ("tonnes", 12, FACTOR)}
        about = "Every operating hour, dry and with nothing subtracted."
        table = Table(self._book, f"Hours {own_row + 1} {result.gas} {stack_id}"[:31], about, columns)
        concentration = (
            f"({{CO2}}+{{CO}}*{self._constants['co2_per_co']})" if "CO" in columns else f"{{{result.gas}}}"
        )
        line = f"{self.measured.cell('intercept', own_row)}+{self.measured.cell('slope', own_row)}*{{driver}}"
        flow = result.parameters["flow"]
        for at in hours.operating.nonzero()[0].tolist():
            cells: dict[str, Any] = {}
            for name, parameter in result.parameters.items():
                used = float(parameter.used[at])
                enough = f"{{{name}_points}}*100>={{minutes}}*{self._constants['valid_percent']}"
                cells[f"{name}_points"] = int(hours.points[name][at])
                cells[f"{name}_mean"] = nullable(float(hours.means[name][at]))
                cells[f"{name}_valid"] = live(
                    f'IF({enough},{{{name}_mean}},"")', used if parameter.valid[at] else ""
                )
                cells[name] = live(f'IF({{{name}_valid}}="",{fallbacks[name]},{{{name}_valid}})', used)
            if flow.filled["balance_value"][at]:
                cells["balance"] = float(flow.used[at])
            elif flow.filled["balance_line"][at]:
                cells |= {
                    "driver": float(hours.means[DRIVER][at]),
                    "balance": live(line, float(flow.used[at])),
                }
            table.add(
                **cells,
                start=to_time(int(hours.starts[at]), self._year.plant.zone).isoformat(" ", "minutes"),
                minutes=int(hours.operating_minutes[at]),
                volume=live("{flow}*{minutes}/60", float(result.volume_nm3[at])),
                tonnes=live(concentration + "*{volume}/1000000", float(result.tonnes[at])),
            )
        return table
