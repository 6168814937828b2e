// The PRTR return, and its inputs.

import { get, list, post, url } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { hasWord, label, t, word } from "../i18n.js";
import { formDialog } from "../parts/form.js";
import { standing } from "../parts/issued.js";
import {
  button,
  card,
  chooser,
  dialog,
  download,
  folded,
  segments,
  spacer,
  tile,
  tiles,
  toolbar,
} from "../parts/layout.js";
import { ledgerCard } from "../parts/ledger.js";
import { yearAsked, yearStepper } from "../parts/places.js";
import { prtrLedgers } from "../parts/prtr-inputs.js";
import { badge, english, marks, pill, quietBadge } from "../parts/status.js";
import * as column from "../parts/table.js";
import { go, here } from "../router.js";
import { may } from "../session.js";
import { now, yearOf } from "../time.js";

const nameOf = (line) => (hasWord("substance", line.code) ? word("substance", line.code) : line.name);

const partsTable = (name, parts) =>
  column.table(name, parts, [
    column.custom(t("Source"), (part) => word("origin", part.source)),
    column.text("stack"),
    column.figure("kg", { unit: "kg" }),
    column.text("class"),
    column.custom(t("How it was worked out"), (part) => [english(part.how), marks(part)], "prose"),
  ]);

const showParts = (line) =>
  dialog(
    nameOf(line),
    () => [
      h("p.note", label("code"), " ", h("code", line.code), line.method_details && ` · ${line.method_details}`),
      partsTable(t("Parts"), line.parts),
      line.set_aside.length > 0 && [
        h("h3", t("Set aside for a better source")),
        partsTable(t("Set aside for a better source"), line.set_aside),
      ],
    ],
    "wide",
  );

const linesTable = (name, lines) =>
  column.table(name, lines, [
    column.custom(t("Pollutant"), nameOf),
    column.exact("kg", { unit: "kg" }),
    column.exact("threshold_kg", { unit: "kg" }),
    column.custom(t("Over the threshold"), (line) =>
      line.over_threshold ? pill("info", t("Yes")) : line.over_threshold === false ? t("No") : format.NOTHING,
    ),
    column.custom(label("class"), (line) => line.class && word("choice", line.class), "nowrap"),
    column.text("method", { kind: "nowrap" }),
    column.custom(t("Status"), (line) => (line.status === "complete" ? quietBadge : badge)(line.status)),
    column.actions((line) => line.parts.length > 0 && button(t("Parts"), () => showParts(line))),
  ]);

const factorTable = async (plant) =>
  column.table(t("Emission factors in force"), await list(`${plant.api}/factors`), [
    column.text("pollutant"),
    column.text("stack"),
    column.custom(label("value"), (each) => format.withUnit(format.exact(each.value), each.unit), "number"),
    column.custom(label("product"), (each) => word("choice", each.per)),
    column.said("source"),
  ]);

const specificTable = async (plant, year) =>
  column.table(t("Measured per tonne of clinker"), await list(`${plant.api}/specific-emissions`, { year }), [
    column.pollutant,
    column.custom(label("stack"), (each) => each.stack ?? t("The whole works")),
    ...["kg_per_t", "five_year_kg_per_t", "sector_kg_per_t"].map((field) => column.figure(field, { unit: "kg/t" })),
    column.custom(t("Notes"), (each) => marks(each)),
  ]);

function issue(plant, { year, register, findings }) {
  const accept = findings.length > 0 && { name: "accept_findings", type: "boolean" };
  const submit = async (values) => {
    await post(`${plant.api}/prtr/issues`, { year, register, ...values });
    await go(here({ draft: null }));
  };
  formDialog(t("Issue the return of {year}", { year }), [accept], t("Issue"), submit, {
    intro: h("p", t("Issuing freezes the figures. Later changes are then listed beside them.")),
  });
}

