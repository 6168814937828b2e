// The result of a QAL2, an AST or a linearity test.

import { lineSample, markerSample } from "../chart/plot.js";
import { pointChart } from "../chart/points.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, t } from "../i18n.js";
import { facts } from "./layout.js";
import { notice, quietBadge, said, tag } from "./status.js";
import * as column from "./table.js";

const passes = (passed) => quietBadge(passed ? "pass" : "fail");

const equation = ({ intercept, slope }) =>
  `y = ${format.precise(intercept)} ${slope < 0 ? "−" : "+"} ${format.precise(Math.abs(slope))} x`;

function scatter(result) {
  const drawn = result.pairs.filter((pair) => pair.signal !== null && pair.reference !== null);
  const look = (pair) => (pair.excluded ? ["cross", "unsure"] : pair.outlier ? ["triangle", "warn"] : ["dot", "info"]);
  const pointOf = (pair, x, y) => ({
    x,
    y,
    shape: look(pair)[0],
    tone: look(pair)[1],
    title: `${label("run")} ${pair.run}: ${format.number(x)}; ${format.number(y)}`,
  });
  const materials = (result.materials ?? []).map(({ signal, value }) => ({
    x: signal,
    y: value,
    shape: "diamond",
    tone: "info",
  }));
  const runKey = [
    [markerSample("dot", "info"), label("run")],
    drawn.some((pair) => pair.outlier && !pair.excluded) && [markerSample("triangle", "warn"), t("Possible outlier")],
    drawn.some((pair) => pair.excluded) && [markerSample("cross", "unsure"), t("Excluded")],
  ];
  const fit = pointChart({
    description: t("The laboratory's values against the analyser's, with the calibration line"),
    points: [...drawn.map((pair) => pointOf(pair, pair.signal, pair.reference)), ...materials],
    lines: [{ kind: "value", points: result.line }],
    key: [
      ...runKey,
      materials.length > 0 && [markerSample("diamond", "info"), t("Reference material")],
      [lineSample("value"), equation(result)],
    ],
    xTitle: `${label("signal")} · ${format.unit(result.signal_unit)}`,
    yTitle: `${t("Laboratory")} · ${format.unit(result.unit)}`,
  });
  // The valid range is a standardised figure, so it has a chart in those terms.
  const standardised = pointChart({
    description: t("The standardised values, with the valid range and the limit"),
    points: drawn
      .filter((pair) => pair.difference !== null)
      .map((pair) => pointOf(pair, pair.reference_standardised, pair.calibrated_standardised)),
    lines: [
      { kind: "trace", points: [0, result.valid_up_to ?? result.limit].map((value) => ({ x: value, y: value })) },
    ],
    levels: [
      { kind: "limit", y: result.limit },
      result.valid_up_to !== null && { kind: "guide", y: result.valid_up_to },
    ].filter(Boolean),
    key: [
      [lineSample("trace"), t("Equal values")],
      [lineSample("limit"), t("Daily limit")],
      result.valid_up_to !== null && [lineSample("guide"), t("Top of the valid range")],
    ],
    xTitle: `${label("reference_standardised")} · ${format.unit(result.standardised_unit)}`,
    yTitle: `${label("calibrated_standardised")} · ${format.unit(result.standardised_unit)}`,
  });
  return h("div.columns", fit, standardised);
}

function parallel(result) {
  const { variability, bias, standardised_unit: unit } = result;
  const judged = (value, { allowed, passed }) => [
    `${format.beside(value, allowed)} (${t("at most")} ${format.withUnit(format.beside(allowed, value), unit)})`,
    h("br"),
    passes(passed),
  ];
  return [
    facts(
      [t("Calibration function"), equation(result)],
      [label("procedure"), result.procedure],
      ["R²", result.test === "qal2" && format.beside(result.r_squared, 1, 4)],
      [t("Valid range"), result.valid_up_to !== null && `0 – ${format.amount(result.valid_up_to, unit)}`],
      [t("Variability"), judged(variability.s_d, variability)],
      bias && [t("Mean difference"), judged(Math.abs(bias.mean_d), bias)],
      [t("In force from"), result.in_force_from && format.time(result.in_force_from)],
      [label("laboratory"), result.laboratory],
    ),
    scatter(result),
    column.table(t("Runs"), result.pairs, [
      column.count("run"),
      column.custom(t("Time"), (pair) => format.range(pair.start, pair.end), "nowrap"),
      column.figure("signal", { unit: result.signal_unit }),
      column.figure("reference", { title: t("Laboratory"), unit: result.unit }),
      ...["reference_standardised", "calibrated_standardised", "difference"].map((field) =>
        column.figure(field, { unit, decimals: format.usualDecimals(result.limit / 10) }),
      ),
      column.custom(t("Notes"), (pair) =>
        pair.excluded ? `${t("Excluded")}: ${pair.excluded}` : pair.outlier && tag(t("Possible outlier")),
      ),
    ]),
  ];
}

function linearity(result) {
  const { signal_unit: unit, max_residual_percent: bound } = result;
  const residual = (level) => format.beside(level.residual_percent, [-bound, bound], 2);
  return [
    facts(
      [t("Line"), equation(result)],
      [label("range_top"), format.amount(result.range_top, unit)],
      [t("Passes when"), `${label("residual_percent")} < ${format.withUnit(format.exact(bound), "%")}`],
      [label("laboratory"), result.laboratory],
    ),
    pointChart({
      description: t("The readings against the reference materials"),
      points: result.levels.flatMap((level) => level.readings.map((y) => ({ x: level.reference, y }))),
      lines: [{ kind: "value", points: result.line }],
      xTitle: t("Reference material"),
      yTitle: `${label("signal")} · ${format.unit(unit)}`,
    }),
    column.table(t("Levels"), result.levels, [
      column.exact("reference"),
      column.figure("mean", { unit }),
      column.custom(label("residual_percent"), residual, "number", "%"),
      column.custom(t("Verdict"), (level) => passes(level.passed)),
    ]),
  ];
}

export const resultView = (result) => [
  result.notes.map((note) => notice("info", said(note))),
  (result.test === "linearity" ? linearity : parallel)(result),
];
