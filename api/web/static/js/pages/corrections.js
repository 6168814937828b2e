// A stack's corrections, and the conflicting readings that one could adopt.

import { get, list } from "../api.js";
import * as format from "../format.js";
import { t, word } from "../i18n.js";
import { button, card, link } from "../parts/layout.js";
import { proposeCorrection } from "../parts/proposal.js";
import { badge } from "../parts/status.js";
import * as column from "../parts/table.js";
import { may } from "../session.js";
import { isoTime, MINUTE } from "../time.js";

const MOST_CONFLICTS = 500;

function correctionTable({ stack }, name, corrections) {
  return column.table(
    name,
    corrections,
    [
      column.custom(t("Correction"), (each) =>
        link(`${stack.page}/corrections/${each.id}`, `${each.id} · ${word("correction", each.kind)}`),
      ),
      column.custom(t("Of"), (each) => each.channel ?? (each.state ? word("status", each.state) : format.NOTHING)),
      column.custom(t("Range"), (each) => format.range(each.start, each.end)),
      column.prose("reason"),
      column.text("proposed_by"),
      column.custom(t("Status"), (each) => badge(each.status)),
    ],
    { reflow: true, nothing: t("There is no correction. Select a range on the chart to propose one.") },
  );
}

function conflictCard(view, { items, next }) {
  const adopt = ({ channel, time }) =>
    proposeCorrection(view, { kind: "adopt", channel, from: time, to: isoTime(Date.parse(time) + MINUTE) });
  const note = [
    t("Another value came for a minute that had one. The first counts unless the later one is adopted."),
    next && [" ", t("There are more than can be listed.")],
  ];
  return card(
    { title: t("Conflicting readings"), note },
    column.table(
      t("Conflicting readings"),
      items,
      [
        column.time("time"),
        column.text("channel"),
        column.exact("stored_value"),
        column.exact("value", { title: t("Later value") }),
        column.text("sender"),
        column.actions((each) =>
          each.adopted_by
            ? link(`${view.stack.page}/corrections/${each.adopted_by}`, t("Adopted"))
            : may("editor") && button(t("Adopt…"), () => adopt(each)),
        ),
      ],
      { rows: 10 },
    ),
  );
}

export default async function corrections(view) {
  const { plant, stack } = view;
  const [all, conflicts] = await Promise.all([
    list(`${plant.api}/corrections`, { stack: stack.id }),
    get(`${stack.api}/conflicts`, { limit: MOST_CONFLICTS }),
  ]);
  const ordered = all.toSorted(
    (one, other) => (other.status === "proposed") - (one.status === "proposed") || other.id - one.id,
  );
  const actions = may("editor") && button(t("Propose a correction"), () => proposeCorrection(view), "primary");
  return [
    card({ title: t("Corrections"), actions }, correctionTable(view, t("Corrections"), ordered)),
    conflicts.items.length > 0 && conflictCard(view, conflicts),
  ];
}
