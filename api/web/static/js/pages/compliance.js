// The year's compliance: pollutants down, checks across.

import { list } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { t, word } from "../i18n.js";
import { checkLimit, checkValue } from "../parts/checks.js";
import { card, download, later, link, spacer, tile, tiles, toolbar } from "../parts/layout.js";
import { explanationPage, incompleteNotice, nothingRecorded, yearAsked, yearStepper } from "../parts/places.js";
import { reportButtons } from "../parts/report-files.js";
import { badge, marks, quietBadge, verdict } from "../parts/status.js";
import * as column from "../parts/table.js";

function summary(checks, record) {
  const having = (code) => checks.filter((each) => each.verdict === code).length;
  const overall = ["fail", "insufficient", "pass"].find(having);
  return tiles(
    tile(t("The year"), h("span.badges", badge(overall), marks(record))),
    tile(t("Checks failed"), having("fail"), null, t("of {count}", { count: checks.length })),
    tile(t("Checks not judged"), having("insufficient"), null, t("of {count}", { count: checks.length })),
    tile(word("check", "record"), format.percent(record.recorded)),
  );
}

function matrix(stack, year, checks) {
  const byCheck = Map.groupBy(checks, (each) => each.check);
  const cell = (check) =>
    check
      ? h(
          "span.judged",
          link(
            explanationPage(stack, { year, check: check.check, pollutant: check.pollutant }),
            checkValue(check.check, check.value, check.limit),
          ),
          (check.verdict === "pass" ? quietBadge : badge)(check.verdict),
        )
      : format.NOTHING;
  const across = [...byCheck].map(([name, all]) =>
    column.custom(
      word("check", name),
      ({ pollutant }) => cell(all.find((each) => each.pollutant === pollutant)),
      "",
      [...new Set(all.map(checkLimit))].join(" / "),
    ),
  );
  const rows = [...new Set(checks.map((each) => each.pollutant))].map((pollutant) => ({ pollutant }));
  return card(
    { title: t("Checks"), note: t("Each figure opens its explanation.") },
    column.table(t("Checks"), rows, [column.pollutant, ...across], {
      nothing: t("No limit is in force in this year."),
      reflow: true,
    }),
  );
}

function rules(checks) {
  const distinct = new Map(checks.map((each) => [`${each.check} ${checkLimit(each)} ${each.source}`, each]));
  return card(
    t("Rules in force"),
    column.table(
      t("Rules in force"),
      [...distinct.values()],
      [
        column.custom(t("Check"), (each) => word("check", each.check)),
        column.custom(t("Passes when"), checkLimit, "nowrap"),
        column.said("source", { title: t("Legal source") }),
      ],
      { reflow: true },
    ),
  );
}

/** A virtual stack is judged by the flow-weighted mean of this stack and others. */
async function virtualCard(plant, { id, name, stacks }, year) {
  const averages = (period) => list(`${plant.api}/virtual-stacks/${id}/averages`, { year, period });
  const [months, years] = await Promise.all([averages("month"), averages("year")]);
  const title = t("Virtual stack {name}", { name });
  return card(
    { title, note: stacks.join(" + ") },
    column.table(
      title,
      [...months, ...years],
      [
        column.custom(t("Period"), (each) => (years.includes(each) ? t("Year") : format.monthName(each.start))),
        column.pollutant,
        column.custom(t("Verdict"), (each) => verdict(each)),
        column.validated,
        column.limit,
        column.count("days_left_out"),
      ],
      { rowClass: (each) => years.includes(each) && "total" },
    ),
  );
}

export default async function compliance(view) {
  const { plant, stack } = view;
  const year = yearAsked(view);
  const [checks, virtual] = await Promise.all([
    list(`${stack.api}/compliance`, { year }),
    list(`${plant.api}/virtual-stacks`),
  ]);
  const record = checks.find((each) => each.check === "record");
  const csv = download(
    "CSV",
    `${stack.api}/compliance?year=${year}`,
    `${stack.plant}-${stack.id}-compliance-${year}.csv`,
  );
  const judged = checks.filter((each) => each !== record);
  if (!record.recorded) return [toolbar(yearStepper(year)), nothingRecorded(), rules(checks)];
  return [
    toolbar(yearStepper(year), spacer(), reportButtons(stack, year), csv),
    incompleteNotice(record),
    judged.some((each) => each.pollutant) && summary(checks, record),
    matrix(stack, year, judged),
    virtual.filter((each) => each.stacks.includes(stack.id)).map((each) => later(virtualCard(plant, each, year))),
    rules(checks),
  ];
}
