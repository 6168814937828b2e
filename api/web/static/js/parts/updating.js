// Content that keeps itself up to date, and says so when it cannot.

import { fill, h } from "../dom.js";
import * as format from "../format.js";
import { t } from "../i18n.js";
import { redraw } from "../router.js";
import { now } from "../time.js";
import { notice } from "./status.js";

const EVERY_MS = 10_000;
const OUT_OF_DATE_MS = 45_000;

// These change with every answer. Redrawing for them alone would only disturb the reader.
const TICKING = new Set(["age_seconds", "last_seen_at", "last_good_at", "last_good_age_seconds", "clock_skew_seconds"]);
const essence = (data) =>
  JSON.stringify(data, (name, value) =>
    TICKING.has(name) ? undefined : name === "time" ? value?.slice(0, 16) : value,
  );

/** `load()` gives the data and `draw(data)` its content, until `signal` says that the view was left. */
export async function updating(signal, load, draw) {
  const [warning, body] = [h("div.outcome", { role: "alert" }), h("div.stack")];
  let shown, loadedAt, loading;

  function outOfDate() {
    const said = t("The service does not answer. These figures are from {time} and are not current.", {
      time: format.time(loadedAt),
    });
    if (!warning.firstChild) fill(warning, notice("bad", h("b", said)));
    body.classList.add("outdated");
  }

  async function update() {
    const data = await load();
    if (signal.aborted) return;
    loadedAt = now();
    fill(warning);
    body.classList.remove("outdated");
    if (shown !== (shown = essence(data))) redraw(body, draw(data));
  }

  function tick() {
    if (document.hidden) return;
    // A request that hangs, or a computer that slept, must not leave old figures looking current.
    if (now() - loadedAt > OUT_OF_DATE_MS) outOfDate();
    loading ??= update()
      .catch((error) => (error.status === undefined ? reportError(error) : outOfDate()))
      .finally(() => (loading = undefined));
  }

  await update();
  if (signal.aborted) return null;
  const timer = setInterval(tick, EVERY_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  document.addEventListener("visibilitychange", tick, { signal });
  return [warning, body];
}
