// A unified diff. Its lines keep their + and −, so the colour only helps.

import { h } from "../dom.js";
import { t } from "../i18n.js";

const TONES = { "+": "good", "-": "bad", "@": "idle" };

export const diffView = (text) =>
  h(
    "pre.diff",
    { tabindex: 0, role: "group", "aria-label": t("Differences") },
    text
      .split("\n")
      .slice(2)
      .map((line) => h("span", { class: TONES[line[0]] }, `${line}\n`)),
  );
