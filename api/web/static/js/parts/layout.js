// The pieces that pages are laid out with.

import { save } from "../api.js";
import { fill, h, newId, present } from "../dom.js";
import { NOTHING, unit } from "../format.js";
import { t } from "../i18n.js";
import { problem } from "./status.js";

/** `title` is a text, or { title, note, actions }. */
export function card(heading, ...content) {
  const { title, note, actions } = typeof heading === "string" ? { title: heading } : heading;
  const head = h("header", h("div", h("h2", title), note && h("p.note", note)), actions && h("div.actions", actions));
  return h("section.card", head, content);
}

export const padded = (...content) => h("div.padded", content);
export const columns = (...content) => h("div.columns", content);
export const toolbar = (...content) => h("div.toolbar", content);
export const spacer = () => h("span.spacer");
export const empty = (...content) => h("p.empty", content);
export const link = (href, ...content) => h("a", { href }, content);
export const linkButton = (href, ...content) => h("a.button", { href }, content);

/** Pairs of a name and a value; a pair with no value is left out. */
export const facts = (...pairs) =>
  h(
    "dl.facts",
    pairs
      .filter((pair) => pair && present(pair[1]).length)
      .map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );

export const tiles = (...content) => h("dl.tiles", content);

export const tile = (name, value, unitName, note) =>
  h(
    "div.tile",
    h("dt", name),
    h("dd.figure", value, unitName && value !== NOTHING && h("small", ` ${unit(unitName)}`)),
    note && h("dd.note", note),
  );

/** A bar of how much of something is used. The figure beside it says the same, so it is decoration. */
export function meter(value, full, tone = "info") {
  const share = full > 0 ? Math.min(1, Math.max(0, (value ?? 0) / full)) : 0;
  return h(`span.meter.${tone}`, { "aria-hidden": true }, h("span", { style: { width: `${share * 100}%` } }));
}

/** Links of which one is the current: [text, href, current]. */
export const segments = (name, choices) =>
  h(
    "nav.segments",
    { "aria-label": name },
    choices.map(([text, href, current]) => h("a", { href, "aria-current": current && "true" }, text)),
  );

export const stepper = (name, previous, middle, next) =>
  h(
    "nav.segments.stepper",
    { "aria-label": name },
    h("a", { href: previous, "aria-label": t("Earlier") }, "‹"),
    middle,
    h("a", { href: next, "aria-label": t("Later") }, "›"),
  );

/** `options` are [value, text]. */
export function chooser(name, options, chosen, onChoice) {
  const id = newId();
  const items = options.map(([value, text]) => h("option", { value, selected: value === (chosen ?? "") }, text));
  return h(
    "span.chooser",
    h("label", { for: id }, name),
    h("select", { id, name, onchange: (event) => onChoice(event.target.value) }, items),
  );
}

export function toast(...content) {
  const note = h("div.toast", content);
  fill(document.getElementById("toasts"), note);
  setTimeout(() => note.remove(), 8000);
}

/** A button whose work may take a while or be refused. */
export function button(text, work, kind = "") {
  async function onclick({ currentTarget: self }) {
    if (self.hasAttribute("aria-busy")) return;
    self.setAttribute("aria-busy", "true");
    try {
      await work();
    } catch (error) {
      if (error.status === undefined) throw error;
      const open = self.closest("dialog");
      if (open) open.append(problem(error));
      else toast(problem(error));
    } finally {
      self.removeAttribute("aria-busy");
    }
  }
  return h("button.button", { type: "button", class: kind, onclick }, text);
}

export const download = (text, address, name) => button(text, () => save(address, name));

/** A modal box. `content(close)` gives what is in it. */
export function dialog(title, content, kind = "") {
  const id = newId();
  const box = h("dialog", { class: kind, "aria-labelledby": id, onclose: () => box.remove() });
  const close = () => box.close();
  const shut = h("button.button.plain", { type: "button", "aria-label": t("Close"), onclick: close }, "×");
  document.body.append(fill(box, h("header", h("h2", { id }, title), shut), h("div.stack", content(close))));
  box.showModal();
  box.querySelector("input, select, textarea")?.focus();
}

/** A place that fills itself when `work` is done, so that a slow part does not hold up its page. */
export function later(work) {
  const place = h("div.stack", { "aria-busy": true }, empty(t("Loading…")));
  Promise.resolve(work)
    .catch((error) => {
      if (error.status === undefined) reportError(error);
      return problem(error);
    })
    .then((content) => fill(place, content).removeAttribute("aria-busy"));
  return place;
}

/** Folded until it is wanted, and only then made. */
export function folded(summary, content) {
  const ontoggle = ({ target }) => target.children.length === 1 && target.append(later(content()));
  return h("details", { ontoggle }, h("summary", summary));
}
