// Scatter plots and control charts, and bars.

import { h, svg } from "../dom.js";
import { area, axes, extent, frame, legend, marker, numberTicks, scale, timeTicks } from "./plot.js";

const levelLines = (levels, box, y) =>
  levels.map((level) => svg(`path.${level.kind}`, { d: `M${box.left} ${y(level.y)}H${box.right}` }));

/**
 * `points` are { x, y, shape, tone, title }; `lines` are { kind, points }; `levels` are { kind, y }, across the chart.
 * With `times`, x is in milliseconds since 1970.
 */
export function pointChart({ description, points, lines = [], levels = [], key, xTitle, yTitle, times, height = 300 }) {
  const all = [...points, ...lines.flatMap((line) => line.points)];
  const xs = all.map((each) => each.x);
  const yTicks = numberTicks([...all, ...levels].map((each) => each.y));
  const plot = frame(description, height, (width) => {
    const box = area(width, height, yTicks, xTitle ? 44 : 26);
    const margin = times && Math.max(3_600_000, (Math.max(...xs) - Math.min(...xs)) / 50);
    const domain = times ? [Math.min(...xs) - margin, Math.max(...xs) + margin] : extent(numberTicks(xs, width / 100));
    const xTicks = times ? timeTicks(...domain, width / 80) : numberTicks(xs, width / 100);
    const [x, y] = [scale(domain, [box.left, box.right]), scale(extent(yTicks), [box.bottom, box.top])];
    return [
      axes(box, x, xTicks, y, yTicks, yTitle, xTitle),
      levelLines(levels, box, y),
      lines.map(
        (line) =>
          line.points.length > 0 &&
          svg(`path.${line.kind}`, { d: `M${line.points.map((each) => `${x(each.x)} ${y(each.y)}`).join("L")}` }),
      ),
      points.map((each) => marker(each.shape ?? "dot", each.tone ?? "info", x(each.x), y(each.y), each.title)),
    ];
  });
  return h("div.chart", plot, key && legend(key));
}

/** `bars` are { name, value, kind, title }. A null value has no bar. */
export function barChart({ description, bars, levels = [], key, yTitle, height = 240 }) {
  const yTicks = numberTicks([0, ...bars.map((bar) => bar.value), ...levels.map((level) => level.y)], 4);
  const plot = frame(description, height, (width) => {
    const box = area(width, height, yTicks);
    const [x, y] = [
      scale([-0.5, bars.length - 0.5], [box.left, box.right]),
      scale(extent(yTicks), [box.bottom, box.top]),
    ];
    const slot = (box.right - box.left) / bars.length;
    const every = Math.ceil((Math.max(...bars.map((bar) => bar.name.length)) * 6.6 + 12) / slot);
    const xTicks = bars.map((bar, value) => ({ value, text: bar.name })).filter(({ value }) => value % every === 0);
    const thickness = Math.min(44, slot * 0.66);
    const shape = ({ value, kind, title }, place) =>
      value !== null &&
      svg(
        "rect.bar",
        {
          class: kind,
          x: x(place) - thickness / 2,
          width: thickness,
          y: Math.min(y(value), y(0)),
          height: Math.abs(y(0) - y(value)),
        },
        svg("title", title),
      );
    return [axes(box, x, xTicks, y, yTicks, yTitle), bars.map(shape), levelLines(levels, box, y)];
  });
  return h("div.chart", plot, key && legend(key));
}
