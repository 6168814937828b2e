// Quality assurance: what is due, the laboratory's tests, the control charts and the weekly range check.

import { list } from "../api.js";
import { lineSample } from "../chart/plot.js";
import { barChart } from "../chart/points.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, pollutantName, t, word } from "../i18n.js";
import { channelChoices } from "../parts/channels.js";
import { CHARTS, controlCharts } from "../parts/control-chart.js";
import { button, card, columns, empty, folded, later, link, padded, segments, toolbar } from "../parts/layout.js";
import { wholeYear, yearAsked, yearStepper } from "../parts/places.js";
import { enterCheck, enterTest, uploadChecks, withdrawButton } from "../parts/quality-entry.js";
import { badge, english, marks, notice, pill, quietBadge } from "../parts/status.js";
import * as column from "../parts/table.js";
import { here } from "../router.js";
import { may } from "../session.js";

const TESTS = ["qal2", "ast", "qal3"];

async function dueCard({ stack }, nameOf) {
  const all = await list(`${stack.api}/qal/due`);
  const cell = (due) =>
    due
      ? [
          h(
            "span.badges",
            (["soon", "overdue"].includes(due.status) ? badge : quietBadge)(due.status, "due"),
            due.due && format.day(due.due),
          ),
          due.called_for && h("small", english(due.reason)),
        ]
      : format.NOTHING;
  const each = (test) => column.custom(word("test", test), (own) => cell(own.find((due) => due.test === test)));
  const analyser = column.custom(t("Analyser"), ([due]) => nameOf(due.channel));
  const rows = [...Map.groupBy(all, (due) => due.channel).values()];
  return card(
    t("What is due"),
    column.table(t("What is due"), rows, [analyser, ...TESTS.map(each)], { reflow: true }),
  );
}

function testsCard({ stack }, tests, channels, nameOf) {
  const analysers = channelChoices(channels.filter((each) => each.measures));
  const actions =
    may("editor") &&
    ["qal2", "ast", "linearity"].map((test) =>
      button(`+ ${word("test", test)}`, () => enterTest(stack, test, analysers)),
    );
  return card(
    { title: t("Laboratory tests"), actions },
    column.table(
      t("Laboratory tests"),
      tests.toSorted((one, other) => Date.parse(other.time) - Date.parse(one.time)),
      [
        column.custom(t("Test"), (each) => link(`${stack.page}/quality/tests/${each.id}`, word("test", each.test))),
        column.custom(t("Analyser"), (each) => nameOf(each.channel)),
        column.day("time", { title: label("date") }),
        column.custom(t("Verdict"), (each) => badge(each.withdrawn ? "withdrawn" : each.passed ? "pass" : "fail")),
      ],
      { rows: 8, nothing: t("No test is on record.") },
    ),
  );
}

function checksTable(stack, control) {
  const reading = (end) =>
    column.custom(label(end), (check) => format.number(check[end]?.reading), "number", control.unit);
  return column.table(
    t("Checks"),
    control.checks.toReversed(),
    [
      column.time("time"),
      reading("zero"),
      reading("span"),
      column.custom(t("Status"), (check) => quietBadge(check.status)),
      column.prose("comment"),
      column.actions(
        (check) => may("editor") && check.id !== null && withdrawButton(`${stack.api}/qal/checks/${check.id}`),
      ),
    ],
    { rows: 20 },
  );
}

