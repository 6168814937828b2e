// Importing a file of readings: first a preview, which stores nothing.

import { list, post, url } from "../api.js";
import { fill, h } from "../dom.js";
import * as format from "../format.js";
import { label, pollutantName, t } from "../i18n.js";
import { form, multipart } from "../parts/form.js";
import { button, card, linkButton, padded, tile, tiles } from "../parts/layout.js";
import { fieldsOf } from "../parts/schema.js";
import { english, notice } from "../parts/status.js";
import * as column from "../parts/table.js";
import { addDays, isoDay } from "../time.js";

function outcomeOf(imported) {
  const count = (name, value) => tile(name, format.number(value, 0));
  const skipped = imported.files.flatMap((file) => Object.keys(file.skipped));
  return [
    tiles(
      count(t("New readings"), imported.stored),
      count(t("Already stored"), imported.duplicates),
      count(t("In conflict"), imported.conflicting),
      count(t("Skipped values"), imported.skipped),
    ),
    imported.conflicting > 0 &&
      notice(
        "warn",
        t(
          "Some minutes already have another value. The first stays; the new one is kept as a conflict, which a correction can adopt.",
        ),
      ),
    skipped.length > 0 && notice("warn", t("These columns were not used: {names}", { names: skipped.join(", ") })),
    imported.files.flatMap((file) => file.notes).map((note) => notice("info", english(note))),
    column.table(t("Channels in the file"), imported.channels, [
      column.text("channel"),
      column.count("readings"),
      column.time("first"),
      column.time("last"),
      column.exact("lowest"),
      column.exact("highest"),
      column.custom(t("Unit"), (each) => format.unit(each.unit)),
    ]),
  ];
}

function chartOf(stack, { channels }) {
  const days = channels.flatMap((each) => [isoDay(each.first), isoDay(each.last)]).sort();
  const to = addDays(days.at(-1), 1);
  return url(`${stack.page}/chart`, { from: [days[0], addDays(to, -365)].sort()[1], to });
}

export default async function importing({ stack }) {
  const channels = await list(`${stack.api}/channels`);
  // The service takes a second to describe its API for the first time, and most imports need no option.
  const changes = { file: false, mapping: { type: "file" }, dry_run: false };
  const options = () => fieldsOf("import_readings", { changes });

  async function preview(values, outcome) {
    const send = (dryRun) => post(`${stack.api}/imports`, multipart({ ...values, dry_run: dryRun }));
    const found = await send(true);
    async function store() {
      const imported = await send(false);
      fill(
        outcome,
        notice("good", t("The file was imported.")),
        outcomeOf(imported),
        h("div.actions", linkButton(chartOf(stack, imported), t("Open in the chart"))),
      );
    }
    const hasNews = found.stored + found.conflicting > 0;
    return [
      notice("info", hasNews ? t("This is a preview. Nothing is stored yet.") : t("This file has nothing new.")),
      outcomeOf(found),
      hasNews && h("div.actions", button(t("Import the file"), store, "primary")),
    ];
  }

  return [
    card(
      { title: t("Import readings"), note: t("CSV, xlsx or Parquet. Importing a file twice does no harm.") },
      padded(form([{ name: "file", type: "file", required: true }], t("Preview"), preview, options)),
    ),
    card(
      {
        title: t("The columns that this stack takes"),
        note: t("A time column, and one for each channel. Any other shape needs a mapping file, under More options."),
      },
      column.table(t("Channels"), channels, [
        column.custom(t("Column"), (each) => h("code", each.id), "nowrap"),
        column.custom(label("measures"), (each) => pollutantName(each.measures) ?? format.NOTHING),
        column.custom(t("Unit"), (each) => format.unit(each.signal ?? each.unit)),
        column.time("last_reading"),
      ]),
    ),
  ];
}
