// The annual report for emissions trading, and its inputs.

import { get, post, url } from "../api.js";
import { lineSample, markerSample } from "../chart/plot.js";
import { pointChart } from "../chart/points.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, pollutantName, t, word } from "../i18n.js";
import { co2Ledgers } from "../parts/co2-inputs.js";
import { formDialog } from "../parts/form.js";
import { standing } from "../parts/issued.js";
import { button, card, download, folded, segments, tile, tiles, toolbar } from "../parts/layout.js";
import { ledgerCard } from "../parts/ledger.js";
import { yearAsked, yearStepper } from "../parts/places.js";
import { badge, marks, quietBadge, said, tag } from "../parts/status.js";
import * as column from "../parts/table.js";
import { go, here } from "../router.js";
import { language, may } from "../session.js";

const tonnes = (field) => column.figure(field, { unit: "t" });
const listCard = (title, items, columns, options) =>
  items.length > 0 && card(title, column.table(title, items, columns, options));

function emissions({ plant, query }, report) {
  const { year } = report;
  const submit = () => post(`${plant.api}/ets/issues`, { year }).then(() => go(here({ draft: null })));
  const intro = h("p", t("Issuing freezes the figures. Later changes are then listed beside them."));
  const actions = [
    download(t("PDF report"), url(`${plant.api}/ets/report`, { year, format: "pdf", language, draft: query.draft })),
    download(t("Verifier's workbook"), url(`${plant.api}/ets`, { year, format: "xlsx", draft: query.draft })),
    may("editor") &&
      report.ready &&
      !report.issued &&
      button(t("Issue"), () => formDialog(`${t("CO₂ report")} ${year}`, [], t("Issue"), submit, { intro }), "primary"),
  ];
  return card(
    { title: t("Emissions by source"), note: said(report.law), actions },
    column.table(
      t("Emissions by source"),
      report.items,
      [
        column.text("source"),
        column.custom(label("approach"), (item) => word("choice", item.approach)),
        column.custom(label("gas"), (item) => pollutantName(item.gas)),
        tonnes("tonnes"),
        tonnes("tonnes_with_biomass"),
        column.count("substituted_hours", { unit: "h" }),
        column.count("open_hours", { unit: "h" }),
        column.custom(t("Use"), (item) =>
          h("span.badges", item.reported ? quietBadge("reported") : quietBadge("corroborates"), marks(item)),
        ),
      ],
      {
        rowClass: (item) => !item.reported && "faint",
        nothing: t("No stack measures CO₂ and flow, and the plant file has no source stream."),
      },
    ),
  );
}

function corroboration(rows) {
  const months = rows.filter((row) => row.period === "month" && row.complete);
  const pointsOf = (field, shape, tone) =>
    months
      .filter((row) => row[field] !== null)
      .map((row) => ({
        x: Date.parse(row.start),
        y: row[field],
        shape,
        tone,
        title: `${format.month(row.start)}: ${format.amount(row[field], "t")}`,
      }));
  const [measured, calculated] = [
    pointsOf("measured_tonnes", "dot", "info"),
    pointsOf("calculated_tonnes", "diamond", "warn"),
  ];
  const title = `${t("Measured beside calculated")} · ${rows[0].stacks.join(", ")}`;
  const key = [
    [[lineSample("trace"), markerSample("dot", "info")], label("measured_tonnes")],
    [markerSample("diamond", "warn"), label("calculated_tonnes")],
  ];
  const tableOf = (items) =>
    column.table(title, items, [
      column.custom(t("Period"), (row) =>
        row.period === "month" ? format.monthName(row.start) : word("choice", row.period),
      ),
      tonnes("measured_tonnes"),
      tonnes("calculated_tonnes"),
      column.figure("difference_percent", { unit: "%", decimals: 1 }),
      column.custom(t("Notes"), (row) =>
        h("span.badges", !row.complete && tag(word("mark", "incomplete")), row.apportioned && tag(t("Apportioned"))),
      ),
    ]);
  return card(
    { title, note: t("Both include biomass.") },
    measured.length > 1 &&
      pointChart({
        description: title,
        points: [...calculated, ...measured],
        lines: [{ kind: "trace", points: measured }],
        levels: [{ kind: "grid", y: 0 }],
        key,
        yTitle: "t CO₂",
        times: true,
        height: 220,
      }),
    tableOf(rows.filter((row) => row.period !== "month")),
    folded(t("Month by month"), () => tableOf(rows.filter((row) => row.period === "month"))),
  );
}

