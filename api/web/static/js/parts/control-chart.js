// QAL3: one analyser's zero and span on a control chart.

import { lineSample, markerSample } from "../chart/plot.js";
import { pointChart } from "../chart/points.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, t, word } from "../i18n.js";

const LOOKS = {
  in_control: ["dot", "info"],
  warning: ["triangle", "warn"],
  drift: ["cross", "bad"],
  precision: ["cross", "bad"],
};

const bothSides = (kind, y) => [
  { kind, y },
  { kind, y: -y },
];

// For each chart: what it plots of a reading, and its lines. CUSUM's negative sum is drawn downwards.
export const CHARTS = {
  cusum: {
    traces: [(point) => point.cusum_positive, (point) => -point.cusum_negative],
    levels: (limits) => bothSides("limit", limits.cusum_drift),
  },
  precision: {
    traces: [(point) => point.cusum_precision],
    levels: (limits) => [
      { kind: "limit", y: limits.cusum_precision },
      { kind: "grid", y: 0 },
    ],
  },
  shewhart: {
    traces: [(point) => point.difference],
    levels: (limits) => [...bothSides("limit", limits.shewhart_alarm), ...bothSides("guide", limits.shewhart_warning)],
  },
  ewma: { traces: [(point) => point.ewma], levels: (limits) => bothSides("limit", limits.ewma) },
};

// CUSUM has one finding for both of its charts, so a failed check is marked on either.
const findingOf = (point, kind) => point.findings[kind === "precision" ? "cusum" : kind] ?? "in_control";

function oneEnd(control, end, kind) {
  const checks = control.checks.filter((check) => check[end]);
  if (!checks.length) return null;
  const traces = CHARTS[kind].traces.map((valueOf) =>
    checks.map((check) => {
      const [shape, tone] = LOOKS[findingOf(check[end], kind)];
      return {
        x: Date.parse(check.time),
        y: valueOf(check[end]),
        shape,
        tone,
        title: `${format.time(check.time)}: ${format.amount(check[end].reading, control.unit)}`,
      };
    }),
  );
  const unit = format.unit(kind === "precision" ? `(${control.unit})²` : control.unit);
  return pointChart({
    description: `${label(end)}: ${word("control_chart", kind)}`,
    points: traces.flat().filter((point) => checks.length <= 60 || point.shape !== "dot"),
    lines: traces.map((points) => ({ kind: checks.length <= 60 ? "trace" : "value.dense", points })),
    levels: CHARTS[kind].levels(control[`${end}_limits`]),
    key: [
      [lineSample("limit"), t("Control limit")],
      kind === "shewhart" && [lineSample("guide"), t("Warning limit")],
      [markerSample("cross", "bad"), t("Out of control")],
    ],
    yTitle: `${label(end)} · ${unit}`,
    times: true,
    height: 220,
  });
}

export const controlCharts = (control, kind) =>
  h("div.columns", oneEnd(control, "zero", kind), oneEnd(control, "span", kind));
