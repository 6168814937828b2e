// A stack as it is now: its pollutants against their limits, its budgets and its channels.

import { url } from "../api.js";
import { periodName, seriesChart } from "../chart/series.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, pollutantName, t, word } from "../i18n.js";
import { go } from "../router.js";
import { words } from "../session.js";
import { isoDay, isoTime } from "../time.js";
import { channelName } from "./channels.js";
import { card, link, meter, padded } from "./layout.js";
import { withLimit } from "./limits.js";
import { dayPage, explanationPage, noReadings } from "./places.js";
import { badge, marks, meanText, notice, pill, quietBadge, tag, toneOf, warningText } from "./status.js";
import * as column from "./table.js";

const MG = "mg/Nm3";
const WORST_FIRST = ["exceeded", "warning", "invalid", "insufficient", null, "compliant", "not_assessed", "no_limit"];

/** The pollutants that have a limit; with none, all. */
export function judged({ pollutants }) {
  const limited = pollutants.filter((each) => each.limit !== null);
  return limited.length ? limited : pollutants;
}

/** The worst among days, of which one that is lacking counts as no data. Also the pollutants that have it. */
export function worstDay(pollutants, dayOf) {
  const standing = (each) => (dayOf(each)?.warning ? "warning" : (dayOf(each)?.status ?? null));
  const code = WORST_FIRST.find((wanted) => pollutants.some((each) => standing(each) === wanted)) ?? null;
  return { code, among: pollutants.filter((each) => standing(each) === code) };
}

export const standingBadge = (code) => (code === null ? pill("unsure", t("No data")) : badge(code));

const dayBadge = (day) => [
  (["compliant", "no_limit", "not_assessed"].includes(day.status) ? quietBadge : badge)(day.status),
  day.warning && pill("warn", warningText(day)),
];

function yesterday(stack, { yesterday: day, pollutant }) {
  if (!day) return standingBadge(null);
  const value = link(dayPage(stack, day.start, pollutant), meanText(day));
  return h("span.judged", day.validated !== null && value, dayBadge(day), marks(day, ["substituted", "standby"]));
}

const forecast = ({ day_forecast: day }) =>
  day.status
    ? h("span.judged", day.validated !== null && h("span", meanText(day)), dayBadge(day))
    : format.NOTHING;

function soFar({ day_so_far: day, day_mark: mark }) {
  const tone = day.validated > mark ? "bad" : "info";
  return h(
    "span.gauged",
    h("b", meanText(day)),
    mark !== null && meter(day.validated, mark, tone),
  );
}

function headroom({ headroom: value, headroom_basis: basis }) {
  if (value !== null) return format.atMost(value);
  return basis
    ? basis === "out_of_reach"
      ? pill("bad", word("headroom", basis))
      : h("small", word("headroom", basis))
    : format.NOTHING;
}

/** The pollutant with the limits in force beside its averages. */
function withLimits(own, limitOn) {
  const periods = { yesterday: "day", day_so_far: "day", day_forecast: "day", short_forecast: "short" };
  const averages = Object.entries(periods).map(([name, period]) => [
    name,
    own[name] && withLimit(limitOn, period)({ pollutant: own.pollutant, limit: own.limit, ...own[name] }),
  ]);
  return { ...own, ...Object.fromEntries(averages) };
}

function pollutantTable(stack, live, limitOn) {
  const running = live.pollutants[0]?.short_forecast;
  const short = ({ short_forecast: each }) =>
    each.status && each.status !== "valid"
      ? [each.validated !== null && meanText(each), " ", quietBadge(each.status)]
      : meanText(each);
  const period =
    running && t("Forecast {from}–{to}", { from: format.bareClock(running.start), to: format.bareClock(running.end) });
  const columns = [
    column.custom(label("pollutant"), ({ pollutant }) =>
      link(url(`${stack.page}/chart`, { pollutant }), pollutantName(pollutant)),
    ),
    ...column.grouped(
      label("validated"),
      MG,
      column.custom(t("Daily limit"), (each) => column.limitText(each.day_forecast), "number"),
      column.custom(t("Yesterday"), (each) => yesterday(stack, each)),
      column.custom(t("Today so far"), soFar),
      column.custom(t("Today's forecast"), forecast),
      column.custom(period, short, "number"),
    ),
    ...column.grouped(
      label("standardised"),
      MG,
      column.custom(t("Last minute"), (each) => format.number(each.standardised), "number"),
      column.custom(t("Last 30 min"), (each) => format.number(each.level), "number"),
      column.custom(t("Headroom"), headroom, "number"),
    ),
  ];
  const rows = live.pollutants.map((each) => withLimits(each, limitOn));
  return column.table(live.name, rows, columns, {
    reflow: true,
    rowClass: (each) => each.limit === null && "faint",
    nothing: t("This stack measures no pollutant."),
  });
}

