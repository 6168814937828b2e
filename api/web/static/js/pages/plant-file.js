// Editing a plant file: its errors, differences and effects are shown before it is applied.

import { get, list, post, saveBlob, send, url } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../i18n.js";
import { diffView } from "../parts/diff.js";
import { differencesOf } from "../parts/differences.js";
import { button, card, later, link, linkButton, padded, toast } from "../parts/layout.js";
import { latest, wholeYear } from "../parts/places.js";
import { english, notice, problem } from "../parts/status.js";
import * as column from "../parts/table.js";
import { go, here } from "../router.js";
import { caller, may } from "../session.js";
import { yearOf } from "../time.js";

function editor(text, onEdit) {
  const numbers = h("pre", { "aria-hidden": true });
  const area = h("textarea", {
    value: text,
    readonly: !may("admin"),
    spellcheck: "false",
    wrap: "off",
    autocapitalize: "none",
    "aria-label": t("Plant file"),
  });
  const count = () =>
    fill(
      numbers,
      area.value
        .split("\n")
        .map((_, place) => place + 1)
        .join("\n"),
    );
  area.oninput = () => onEdit(count());
  area.onscroll = () => (numbers.scrollTop = area.scrollTop);
  count();
  return { area, element: h("div.editor", numbers, area) };
}

/** Select the line that a refusal names. */
function pointAt(area, message) {
  const line = Number(/\bline (\d+)/.exec(message)?.[1]);
  if (!line) return;
  const lines = area.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  area.scrollTop = (area.scrollHeight / lines.length) * (line - 6);
}

function whatIf(stack, toml) {
  const year = yearOf(latest(stack));
  const range = { from: wholeYear(year - 1).from, to: wholeYear(year).to };
  return [
    h(
      "h3",
      t("What it would change in {stack}, in {first} and {last}", { stack: stack.name, first: year - 1, last: year }),
    ),
    later(differencesOf(`${stack.api}/what-if`, { toml, ...range })),
  ];
}

const versionsCard = (versions, shown) =>
  card(
    t("Versions"),
    column.table(
      t("Versions"),
      versions.toReversed(),
      [
        column.custom(t("Version"), ({ version }) => (version === shown ? version : link(here({ version }), version))),
        column.time("time"),
        column.text("author"),
      ],
      { rows: 10 },
    ),
  );

export default async function plantFile(view) {
  const { query, stacks } = view;
  const plant = view.names.plant && view.plant;
  view.aboutNoPlant = !plant;
  const [file, versions] = await Promise.all(
    plant
      ? [get(`${plant.api}/file`, { version: query.version }), list(`${plant.api}/versions`)]
      : [get("/v1/starter-file"), []],
  );
  const submit = (toml, dryRun) =>
    plant
      ? send("PUT", url(`${plant.api}/file`, { dry_run: dryRun }), { toml, replacing: plant.version })
      : post(url("/v1/plants", { dry_run: dryRun }), { toml });

  // An edit outlasts a look at another page, and a sign-in that ran out.
  const draftKey = `draft ${caller.name} ${plant ? `${plant.id} ${file.version} ${plant.version}` : ""}`;
  const draft = sessionStorage.getItem(draftKey);
  const outcome = h("div.stack.outcome", { "aria-live": "polite" });
  const { area, element } = editor(draft ?? file.toml, () => {
    sessionStorage.setItem(draftKey, area.value);
    fill(outcome);
  });
  const startAnew = (address) => {
    sessionStorage.removeItem(draftKey);
    return go(address);
  };

  async function apply(toml) {
    const applied = await submit(toml, false);
    await startAnew(plant ? `${plant.page}/file` : `/plants/${applied.plant}`);
    toast(notice("good", t("Version {version} is in force.", applied)));
  }

  async function check() {
    // A text area knows only one kind of line end; the file keeps its own, so that only real edits differ.
    const typed = area.value;
    const toml = file.toml.includes("\r\n") ? typed.replaceAll("\n", "\r\n") : typed;
    try {
      const found = await submit(toml, true);
      if (area.value !== typed) return;
      fill(
        outcome,
        notice(
          found.changed ? "good" : "info",
          found.changed ? t("The file has no errors. Nothing is applied yet.") : t("This is the file in force."),
        ),
        found.warnings.map((warning) => notice("warn", english(warning))),
        found.differences && [h("h3", t("Differences")), diffView(found.differences)],
        plant && found.changed && stacks.filter((stack) => stack.end).map((stack) => whatIf(stack, toml)),
        found.changed &&
          h(
            "div.actions",
            button(t("Apply as version {version}", found), () => apply(toml), "primary"),
          ),
      );
    } catch (error) {
      if (error.status === undefined) throw error;
      fill(outcome, problem(error));
      pointAt(area, error.message);
    }
    outcome.firstChild.scrollIntoView({ block: "nearest" });
  }

  const actions = [
    draft !== null && draft !== file.toml && button(t("Discard my edits"), () => startAnew(here())),
    button(t("Download"), () => saveBlob(new Blob([area.value]), `${plant?.id ?? "plant"}.toml`)),
    plant && may("admin") && !caller.plant && linkButton("/new-plant", t("New plant")),
  ];
  const title = plant ? t("Version {version}", file) : t("A commented example to begin from");
  return [
    plant &&
      file.version !== plant.version &&
      notice("warn", t("This is an earlier version."), " ", link(here({ version: null }), t("Show the one in force"))),
    card(
      { title, actions },
      element,
      may("admin") && padded(h("div.actions", button(t("Check the changes"), check)), outcome),
    ),
    plant && versionsCard(versions, file.version),
  ];
}
