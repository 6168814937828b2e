// The year's daily verdicts.

import { list, url } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { pollutantName, t, word } from "../i18n.js";
import { card, download, link, padded, spacer, toolbar } from "../parts/layout.js";
import { limitsOf, withLimit } from "../parts/limits.js";
import {
  averagePage,
  dayPage,
  noReadings,
  nothingRecorded,
  pollutantChoice,
  wholeYear,
  yearAsked,
  yearStepper,
} from "../parts/places.js";
import { icon, pill, toneOf, verdict, warningText } from "../parts/status.js";
import * as column from "../parts/table.js";
import { formats } from "../session.js";
import { addDays, isoDay } from "../time.js";

const WORST_FIRST = ["exceeded", "warning", "invalid", "insufficient", "compliant", "no_limit", "not_assessed"];

const standing = (day) => (day.warning ? "warning" : day.status);
const standingName = (code) => (code === "warning" ? t("Warning: over the limit") : word("status", code));
const rank = (day) => WORST_FIRST.indexOf(standing(day));

/** The pollutant that speaks for a day: the worst among those that have a limit. */
function worstOf(averages) {
  const limited = averages.filter((each) => each.limit !== null);
  return (limited.length ? limited : averages).reduce((worst, each) => (rank(each) < rank(worst) ? each : worst));
}

function cell(stack, date, day, pollutant) {
  const number = Number(date.slice(8));
  if (!day) return h("span.date", number);
  const named = pollutant || rank(day) < WORST_FIRST.indexOf("compliant");
  const said = [
    word("status", day.status),
    named && pollutantName(day.pollutant),
    day.warning && warningText(day),
    day.provisional && word("mark", "provisional"),
  ];
  const name = `${format.day(date)}: ${said.filter(Boolean).join(", ")}`;
  const tone = toneOf(standing(day));
  const attributes = {
    href: dayPage(stack, date, named ? day.pollutant : null),
    title: name,
    "aria-label": name,
    class: day.provisional && "provisional",
  };
  return h(`a.date.${tone}`, { ...attributes, tabindex: -1, "data-date": date }, number, icon(tone));
}

function monthGrid(first, cellOf) {
  const dates = Array.from({ length: 31 }, (_, place) => addDays(first, place)).filter(
    (date) => date.slice(0, 7) === first.slice(0, 7),
  );
  const cells = dates.map(cellOf);
  cells[0].style.gridColumnStart = new Date(first).getUTCDay() || 7;
  const letters = formats.weekday_letters.map((letter) => h("span.weekday", { "aria-hidden": true }, letter));
  return h("div.month", h("h3", format.monthName(first)), h("div", letters, cells));
}

/** The year is one stop for the Tab key; arrows move within it. */
function withArrowKeys(months) {
  const stopAt = (date) => {
    for (const each of months.querySelectorAll("[tabindex='0']")) each.tabIndex = -1;
    date.tabIndex = 0;
    return date;
  };
  months.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7 }[event.key];
    const next =
      step && !event.altKey && months.querySelector(`[data-date="${addDays(event.target.dataset.date, step)}"]`);
    if (!next) return;
    event.preventDefault();
    stopAt(next).focus();
  };
  const last = [...months.querySelectorAll("a")].at(-1);
  if (last) stopAt(last);
  return months;
}

function attention(stack, days) {
  const bad = days.filter((day) => day.limit !== null && ["exceeded", "warning", "invalid"].includes(standing(day)));
  // One fault often makes a day invalid for many pollutants: those share a row.
  const rows = Map.groupBy(bad, (day) => `${day.start} ${standing(day) === "invalid" || day.pollutant}`);
  const noted = [...rows.values()]
    .reverse()
    .map((own) => ({ ...own[0], ...(own.length > 1 && { validated: null, limit: null, inForce: null }), own }));
  return card(
    t("Days that need attention"),
    column.table(
      t("Days that need attention"),
      noted,
      [
        column.custom(
          t("Day"),
          (day) => link(dayPage(stack, day.start, day.pollutant), format.day(day.start)),
          "nowrap",
        ),
        column.custom(t("Pollutant"), ({ own }) => own.map((day) => pollutantName(day.pollutant)).join(", ")),
        column.validated,
        column.limit,
        column.custom(t("Verdict"), (day) => verdict(day)),
      ],
      { nothing: t("No day was exceeded or invalid, and none has a warning."), rows: 20, reflow: true },
    ),
  );
}

const longMeans = (stack, months, years) =>
  card(
    t("Months and the year"),
    column.table(
      t("Months and the year"),
      [...months, ...years],
      [
        column.custom(t("Period"), (each) =>
          years.includes(each)
            ? link(averagePage(stack, "year", each), t("Year"))
            : link(averagePage(stack, "month", each), format.month(each.start)),
        ),
        column.custom(t("Verdict"), (each) => verdict(each)),
        column.validated,
        column.limit,
        column.figure("standardised", { unit: "mg/Nm3" }),
        column.count("used"),
      ],
      { rowClass: (each) => years.includes(each) && "total" },
    ),
  );

export default async function calendar(view) {
  const {
    stack,
    query: { pollutant },
  } = view;
  if (!stack.end) return noReadings(stack);
  const year = yearAsked(view);
  const asked = { ...wholeYear(year), pollutant };
  const averages = (period) => list(`${stack.api}/averages`, { ...asked, period, limit: 20_000 });
  const periods = pollutant ? ["day", "month", "year"] : ["day"];
  const [limitOn, found, ...longer] = await Promise.all([limitsOf(stack), ...periods.map(averages)]);
  const days = found.map(withLimit(limitOn, "day"));
  const worst = new Map([...Map.groupBy(days, (day) => isoDay(day.start))].map(([date, all]) => [date, worstOf(all)]));
  const counts = Map.groupBy(worst.values(), standing);
  const key = WORST_FIRST.filter((code) => counts.has(code)).map((code) =>
    pill(toneOf(code), `${standingName(code)}: ${counts.get(code).length}`),
  );
  const firsts = Array.from({ length: 12 }, (_, place) => `${year}-${String(place + 1).padStart(2, "0")}-01`);
  const months = h(
    "div.months",
    firsts.map((first) => monthGrid(first, (date) => cell(stack, date, worst.get(date), pollutant))),
  );
  const csv = download(
    t("Download CSV"),
    url(`${stack.api}/averages`, { ...asked, period: "day" }),
    `${stack.plant}-${stack.id}-days-${year}.csv`,
  );
  return [
    toolbar(yearStepper(year), pollutantChoice(stack.pollutants, pollutant, t("All")), spacer(), csv),
    card(
      {
        title: t("Daily verdicts"),
        note: !pollutant && t("Each day shows the worst verdict among the pollutants that have a limit."),
        actions: key,
      },
      padded(withArrowKeys(months)),
    ),
    days.length > 0 ? attention(stack, days) : nothingRecorded(),
    pollutant && days.length > 0 && longMeans(stack, ...longer),
  ];
}
