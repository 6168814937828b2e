// What is around every page: the menu, the title and a stack's tabs.

import { post } from "../api.js";
import { fill, h } from "../dom.js";
import { t, word } from "../i18n.js";
import { go, here } from "../router.js";
import { addressOf, ROUTES } from "../routes.js";
import { caller, language, may, version } from "../session.js";
import { changePassword } from "./account.js";
import { button, chooser } from "./layout.js";

const listed = (menu, view) =>
  ROUTES.filter(
    (route) => route.menu === menu && may(route.role ?? "viewer") && (view.plant || !route.path.includes(":plant")),
  );

const item = (text, href, current) => h("a", { href, "aria-current": current && "page" }, text);

function links(menu, view) {
  const current = view.aboutNoPlant ? null : (view.tab ?? view.route?.under ?? view.route?.name);
  return listed(menu, view).map((route) => item(route.title, addressOf(route, view), route.name === current));
}

const section = (title, items) => items.length > 0 && h("div.section", title && h("p", title), items);

function plantChoice({ plants, plant }) {
  if (plants.length < 2) return plant && h("p.plant", plant.name);
  return chooser(
    t("Plant"),
    plants.map((each) => [each.id, each.name]),
    plant?.id,
    (id) => go(`/plants/${id}`),
  );
}

async function signOut() {
  await post("/sign-out");
  location.assign("/sign-in");
}

function account() {
  const other = language === "en" ? ["es", "Español"] : ["en", "English"];
  // The chart changes its URL as it is zoomed, so the address is taken at the click.
  const onclick = ({ currentTarget }) => currentTarget.setAttribute("href", here({ lang: other[0] }));
  return h(
    "div.section.account",
    h("p.who", h("b", caller.name), word("role", caller.role)),
    h("a", { href: here({ lang: other[0] }), lang: other[0], "data-reload": true, onclick }, other[1]),
    caller.is_user && button(t("Change password"), changePassword, "plain"),
    button(t("Sign out"), signOut, "plain"),
    h("a.version", { href: "/docs" }, `cems ${version} · API`),
  );
}

function drawMenu(view) {
  const tab = view.route?.menu === "stack" ? view.route.name : "chart";
  const stacks = view.stacks.map((each) => item(each.name, `${each.page}/${tab}`, each === view.stack));
  fill(
    document.getElementById("menu"),
    view.plants.length !== 1 && section(null, [item(t("All plants"), "/", view.route?.path === "/")]),
    plantChoice(view),
    section(null, links("top", view)),
    section(t("Stacks"), stacks),
    section(t("Reporting"), links("reporting", view)),
    section(t("Administration"), links("setup", view)),
    account(),
  );
  const toggle = document.getElementById("menu-toggle");
  toggle.setAttribute("aria-expanded", "false");
  toggle.onclick = () => toggle.setAttribute("aria-expanded", toggle.getAttribute("aria-expanded") === "false");
}

export function drawFrame(view) {
  const { plant, stack, route } = view;
  const title = view.title ?? route?.title ?? t("Not found");
  document.title = [title, stack?.name, plant?.name, "cems"].filter(Boolean).join(" · ");
  drawMenu(view);
  const tabs = stack && h("nav.tabs", { "aria-label": t("Stack") }, links("stack", view));
  fill(
    document.getElementById("heading"),
    h(
      "div.titles",
      h("h1", { tabindex: -1 }, stack?.name ?? title),
      plant && !view.aboutNoPlant && h("p.note", plant.name, " · ", t("times in {zone}", { zone: plant.timezone })),
    ),
    tabs,
  );
}
