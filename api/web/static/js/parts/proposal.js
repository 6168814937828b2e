// Proposing a correction, after seeing its effect.

import { list, post } from "../api.js";
import { h } from "../dom.js";
import { t, word } from "../i18n.js";
import { go } from "../router.js";
import { channelChoices } from "./channels.js";
import { differencesOf } from "./differences.js";
import { formDialog } from "./form.js";
import { button } from "./layout.js";

const KINDS = ["invalidate", "declare", "supply", "adopt", "accident"];
const STATES = ["off", "startup", "normal", "shutdown", "trial"];

const forKinds =
  (...kinds) =>
  ({ kind }) =>
    kinds.includes(kind);

export async function proposeCorrection({ stack }, { from, to, channel, kind = "invalidate" } = {}) {
  const channels = await list(`${stack.api}/channels`);
  const fields = [
    { name: "kind", required: true, value: kind, choices: KINDS.map((code) => [code, word("correction", code)]) },
    {
      name: "channel",
      required: true,
      value: channel,
      choices: channelChoices(channels),
      when: forKinds("invalidate", "supply", "adopt"),
    },
    {
      name: "state",
      required: true,
      choices: STATES.map((code) => [code, word("status", code)]),
      when: forKinds("declare"),
    },
    {
      name: "value",
      type: "number",
      required: true,
      hint: t("In the channel's calibrated unit."),
      when: forKinds("supply"),
    },
    { name: "from", type: "time", required: true, value: from },
    { name: "to", type: "time", required: true, value: to },
    { name: "reason", type: "long", required: true },
  ];
  async function preview(proposal) {
    const propose = async () =>
      go(`${stack.page}/corrections/${(await post(`${stack.api}/corrections`, proposal)).id}`);
    return [
      await differencesOf(`${stack.api}/corrections/preview`, proposal),
      h("div.actions", button(t("Propose"), propose, "primary")),
    ];
  }
  const intro = h(
    "p.note",
    t("The readings stay as they came. A correction lies over them, and counts only once it is approved."),
  );
  formDialog(t("Propose a correction"), fields, t("See its effect"), preview, { intro, kind: "wide" });
}
