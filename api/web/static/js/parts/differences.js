// What a correction or another plant file would change.

import { post } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { pollutantName, t, word } from "../i18n.js";
import { yearOf } from "../time.js";
import { checkValue } from "./checks.js";
import { badge, notice, pill, quietBadge, warningBeside } from "./status.js";
import * as column from "./table.js";

const MOST_ITEMS = 20_000;
const ORDER = ["day", "check", "month", "year", "load", "short"];

const nameOf = ({ pollutant, check, figure }) =>
  `${pollutantName(pollutant) ?? t("Whole stack")} · ${check ? word("check", check) : word("figure", figure)}`;

function periodOf({ figure, start, end }) {
  const isYear = [start, end].every((time) => time.slice(4, 16) === "-01-01T00:00");
  if (figure === "short" || (figure === "load" && !isYear)) return format.range(start, end);
  return { day: format.day, month: format.month }[figure]?.(start) ?? yearOf(start);
}

function side(each, name, otherName) {
  const [value, limit, verdict, warning] = ["value", "limit", "verdict", "warning"].map(
    (field) => each[`${field}_${name}`],
  );
  const other = each[`value_${otherName}`];
  // The two sides must not read alike, nor a value like its limit.
  const unit = each.figure === "load" ? "kg" : "mg/Nm3";
  const beside = (mark) =>
    each.check ? checkValue(each.check, value, mark) : format.withUnit(format.beside(value, mark), unit);
  const [text] = [beside(limit), beside(other)].sort((one, two) => two.length - one.length);
  const limitMoved = each.limit_before !== each.limit_after && limit !== null;
  const limitText = each.check ? checkValue(each.check, limit, limit) : format.withUnit(format.exact(limit), "mg/Nm3");
  return [
    h("span.judged.wide", h("span", text), verdict && (each.verdict_changed ? badge : quietBadge)(verdict)),
    warning && h("small", pill("warn", warningBeside(verdict))),
    limitMoved && h("small", `${t("Limit")} ${limitText}`),
  ];
}

/** `page` is a page of differences. Those that change a verdict come first. */
export function differencesView({ items, next }) {
  if (!items.length) return notice("info", t("No average, verdict or load changes."));
  const rank = (each) => ORDER.indexOf(each.figure) + (each.verdict_changed ? 0 : ORDER.length);
  const verdicts = items.filter((each) => each.verdict_changed).length;
  const counts = { figures: format.number(items.length, 0), verdicts: format.number(verdicts, 0) };
  return [
    notice(
      verdicts ? "warn" : "info",
      t("Figures that change: {figures}. Verdicts that change: {verdicts}.", counts),
      next && [" ", t("There are more than can be listed.")],
    ),
    column.table(
      t("Effect"),
      items.toSorted((one, other) => rank(one) - rank(other)),
      [
        column.custom(t("Figure"), (each) => [nameOf(each), h("small", periodOf(each))]),
        column.custom(t("Before"), (each) => side(each, "before", "after")),
        column.custom(t("After"), (each) => side(each, "after", "before")),
      ],
      { rows: 12, reflow: true },
    ),
  ];
}

export const differencesOf = async (path, body) => differencesView(await post(`${path}?limit=${MOST_ITEMS}`, body));
