// Addresses of views that many pages link to, and the controls that choose a year or a day.

import { url } from "../api.js";
import { h } from "../dom.js";
import { percent } from "../format.js";
import { pollutantName, t } from "../i18n.js";
import { go, here } from "../router.js";
import { may } from "../session.js";
import { addDays, isDay, isoDay, now, yearOf } from "../time.js";
import { link, segments, stepper } from "./layout.js";
import { notice } from "./status.js";

export const dayPage = (stack, moment, pollutant) => url(`${stack.page}/days/${isoDay(moment)}`, { pollutant });
export const explanationPage = (stack, parameters) => url(`${stack.page}/explanation`, parameters);
export const averagePage = (stack, period, { pollutant, start }) =>
  explanationPage(stack, { pollutant, period, at: start });

/** The last minute of a stack's record, or else now. */
export const latest = (stack) => (stack?.end ? Date.parse(stack.end) - 60_000 : now());

/** The year in the URL; by default that in which the stack's record ends. */
export const yearAsked = ({ query, stack }) =>
  /^\d{4}$/.test(query.year) ? Number(query.year) : yearOf(latest(stack));

export const wholeYear = (year) => ({ from: `${year}-01-01`, to: `${year + 1}-01-01` });

export const yearStepper = (year, clearing = {}) =>
  stepper(t("Year"), here({ ...clearing, year: year - 1 }), h("b", year), here({ ...clearing, year: year + 1 }));

export function dayStepper(day, addressOf) {
  const picker = h("input", { type: "date", value: day, "aria-label": t("Day") });
  const open = () => isDay(picker.value) && picker.value !== day && go(addressOf(picker.value));
  // A picked day opens at once. A typed one passes through other days, so it waits for Enter.
  picker.onpointerdown = () => (picker.onchange = open);
  picker.onkeydown = ({ key }) => (key === "Enter" ? open() : (picker.onchange = null));
  picker.onchange = open;
  return stepper(t("Day"), addressOf(addDays(day, -1)), picker, addressOf(addDays(day, 1)));
}

export function pollutantChoice(pollutants, chosen, allText) {
  const each = pollutants.map((name) => [pollutantName(name), here({ pollutant: name }), name === chosen]);
  return segments(t("Pollutant"), allText ? [[allText, here({ pollutant: null }), !chosen], ...each] : each);
}

export const noReadings = (stack) =>
  notice(
    "info",
    t("This stack has no readings yet."),
    " ",
    may("editor") && link(`${stack.page}/import`, t("Import a file")),
  );

export const nothingRecorded = () => notice("info", t("Nothing is recorded in this time."));

/** Whether any of the time between two ISO times lies in the stack's record. */
export const isRecorded = (stack, start, end) =>
  Date.parse(start) < Date.parse(stack.end) && Date.parse(end) > Date.parse(stack.start);

/** Of a load or a check that the record does not cover. */
export const incompleteNotice = ({ incomplete, recorded }) =>
  incomplete &&
  notice(
    "warn",
    t("The record covers {share} of this time, so these figures are incomplete.", { share: percent(recorded) }),
  );
