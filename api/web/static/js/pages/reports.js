// A stack's daily, monthly and yearly reports, and all that the plant has issued.

import { get, list, post, url } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, t, word } from "../i18n.js";
import { formDialog } from "../parts/form.js";
import { changesTable } from "../parts/issued.js";
import { button, card, chooser, dialog, download, link, toolbar } from "../parts/layout.js";
import { yearAsked, yearStepper } from "../parts/places.js";
import { reportButtons } from "../parts/report-files.js";
import { quietBadge } from "../parts/status.js";
import * as column from "../parts/table.js";
import { go, here, show } from "../router.js";
import { language, may } from "../session.js";
import { addDays, isoDay, today } from "../time.js";

const periodName = (period) =>
  ({ 4: String, 7: (text) => format.month(`${text}-01`), 10: format.day })[period.length](period);

function issue(stack, period) {
  const fields = [
    {
      name: "format",
      required: true,
      value: "pdf",
      choices: [
        ["pdf", "PDF"],
        ["xlsx", "Excel"],
      ],
    },
    {
      name: "language",
      required: true,
      value: language,
      choices: [
        ["en", "English"],
        ["es", "Español"],
      ],
    },
  ];
  const intro = h("p", t("Issuing freezes the figures. Later changes are then listed beside them."));
  formDialog(
    `${stack.name} · ${periodName(period)}`,
    fields,
    t("Issue"),
    (values) => post(`${stack.api}/reports/${period}/issues`, values).then(show),
    { intro },
  );
}

/** Yesterday, then the year's recorded months from the last, then the year. */
function periodsOf(stack, year) {
  if (!stack.end) return [];
  const months = Array.from({ length: 12 }, (_, place) => `${year}-${String(12 - place).padStart(2, "0")}`);
  const [first, last] = [isoDay(stack.start), isoDay(Date.parse(stack.end) - 1)];
  const recorded = (period) =>
    period.startsWith(year) && period >= first.slice(0, period.length) && period <= last.slice(0, period.length);
  return [addDays(today(), -1), ...months, String(year)].filter(recorded);
}

function periodCard(stack, year, issued) {
  const running = (period) => today().startsWith(period);
  const standing = (period) =>
    issued.some((each) => each.stack === stack.id && each.period === period)
      ? "issued"
      : running(period)
        ? "running"
        : "not_issued";
  return card(
    {
      title: stack.name,
      note: [
        t("Any other day's report is on its page in the calendar."),
        " ",
        link(`${stack.page}/calendar?year=${year}`, t("Calendar")),
      ],
    },
    column.table(
      t("Reports"),
      periodsOf(stack, year),
      [
        column.custom(t("Period"), periodName),
        column.custom(t("Report"), (period) => ({ 4: t("Yearly"), 7: t("Monthly"), 10: t("Daily") })[period.length]),
        column.custom(t("Status"), (period) => quietBadge(standing(period))),
        column.actions((period) => [
          standing(period) === "issued" &&
            download(t("New draft"), url(`${stack.api}/reports/${period}`, { draft: true, language })),
          may("editor") && !running(period) && button(t("Issue"), () => issue(stack, period)),
          reportButtons(stack, period),
        ]),
      ],
      { reflow: true, nothing: t("There is no record in this year.") },
    ),
  );
}

function issuedCard(plant, issued) {
  const path = (report) => `${plant.api}/issued/${report.id}`;
  async function compare(report) {
    const { changes } = await get(`${path(report)}/changes`);
    dialog(t("Changed since it was issued"), () => changesTable(changes), "wide");
  }
  return card(
    t("Issued reports"),
    column.table(
      t("Issued reports"),
      issued.toSorted((one, other) => other.id - one.id),
      [
        column.custom(t("Report"), (each) => `${each.id} · ${word("report", each.kind)}`),
        column.text("stack"),
        column.custom(label("period"), (each) => periodName(each.period)),
        column.time("made_at"),
        column.text("issued_by"),
        column.custom(t("Status"), (each) => quietBadge(each.superseded_by ? "superseded" : "in_force")),
        column.actions((each) => [
          button(t("Compare with now"), () => compare(each)),
          each.file_name && download(t("Download"), `${path(each)}/file`),
        ]),
      ],
      { reflow: true, rows: 24, nothing: t("No report has been issued.") },
    ),
  );
}

export default async function reports(view) {
  const { plant, stacks, query } = view;
  const stack = stacks.find((each) => each.id === query.stack) ?? stacks[0];
  const [year, issued] = [yearAsked({ query, stack }), await list(`${plant.api}/issued`)];
  return [
    toolbar(
      yearStepper(year),
      chooser(
        t("Stack"),
        stacks.map((each) => [each.id, each.name]),
        stack.id,
        (id) => go(here({ stack: id })),
      ),
    ),
    periodCard(stack, year, issued),
    issuedCard(plant, issued),
  ];
}