/** For each kind of budget, the one with least left. */
function budgets(live) {
  const all = [...live.budgets, ...judged(live).flatMap((each) => each.budgets)];
  const tighter = (least, each) => (each.left < least.left || (each.exceeded && !least.exceeded) ? each : least);
  const byKind = Map.groupBy(all, (each) => each.budget);
  const tightest = Object.keys(words.budget).flatMap((kind) => byKind.get(kind)?.reduce(tighter) ?? []);
  const row = ({ budget, pollutant, unit, used, allowed, exceeded }) =>
    h(
      "li",
      h("span", word("budget", budget), used > 0 && pollutant && h("small", ` ${pollutantName(pollutant)}`)),
      h(
        "span",
        exceeded && [badge("exceeded"), " "],
        h("b", format.beside(used, [0, allowed], Number.isInteger(used) ? 0 : 1)),
        ` / ${format.withUnit(format.exact(allowed), word("budget_unit", unit))}`,
      ),
      meter(used, allowed, exceeded ? "bad" : "info"),
    );
  return tightest.length > 0 && h("div.budgets", h("h3", t("Budgets")), h("ul", tightest.map(row)));
}

function channelValue(channel) {
  if (channel.silent) return quietBadge("no_reading");
  if (channel.calibrated === null) return quietBadge(channel.status === "ok" ? "no_value" : channel.status);
  return [
    format.amount(
      channel.calibrated,
      channel.unit === "code" ? null : channel.unit,
      channel.measures || !Number.isInteger(channel.calibrated) ? null : 0,
    ),
    channel.over_range && [" ", tag(t("Over range"))],
  ];
}

function channelStrip(stack, live) {
  const named = new Set(live.pollutants.map((each) => each.pollutant));
  const shown = live.channels.filter(
    (each) => !(named.has(each.measures) || each.measures === "NO") || each.calibrated === null || each.over_range,
  );
  const item = (each) =>
    h("li", link(url(`${stack.page}/chart`, { channel: each.channel }), channelName(each)), h("b", channelValue(each)));
  return shown.length > 0 && !live.silent && h("ul.strip", shown.map(item));
}

function trend(stack, series, limitOn) {
  const { pollutant } = series;
  const onOpen = (start) => go(explanationPage(stack, { pollutant, period: "short", at: isoTime(start) }));
  return h(
    "div",
    h("h3", `${periodName(series)} · ${t("yesterday and today")}`),
    seriesChart(series, { height: 170, compact: true, limitOn, onOpen }),
  );
}

export function stackCard(stack, live, { series, limitOn }, proposed) {
  const name = link(`${stack.page}/chart`, live.name);
  if (!live.recorded_until) return card({ title: name }, padded(noReadings(stack)));
  const when = (moment) => (isoDay(moment) === isoDay(live.time) ? format.clock(moment) : format.time(moment));
  const state = live.silent
    ? badge("silent")
    : live.state && [
        pill(toneOf(live.state), word("status", live.state)),
        live.state_since && h("small", t("since {time}", { time: when(live.state_since) })),
      ];
  const silence = t("No reading for {duration}, since {time}. Nothing here is current, and nothing is forecast.", {
    duration: format.duration(live.age_seconds / 60),
    time: format.time(live.recorded_until),
  });
  const waiting =
    proposed.length > 0 &&
    link(
      `${stack.page}/corrections`,
      pill("warn", t("Corrections that await approval: {count}", { count: proposed.length })),
    );
  return card(
    {
      title: [name, state],
      actions: [waiting, h("span.note", t("Readings up to {time}", { time: when(live.recorded_until) }))],
    },
    live.silent &&
      padded(
        notice("warn", silence, " ", link(dayPage(stack, Date.parse(live.recorded_until) - 1), t("Open the last day"))),
      ),
    pollutantTable(stack, live, limitOn),
    h("div.beneath", series && trend(stack, series, limitOn), budgets(live)),
    channelStrip(stack, live),
  );
}