async function theReturn({ plant, query }, year) {
  const asked = { year, register: query.register, draft: query.draft };
  const answer = await get(`${plant.api}/prtr`, asked);
  const { items, findings, facility } = answer;
  const compared = items.filter((line) => line.over_threshold !== null);
  const file = (text, kind) => download(text, url(`${plant.api}/prtr`, { ...asked, format: kind }));
  const actions = [
    chooser(
      t("Register"),
      [
        ["spain", "PRTR-España"],
        ["eu", t("European Union")],
      ],
      answer.register,
      (register) => go(here({ register })),
    ),
    file("Excel", "xlsx"),
    file("XML", "xml"),
    file("CSV", "csv"),
    download(t("Sector questionnaire"), url(`${plant.api}/questionnaire`, { year, format: "xlsx" })),
    may("editor") &&
      !answer.issued &&
      year < yearOf(now()) &&
      button(t("Issue"), () => issue(plant, answer), "primary"),
  ];
  const findingsTable = () =>
    column.table(
      t("Findings"),
      findings,
      [
        column.custom(t("Check"), (each) => word("finding", each.check), "nowrap"),
        column.text("pollutant"),
        column.text("stack"),
        column.said("message"),
      ],
      { rows: 6, reflow: true },
    );
  return [
    standing(answer, query),
    tiles(
      tile(
        t("Status"),
        badge(answer.issued ? "issued" : "draft"),
        null,
        year >= yearOf(now()) && t("The year has not ended"),
      ),
      tile(
        t("Over the threshold"),
        compared.length ? compared.filter((line) => line.over_threshold).length : format.NOTHING,
        null,
        t("of {count} with a figure and a threshold", { count: compared.length }),
      ),
      tile(t("Clinker"), format.number(facility.clinker_tonnes), "t"),
      tile(t("Cement"), format.number(facility.cement_tonnes), "t"),
      tile(label("operating_hours"), format.number(facility.operating_hours), "h"),
    ),
    findings.length > 0 && card({ title: t("Findings"), note: t("What a reviewer would ask about.") }, findingsTable()),
    card(
      { title: t("Releases to air"), actions },
      linesTable(t("Releases to air"), items),
      folded(t("Emission factors in force"), () => factorTable(plant)),
      folded(t("Measured per tonne of clinker"), () => specificTable(plant, year)),
    ),
  ];
}

async function sampleVerdicts(plant, year) {
  const verdicts = await list(`${plant.api}/sample-verdicts`, { year });
  const columns = [
    column.text("pollutant"),
    column.text("stack"),
    column.time("start"),
    column.text("run"),
    column.custom(
      label("value"),
      (each) => format.withUnit(format.beside(each.value, each.limit), each.unit),
      "number",
    ),
    column.custom(label("limit"), (each) => format.withUnit(format.exact(each.limit), each.unit), "number"),
    column.custom(t("Verdict"), (each) => [badge(each.verdict), " ", each.missing.join(", ")]),
  ];
  return (
    verdicts.length > 0 &&
    card(
      t("Samples against their limits"),
      column.table(
        t("Samples against their limits"),
        column.failingFirst(verdicts, (each) => each.verdict !== "compliant"),
        columns,
        { rows: 20 },
      ),
    )
  );
}

export default async function prtr(view) {
  const year = yearAsked(view);
  const ledgers = prtrLedgers(view, year);
  const part = Object.hasOwn(ledgers, view.query.part) ? view.query.part : null;
  const parts = [
    [t("Return"), here({ part: null }), !part],
    ...Object.entries(ledgers).map(([name, { title }]) => [title, here({ part: name }), name === part]),
  ];
  return [
    toolbar(yearStepper(year, { draft: null }), segments(t("Parts"), parts), spacer()),
    part ? await ledgerCard(ledgers[part], year) : await theReturn(view, year),
    part === "samples" && (await sampleVerdicts(view.plant, year)),
  ];
}
