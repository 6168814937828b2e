// The journal, and the check of the whole record.

import { post, url } from "../api.js";
import { fill, h } from "../dom.js";
import * as format from "../format.js";
import { label, t, word } from "../i18n.js";
import { diffView } from "../parts/diff.js";
import { settingValue } from "../parts/explained.js";
import { button, card, chooser, dialog, download, facts, spacer, toolbar } from "../parts/layout.js";
import { pageOf } from "../parts/paging.js";
import { english, notice } from "../parts/status.js";
import * as column from "../parts/table.js";
import { go, here } from "../router.js";
import { caller, may, words } from "../session.js";

const isPlain = (value) => value !== null && typeof value !== "object" && String(value).length < 60;

function gist({ detail: { kind, records, files, days, correction, ...rest } }) {
  if (correction?.reason)
    return `${correction.id} · ${word("correction", correction.kind)} · ${correction.reason.slice(0, 80)}`;
  const sealed = Object.keys(days ?? {}).sort();
  if (sealed.length) return [...new Set([sealed[0], sealed.at(-1)])].map(format.day).join(" – ");
  const plain = Object.entries(rest).filter(([, value]) => isPlain(value) && value !== "");
  const counted = Array.isArray(records) && !plain.length && t("Records: {count}", { count: records.length });
  const names = Array.isArray(files) ? files.slice(0, 3).map((file) => file.name) : [];
  const shown = (value) => (Number.isInteger(value) ? value : settingValue(value));
  const pairs = plain.slice(0, 4).map(([name, value]) => `${format.capital(label(name))}: ${shown(value)}`);
  return [counted, ...names, ...pairs].filter(Boolean).join(" · ");
}

function showEntry(entry) {
  const { differences, ...detail } = entry.detail;
  dialog(
    `${entry.number} · ${word("act", entry.act)}`,
    () => [
      facts([label("time"), format.time(entry.time)], [label("author"), entry.author], [label("stack"), entry.stack]),
      differences && diffView(differences),
      h("pre.diff", { tabindex: 0, role: "group", "aria-label": t("Details") }, JSON.stringify(detail, null, 2)),
      h("p.note", t("Hash"), " ", h("code", entry.hash)),
    ],
    "wide",
  );
}

function verification({ intact, findings, journal_head: head }) {
  if (intact) return notice("good", t("The record is intact. The journal's head is:"), " ", h("code", head));
  return notice(
    "bad",
    h("b", t("The record was changed.")),
    h(
      "ul",
      findings.map((each) => h("li", english(`${each.place}: ${each.message}`))),
    ),
  );
}

export default async function journal({ plant, stacks, query }) {
  const whole = query.scope === "service" && !caller.plant;
  const [path, asked] = [whole ? "/v1/journal" : `${plant.api}/journal`, { act: query.act, stack: query.stack }];
  const { items, links } = await pageOf(path, { ...asked, newest_first: true }, query);
  const filter = (title, name, choices, all = t("All")) =>
    chooser(title, [["", all], ...choices], query[name], (chosen) => go(here({ [name]: chosen, offset: null })));
  const acts = Object.entries(words.act).sort(([, one], [, other]) => one.localeCompare(other));
  const verified = h("div.outcome", { role: "status" });
  return [
    toolbar(
      !caller.plant && filter(t("Of"), "scope", [["service", t("The whole service")]], t("This plant")),
      filter(label("act"), "act", acts),
      filter(
        label("stack"),
        "stack",
        stacks.map((each) => [each.id, each.name]),
      ),
      spacer(),
      download("CSV", url(path, asked), `${plant.id}-journal.csv`),
      may("admin") && !caller.plant && download(t("Download a backup"), "/v1/backup"),
      button(t("Verify the record"), async () =>
        fill(verified, verification(await post(`${whole ? "/v1" : plant.api}/verification`))),
      ),
    ),
    verified,
    card(
      { title: t("Entries"), note: t("Every act, newest first. Each entry holds the hash of the one before it.") },
      column.table(
        t("Entries"),
        items,
        [
          column.count("number"),
          column.time("time"),
          column.custom(label("act"), (entry) => word("act", entry.act), "nowrap"),
          column.text("author"),
          whole && column.text("plant"),
          column.text("stack"),
          column.custom(t("Details"), (entry) => h("small", gist(entry)), "prose"),
          column.actions((entry) => button(t("Open"), () => showEntry(entry))),
        ],
        { reflow: true },
      ),
    ),
    links,
  ];
}
