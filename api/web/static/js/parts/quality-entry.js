// Entering a laboratory's test from its file, and a zero and span check.

import { post } from "../api.js";
import { h } from "../dom.js";
import { t, word } from "../i18n.js";
import { go, show } from "../router.js";
import { formDialog, multipart } from "./form.js";
import { button } from "./layout.js";
import { resultView } from "./quality-result.js";
import { fieldsOf } from "./schema.js";
import { notice } from "./status.js";

const RUN_COLUMNS = ["start", "end", "value", "o2_percent", "h2o_percent", "temperature_c", "pressure_kpa"];
const LISTS = ["exclude", "material"];
const CHECK_COLUMNS = ["time", "zero", "span", "adjusted", "comment"];

const columnsNote = (text, names) => h("p.note", text, ...names.map((name) => [" ", h("code", name)]));

/** The result is shown first, and kept only on request. `channels` are choices. */
export async function enterTest(stack, test, channels) {
  const lines = Object.fromEntries(LISTS.map((name) => [name, { type: "long" }]));
  const changes = {
    channel: { choices: channels },
    conditions: { required: true },
    accept: false,
    record: false,
    from: { type: "time" },
    time: { type: "time" },
    ...lines,
  };
  const fields = await fieldsOf(`run_${test}_from_file`, { first: ["conditions", "laboratory"], changes });
  const keeping = test === "qal2" ? "accept" : "record";

  async function work(values) {
    const listed = Object.fromEntries(
      LISTS.map((name) => [name, values[name]?.split("\n").filter((line) => line.trim())]),
    );
    const run = (keep) => post(`${stack.api}/qal/${test}/files`, multipart({ ...values, ...listed, [keeping]: keep }));
    const result = await run(false);
    const keep = async () => go(`${stack.page}/quality/tests/${(await run(true)).id}`);
    return [
      notice(
        result.passed ? "good" : "bad",
        h("b", word("status", result.passed ? "pass" : "fail")),
        ". ",
        t("This is a preview. Nothing is stored yet."),
      ),
      resultView(result),
      (result.passed || test !== "qal2") &&
        h(
          "div.actions",
          button(test === "qal2" ? t("Accept this calibration") : t("Record this result"), keep, "primary"),
        ),
    ];
  }

  const columns = test === "linearity" ? ["reference", "reading"] : RUN_COLUMNS;
  const intro = columnsNote(t("The laboratory's table, as CSV or xlsx. Its columns:"), columns);
  formDialog(word("test", test), fields, t("Work it out"), work, { intro, kind: "wide" });
}

export async function enterCheck(stack, { channel, unit }) {
  const fields = await fieldsOf("enter_qal3_checks", {
    itemOf: "checks",
    first: CHECK_COLUMNS,
    changes: { time: { type: "time" } },
  });
  const submit = (check) => post(`${stack.api}/qal/checks`, { channel, checks: [check] }).then(show);
  formDialog(t("Enter a check"), fields, t("Save"), submit, { intro: h("p.note", `${channel} · ${unit}`) });
}

export async function uploadChecks(stack, { channel }) {
  const fields = await fieldsOf("enter_qal3_checks_from_file", { changes: { channel: false } });
  const submit = (values) => post(`${stack.api}/qal/checks/files`, multipart({ ...values, channel })).then(show);
  const intro = columnsNote(t("Checks of {channel}, as CSV or xlsx. Its columns:", { channel }), CHECK_COLUMNS);
  formDialog(t("Upload a file"), fields, t("Upload"), submit, { intro });
}

export const withdrawButton = (path) =>
  button(t("Withdraw"), () =>
    formDialog(t("Withdraw this entry?"), [{ name: "reason", type: "long", required: true }], t("Withdraw"), (values) =>
      post(`${path}/withdrawal`, values).then(show),
    ),
  );
