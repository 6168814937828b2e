// The pages and their addresses. `menu` says where a page is listed; `under` names the tab of one that is not.

import { t } from "./i18n.js";

const PLANT = "/plants/:plant";
const STACK = `${PLANT}/stacks/:stack`;

const page = (path, name, title, more) => ({ path, name, title, load: () => import(`./pages/${name}.js`), ...more });

export const ROUTES = [
  page("/", "overview", t("Overview")),
  page(PLANT, "overview", t("Overview"), { menu: "top" }),
  page(`${PLANT}/alarms`, "alarms", t("Alarms"), { menu: "top" }),
  page(`${STACK}/chart`, "chart", t("Chart"), { menu: "stack" }),
  page(`${STACK}/calendar`, "calendar", t("Calendar"), { menu: "stack" }),
  page(`${STACK}/days/:day`, "day", t("Day"), { under: "calendar" }),
  page(`${STACK}/explanation`, "explanation", t("Explanation"), { under: "calendar" }),
  page(`${STACK}/compliance`, "compliance", t("Compliance"), { menu: "stack" }),
  page(`${STACK}/loads`, "loads", t("Loads"), { menu: "stack" }),
  page(`${STACK}/quality`, "quality", t("Quality"), { menu: "stack" }),
  page(`${STACK}/quality/tests/:test`, "quality-test", t("Quality test"), { under: "quality" }),
  page(`${STACK}/corrections`, "corrections", t("Corrections"), { menu: "stack" }),
  page(`${STACK}/corrections/:correction`, "correction", t("Correction"), { under: "corrections" }),
  page(`${STACK}/import`, "import", t("Import"), { menu: "stack", role: "editor" }),
  page(`${PLANT}/reports`, "reports", t("Reports"), { menu: "reporting" }),
  page(`${PLANT}/prtr`, "prtr", t("PRTR return"), { menu: "reporting" }),
  page(`${PLANT}/co2`, "co2", t("CO₂ report"), { menu: "reporting" }),
  page(`${PLANT}/file`, "plant-file", t("Plant file"), { menu: "setup" }),
  page(`${PLANT}/journal`, "journal", t("Journal"), { menu: "setup" }),
  page("/access", "access", t("Users and tokens"), { menu: "setup", role: "admin" }),
  page("/new-plant", "plant-file", t("New plant")),
];

export function findRoute(path) {
  for (const route of ROUTES) {
    const found = new RegExp(`^${route.path.replace(/:(\w+)/g, "(?<$1>[\\w-]+)")}$`).exec(path);
    if (found) return { route, names: found.groups ?? {} };
  }
  return { route: null, names: {} };
}

export const addressOf = (route, { plant, stack }) =>
  route.path.replace(":plant", plant?.id).replace(":stack", stack?.id);
