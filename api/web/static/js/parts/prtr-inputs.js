// What people enter for the PRTR return.

import * as format from "../format.js";
import { label, t, word } from "../i18n.js";
import { stackField } from "./ledger.js";
import * as column from "./table.js";

const choice = (field) =>
  column.custom(label(field), (each) => (each[field] ? word("choice", each[field]) : format.NOTHING));

/** A laboratory's result is a number, or a text such as "<0.002". */
function result({ result: given, unit }) {
  const [, sign, digits] = /^(<?)\s*(\d+\.?\d*(?:e[+-]?\d+)?)$/i.exec(given) ?? [];
  return format.withUnit(digits ? sign + format.exact(Number(digits)) : String(given ?? format.NOTHING), unit);
}

export function prtrLedgers({ plant, stacks }, year) {
  const stack = stackField(stacks);
  const when = { hint: t("Such as {year}-03-12 or {year}-03-12T10:00.", { year }) };
  const ledger = (name, more) => ({ path: `${plant.api}/${name}`, operations: name, ...more });
  return {
    samples: ledger("samples", {
      title: t("Samples"),
      note: t("The laboratory's periodic measurements."),
      identity: ["stack", "pollutant", "start", "run"],
      first: [
        "pollutant",
        "end",
        "run",
        "result",
        "unit",
        "o2_corrected",
        "o2_percent",
        "flow",
        "flow_unit",
        "laboratory",
      ],
      changes: { stack, start: when, end: when, result: { type: "result" }, unit: { hint: "mg/Nm3, ug/Nm3, ng/Nm3" } },
      columns: [
        column.time("start"),
        column.text("stack"),
        column.text("pollutant"),
        column.text("run"),
        column.custom(label("result"), result, "number"),
        column.custom(label("flow"), (each) => format.amount(each.flow, each.flow_unit), "number"),
        column.text("laboratory"),
      ],
    }),
    production: ledger("production", {
      title: t("Production"),
      note: t("Clinker and cement, by year or by month. Emission factors need it."),
      identity: ["stack", "product", "period"],
      first: ["stack"],
      changes: { stack },
      columns: [column.text("period"), choice("product"), column.text("stack"), column.exact("tonnes", { unit: "t" })],
    }),
    hours: ledger("hours", {
      title: label("operating_hours"),
      note: t("For stacks that have no analysers."),
      identity: ["stack", "period"],
      changes: { stack },
      columns: [column.text("period"), column.text("stack"), column.exact("hours", { unit: "h" })],
    }),
    releases: ledger("releases", {
      title: t("Other releases"),
      note: t("Diffuse and accidental releases, and estimates."),
      identity: ["kind", "year", "pollutant", "stack", "name"],
      first: ["stack", "class", "details"],
      changes: { stack, year: { value: year } },
      columns: [
        column.text("name"),
        choice("kind"),
        column.text("pollutant"),
        column.text("stack"),
        column.exact("kg", { unit: "kg" }),
        choice("class"),
      ],
    }),
  };
}
