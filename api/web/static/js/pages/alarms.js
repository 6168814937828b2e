// A plant's alarms.

import { get, post, url } from "../api.js";
import { t } from "../i18n.js";
import { alarmTable } from "../parts/alarm-table.js";
import { button, card, dialog, download, folded, segments, spacer, toolbar } from "../parts/layout.js";
import { pageOf } from "../parts/paging.js";
import { badge } from "../parts/status.js";
import * as column from "../parts/table.js";
import { updating } from "../parts/updating.js";
import { here } from "../router.js";
import { may } from "../session.js";

const receiverColumns = [
  column.text("receiver"),
  column.custom(t("Status"), (each) => badge(each.status ?? (each.sent ? "sent" : "dropped"))),
  column.said("error"),
];

function messages(plant) {
  async function sendTest() {
    const { items } = await post(`${plant.api}/messages/test`);
    dialog(t("Send a test message"), () => column.table(t("Messages"), items, receiverColumns), "wide");
  }
  async function latest() {
    const { items } = await get(`${plant.api}/messages`, { limit: 100 });
    return column.table(t("Messages"), items, [column.time("created_at"), column.said("title"), ...receiverColumns], {
      rows: 20,
    });
  }
  const actions = may("editor") && button(t("Send a test message"), sendTest);
  return card(
    { title: t("Messages"), note: t("Mail and webhooks go to the receivers in the plant file."), actions },
    folded(t("The latest"), latest),
  );
}

export default async function alarms(view) {
  const { plant, query } = view;
  const choices = [
    [undefined, t("All")],
    ["active", t("Active")],
    ["unacknowledged", t("Not acknowledged")],
    ["cleared", t("Over")],
  ];
  const [path, asked] = [`${plant.api}/alarms`, { status: query.status }];
  return [
    toolbar(
      segments(
        t("Status"),
        choices.map(([status, text]) => [text, here({ status, offset: null }), status === query.status]),
      ),
      spacer(),
      download(t("Download CSV"), url(path, asked), `${plant.id}-alarms.csv`),
    ),
    await updating(
      view.signal,
      () => pageOf(path, asked, query),
      ({ items, links }) => [card(t("Alarms"), alarmTable(view, items)), links],
    ),
    messages(plant),
  ];
}
