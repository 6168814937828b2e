// The mass of each pollutant, for a year or any range, and month by month.

import { list, url } from "../api.js";
import { areaSample } from "../chart/plot.js";
import { barChart } from "../chart/points.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, pollutantName, t, word } from "../i18n.js";
import { formDialog } from "../parts/form.js";
import { button, card, chooser, download, folded, later, link, spacer, toolbar } from "../parts/layout.js";
import {
  explanationPage,
  incompleteNotice,
  isRecorded,
  latest,
  noReadings,
  nothingRecorded,
  pollutantChoice,
  wholeYear,
  yearAsked,
  yearStepper,
} from "../parts/places.js";
import { marks, notice, tag } from "../parts/status.js";
import * as column from "../parts/table.js";
import { go, here } from "../router.js";
import { isoDay } from "../time.js";

const METHODS = ["minute", "hourly", "spot_flow"];

const isRunning = (stack, load) => Date.parse(load.to) > Date.parse(stack.end);

const loadColumns = (stack) => [
  column.custom(
    t("Load"),
    ({ pollutant, from, to, method, kg }) =>
      link(explanationPage(stack, { load: pollutant, from, to, method }), format.number(kg)),
    "number",
    "kg",
  ),
  column.figure("measured_kg", { unit: "kg" }),
  column.custom(
    label("filled_kg"),
    (load) => format.number(load.filled_kg, format.usualDecimals(load.kg)),
    "number",
    "kg",
  ),
  column.share("coverage"),
  column.figure("mean_rate_kg_h", { unit: "kg/h" }),
  column.hours("operating_hours", { unit: "h" }),
  column.hours("unknown_hours", { unit: "h" }),
  column.custom(t("Notes"), (load) =>
    h("span.badges", marks(load), isRunning(stack, load) && tag(word("mark", "provisional"))),
  ),
];

function byState(loads) {
  const states = [...new Set(loads.flatMap((load) => Object.keys(load.measured_by_state_kg ?? {})))];
  const each = (state) =>
    column.custom(word("status", state), (load) => format.number(load.measured_by_state_kg?.[state]), "number", "kg");
  return column.table(t("Measured load by state"), loads, [column.pollutant, ...states.map(each)]);
}

async function byMonth(stack, year, method, pollutant) {
  const first = (place) => new Date(Date.UTC(year, place)).toISOString().slice(0, 10);
  const places = [...Array(12).keys()].filter(
    (place) => first(place + 1) > isoDay(stack.start) && first(place) <= isoDay(latest(stack)),
  );
  const answers = await Promise.all(
    places.map((place) => list(`${stack.api}/loads`, { from: first(place), to: first(place + 1), method })),
  );
  const months = answers.map((loads) => loads.find((load) => load.pollutant === pollutant));
  const bars = months.map((load) => ({
    name: format.shortMonth(load.from),
    value: load.kg,
    kind: (load.incomplete || isRunning(stack, load)) && "partial",
    title: `${format.month(load.from)}: ${format.amount(load.kg, "kg")}`,
  }));
  const title = `${pollutantName(pollutant)} · ${t("Month by month")}`;
  const key = bars.some((bar) => bar.kind) && [[areaSample("bar.partial"), t("Part of a month")]];
  return (
    months.length > 0 &&
    card(
      {
        title,
        note: t("Each month is filled in at its own mean rate, so the months need not add up to the year."),
        actions: pollutantChoice(stack.pollutants, pollutant),
      },
      barChart({ description: title, bars, yTitle: "kg", key }),
      column.table(title, months, [
        column.custom(t("Month"), (load) => format.monthName(load.from)),
        ...loadColumns(stack),
      ]),
    )
  );
}

export default async function loads(view) {
  const { stack, query } = view;
  if (!stack.end) return noReadings(stack);
  const year = yearAsked(view);
  const ownRange = query.from && query.to && { from: query.from, to: query.to };
  const asked = { ...(ownRange || wholeYear(year)), method: query.method };
  const all = await list(`${stack.api}/loads`, asked);
  if (!all.length) return notice("info", t("This stack measures no pollutant."));
  const [{ from, to, method }] = all;
  const fields = Object.entries({ from, to }).map(([name, value]) => ({ name, value, type: "time", required: true }));
  const pollutant = stack.pollutants.includes(query.pollutant) ? query.pollutant : stack.pollutants[0];
  const totals = card(
    {
      title: ownRange ? format.range(from, to) : t("Loads of {year}", { year }),
      note: t("All operating time counts, and no confidence interval is subtracted."),
    },
    column.table(t("Loads"), all, [column.pollutant, ...loadColumns(stack)]),
    folded(t("Measured load by state"), () => byState(all)),
  );
  return [
    toolbar(
      yearStepper(year, { from: null, to: null }),
      button(t("Dates…"), () => formDialog(t("Range"), fields, t("Show"), (range) => go(here(range)))),
      chooser(
        label("method"),
        METHODS.map((name) => [name, word("method", name)]),
        method,
        (chosen) => go(here({ method: chosen })),
      ),
      spacer(),
      download(
        t("Download CSV"),
        url(`${stack.api}/loads`, asked),
        `${stack.plant}-${stack.id}-loads-${isoDay(from)}.csv`,
      ),
    ),
    // The 0 kg of a time with no record would read as a measurement.
    isRecorded(stack, from, to)
      ? [incompleteNotice(all[0]), totals, !ownRange && later(byMonth(stack, year, query.method, pollutant))]
      : nothingRecorded(),
  ];
}
