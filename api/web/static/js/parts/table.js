// Tables from a list of items and a list of columns.

import { fill, h } from "../dom.js";
import * as format from "../format.js";
import { label, pollutantName, t } from "../i18n.js";
import { button, empty } from "./layout.js";
import { badge, meanText, said as saidText, tolerance } from "./status.js";

const ROWS_AT_FIRST = 100;

/** A column is { title, cell(item), unit, kind }. These make the usual ones from an item's field. */
const column =
  (kind, show) =>
  (field, more = {}) => ({
    title: label(field),
    kind,
    cell: (item) => (item[field] === null || item[field] === undefined ? format.NOTHING : show(item[field], more)),
    ...more,
  });

export const text = column("", (value) => (Array.isArray(value) ? value.join(", ") : String(value)));
export const said = column("prose", saidText);
export const prose = column("prose", String);
export const figure = column("number", (value, { decimals }) => format.number(value, decimals));
export const count = column("number", (value) => format.number(value, 0));
export const exact = column("number", format.exact);
export const hours = column("number", (value) => format.beside(value, 0, 1));
export const share = column("number", (value) => format.percent(value));
export const day = column("nowrap", format.day);
export const time = column("nowrap", format.dayOrTime);
export const yesNo = column("", (value) => (value ? t("Yes") : t("No")));
export const status = column("", (value, { words }) => badge(value, words));

export const custom = (title, cell, kind = "", unit = null) => ({ title, cell, kind, unit });
export const actions = (cell) => ({
  title: h("span.unseen", t("Actions")),
  cell: (item) => h("div.actions", cell(item)),
  kind: "end",
});

/** Columns that share a heading and a unit. */
export const grouped = (title, unit, ...columns) => {
  const group = { title, unit };
  return columns.map((each) => ({ ...each, group }));
};

const groupName = ({ title, unit }) => `${title} · ${format.unit(unit)}`;

function groupRow(columns) {
  const groups = [...Map.groupBy(columns, (each) => each.group)];
  const head = ([group, { length }]) =>
    group
      ? h("th", { colspan: length, scope: "colgroup" }, h("span", groupName(group)))
      : h("td", { colspan: length });
  return groups.some(([group]) => group) && h("tr.groups", groups.map(head));
}

/** What the row of groups says, for a phone, which has no headings. */
const groupNotes = (columns) =>
  [...Map.groupBy(columns, (each) => each.group)].map(
    ([group, own]) =>
      group && h("p.note.on-phone", h("b", groupName(group)), `: ${own.map((each) => each.title).join(" · ")}`),
  );

/** The first column heads its row. A false column is left out. `name` is for screen readers.
 * With `reflow`, a phone shows each row as a block of named cells. */
export function table(
  name,
  items,
  allColumns,
  { nothing = t("Nothing to show."), rowClass, rows = ROWS_AT_FIRST, reflow } = {},
) {
  if (!items.length) return empty(nothing);
  const columns = allColumns.filter(Boolean);
  const heads = columns.map(({ title, kind, unit }) =>
    h("th", { scope: "col", class: kind }, title, unit && h("small", format.unit(unit))),
  );
  const cellOf = (item, { cell, kind, title, unit }, place) => {
    const caption = reflow && typeof title === "string" && [title, format.unit(unit)].filter(Boolean).join(" · ");
    const content = cell(item);
    return place
      ? h("td", { class: kind, "data-title": caption, "data-absent": content === format.NOTHING }, [content])
      : h("th", { class: kind, scope: "row" }, [content]);
  };
  const row = (item) =>
    h(
      "tr",
      { class: rowClass?.(item) },
      columns.map((each, place) => cellOf(item, each, place)),
    );
  // A button in the place of one or two rows would save nothing.
  const shown = items.length > rows + 2 ? items.slice(0, rows) : items;
  const body = h("tbody", shown.map(row));
  const showAll = () => {
    fill(body, items.map(row));
    more.remove();
  };
  const more =
    items.length > shown.length &&
    h("div.padded", button(t("Show all {count}", { count: format.number(items.length, 0) }), showAll));
  return [
    h(
      "div.scroll",
      { tabindex: 0, role: "group", "aria-label": name },
      reflow && groupNotes(columns),
      h("table", { class: reflow && "reflow" }, h("thead", groupRow(columns), h("tr", heads)), body),
    ),
    more,
  ];
}

/** For a table that shows only its first rows. */
export const failingFirst = (items, fails) => items.toSorted((one, other) => fails(other) - fails(one));

// The columns of averages.
export const pollutant = custom(label("pollutant"), (item) => pollutantName(item.pollutant) ?? t("Whole stack"));
export const validated = custom(label("validated"), (item) => meanText(item), "number", "mg/Nm3");
export const limitText = (item) => [format.exact(item.limit), tolerance(item) && h("small", tolerance(item))];
export const limit = custom(label("limit"), limitText, "number", "mg/Nm3");
