// One stored QAL2, AST or linearity test.

import { get, list } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { t, word } from "../i18n.js";
import { card, padded } from "../parts/layout.js";
import { withdrawButton } from "../parts/quality-entry.js";
import { resultView } from "../parts/quality-result.js";
import { fileButtons } from "../parts/report-files.js";
import { badge, notice } from "../parts/status.js";
import { may } from "../session.js";

export default async function qualityTest(view) {
  const path = `${view.stack.api}/qal/tests/${view.names.test}`;
  const [result, all] = await Promise.all([get(path), list(`${view.stack.api}/qal/tests`)]);
  const { withdrawn } = all.find((each) => each.id === result.id);
  view.title = `${word("test", result.test)} · ${result.channel} · ${format.day(result.time)}`;
  return card(
    {
      title: [view.title, badge(result.passed ? "pass" : "fail")],
      actions: [fileButtons(`${path}/report`), may("editor") && !withdrawn && withdrawButton(path)],
    },
    padded(
      h(
        "div.stack.outcome",
        withdrawn && notice("warn", t("This test was withdrawn: {reason}", { reason: withdrawn })),
        resultView(result),
      ),
    ),
  );
}
