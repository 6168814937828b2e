// Alarms, and acknowledging them.

import { post } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { hasWord, pollutantName, t, word } from "../i18n.js";
import { show } from "../router.js";
import { may } from "../session.js";
import { formDialog } from "./form.js";
import { button, link } from "./layout.js";
import { dayPage } from "./places.js";
import { badge, english, quietBadge } from "./status.js";
import * as column from "./table.js";

const subjectOf = ({ values }) =>
  values.pollutant ? pollutantName(values.pollutant) : (values.channel ?? values.source);
const titleOf = (alarm) => [word("alarm", alarm.kind), subjectOf(alarm)].filter(Boolean).join(": ");

const SHOWN = {
  day: format.day,
  due: format.day,
  since: format.time,
  start: format.time,
  end: format.time,
  time: format.time,
  year: String,
  month: (text) => format.month(`${text}-01`),
};

/** In the reader's language where we have the words, and else as the service put it. */
function detailOf({ kind, values, message }) {
  if (!hasWord("alarm_detail", kind)) return english(message);
  const figure = (value) =>
    Number.isInteger(value) ? format.number(value, 0) : format.beside(value, values.mark ?? values.limit);
  const shown = (name, value) => {
    if (name === "headroom") return value === null ? t("none left") : format.withUnit(format.atMost(value), "mg/Nm3");
    return SHOWN[name]?.(value) ?? (typeof value === "string" ? value : figure(value));
  };
  return word("alarm_detail", kind).replace(/\{(\w+)\}/g, (_, name) => shown(name, values[name]));
}

/** The page on which to look into an alarm. */
function placeOf({ plant }, stack, alarm) {
  if (alarm.kind === "report_changed") return `${plant.page}/reports`;
  if (!stack) return null;
  if (/^(qal3|qal2|test)_/.test(alarm.kind)) return `${stack.page}/quality`;
  if (/^(month|year|abnormal_year|invalid_days)_/.test(alarm.kind)) return `${stack.page}/compliance`;
  return dayPage(stack, alarm.values.day ?? alarm.raised_at, alarm.values.pollutant);
}

function acknowledge({ plant }, alarm) {
  const submit = (values) => post(`${plant.api}/alarms/${alarm.id}/acknowledgement`, values).then(show);
  const intro = h("p", h("b", titleOf(alarm)), h("br"), detailOf(alarm));
  formDialog(
    t("Acknowledge the alarm"),
    [{ name: "comment", type: "long", required: true }],
    t("Acknowledge"),
    submit,
    { intro },
  );
}

export function alarmTable(view, alarms, options) {
  const stackOf = (alarm) => view.stacks.find((each) => each.id === alarm.stack);
  const what = (alarm) => {
    const place = placeOf(view, stackOf(alarm), alarm);
    return [place ? link(place, titleOf(alarm)) : titleOf(alarm), h("small", detailOf(alarm))];
  };
  const seen = (alarm) =>
    alarm.acknowledged_at
      ? [`${alarm.acknowledged_by}, ${format.time(alarm.acknowledged_at)}`, h("small", alarm.comment)]
      : may("editor")
        ? button(t("Acknowledge"), () => acknowledge(view, alarm))
        : t("No");
  return column.table(
    t("Alarms"),
    alarms,
    [
      column.custom(t("Alarm"), what, "prose"),
      column.custom(t("Severity"), (alarm) => badge(alarm.severity)),
      column.custom(t("Stack"), (alarm) => stackOf(alarm)?.name ?? alarm.stack ?? format.NOTHING, "nowrap"),
      column.time("raised_at"),
      column.custom(
        t("Ended"),
        (alarm) => (alarm.active ? quietBadge("active") : format.time(alarm.cleared_at)),
        "nowrap",
      ),
      column.custom(t("Acknowledged"), seen, "wrap"),
    ],
    { reflow: true, nothing: t("No alarms."), ...options },
  );
}
