// A stack's chart. Its range, series and period are all in the URL.

import { get, list, url } from "../api.js";
import { periodName, seriesChart } from "../chart/series.js";
import { fill, h } from "../dom.js";
import * as format from "../format.js";
import { pollutantName, t } from "../i18n.js";
import { channelChoices } from "../parts/channels.js";
import { formDialog } from "../parts/form.js";
import {
  button,
  card,
  chooser,
  download,
  folded,
  link,
  linkButton,
  segments,
  spacer,
  toolbar,
} from "../parts/layout.js";
import { limitsOf } from "../parts/limits.js";
import { dayPage, explanationPage, latest, noReadings } from "../parts/places.js";
import { proposeCorrection } from "../parts/proposal.js";
import { marks, quietBadge } from "../parts/status.js";
import * as column from "../parts/table.js";
import { go, here } from "../router.js";
import { may } from "../session.js";
import { addDays, DAY, HOUR, isoDay, isoTime, MINUTE } from "../time.js";

// The longest ranges that the API gives, in days.
const MOST_DAYS = { minute: 7, short: 93, day: 3660 };
const MOST_CHANNEL_DAYS = 366;
const SHORTEST = 10 * MINUTE;

const between = (start, end) => here({ from: isoTime(start), to: isoTime(end), period: null });

function lastDays(stack, count) {
  const to = addDays(isoDay(latest(stack)), 1);
  return { from: addDays(to, -count), to };
}

function rangeControls({ stack }, series, asked) {
  const [start, end] = [Date.parse(series.start), Date.parse(series.end)];
  const [middle, length] = [(start + end) / 2, end - start];
  const longest = (series.channel ? MOST_CHANNEL_DAYS : MOST_DAYS.day) * DAY;
  const around = (size) => between(middle - size / 2, middle + size / 2);
  const moved = (by) =>
    asked.from.length === 10 && asked.to.length === 10
      ? here({ from: addDays(asked.from, Math.round(by / DAY)), to: addDays(asked.to, Math.round(by / DAY)) })
      : here({ from: isoTime(start + by), to: isoTime(end + by) });
  const presets = [
    [t("Day"), 1],
    [t("Week"), 7],
    [t("Month"), 31],
    [t("Year"), 365],
  ].map(([text, count]) => {
    const range = lastDays(stack, count);
    return [text, here({ ...range, period: null }), range.from === asked.from && range.to === asked.to];
  });
  const steps = [
    ["‹", t("Earlier"), moved(-length)],
    ["−", t("Zoom out"), around(Math.min(longest, length * 3))],
    ["+", t("Zoom in"), around(Math.max(SHORTEST, length / 3))],
    ["›", t("Later"), moved(length)],
  ];
  const fields = [
    { name: "from", type: "time", required: true, value: series.start },
    { name: "to", type: "time", required: true, value: series.end },
  ];
  return [
    segments(t("Range"), presets),
    h(
      "nav.segments.stepper",
      { "aria-label": t("Move and zoom") },
      steps.map(([sign, name, href]) => h("a", { href, "aria-label": name, title: name }, sign)),
    ),
    button(t("Dates…"), () =>
      formDialog(t("Range"), fields, t("Show"), (range) => go(here({ ...range, period: null }))),
    ),
  ];
}

function periodChoice(series) {
  const length = Date.parse(series.end) - Date.parse(series.start);
  const possible = Object.keys(MOST_DAYS).filter((period) => length <= MOST_DAYS[period] * DAY + HOUR);
  return segments(
    t("Period"),
    possible.map((period) => [periodName({ ...series, period }), here({ period }), period === series.period]),
  );
}

function seriesChoice({ stack }, channels, { pollutant, channel }) {
  const options = [
    ...stack.pollutants.map((name) => [`pollutant ${name}`, pollutantName(name)]),
    ...channelChoices(channels).map(([id, name]) => [`channel ${id}`, t("Channel: {name}", { name })]),
  ];
  return chooser(t("Show"), options, channel ? `channel ${channel}` : `pollutant ${pollutant}`, (choice) => {
    const [kind, name] = choice.split(" ");
    go(here({ pollutant: null, channel: null, [kind]: name }));
  });
}

/** What is drawn, from the routes that give it in full. */
function downloadOf({ stack }, { pollutant, channel, period, start: from, end: to }, channelId) {
  const name = `${stack.plant}-${stack.id}-${pollutant ?? channel}-${isoDay(from)}.csv`;
  return pollutant && period !== "minute"
    ? download(t("Download CSV"), url(`${stack.api}/averages`, { period, pollutant, from, to }), name)
    : download(t("Download readings"), url(`${stack.api}/readings`, { channel: channelId, from, to }), name);
}

async function stateTable(stack, range) {
  const periods = (await list(`${stack.api}/states`, range)).filter((each) => each.state !== "normal");
  return column.table(t("Stops, start-ups and abnormal runs"), periods, [
    column.custom(t("Range"), (each) =>
      link(here({ from: each.start, to: each.end, period: null }), format.range(each.start, each.end)),
    ),
    column.custom(t("State"), (each) => [quietBadge(each.state), " ", pollutantName(each.pollutant), " ", marks(each)]),
    column.hours("hours", { unit: "h" }),
  ]);
}

export default async function chart(view) {
  const { stack, query } = view;
  if (!stack.end) return noReadings(stack);
  const [channels, limitOn] = await Promise.all([list(`${stack.api}/channels`), limitsOf(stack)]);
  const asked = query.from && query.to ? { from: query.from, to: query.to } : lastDays(stack, 7);
  const channel = query.channel ?? (stack.pollutants.length ? null : channels[0].id);
  const pollutant = channel ? null : (query.pollutant ?? stack.pollutants[0]);
  const series = await get(`${stack.api}/series`, { ...asked, pollutant, channel, period: query.period });
  const measuring = (each) =>
    !each.standby_for && (each.measures === "NO" ? "NOx" : each.measures) === series.pollutant;
  const channelId = channel ?? channels.find(measuring)?.id;

  const hint = pollutant
    ? t("Drag over the chart to select a range. Click a period to open it.")
    : t("Drag over the chart to select a range.");
  const selected = h("div.toolbar.selected", { "aria-live": "polite" }, h("span.note", hint));
  const onSelect = (start, end) =>
    fill(
      selected,
      h("b", format.range(start, end)),
      linkButton(between(start, Math.max(end, start + SHORTEST)), t("Zoom to this range")),
      may("editor") &&
        button(t("Propose a correction"), () =>
          proposeCorrection(view, { from: isoTime(start), to: isoTime(end), channel: channelId }),
        ),
    );
  const onOpen = (start) =>
    go(
      series.period === "day"
        ? dayPage(stack, start, pollutant)
        : explanationPage(stack, { pollutant, period: "short", at: isoTime(start) }),
    );

  return [
    toolbar(
      seriesChoice(view, channels, series),
      rangeControls(view, series, asked),
      spacer(),
      downloadOf(view, series, channelId),
    ),
    card(
      { title: format.range(series.start, series.end), actions: periodChoice(series) },
      seriesChart(series, {
        height: innerWidth < 600 ? 300 : 440,
        title: new Map(channelChoices(channels)).get(channel),
        limitOn,
        onSelect,
        onOpen: pollutant && onOpen,
      }),
      h("div.padded", selected),
      folded(t("Stops, start-ups and abnormal runs"), () => stateTable(stack, asked)),
    ),
  ];
}
