// The one form. A field is { name, type, title, required, choices, hint, value, wide }.

import { Problem } from "../api.js";
import { fill, h, newId } from "../dom.js";
import { parseNumber } from "../format.js";
import { label, t } from "../i18n.js";
import { formats } from "../session.js";
import { dialog, folded } from "./layout.js";
import { problem } from "./status.js";

const INPUT_TYPES = { time: "datetime-local", date: "date", password: "password", file: "file", boolean: "checkbox" };

function control(field, id) {
  const { name, type, required, value, attributes } = field;
  // An answer is yes, no, or not given.
  const choices =
    type === "answer"
      ? [
          ["true", t("Yes")],
          ["false", t("No")],
        ]
      : field.choices;
  const common = {
    id,
    name,
    required: required && type !== "boolean",
    "aria-describedby": field.hint && `${id}-hint`,
    ...attributes,
  };
  if (choices) {
    const offered = required && (value || choices.length === 1) ? choices : [["", field.blank ?? ""], ...choices];
    return h(
      "select",
      common,
      offered.map(([code, text]) => h("option", { value: code, selected: code === String(value) }, text)),
    );
  }
  if (type === "long") return h("textarea", { rows: 2, value, ...common });
  if (type === "boolean") return h("input", { type: "checkbox", checked: value, ...common });
  const local = () => String(value).replace(/(?<=\d)\./, formats.decimal);
  const shown = { time: () => value.slice(0, 16), number: local, result: local }[type];
  const start = value === null || value === undefined || !shown ? value : shown();
  return h("input", { type: INPUT_TYPES[type] ?? "text", autocomplete: "off", value: start, ...common });
}

function numberIn(field, input, text) {
  const value = parseNumber(text);
  if (!Number.isNaN(value)) return value;
  input.focus();
  const values = { field: field.title ?? label(field.name), example: `1234${formats.decimal}5` };
  throw new Problem(0, t("{field}: write a number with no thousands mark, such as {example}.", values));
}

function valueOf(field, input) {
  if (field.type === "boolean") return input.checked;
  if (field.type === "file") return input.files[0];
  if (input.value.trim() === "") return undefined;
  if (field.type === "answer") return input.value === "true";
  // Left as it was given, a time keeps its offset, which tells autumn's two 02:30 apart.
  if (field.type === "time" && input.value === field.value?.slice(0, 16)) return field.value;
  if (field.type === "number") return numberIn(field, input, input.value);
  // A laboratory's result is a number, or a text with one in it such as "<0.002".
  if (field.type === "result") {
    numberIn(field, input, /\d[\d.,]*/.exec(input.value)?.[0] ?? "0");
    return input.value.trim().replace(",", ".");
  }
  return field.type === "password" ? input.value : input.value.trim();
}

function row(field) {
  const id = newId();
  const input = control(field, id);
  const title = h("label", { for: id }, field.title ?? label(field.name));
  const hint = field.hint && h("small", { id: `${id}-hint` }, field.hint);
  const kind =
    field.type === "boolean" ? "tick wide" : field.wide || ["long", "file"].includes(field.type) ? "wide" : "";
  return { field, input, element: h("div.field", { class: kind }, title, input, hint) };
}

/**
 * `submit(values, outcome)` does the work; what it gives, or the refusal, is shown under the form.
 * An edit clears that, so a preview's button can never confirm something other than was previewed.
 * A field with `when(values)` is there only while that holds; one with `more` is folded away.
 * So are those that `moreFields()` gives, which is not called until they are wanted.
 */
export function form(fields, submitText, submit, moreFields) {
  const rows = fields.filter(Boolean).map(row);
  const outcome = h("div.stack.outcome", { "aria-live": "polite" });
  const go = h("button.button.primary", submitText);
  let edits = 0;

  function showWanted() {
    const typed = Object.fromEntries(rows.map(({ field, input }) => [field.name, input.value]));
    for (const { field, input, element } of rows) input.disabled = element.hidden = field.when?.(typed) === false;
  }

  function oninput(event) {
    if (outcome.contains(event.target)) return;
    edits += 1;
    fill(outcome);
    showWanted();
  }

  async function onsubmit(event) {
    event.preventDefault();
    if (go.hasAttribute("aria-busy")) return;
    go.setAttribute("aria-busy", "true");
    const editsBefore = edits;
    try {
      const entries = rows
        .filter(({ input }) => !input.disabled)
        .map(({ field, input }) => [field.name, valueOf(field, input)]);
      const shown = await submit(Object.fromEntries(entries.filter(([, value]) => value !== undefined)), outcome);
      if (edits === editsBefore) fill(outcome, shown);
    } catch (error) {
      if (error.status === undefined) throw error;
      fill(outcome, problem(error));
    } finally {
      go.removeAttribute("aria-busy");
      if (outcome.firstChild) outcome.firstChild.scrollIntoView({ block: "nearest" });
    }
  }

  const group = (more) => rows.filter(({ field }) => Boolean(field.more) === more).map(({ element }) => element);
  async function lateRows() {
    rows.push(...(await moreFields()).map((field) => row({ ...field, more: true })));
    return h("div.fields", group(true));
  }
  const rest = moreFields
    ? folded(t("More options"), lateRows)
    : group(true).length > 0 && h("details", h("summary", t("More options")), h("div.fields", group(true)));
  showWanted();
  return h("form.stack", { onsubmit, oninput }, h("div.fields", group(false)), rest, h("div.actions", go), outcome);
}

/** A form in a box. `submit(values, close)` closes it when all is done. */
export function formDialog(title, fields, submitText, submit, { intro, kind } = {}) {
  dialog(title, (close) => [intro, form(fields, submitText, (values) => submit(values, close))], kind);
}

export function multipart(values) {
  const data = new FormData();
  for (const [name, value] of Object.entries(values)) for (const each of [value ?? []].flat()) data.append(name, each);
  return data;
}
