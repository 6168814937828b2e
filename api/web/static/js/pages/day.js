// One day: each pollutant's verdict, and one pollutant's short periods.

import { get, list, Problem, url } from "../api.js";
import { periodName, seriesChart } from "../chart/series.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { pollutantName, t, word } from "../i18n.js";
import { card, download, link, linkButton, spacer, toolbar } from "../parts/layout.js";
import { limitsOf, withLimit } from "../parts/limits.js";
import { averagePage, dayPage, dayStepper, explanationPage, nothingRecorded, pollutantChoice } from "../parts/places.js";
import { reportButtons } from "../parts/report-files.js";
import { marks, quietBadge, tag, verdict } from "../parts/status.js";
import * as column from "../parts/table.js";
import { go } from "../router.js";
import { addDays, isDay, isoTime } from "../time.js";

const verdicts = (stack, days) =>
  card(
    t("Verdicts"),
    column.table(t("Verdicts"), days, [
      column.pollutant,
      column.custom(t("Verdict"), (day) => verdict(day)),
      column.validated,
      column.limit,
      column.figure("standardised", { unit: "mg/Nm3" }),
      column.count("used"),
      column.count("lost"),
      column.count("abnormal"),
      column.actions((day) => link(averagePage(stack, "day", day), t("Explain"))),
    ]),
  );

const shortNotes = (short) => [
  short.lost && tag(word("mark", "lost")),
  short.over_range_minutes > 0 && tag(t("{minutes} min over range", { minutes: short.over_range_minutes })),
  marks(short),
];

function shortTables(stack, name, shorts) {
  const half = Math.ceil(shorts.length / 2);
  const part = (items) =>
    items.length > 0 &&
    column.table(
      `${name}, ${format.clock(items[0].start)}`,
      items,
      [
        column.custom(
          t("Time"),
          (each) => link(averagePage(stack, "short", each), format.clockRange(each.start, each.end)),
          "nowrap",
        ),
        column.custom(t("Status"), (each) => h("span.badges", quietBadge(each.status), shortNotes(each))),
        column.validated,
        column.figure("standardised", { unit: "mg/Nm3" }),
        column.count("minutes"),
      ],
      { rows: Infinity },
    );
  return h("div.halves", part(shorts.slice(0, half)), part(shorts.slice(half)));
}

async function detail(stack, range, day, limitOn) {
  const { pollutant } = day;
  const [series, shorts] = await Promise.all([
    get(`${stack.api}/series`, { ...range, pollutant, period: "short" }),
    list(`${stack.api}/averages`, { ...range, pollutant, period: "short" }),
  ]);
  const onOpen = (start) => go(explanationPage(stack, { pollutant, period: "short", at: isoTime(start) }));
  const actions = [
    pollutantChoice(stack.pollutants, pollutant),
    linkButton(url(`${stack.page}/chart`, { pollutant, ...range }), t("Open in the chart")),
  ];
  return card(
    { title: `${pollutantName(pollutant)} · ${periodName(series)}`, actions },
    seriesChart(series, { height: 280, limitOn, onOpen }),
    shortTables(stack, periodName(series), shorts.map(withLimit(limitOn, "short"))),
  );
}

export default async function day(view) {
  const {
    stack,
    query,
    names: { day: date },
  } = view;
  if (!isDay(date)) throw new Problem(0, t("There is no such page."));
  view.title = format.day(date);
  const range = { from: date, to: addDays(date, 1) };
  const [limitOn, found] = await Promise.all([
    limitsOf(stack),
    list(`${stack.api}/averages`, { ...range, period: "day" }),
  ]);
  const days = found.map(withLimit(limitOn, "day"));
  const shown =
    days.find((each) => each.pollutant === query.pollutant) ??
    days.find((each) => each.status === "exceeded" || each.warning) ??
    days[0];
  const files = shown && [
    reportButtons(stack, date),
    download(
      "CSV",
      url(`${stack.api}/averages`, { ...range, period: "short" }),
      `${stack.plant}-${stack.id}-${date}.csv`,
    ),
  ];
  return [
    toolbar(
      dayStepper(date, (other) => dayPage(stack, other, query.pollutant)),
      h("h2", format.longDay(date)),
      spacer(),
      files,
    ),
    shown ? [verdicts(stack, days), await detail(stack, range, shown, limitOn)] : nothingRecorded(),
  ];
}
