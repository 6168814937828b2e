// A series over time, with its limit, the plant's states and its gaps.

import { h, svg } from "../dom.js";
import * as format from "../format.js";
import { pollutantName, t, word } from "../i18n.js";
import { warningBeside } from "../parts/status.js";
import { MINUTE, now } from "../time.js";
import {
  area,
  areaSample,
  axes,
  extent,
  frame,
  legend,
  lineSample,
  marker,
  markerSample,
  numberTicks,
  scale,
  timeTicks,
} from "./plot.js";
import { pointing } from "./pointing.js";

const NOT_ASSESSED = new Set(["off", "startup", "shutdown", "trial", "not_assessed", "stopped"]);
const MARKED = {
  exceeded: ["cross", "bad"],
  warning: ["triangle", "warn"],
  corrected: ["diamond", "info"],
  unjudged: ["ring", "void"],
};

export const periodName = ({ period, period_minutes: minutes }) =>
  period !== "short"
    ? word("period", period)
    : ({ 30: t("Half-hours"), 60: t("Hours") }[minutes] ?? t("{minutes} minutes", { minutes }));

const valueName = (series) =>
  series.channel
    ? t("Calibrated value")
    : series.period === "minute"
      ? t("Standardised value")
      : t("Validated average");

/** Each value lasts from its edge to the next. The pen is lifted at a gap. */
function steps(values, edges, x, y) {
  let path = "";
  values.forEach((value, place) => {
    if (value === null) return;
    const joined = place > 0 && values[place - 1] !== null;
    path += `${joined ? "V" : `M${x(edges[place])} `}${y(value)}H${Math.max(x(edges[place + 1]), x(edges[place]) + (joined ? 0 : 1))}`;
  });
  return path;
}

/** The stretches in which a value is due and there is none. */
function gaps(series, edges) {
  const found = [];
  series.values.forEach((value, place) => {
    if (value !== null || NOT_ASSESSED.has(series.statuses[place])) return;
    if (found.at(-1)?.[1] === edges[place]) found.at(-1)[1] = edges[place + 1];
    else found.push([edges[place], edges[place + 1]]);
  });
  return found;
}

function markedPlaces(series) {
  const having = (...statuses) =>
    series.statuses.flatMap((status, place) => (statuses.includes(status) ? [place] : []));
  const places = {
    exceeded: having("exceeded"),
    warning: series.warnings,
    corrected: series.corrected,
    unjudged: having("invalid", "insufficient"),
  };
  return Object.entries(places).map(([name, all]) => [name, all.filter((place) => series.values[place] !== null)]);
}

function keyOf(series, missing, marked, outside) {
  const names = {
    exceeded: word("status", "exceeded"),
    warning: t("Warning: over the limit"),
    corrected: word("mark", "corrected"),
    unjudged: t("Not judged"),
  };
  const limit =
    series.day_factor === 1
      ? t("Daily limit")
      : t("Daily limit (a day may reach {factor} × it)", { factor: format.exact(series.day_factor) });
  return legend([
    [lineSample("value"), valueName(series)],
    series.limits.some((each) => each !== null) && [lineSample("limit"), limit],
    ...[...new Set(series.bands.map((band) => band.state))].map((state) => [
      areaSample(`band.${state}`),
      word("status", state),
    ]),
    missing.length > 0 && [svg("rect.gap", { y: 4, width: 22, height: 5 }), t("No valid value")],
    outside.length > 0 && [areaSample("band.unrecorded"), t("Outside the record")],
    ...marked.map(([name, places]) => places.length > 0 && [markerSample(...MARKED[name]), names[name]]),
  ]);
}

function describe(series, edges, place, limitOn) {
  const [start, end] = [edges[place], edges[place + 1]];
  const when = {
    minute: () => format.time(start),
    short: () => format.range(start, end),
    day: () => format.longDay(start),
  }[series.period]();
  const limit = series.limits[place];
  const value = format.mean(series.values[place], limitOn?.(series.pollutant, start), series.period);
  const notes = [
    series.statuses[place] !== "usable" && word("status", series.statuses[place]),
    series.warnings.includes(place) && warningBeside(series.statuses[place]),
    series.corrected.includes(place) && word("mark", "corrected"),
    series.provisional && place === series.values.length - 1 && word("mark", "provisional"),
  ];
  return [
    h("span", when),
    h("b", format.withUnit(value, series.unit)),
    h("span", notes.filter(Boolean).join(" · ")),
    limit !== null && h("span", `${t("Daily limit")} ${format.withUnit(format.exact(limit), series.unit)}`),
  ];
}

/** `onOpen(start)` is told of a period that is clicked, `onSelect(start, end)` of a range that is dragged over. */
export function seriesChart(series, { height = 380, compact = false, highlight, limitOn, title, ...handlers }) {
  const domain = [Date.parse(series.start), Date.parse(series.end)];
  const edges = series.edges_seconds.map((seconds) => seconds * 1000);
  const [missing, marked] = [gaps(series, edges), markedPlaces(series)];
  // The future is left blank, and so are the minutes that are still on their way.
  const past = Math.min(domain[1], now() - 5 * MINUTE);
  const outside = (
    edges.length
      ? [
          [domain[0], edges[0]],
          [edges.at(-1), past],
        ]
      : [[domain[0], past]]
  ).filter(([start, end]) => end > start);
  const yTicks = numberTicks([...series.values, ...series.limits, series.pollutant ? 0 : null], compact ? 3 : 5);
  const name = title ?? series.channel ?? pollutantName(series.pollutant);
  const pointer = pointing(edges, (place) => describe(series, edges, place, limitOn), handlers);

  const holder = frame(`${name}: ${valueName(series)}, ${format.range(...domain)}`, height, (width) => {
    const box = area(width, height, yTicks);
    const across = scale(domain, [box.left, box.right]);
    const x = (at) => across(Math.min(domain[1], Math.max(domain[0], at)));
    const y = scale(extent(yTicks), [box.bottom, box.top]);
    const stretch = (kind, start, end, top = box.top) =>
      svg(`rect.${kind}`, { x: x(start), width: Math.max(1, x(end) - x(start)), y: top, height: box.bottom - top });
    const middle = (place) => (x(edges[place]) + x(edges[place + 1])) / 2;
    return [
      outside.map((ends) => stretch("band.unrecorded", ...ends)),
      series.bands.map((band) => stretch(`band.${band.state}`, band.start_seconds * 1000, band.end_seconds * 1000)),
      axes(box, x, timeTicks(...domain, width / 80), y, yTicks, `${name} · ${format.unit(series.unit)}`),
      missing.map((ends) => stretch("gap", ...ends, box.bottom - 5)),
      highlight && stretch("selection", ...highlight),
      svg("path.limit", { d: steps(series.limits, edges, x, y) }),
      svg("path.value", { class: series.values.length > width / 2 && "dense", d: steps(series.values, edges, x, y) }),
      marked.map(([kind, places]) =>
        places.map((place) => marker(...MARKED[kind], middle(place), y(series.values[place]))),
      ),
      pointer.shapes(box, x, across.invert),
    ];
  });
  pointer.attach(holder, name);
  return h("div.chart", holder, keyOf(series, missing, marked, outside));
}
