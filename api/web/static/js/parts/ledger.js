// One kind of journalled input: its list, and adding, changing, uploading and withdrawing.

import { list, post, send, url } from "../api.js";
import { h } from "../dom.js";
import { t } from "../i18n.js";
import { show } from "../router.js";
import { may } from "../session.js";
import { formDialog, multipart } from "./form.js";
import { button, card, dialog, download, toast } from "./layout.js";
import { fieldsOf } from "./schema.js";
import { notice } from "./status.js";
import * as column from "./table.js";

async function entered({ added, changed, unchanged, ignored_columns: ignored }) {
  await show();
  const counts = t("Added: {added}. Changed: {changed}. Unchanged: {unchanged}.", { added, changed, unchanged });
  toast(
    ignored.length
      ? notice("warn", counts, " ", t("These columns were not used: {names}", { names: ignored.join(", ") }))
      : notice("good", counts),
  );
}

/**
 * A ledger is { title, note, path, operations, columns, first, changes, identity }: `operations` is how the ids
 * of its routes end, and `identity` names the fields that say what an entry is about.
 */
export async function ledgerCard(ledger, year) {
  const { title, note, path, columns, changes } = ledger;
  const entries = await list(path, { year, limit: 20_000 });
  const entryFields = () => fieldsOf(`enter_${ledger.operations}`, { ...ledger, itemOf: "items" });

  async function edit(entry) {
    const fields = await entryFields();
    // An entry with another identity would be a second one, not a change.
    const fixed = Object.fromEntries((entry ? ledger.identity : []).map((name) => [name, entry[name]]));
    const filled = (field) => (entry ? { ...field, value: entry[field.name] ?? undefined } : field);
    const shown = fields.filter(({ name }) => !(name in fixed)).map(filled);
    const intro = entry && h("p.note", Object.values(fixed).filter(Boolean).join(" · "));
    formDialog(
      title,
      shown,
      t("Save"),
      async (values) => entered(await post(path, { items: [{ ...values, ...fixed }] })),
      { intro, kind: "wide" },
    );
  }

  async function upload() {
    const fields = await fieldsOf(`upload_${ledger.operations}`, {
      first: ["stack", "o2_corrected"],
      changes: { stack: changes?.stack && { choices: changes.stack.choices } },
    });
    const names = (await entryFields()).filter((field) => !field.more).map((field) => [h("code", field.name), " "]);
    const intro = h("p", t("A CSV, xlsx or JSON table, stored whole or not at all. Its main columns:"), " ", names);
    formDialog(title, fields, t("Upload"), async (values) => entered(await post(`${path}/files`, multipart(values))), {
      intro,
    });
  }

  async function history(entry) {
    const versions = await list(`${path}/${entry.id}/history`);
    const shown = [
      column.count("version"),
      ...columns,
      column.text("entered_by"),
      column.time("entered_at"),
      column.yesNo("withdrawn"),
    ];
    dialog(t("History"), () => column.table(t("History"), versions, shown), "wide");
  }

  const withdraw = (entry) =>
    formDialog(t("Withdraw this entry?"), [], t("Withdraw"), () => send("DELETE", `${path}/${entry.id}`).then(show), {
      intro: [column.table(title, [entry], columns), h("p", t("It no longer counts, and stays on record."))],
      kind: "wide",
    });

  const rowActions = (entry) => [
    entry.version > 1 && button(t("History"), () => history(entry)),
    may("editor") && [button(t("Change"), () => edit(entry)), button(t("Withdraw"), () => withdraw(entry))],
  ];
  const actions = [
    entries.length > 0 && download("CSV", url(path, { year }), `${path.split("/").at(-1)}-${year}.csv`),
    may("editor") && [button(t("Upload a file"), upload), button(t("Add"), () => edit(), "primary")],
  ];
  return card(
    { title, note, actions },
    column.table(title, entries, [...columns, column.text("entered_by"), column.actions(rowActions)], {
      nothing: t("Nothing is entered for this year."),
      rows: 50,
      reflow: true,
    }),
  );
}

/** For a field that names one of the plant's stacks. */
export const stackField = (stacks) => ({ choices: stacks.map((each) => [each.id, each.name]) });
