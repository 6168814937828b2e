// What people enter for the CO2 report.

import * as format from "../format.js";
import { label, t, word } from "../i18n.js";
import { stackField } from "./ledger.js";
import * as column from "./table.js";

const choice = (field) => column.custom(label(field), (each) => word("choice", each[field]));

/** `streams` are those of the year's report. */
export function co2Ledgers({ plant, stacks }, streams) {
  const stream = { choices: streams.map((each) => [each.source, each.name]) };
  const unitOf = (entry) => entry.unit ?? streams.find((each) => each.source === entry.stream)?.unit;
  const weighed = (field) =>
    column.custom(label(field), (each) => format.withUnit(format.exact(each[field]), unitOf(each)), "number");
  const ledger = (name, more) => ({
    path: `${plant.api}/ets/${name}`,
    operations: `ets_${name.replace("-", "_")}`,
    changes: { stream },
    ...more,
  });
  return {
    deliveries: ledger("deliveries", {
      title: t("Deliveries"),
      identity: ["stream", "date", "direction", "reference"],
      first: ["amount", "unit", "direction", "batch"],
      columns: [
        column.day("date"),
        column.text("stream"),
        column.text("reference"),
        choice("direction"),
        weighed("amount"),
        weighed("gross"),
        weighed("tare"),
      ],
    }),
    stocks: ledger("stocks", {
      title: t("Stocks"),
      note: t("One for the year's opening, and one for each month's end."),
      identity: ["stream", "date", "place"],
      first: ["amount", "unit", "place"],
      columns: [
        column.day("date"),
        column.text("stream"),
        column.text("place"),
        weighed("amount"),
        column.exact("volume", { unit: "m3" }),
        column.exact("density"),
      ],
    }),
    analyses: ledger("analyses", {
      title: t("Analyses"),
      identity: ["stream", "date", "reference"],
      first: ["batch", "basis", "ncv", "emission_factor", "biomass_fraction", "cao", "mgo"],
      columns: [
        column.day("date"),
        column.text("stream"),
        column.text("reference"),
        ...["ncv", "emission_factor", "biomass_fraction", "cao", "mgo"].map((field) =>
          column.exact(field, { unit: word("unit", field) }),
        ),
      ],
    }),
    flows: ledger("balance-flows", {
      title: t("Balance flows"),
      note: t("For hours that have no valid measured flow."),
      identity: ["stack", "from"],
      changes: { stack: stackField(stacks) },
      columns: [
        column.time("from"),
        column.time("to"),
        column.text("stack"),
        column.exact("flow_nm3_h", { unit: "Nm3/h" }),
        column.prose("method"),
      ],
    }),
    notes: ledger("notes", {
      title: t("Notes"),
      note: t("Changes, deviations from the plan, reasons for gaps, and errors found."),
      identity: ["date", "reference"],
      first: ["source", "tonnes"],
      columns: [
        column.day("date"),
        column.text("reference"),
        choice("kind"),
        column.text("source"),
        column.prose("text"),
        column.exact("tonnes", { unit: "t" }),
      ],
    }),
  };
}
