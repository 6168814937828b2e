// Every view has its own URL. A page is a function from a view to its content.

import { list, Problem, url } from "./api.js";
import { fill } from "./dom.js";
import { t } from "./i18n.js";
import { drawFrame } from "./parts/frame.js";
import { problem } from "./parts/status.js";
import { findRoute } from "./routes.js";
import { useZone } from "./time.js";

const content = document.getElementById("content");
let leaving = new AbortController();

/** Go to another view. With `replace`, the one that is left does not stay in the history. */
export function go(address, { replace = false } = {}) {
  history[replace ? "replaceState" : "pushState"](null, "", address);
  return show();
}

/** The address of this view with some parameters changed; null removes one. */
export const here = (changes = {}) =>
  url(location.pathname, { ...Object.fromEntries(new URLSearchParams(location.search)), ...changes });

const remembered = {
  get: () => sessionStorage.getItem("plant"),
  set: (id) => sessionStorage.setItem("plant", id),
};

/** The plant and the stack that a URL names, with the roots of their API paths and of their pages. */
async function placeOf({ plant: plantId, stack: stackId }) {
  const plants = await list("/v1/plants");
  const named = (id) => plants.find((each) => each.id === id);
  const plant = plantId ? named(plantId) : (named(remembered.get()) ?? plants[0]);
  if (!plant) return { plants, stacks: [], missing: Boolean(plantId) };
  remembered.set(plant.id);
  Object.assign(plant, { api: `/v1/plants/${plant.id}`, page: `/plants/${plant.id}` });
  const stacks = await list(`${plant.api}/stacks`);
  for (const each of stacks)
    Object.assign(each, { api: `${plant.api}/stacks/${each.id}`, page: `${plant.page}/stacks/${each.id}` });
  const stack = stacks.find((each) => each.id === stackId);
  return { plants, plant, stacks, stack, missing: Boolean(stackId) && !stack };
}

/** Where the focus is, in a way that outlasts redrawing. */
function focusMark() {
  const { activeElement: focused } = document;
  const mark = (element) =>
    `${element.tagName} ${element.getAttribute("aria-label") ?? element.name ?? ""} ${element.textContent}`;
  if (!content.contains(focused)) return () => null;
  return () => [...content.querySelectorAll(focused.tagName)].find((each) => mark(each) === mark(focused));
}

/** Redraw part of a page and leave the keyboard and the scrolling where they were. */
export function redraw(element, ...parts) {
  const [refocus, { scrollY }] = [focusMark(), window];
  fill(element, parts);
  scrollTo(0, scrollY);
  if (document.activeElement === document.body) refocus()?.focus({ preventScroll: true });
}

let shownPath = null;

/** Draw the view of the current URL, afresh. */
export async function show() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  content.setAttribute("aria-busy", "true");
  const { route, names } = findRoute(location.pathname);
  const view = {
    plants: [],
    stacks: [],
    route,
    names,
    signal,
    query: Object.fromEntries(new URLSearchParams(location.search)),
  };
  let drawn;
  try {
    const [place, module] = await Promise.all([placeOf(names), route?.load()]);
    if (signal.aborted) return;
    Object.assign(view, place);
    useZone(view.plant?.timezone ?? "+00:00");
    if (!route || view.missing) throw new Problem(0, t("There is no such page."));
    drawn = await module.default(view);
  } catch (error) {
    if (error.status === undefined) reportError(error);
    drawn = problem(error);
  }
  if (signal.aborted) return;
  for (const open of document.querySelectorAll("dialog")) open.close();
  drawFrame(view);
  redraw(content, drawn);
  content.removeAttribute("aria-busy");
  if (shownPath !== null && shownPath !== location.pathname) {
    scrollTo(0, 0);
    document.querySelector("h1").focus({ preventScroll: true });
  }
  shownPath = location.pathname;
}

export function start() {
  addEventListener("popstate", show);
  addEventListener("click", (event) => {
    const anchor = event.target.closest("a[href]");
    const plain = !(
      event.defaultPrevented ||
      event.button ||
      event.metaKey ||
      event.ctrlKey ||
      event.shiftKey ||
      event.altKey
    );
    if (!anchor || !plain || anchor.hasAttribute("data-reload")) return;
    const target = new URL(anchor.getAttribute("href"), location.href);
    if (target.origin !== location.origin || target.hash || !findRoute(target.pathname).route) return;
    event.preventDefault();
    go(target);
  });
  show();
}
