// Whether yesterday was fine and today will be: one plant in full, or several in a table.

import { get, list } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { pollutantName, t, word } from "../i18n.js";
import { alarmTable } from "../parts/alarm-table.js";
import { card, link, linkButton, padded, spacer, tile, tiles, toolbar } from "../parts/layout.js";
import { limitsOf } from "../parts/limits.js";
import { judged, stackCard, standingBadge, worstDay } from "../parts/live.js";
import { badge, english, marks, pill } from "../parts/status.js";
import * as column from "../parts/table.js";
import { updating } from "../parts/updating.js";
import { here } from "../router.js";
import { caller, may } from "../session.js";
import { addDays, isoDay } from "../time.js";

const PLANTS_A_PAGE = 10;
const mayAddPlant = may("admin") && !caller.plant;

const yesterdayOf = (each) => each.yesterday;
const forecastOf = (each) => each.day_forecast;

function dayTile(name, lives, dayOf) {
  const recorded = lives.filter((live) => live.recorded_until);
  const { code, among } = worstDay(
    recorded.flatMap((live) => judged(live).map((each) => ({ ...each, stack: live.name }))),
    dayOf,
  );
  const byStack = [...Map.groupBy(among, (each) => each.stack)];
  const where = byStack.map(([stack, own]) =>
    code && code !== "compliant" ? `${stack}: ${own.map((each) => pollutantName(each.pollutant)).join(", ")}` : stack,
  );
  const provisional = among.some((each) => dayOf(each)?.provisional);
  return tile(name, h("span.badges", standingBadge(code), marks({ provisional })), null, where.join(" · "));
}

function summary(plant, { lives, alarms, sources }) {
  const used = sources.filter((each) => each.state !== "unused");
  const [troubled, waiting] = [
    used.filter((each) => each.state !== "ok"),
    alarms.filter((each) => !each.acknowledged_at),
  ];
  const silent = lives.filter((live) => live.silent || !live.recorded_until);
  const severity = alarms.some((each) => each.severity === "critical") ? "bad" : "warn";
  const feed = silent.length ? badge("silent") : troubled.length ? badge("degraded") : badge("current");
  const feedNote = [...silent.map((live) => live.name), ...troubled.map((each) => each.source)].join(", ");
  return tiles(
    dayTile(t("Yesterday"), lives, yesterdayOf),
    dayTile(t("Today's forecast"), lives, forecastOf),
    tile(
      t("Open alarms"),
      alarms.length ? pill(severity, alarms.length) : pill("good", t("None")),
      null,
      link(
        `${plant.page}/alarms`,
        alarms.length ? t("Not acknowledged: {count}", { count: waiting.length }) : t("Earlier alarms"),
      ),
    ),
    tile(t("Readings"), feed, null, feedNote || t("Updated at {time}", { time: format.clock(lives[0].time) })),
  );
}

const sourceCard = (sources) =>
  card(
    t("Sources"),
    column.table(t("Sources"), sources, [
      column.text("source"),
      column.status("state"),
      column.custom(t("Protocol"), (each) => ({ opcua: "OPC UA", modbus: "Modbus" })[each.protocol] ?? each.protocol),
      column.time("last_good_at"),
      column.count("spool_readings"),
      column.custom(
        t("Problems"),
        (each) => (each.problems.length ? each.problems.map((found) => english(found.message)) : format.NOTHING),
        "prose",
      ),
    ]),
  );

const twoDays = (live) => ({ from: addDays(isoDay(live.time), -1), to: addDays(isoDay(live.time), 1) });

/** Yesterday and today for the pollutant that is nearest to its limit. */
function trendOf(stack, live) {
  const nearness = ({ day_forecast: day, yesterday, limit }) =>
    limit ? Math.max(day.validated_with_abnormal ?? 0, yesterday?.validated_with_abnormal ?? 0) / limit : -1;
  const [nearest] = live.pollutants.toSorted((one, other) => nearness(other) - nearness(one));
  const range = twoDays(live);
  const shown = nearest && live.recorded_until && isoDay(live.recorded_until) >= range.from;
  return shown ? get(`${stack.api}/series`, { ...range, pollutant: nearest.pollutant, period: "short" }) : null;
}

/** Those that last, and those that are over but nobody has seen. */
async function openAlarms(api) {
  const both = await Promise.all(["active", "unacknowledged"].map((status) => list(`${api}/alarms`, { status })));
  return [...new Map(both.flat().map((alarm) => [alarm.id, alarm])).values()];
}