const streams = (items) =>
  listCard(t("Source streams"), items, [
    column.text("name"),
    column.custom(label("class"), (each) => word("choice", each.class)),
    column.custom(label("amount"), (each) => format.amount(each.amount, each.unit), "number"),
    column.figure("uncertainty_percent", { unit: "%" }),
    column.custom(label("ncv"), (each) => format.amount(each.ncv, `GJ/${each.unit}`), "number"),
    column.custom(
      label("emission_factor"),
      (each) => format.amount(each.emission_factor, each.kind === "fuel" ? "t CO2/TJ" : "t CO2/t"),
      "number",
    ),
    column.share("biomass_fraction"),
    tonnes("tonnes"),
  ]);

const planChecks = (checks) =>
  listCard(
    t("Checks of the monitoring plan"),
    column.failingFirst(checks, (each) => each.verdict === "fail"),
    [
      column.custom(t("Check"), (each) => [
        word("plan_check", each.check),
        each.subject !== each.check && h("small", label(each.subject)),
      ]),
      column.text("source"),
      column.said("detail"),
      column.status("verdict"),
    ],
    { rows: 8, reflow: true },
  );

const gaps = (items) =>
  listCard(
    t("Data gaps"),
    items,
    [
      column.custom(t("Range"), (each) => format.range(each.start, each.end)),
      column.text("source"),
      column.text("parameter"),
      column.count("hours", { unit: "h" }),
      column.custom(t("Filled with"), (each) => word("filling", each.filling)),
      tonnes("tonnes"),
      column.said("reason"),
    ],
    { rows: 8 },
  );

function theReport(view, report) {
  const { totals, installation } = report;
  const state = report.issued ? "issued" : report.ready ? "ready" : "draft";
  return [
    standing(report, view.query),
    tiles(
      tile(
        t("Reported emissions"),
        format.number(totals.tonnes_co2e, 0),
        "t CO2e",
        report.provisional && word("mark", "provisional"),
      ),
      tile(t("CO₂ from biomass"), format.number(totals.biomass_co2_tonnes), "t"),
      tile(
        t("Category"),
        installation.category ?? format.NOTHING,
        null,
        installation.category && installation.category_estimated && t("Estimated from this year"),
      ),
      tile(t("Status"), badge(state), null, report.provisional && t("The year has not ended")),
    ),
    listCard(
      t("Findings"),
      column.failingFirst(report.findings, (each) => each.level === "blocker"),
      [column.status("level"), column.text("source"), column.said("message")],
      { rows: 6, reflow: true },
    ),
    emissions(view, report),
    [...Map.groupBy(report.corroboration, (row) => row.stacks.join()).values()].map(corroboration),
    streams(report.streams),
    planChecks(report.checks),
    gaps(report.gaps),
  ];
}

export default async function co2(view) {
  const { plant, query } = view;
  const year = yearAsked(view);
  const report = await get(`${plant.api}/ets`, { year, draft: query.part ? true : query.draft });
  const ledgers = co2Ledgers(view, report.streams);
  const part = Object.hasOwn(ledgers, query.part) ? query.part : null;
  const parts = [
    [t("Report"), here({ part: null }), !part],
    ...Object.entries(ledgers).map(([name, { title }]) => [title, here({ part: name }), name === part]),
  ];
  return [
    toolbar(yearStepper(year, { draft: null }), segments(t("Parts"), parts)),
    part ? await ledgerCard(ledgers[part], year) : theReport(view, report),
  ];
}
