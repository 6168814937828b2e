// One correction: what it is, what it changes, and the second person's decision.

import { get, post, Problem } from "../api.js";
import { seriesChart } from "../chart/series.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, t, word } from "../i18n.js";
import { differencesView } from "../parts/differences.js";
import { formDialog } from "../parts/form.js";
import { button, card, facts, later, padded } from "../parts/layout.js";
import { badge, notice } from "../parts/status.js";
import { show } from "../router.js";
import { caller, may } from "../session.js";
import { HOUR, isoTime } from "../time.js";

function decisions(path, { status }) {
  const withReason = (title, act) =>
    button(title, () =>
      formDialog(title, [{ name: "reason", type: "long", required: true }], title, (values) =>
        post(`${path}/${act}`, values).then(show),
      ),
    );
  return [
    status === "proposed" && [
      withReason(t("Reject"), "rejection"),
      button(t("Approve"), () => post(`${path}/approval`).then(show), "primary"),
    ],
    status === "approved" && withReason(t("Withdraw"), "withdrawal"),
  ];
}

/** The channel around the range, as it now counts. */
async function context(stack, { channel, start, end }) {
  const margin = Math.max(2 * HOUR, (Date.parse(end) - Date.parse(start)) / 2);
  const range = { from: isoTime(Date.parse(start) - margin), to: isoTime(Date.parse(end) + margin) };
  const series = await get(`${stack.api}/series`, {
    ...range,
    ...(channel ? { channel } : { pollutant: stack.pollutants[0] }),
  });
  return card(
    t("Around this time"),
    seriesChart(series, { height: 220, highlight: [Date.parse(start), Date.parse(end)] }),
  );
}

export default async function correction(view) {
  const { plant, stack, names } = view;
  const path = `${plant.api}/corrections/${names.correction}`;
  const found = await get(path);
  if (found.stack !== stack.id) throw new Problem(0, t("There is no such page."));
  view.title = `${t("Correction")} ${found.id}`;
  const signed = (act) =>
    found[`${act}_by`] && [label(`${act}_by`), `${found[`${act}_by`]}, ${format.time(found[`${act}_at`])}`];
  const effect = async () =>
    card(
      found.status === "approved" ? t("Effect") : t("Effect, if it is approved"),
      padded(h("div.stack.outcome", differencesView(await get(`${path}/preview`, { limit: 20_000 })))),
    );
  return [
    card(
      {
        title: [`${view.title} · ${word("correction", found.kind)}`, badge(found.status)],
        actions: may("editor") && decisions(path, found),
      },
      padded(
        found.status === "proposed" &&
          found.proposed_by === caller.name &&
          notice("info", t("You proposed this. A second person approves it, unless the plant file waives that.")),
        found.waived && notice("info", t("Its author approved it, as the plant file allowed.")),
        found.approved_by &&
          found.approved_with !== "password" &&
          notice("info", t("No password proved the approver's name.")),
        h("p.said", found.reason),
        facts(
          [t("Range"), format.range(found.start, found.end)],
          [label("channel"), found.channel],
          [label("state"), found.state && word("status", found.state)],
          [label("readings"), found.readings > 0 && format.number(found.readings, 0)],
          signed("proposed"),
          signed("approved"),
          signed("ended"),
          [label("ended_reason"), found.ended_reason],
        ),
      ),
    ),
    ["proposed", "approved"].includes(found.status) && later(effect()),
    (found.channel || stack.pollutants.length > 0) && later(context(stack, found)),
  ];
}