function onePlant(view) {
  const { plant, stacks } = view;
  async function load() {
    const lives = await Promise.all(stacks.map((stack) => get(`${stack.api}/live`)));
    const [alarms, sources, proposed, limits, trends] = await Promise.all([
      openAlarms(plant.api),
      list(`${plant.api}/sources`),
      list(`${plant.api}/corrections`, { status: "proposed" }),
      Promise.all(stacks.map((stack, place) => limitsOf(stack, twoDays(lives[place])))),
      Promise.all(stacks.map((stack, place) => trendOf(stack, lives[place]))),
    ]);
    return { lives, alarms, sources, proposed, limits, trends };
  }
  return updating(view.signal, load, (data) => [
    summary(plant, data),
    data.alarms.length > 0 &&
      card(
        t("Open alarms"),
        alarmTable(
          view,
          column.failingFirst(data.alarms, (each) => each.severity === "critical"),
          { rows: 4 },
        ),
      ),
    stacks.map((stack, place) =>
      stackCard(
        stack,
        data.lives[place],
        { series: data.trends[place], limitOn: data.limits[place] },
        data.proposed.filter((each) => each.stack === stack.id),
      ),
    ),
    data.sources.length > 0 && sourceCard(data.sources),
    h(
      "p.note",
      t(
        "Headroom is the highest steady concentration, for the rest of the day, at which the day complies. Hold the last 30 minutes against it.",
      ),
    ),
  ]);
}

function manyPlants(view) {
  const page = Math.max(0, Number.parseInt(view.query.page, 10) || 0);
  const plants = view.plants.slice(page * PLANTS_A_PAGE, (page + 1) * PLANTS_A_PAGE);
  async function rowsOf(plant) {
    const api = `/v1/plants/${plant.id}`;
    const [alarms, ...lives] = await Promise.all([
      openAlarms(api),
      ...plant.stacks.map((id) => get(`${api}/stacks/${id}/live`)),
    ]);
    return lives.map((live) => ({
      ...live,
      plantName: plant.name,
      alarms: alarms.filter((each) => [null, live.stack].includes(each.stack)).length,
    }));
  }
  const columns = [
    column.custom(t("Plant"), (row) => link(`/plants/${row.plant}`, row.plantName)),
    column.custom(t("Stack"), (row) => link(`/plants/${row.plant}/stacks/${row.stack}/chart`, row.name)),
    column.custom(t("State"), (row) => (row.silent || !row.state ? badge("silent") : word("status", row.state))),
    column.custom(t("Yesterday"), (row) => standingBadge(worstDay(judged(row), yesterdayOf).code)),
    column.custom(t("Today's forecast"), (row) => standingBadge(worstDay(judged(row), forecastOf).code)),
    column.custom(t("Open alarms"), (row) =>
      row.alarms ? link(`/plants/${row.plant}/alarms`, pill("warn", row.alarms)) : t("None"),
    ),
  ];
  const paging = [
    page > 0 && linkButton(here({ page: page - 1 }), t("Previous")),
    view.plants.length > (page + 1) * PLANTS_A_PAGE && linkButton(here({ page: page + 1 }), t("Next")),
  ];
  const load = async () => (await Promise.all(plants.map(rowsOf))).flat();
  return updating(view.signal, load, (rows) => [
    card(
      { title: t("Stacks"), actions: mayAddPlant && linkButton("/new-plant", t("New plant")) },
      column.table(t("Stacks"), rows, columns, { reflow: true, rows: Infinity }),
    ),
    toolbar(spacer(), paging),
  ]);
}

function howToBegin() {
  const step = (title, text, ...more) => h("li", h("h3", title), h("p", text), more);
  const steps = [
    step(
      t("Describe the plant"),
      t("One text file holds its stacks, analysers, limits and rules. Begin from a commented example."),
      mayAddPlant
        ? h("a.button.primary", { href: "/new-plant" }, t("Write the plant file"))
        : h("p.note", t("An administrator does this.")),
    ),
    step(
      t("Bring in readings"),
      t(
        "Import a file from the stack's page, or name the control system in the plant file, and readings come in each minute.",
      ),
    ),
    step(
      t("Add your colleagues"),
      t("A correction counts once a second person has approved it."),
      may("admin") && linkButton("/access", t("Users and tokens")),
    ),
  ];
  return card(
    t("How to begin"),
    padded(h("ol.steps", steps)),
    padded(h("p.note", t("To look around a simulated cement works first, run:"), " ", h("code", "cems demo"))),
  );
}

export default function overview(view) {
  if (!view.plants.length) return howToBegin();
  if (view.names.plant || view.plants.length === 1) return onePlant(view);
  Object.assign(view, { aboutNoPlant: true, title: t("All plants") });
  return manyPlants(view);
}
