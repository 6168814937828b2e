// A long list, newest first, a page at a time.

import { get } from "../api.js";
import { t } from "../i18n.js";
import { here } from "../router.js";
import { linkButton, spacer, toolbar } from "./layout.js";

const PAGE_ITEMS = 50;

/** Gives the items of the page in the URL, and the links to its neighbours. */
export async function pageOf(path, parameters, query) {
  const offset = Math.max(0, Number.parseInt(query.offset, 10) || 0);
  const { items, next } = await get(path, { ...parameters, limit: PAGE_ITEMS, offset });
  const newer = offset > 0 && linkButton(here({ offset: Math.max(0, offset - PAGE_ITEMS) || null }), t("Newer"));
  return {
    items,
    links:
      (newer || next) &&
      toolbar(spacer(), newer, next && linkButton(here({ offset: offset + PAGE_ITEMS }), t("Older"))),
  };
}
