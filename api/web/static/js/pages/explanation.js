// How an average, a check or a load came about.

import { get, list, url } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, pollutantName, t, word } from "../i18n.js";
import { checkLimit, checkValue } from "../parts/checks.js";
import { minutesTable, partsTable, settingValue, stepsTable } from "../parts/explained.js";
import { button, card, download, link, linkButton, spacer, stepper, tile, tiles, toolbar } from "../parts/layout.js";
import { limitsOf, withLimit } from "../parts/limits.js";
import { dayPage } from "../parts/places.js";
import { proposeCorrection } from "../parts/proposal.js";
import { badge, marks, meanText, tolerance, verdict } from "../parts/status.js";
import * as column from "../parts/table.js";
import { here } from "../router.js";
import { may } from "../session.js";
import { isoTime, MINUTE, yearOf } from "../time.js";

function addressOf({ api }, { load, check, pollutant, year, at, period, from, to, method }) {
  if (load) return [`${api}/explanation/load`, { pollutant: load, from, to, method }];
  return check
    ? [`${api}/explanation/check`, { check, pollutant, year }]
    : [`${api}/explanation`, { pollutant, at, period }];
}

function titleOf({ figure, pollutant, start, end, result }) {
  const when =
    {
      day: () => format.longDay(start),
      month: () => format.month(start),
      year: () => yearOf(start),
      check: () => yearOf(start),
    }[figure]?.() ?? format.range(start, end);
  return [
    pollutantName(pollutant),
    { check: result.check && word("check", result.check), load: t("Load") }[figure],
    when,
  ]
    .filter(Boolean)
    .join(" · ");
}

function headline({ figure, value, result }, limitOn) {
  const notes = h("span.badges", result.verdict && badge(result.verdict), marks(result));
  if (figure === "check")
    return tiles(
      tile(label("value"), checkValue(result.check, value, result.limit)),
      tile(t("Passes when"), checkLimit(result)),
      tile(t("Verdict"), notes),
    );
  if (figure === "load")
    return tiles(
      tile(t("Load"), format.number(value), "kg", notes),
      tile(label("coverage"), format.percent(result.coverage)),
      tile(label("method"), word("method", result.method)),
    );
  const average = withLimit(limitOn, figure)(result);
  const inMg = (name, text, note) => tile(name, text, "mg/Nm3", note);
  return tiles(
    inMg(label("validated"), meanText(average)),
    inMg(label("standardised"), format.number(result.standardised)),
    inMg(average.inForce ? t("Daily limit") : label("limit"), format.exact(result.limit), tolerance(average)),
    tile(figure === "short" ? t("Status") : t("Verdict"), verdict(average)),
  );
}

const listCard = (title, items, columns) => items.length > 0 && card(title, column.table(title, items, columns));

const grounds = (stack, { corrections, calibrations, settings }) => [
  listCard(t("Corrections"), corrections, [
    column.custom(t("Correction"), (each) =>
      link(`${stack.page}/corrections/${each.id}`, `${each.id} · ${word("correction", each.kind)}`),
    ),
    column.custom(t("Range"), (each) => format.range(each.start, each.end)),
    column.prose("reason"),
    column.text("proposed_by"),
    column.text("approved_by"),
  ]),
  listCard(t("Calibrations in force"), calibrations, [
    column.text("channel"),
    column.time("start"),
    column.custom(label("intercept"), (each) => format.precise(each.intercept), "number"),
    column.custom(label("slope"), (each) => format.precise(each.slope), "number"),
    column.figure("valid_up_to", { unit: "mg/Nm3" }),
    column.said("origin"),
  ]),
  listCard(t("Rules in force"), settings, [
    column.custom(t("Key in the plant file"), (each) => h("code", each.name), "nowrap"),
    column.custom(label("value"), (each) => settingValue(each.value), "nowrap"),
    column.said("source", { title: t("Legal source") }),
  ]),
];

/** By their start and end. A part has neither the limit of its average nor its warning. */
async function averagesOfParts(stack, { figure, pollutant, result, parts, start: from, end: to }, limitOn) {
  if (!pollutant || !parts.some((part) => part.value !== null)) return new Map();
  const period = figure === "day" ? "short" : ({ monthly: "month", annual: "year" }[result.check] ?? "day");
  const found = await list(`${stack.api}/averages`, { pollutant, period, from, to });
  return new Map(found.map(withLimit(limitOn, period)).map((each) => [`${each.start} ${each.end}`, each]));
}

export default async function explanation(view) {
  const { stack, query } = view;
  const [path, asked] = addressOf(stack, query);
  const [found, channels, limitOn] = await Promise.all([
    get(path, asked),
    list(`${stack.api}/channels`),
    limitsOf(stack),
  ]);
  const { figure, pollutant, start, end } = found;
  const averages = await averagesOfParts(stack, found, limitOn);
  Object.assign(view, { title: titleOf(found), tab: { load: "loads", check: "compliance" }[figure] });
  const unitOf = (id) =>
    channels
      .filter((each) => each.id === id)
      .map((each) => ({ signal: each.signal ?? each.unit, calibrated: each.unit }))[0];
  const channel = found.minutes[0]?.readings[pollutant].channel;
  return [
    toolbar(
      query.at && stepper(t("Period"), here({ at: isoTime(Date.parse(start) - MINUTE) }), null, here({ at: end })),
      h("h2", view.title),
      spacer(),
      ["short", "day"].includes(figure) && linkButton(dayPage(stack, start, pollutant), t("Open the day")),
      figure === "short" &&
        may("editor") &&
        button(t("Propose a correction"), () => proposeCorrection(view, { from: start, to: end, channel })),
      download(t("Workbook with formulas"), url(path, { ...asked, format: "xlsx" })),
    ),
    headline(found, limitOn),
    card(t("Steps"), stepsTable(found.steps)),
    found.parts.length > 0 && card(t("Parts"), partsTable(stack, found, averages)),
    found.minutes.length > 0 && card(t("Minutes"), minutesTable(found, unitOf)),
    grounds(stack, found),
    h("p.note", t("Plant file version {plant_version}, cems {software_version}, journal head {journal_head}", found)),
  ];
}