async function controlCard({ stack, query }, year, nameOf) {
  const controls = await list(`${stack.api}/qal/qal3`, wholeYear(year));
  const title = t("Control charts (QAL3)");
  const control =
    controls.find((each) => each.channel === query.channel) ??
    controls.find((each) => each.out_of_control) ??
    controls[0];
  if (!control) return card(title, empty(t("No analyser has zero and span checks in the plant file.")));
  const deciding = control.chart === "cusum" && control.status === "precision" ? "precision" : control.chart;
  const kind = Object.hasOwn(CHARTS, query.chart) ? query.chart : deciding;
  const actions = may("editor") && [
    button(t("Upload a file"), () => uploadChecks(stack, control)),
    button(t("Enter a check"), () => enterCheck(stack, control)),
  ];
  const failure = (each) =>
    notice(
      each.ongoing ? "bad" : "info",
      h("b", format.range(each.start, each.end)),
      " ",
      english(each.reason),
      each.corrections.map((id) => [" ", link(`${stack.page}/corrections/${id}`, `${t("Correction")} ${id}`)]),
    );
  return card(
    {
      title: [title, badge(control.status)],
      note: t("The chart that decides is {name}.", { name: word("control_chart", control.chart) }),
      actions,
    },
    padded(
      toolbar(
        segments(
          t("Analyser"),
          controls.map((each) => [
            [nameOf(each.channel), each.out_of_control && ["\u00a0", badge(each.status)]],
            here({ channel: each.channel }),
            each === control,
          ]),
        ),
        segments(
          t("Chart"),
          Object.keys(CHARTS).map((name) => [word("control_chart", name), here({ chart: name }), name === kind]),
        ),
      ),
      control.failures.slice(-3).map(failure),
    ),
    control.checks.length
      ? [controlCharts(control, kind), folded(t("Checks"), () => checksTable(stack, control))]
      : empty(t("There is no check in this year.")),
  );
}

function weeksOf(weeks) {
  const last = weeks.at(-1);
  const title = pollutantName(last.pollutant);
  const bars = weeks.map((week) => ({
    name: format.dayInYear(week.start),
    value: week.share === null ? null : week.share * 100,
    title: `${format.day(week.start)}: ${format.percent(week.share, last.week_share)}`,
  }));
  const share = format.withUnit(format.exact(last.week_share * 100), "%");
  const said = t("Valid up to {value}. Weeks over {share} since the last QAL2 or AST: {count}.", {
    share,
    value: format.amount(last.valid_up_to, "mg/Nm3"),
    count: last.weeks_over,
  });
  return [
    padded(
      h(
        "p",
        h("b", title),
        " ",
        last.qal2_due ? pill("bad", t("A new QAL2 is due")) : pill("good", t("No QAL2 is called for")),
        " ",
        said,
      ),
    ),
    barChart({
      description: `${title}: ${label("share")}`,
      bars,
      levels: [{ kind: "limit", y: last.week_share * 100 }],
      key: [[lineSample("limit"), share]],
      yTitle: `${label("share")} · %`,
      height: 170,
    }),
    folded(`${title}: ${t("Week by week")}`, () =>
      column.table(`${title}: ${t("Week by week")}`, weeks.toReversed(), [
        column.day("start", { title: t("Week of") }),
        column.count("periods"),
        column.count("over"),
        column.custom(label("share"), (week) => format.percent(week.share, week.week_share), "number"),
        column.custom(t("Notes"), (week) => [week.reason && english(week.reason), marks(week)], "prose"),
      ]),
    ),
  ];
}

async function rangeCard({ stack }, year) {
  const weeks = await list(`${stack.api}/qal/range`, { year });
  const each = [...Map.groupBy(weeks, (week) => week.pollutant).values()].map(weeksOf);
  return card(
    t("Weekly range check"),
    each.length ? each : empty(t("No calibration with a valid range is in force in this year.")),
  );
}

export default async function quality(view) {
  const { stack } = view;
  const year = yearAsked(view);
  const [tests, channels] = await Promise.all([list(`${stack.api}/qal/tests`), list(`${stack.api}/channels`)]);
  const names = new Map(channelChoices(channels));
  const nameOf = (id) => names.get(id) ?? id;
  // The charts' sums run from the last adjustment, which can be years of minutes away.
  const control = later(controlCard(view, year, nameOf));
  const [due, range] = await Promise.all([dueCard(view, nameOf), rangeCard(view, year)]);
  return [columns(due, testsCard(view, tests, channels, nameOf)), toolbar(yearStepper(year)), control, range];
}
