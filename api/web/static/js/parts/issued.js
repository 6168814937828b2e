// Reports that were issued, and what has changed since.

import { h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../i18n.js";
import { here } from "../router.js";
import { card, link } from "./layout.js";
import { english, notice } from "./status.js";
import * as column from "./table.js";

const shown = (value) => (typeof value === "number" ? format.exact(value) : String(value ?? format.NOTHING));

export const changesTable = (changes) =>
  column.table(
    t("Changed since it was issued"),
    changes,
    [
      column.custom(t("Figure"), (each) => english(each.figure)),
      column.custom(t("As issued"), (each) => shown(each.issued), "number"),
      column.custom(t("Now"), (each) => shown(each.now), "number"),
    ],
    { nothing: t("No figure has changed since it was issued.") },
  );

/** Says whether an annual document is a draft or frozen. */
export function standing({ issued, changes }, query) {
  if (!issued)
    return (
      query.draft &&
      notice(
        "info",
        t("This is a draft, from the record as it stands."),
        " ",
        link(here({ draft: null }), t("Show it as issued")),
      )
    );
  const said = t("Issued on {time} by {name}. Its figures are frozen.", {
    time: format.time(issued.made_at),
    name: issued.issued_by,
  });
  return [
    notice(changes.length ? "warn" : "good", h("b", said), " ", link(here({ draft: "true" }), t("Show a new draft"))),
    changes.length > 0 && card(t("Changed since it was issued"), changesTable(changes)),
  ];
}
