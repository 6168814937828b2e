// Statuses as a shape, a word and a colour: never the colour alone.

import { h, svg } from "../dom.js";
import * as format from "../format.js";
import { message, t, word } from "../i18n.js";

const SHAPES = {
  good: "M3 8.5l3.2 3.2L13 4.8",
  bad: "M4 4l8 8M12 4l-8 8",
  warn: "M8 2.2l6.3 11.3H1.7zM8 6.8v3M8 11.7v.1",
  void: "M8 2.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM4.2 11.8l7.6-7.6",
  unsure: "M5.4 5.6a2.7 2.7 0 1 1 4 2.4c-.9.5-1.4 1-1.4 2M8 13v.1",
  info: "M8 3.8a4.2 4.2 0 1 0 0 8.4 4.2 4.2 0 0 0 0-8.4z",
  idle: "M4 8h8",
};

const TONES = {
  good: "compliant pass valid usable counted ok normal approved in_control in_force current complete issued ready reported recorded sent",
  bad: "exceeded fail overdue blocker critical drift precision unreachable no_collector dropped",
  warn: "abnormal warning soon proposed silent incomplete degraded active waiting",
  void: "invalid fault no_reading no_value left_out gap not_recorded",
  unsure: "insufficient unknown no_checks unread inconclusive no_record",
  info: "no_limit startup shutdown trial adjusted calibration maintenance draft running starting",
};

export const toneOf = (code) => Object.keys(TONES).find((tone) => TONES[tone].split(" ").includes(code)) ?? "idle";

export const icon = (tone) =>
  svg("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": true }, svg("path", { d: SHAPES[tone] }));

export const pill = (tone, ...text) => h(`span.badge.${tone}`, icon(tone), h("span", text));

export const badge = (code, kind = "status") => pill(toneOf(code), word(kind, code));

/** For long tables, where a filled badge on every row would shout. */
export const quietBadge = (code, kind = "status") =>
  h(`span.badge.quiet.${toneOf(code)}`, icon(toneOf(code)), word(kind, code));

export const tag = (text) => h("span.tag", text);

const MARKS = ["provisional", "incomplete", "corrected", "substituted", "standby"];

/** What a figure must say of itself. */
export const marks = (item, except = []) =>
  MARKS.filter((name) => item[name] === true && !except.includes(name)).map((name) => tag(word("mark", name)));

/** One of the means of an average from `withLimit`, or of one that has only its own `limit`. */
export const meanText = (average, field = "validated") =>
  average.inForce
    ? format.mean(average[field], average.inForce, average.period)
    : format.beside(average[field], average.limit);

/** A day that has no verdict gets a warning with no abnormal period too, if its own mean is over the limit. */
export const warningText = (day) =>
  day.validated === null || day.validated_with_abnormal > day.validated * (1 + 1e-9)
    ? t("{value} with abnormal periods", { value: format.withUnit(meanText(day, "validated_with_abnormal"), "mg/Nm3") })
    : t("Over the limit");

/** A warning with no figure of its own. Beside a mean that complies, it has to say what is over. */
export const warningBeside = (status) =>
  status === "compliant" ? t("Over the limit with abnormal periods") : t("Warning: over the limit");

/** Why a day over its limit may yet comply. */
export const tolerance = ({ inForce: limit, period }) =>
  period === "day" &&
  limit &&
  [
    limit.exceeded_above !== limit.value && t("exceeded above {value}", { value: format.exact(limit.exceeded_above) }),
    limit.decimals !== null && t("mean rounded to {step}", { step: format.exact(10 ** -limit.decimals) }),
  ]
    .filter(Boolean)
    .join(", ");

/** An average's verdict, with its warning and its marks beside it. */
export const verdict = (average, except) =>
  h(
    "span.badges",
    badge(average.status),
    average.warning && pill("warn", warningText(average)),
    marks(average, except),
  );

export const notice = (tone, ...content) => h(`div.notice.${tone}`, icon(tone), h("div", content));

/** The service words its own messages in English. */
export const english = (text) => h("span.said", { lang: "en" }, text);

/** A finding or a legal source: in the reader's language if we have a pattern for it. */
export function said(text) {
  const translated = message(text);
  return translated === text ? english(text) : h("span.said", translated);
}

export const problem = (error) =>
  h("div", { role: "alert" }, notice("bad", error.status === 0 ? error.message : english(error.message)));
