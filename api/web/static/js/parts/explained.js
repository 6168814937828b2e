// The tables of an explanation: its steps, and the minutes or the parts that went into it.

import { h } from "../dom.js";
import * as format from "../format.js";
import { hasWord, label, pollutantName, t, word } from "../i18n.js";
import { language } from "../session.js";
import { link } from "./layout.js";
import { averagePage, dayPage, explanationPage } from "./places.js";
import { badge, english, meanText, pill, quietBadge, said, tag, warningText } from "./status.js";
import * as column from "./table.js";

const { precise } = format;
const SIGNS = { multiply: "×", subtract: "−" };

export function settingValue(value) {
  if (typeof value === "boolean") return value ? t("Yes") : t("No");
  return typeof value === "number" ? precise(value) : (value ?? t("Not set"));
}

/** The service words a step in English; in another language its figures speak for it. */
function inWords({ text, figures }) {
  if (language === "en") return text;
  const nameOf = (name) =>
    ["step_figure", "field", "status", "pollutant"]
      .filter((kind) => hasWord(kind, name))
      .map((kind) => word(kind, name))[0];
  const told = Object.entries(figures).filter(([name, value]) => typeof value === "number" && nameOf(name));
  return told.map(([name, value]) => `${nameOf(name)}: ${precise(value)}`).join(" · ");
}

export const stepsTable = (steps) =>
  column.table(
    t("Steps"),
    steps,
    [
      column.custom(t("Step"), (step) => [word("step", step.name), h("small", inWords(step))], "prose"),
      steps.some((step) => step.operation) &&
        column.custom(
          t("Operation"),
          (step) => step.operation && `${SIGNS[step.operation]} ${precise(step.operand)}`,
          "number",
        ),
      column.custom(
        t("Result"),
        (step) =>
          step.name === "verdict"
            ? badge(step.figures.status)
            : h("b", format.withUnit(precise(step.value), step.unit)),
        "number",
      ),
      column.custom(t("Legal source"), (step) => step.source && h("small", said(step.source)), "prose"),
    ],
    { reflow: true },
  );

function minuteNotes(minute) {
  const [reading] = Object.values(minute.readings);
  const why = minute.left_out && [word("status", minute.left_out), minute.left_out_by && ` (${minute.left_out_by})`];
  return h(
    "span.badges",
    minute.counted ? quietBadge("counted") : [quietBadge("left_out"), why],
    reading.over_range && tag(t("Over range")),
    reading.correction && tag(word("mark", "corrected")),
  );
}

const PERIPHERAL_UNITS = { temperature: "degC", pressure: "kPa" };

export function minutesTable({ minutes, figure, pollutant }, unitOf) {
  const own = (minute) => minute.readings[pollutant];
  const unit = unitOf(own(minutes[0]).channel);
  const peripherals = [...new Set(minutes.flatMap((minute) => Object.keys(minute.peripherals)))].filter(
    (name) => name !== "dry_O2",
  );
  const has = (field) => minutes.some((minute) => minute[field] !== null);
  const results =
    figure === "load"
      ? { dry_mg_nm3: "mg/Nm3", dry_flow_nm3_h: "Nm3/h", rate_kg_h: "kg/h" }
      : { standardised: "mg/Nm3", validated: "mg/Nm3" };
  return column.table(
    t("Minutes"),
    minutes,
    [
      column.custom(t("Time"), (minute) => format.clock(minute.time), "nowrap"),
      column.custom(t("State"), (minute) => word("status", minute.state), "nowrap"),
      column.custom(t("As it came"), (minute) => precise(own(minute).value), "number", unit.signal),
      column.custom(
        t("Calibrated value"),
        (minute) => format.number(own(minute).calibrated),
        "number",
        unit.calibrated,
      ),
      ...peripherals.map((name) =>
        column.custom(
          pollutantName(name),
          (minute) => format.number(minute.peripherals[name], 2),
          "number",
          PERIPHERAL_UNITS[name] ?? "%",
        ),
      ),
      ...Object.entries(results).map(([field, resultUnit]) => has(field) && column.figure(field, { unit: resultUnit })),
      column.custom(t("Use"), minuteNotes),
    ],
    { rows: 60, rowClass: (minute) => !minute.counted && "faint" },
  );
}

/** Each part leads one level down: a half-hour to its minutes, a day to its half-hours. */
function partLink(stack, { figure, pollutant, result }, { start, end }) {
  const hours = (Date.parse(end) - Date.parse(start)) / 3_600_000;
  const isDay = hours > 22 && hours < 26 && format.bareClock(start) === "00:00";
  if (figure === "day") return link(averagePage(stack, "short", { pollutant, start }), format.clockRange(start, end));
  const name = isDay ? format.day(start) : format.range(start, end);
  if (figure === "load")
    return link(explanationPage(stack, { load: pollutant, from: start, to: end, method: result.method }), name);
  return result.check === "record" ? name : link(dayPage(stack, start, pollutant), name);
}

export function partsTable(stack, explanation, averages) {
  const { parts, amount_is: amountIs, weight_is: weightIs } = explanation;
  const has = (field) => parts.some((part) => part[field] !== null);
  const title = (phrase) => (hasWord("part", phrase) ? word("part", phrase) : english(format.capital(phrase)));
  const averageOf = ({ start, end }) => averages.get(`${start} ${end}`);
  const value = (part) => (averageOf(part) ? meanText(averageOf(part)) : format.number(part.value));
  const status = (part) =>
    h(
      "span.badges",
      part.status && quietBadge(part.status),
      averageOf(part)?.warning && pill("warn", warningText(averageOf(part))),
    );
  return column.table(
    t("Parts"),
    parts,
    [
      column.custom(t("Period"), (part) => partLink(stack, explanation, part), "nowrap"),
      has("status") && column.custom(t("Status"), status),
      has("value") && column.custom(label("validated"), value, "number", "mg/Nm3"),
      column.custom(title(amountIs), (part) => precise(part.amount), "number"),
      weightIs && column.custom(title(weightIs), (part) => precise(part.weight), "number"),
      has("operating_hours") && column.hours("operating_hours", { unit: "h" }),
    ],
    { rows: 50, rowClass: (part) => part.weight === 0 && "faint" },
  );
}
