// A plant's alarms.

import { url } from "../api.js";
import { t } from "../i18n.js";
import { alarmTable } from "../parts/alarm-table.js";
import { card, download, segments, spacer, toolbar } from "../parts/layout.js";
import { pageOf } from "../parts/paging.js";
import { updating } from "../parts/updating.js";
import { here } from "../router.js";

export default async function alarms(view) {
  const { plant, query } = view;
  const choices = [[undefined, t("All")], ["active", t("Active")], ["unacknowledged", t("Not acknowledged")], ["cleared", t("Over")]];
  const [path, asked] = [`${plant.api}/alarms`, { status: query.status }];
  return [
    toolbar(
      segments(t("Status"), choices.map(([status, text]) => [text, here({ status, offset: null }), status === query.status])),
      spacer(),
      download(t("Download CSV"), url(path, asked), `${plant.id}-alarms.csv`),
    ),
    await updating(view.signal, () => pageOf(path, asked, query), ({ items, links }) => [card(t("Alarms"), alarmTable(view, items)), links]),
  ];
}
